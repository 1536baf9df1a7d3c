"""Mend a cluster's markers: undo swapped labels, drop strays and fill gaps."""

import itertools

import numpy as np

from limbload.training.lab.body.rigid import Cluster, gather, misfit
from limbload.training.lab.capture import Array, Markers
from limbload.training.lab.series import fill_gaps, hold_across_gaps, known, spans

LONGEST_GAP_S = 0.1
# Skin and shoes stretch the distance between two markers by less than this.
LIMB_STRAIN_M = 0.04
BELLY_STRAIN_M = 0.07
SHOULDER_STRAIN_M = 0.2
_SHORTEST_GLIMPSE = 3
_NOTED_SHARE = 0.02


def repair(
    cluster: Cluster, markers: Markers, rate_hz: float, strain_m: float
) -> tuple[Array, list[str]]:
    """The cluster's points (n, k, 3) after mending, and notes on what was wrong."""
    points = gather(markers, cluster.labels)
    _drop_glimpses(points)
    notes = [*_undo_swaps(cluster, points), *_drop_strays(cluster, points, strain_m)]
    # A hidden marker rides on the others, keeping its own offset so that the pose does not jump.
    pose, offsets = misfit(cluster.shape_m, points)
    for column, place in enumerate(cluster.shape_m):
        hidden = ~known(points[:, column])
        if hidden.any() and known(offsets[:, column]).any():
            carried = pose.to_lab(place + hold_across_gaps(offsets[:, column]))
            points[hidden, column] = carried[hidden]
        points[:, column] = fill_gaps(points[:, column], round(LONGEST_GAP_S * rate_hz))
    return points, notes


def _drop_glimpses(points: Array) -> None:
    """A marker that shows for a moment, with too few others to check it, is often mislabelled."""
    seen = np.isfinite(points[..., 0])
    unchecked = seen.sum(axis=1) < 3
    for column in range(seen.shape[1]):
        for span in spans(seen[:, column]):
            if span.stop - span.start < _SHORTEST_GLIMPSE and unchecked[span].all():
                points[span, column] = np.nan


def _strain(shape_m: Array, points_m: Array) -> Array:
    """How far each distance between two markers is from the cluster's, (n, k, k); 0 if unseen."""
    wanted = np.linalg.norm(shape_m[:, None] - shape_m, axis=2)
    found = np.linalg.norm(points_m[:, :, None] - points_m[:, None], axis=3)
    return np.nan_to_num(np.abs(found - wanted))


def _undo_swaps(cluster: Cluster, points: Array) -> list[str]:
    """Exchange two labels in the frames where that makes a strained cluster fit well."""
    strain = _strain(cluster.shape_m, points).max(axis=(1, 2))
    rows = np.flatnonzero(strain > LIMB_STRAIN_M / 2)
    if not len(rows):
        return []
    pairs = list(itertools.combinations(range(len(cluster.labels)), 2))
    orders = np.tile(np.arange(len(cluster.labels)), (len(pairs), 1))
    for order, (first, second) in zip(orders, pairs, strict=True):
        order[[first, second]] = second, first

    def error(candidate: Array) -> Array:
        offsets = np.linalg.norm(misfit(cluster.shape_m, candidate)[1], axis=2)
        return np.nan_to_num(np.fmax.reduce(offsets, axis=1), nan=np.inf)

    errors = np.array([error(points[rows][:, order]) for order in orders])
    better = errors.min(axis=0) < np.minimum(error(points[rows]) / 2.5, LIMB_STRAIN_M / 2)
    rows, best = rows[better], errors.argmin(axis=0)[better]
    points[rows] = points[rows[:, None], orders[best]]
    return [
        f"{cluster.labels[first]} and {cluster.labels[second]} "
        f"were swapped in {share:.0%} of frames"
        for index, (first, second) in enumerate(pairs)
        if (share := (best == index).sum() / len(points)) > _NOTED_SHARE
    ]


def _drop_strays(cluster: Cluster, points: Array, strain_m: float) -> list[str]:
    """Hide the marker that strains the cluster most, until none does."""
    dropped = np.zeros(len(cluster.labels))
    for _ in cluster.labels:
        strain = _strain(cluster.shape_m, points)
        rows = np.flatnonzero(strain.max(axis=(1, 2)) > strain_m)
        if not len(rows):
            break
        worst = strain[rows].sum(axis=2).argmax(axis=1)
        points[rows, worst] = np.nan
        dropped += np.bincount(worst, minlength=len(dropped)) / len(points)
    return [
        f"{label} was out of place in {share:.0%} of frames"
        for label, share in zip(cluster.labels, dropped, strict=True)
        if share > _NOTED_SHARE
    ]
