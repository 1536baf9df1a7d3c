"""Give each spell of load to a foot, or reject it with the reason; say where force is known."""

from dataclasses import dataclass

import numpy as np

from limbload.compile.channels import GRID_RATE_HZ, Side
from limbload.training.lab.body.rigid import unit
from limbload.training.lab.capture import HORIZONTAL, UP, Array, Capture, Mask
from limbload.training.lab.ground.footfalls import Foot, Footfalls
from limbload.training.lab.ground.plates import Loading, find_loadings
from limbload.training.lab.series import spans

_FARTHEST_CENTRE_M = 0.09
_HALF_SOLE_M = 0.02
# A foot bears load for a little longer than its markers rest.
_LANDING_S, _LEAVING_S = 0.06, 0.08
_UNMEASURED_S = 0.08
_HELD_UP_M = 0.08
_SHARED = "the other foot is on the same plate"


@dataclass(frozen=True, eq=False)
class Verdict:
    """`reason` is empty for an accepted loading. `side` is None when no foot is near."""

    loading: Loading
    side: Side | None
    reason: str


def judge_contacts(capture: Capture, footfalls: Footfalls) -> list[Verdict]:
    loadings = [
        loading
        for plate in capture.plates
        for loading in find_loadings(plate, capture.plate_rate_hz)
    ]
    loadings.sort(key=lambda loading: loading.start_s)
    verdicts = [_judge(loading, footfalls, capture.plate_rate_hz) for loading in loadings]
    return [_unless_split(verdict, verdicts) for verdict in verdicts]


def _during(loading: Loading, time_s: Array, slack_s: float = 0.0) -> Mask:
    return (time_s >= loading.start_s - slack_s) & (time_s <= loading.end_s + slack_s)


def _slack_s(loading: Loading) -> float:
    """How long a foot may rest without load. Slow walkers set it down and lift it gently."""
    return max(_UNMEASURED_S, 0.15 * (loading.end_s - loading.start_s))


def _judge(loading: Loading, footfalls: Footfalls, plate_rate_hz: float) -> Verdict:
    time_s, feet = footfalls.time_s, footfalls.feet
    rows = np.flatnonzero(_during(loading, time_s))
    if not len(rows):
        return Verdict(loading, None, "no markers were recorded at the time")
    samples = np.round(time_s[rows] * plate_rate_hz).astype(int) - loading.rows.start
    samples = np.clip(samples, 0, len(loading.force_n) - 1)
    firm = loading.force_n[samples] >= 0.3 * loading.force_n[samples].max()
    centre_m = loading.centre_m[samples[firm]]
    distances = {side: _from_sole(foot, rows[firm], centre_m) for side, foot in feet.items()}
    medians = {
        side: np.nanmedian(distance)
        for side, distance in distances.items()
        if np.isfinite(distance).any()
    }
    side = min(medians, key=lambda each: medians[each], default=None)
    if side is None or medians[side] > 3 * _FARTHEST_CENTRE_M:
        return Verdict(loading, None, "no tracked foot is near the centre of pressure")
    foot, corners_m = feet[side], loading.plate.corners_m
    if not foot.seen[rows].all():
        return Verdict(loading, side, "the foot's markers have a gap")
    if corners_m is not None:
        for other in (other for other in feet.values() if other is not foot):
            on_plate = _inside(_sole(other, rows), corners_m).any(axis=0) & other.planted[rows]
            if on_plate.sum() > 0.03 * GRID_RATE_HZ:
                return Verdict(loading, side, _SHARED)
        over_edge = ~_inside(_sole(foot, rows[firm]), corners_m).all(axis=0)
        # On stairs, a foot that overhangs its step still touches nothing else.
        if (over_edge & foot.planted[rows[firm]]).mean() > 0.25 and footfalls.activity != "stairs":
            return Verdict(loading, side, "the foot is over the plate's edge")
    if (far_m := np.percentile(distances[side], 85)) > _FARTHEST_CENTRE_M:
        return Verdict(
            loading, side, f"the centre of pressure is {100 * far_m:.0f} cm from the foot"
        )
    if footfalls.activity in ("walk", "run", "stairs"):
        for span in spans(foot.planted):
            first_s, last_s = time_s[span.start], time_s[span.stop - 1]
            overlaps = first_s < loading.end_s and last_s > loading.start_s
            if overlaps and max(loading.start_s - first_s, last_s - loading.end_s) > _slack_s(
                loading
            ):
                return Verdict(
                    loading, side, "the foot is down for longer than the plate is loaded"
                )
    return Verdict(loading, side, "")


def _unless_split(verdict: Verdict, verdicts: list[Verdict]) -> Verdict:
    own = verdict.loading
    for other in verdicts if not verdict.reason else ():
        overlaps = other.loading.start_s < own.end_s and own.start_s < other.loading.end_s
        same_foot = other.side == verdict.side and other.reason != _SHARED
        if other is not verdict and same_foot and overlaps:
            return Verdict(own, verdict.side, f"the foot also loads {other.loading.plate.name}")
    return verdict


def _from_sole(foot: Foot, rows: np.ndarray, points_m: Array) -> Array:
    """Distance from the line between heel and toe tip. A foot well above the point is far."""
    heel_m, toe_m = foot.heel_m[rows], foot.toe_m[rows]
    along = (toe_m - heel_m) * HORIZONTAL
    offset = (points_m - heel_m) * HORIZONTAL
    length_m = np.linalg.norm(along, axis=1)
    reach_m = np.clip((offset * unit(along)).sum(axis=1), 0, length_m + 0.06)
    level_m = np.linalg.norm(offset - reach_m[:, None] * unit(along), axis=1)
    above_m = np.minimum(heel_m[:, 1], toe_m[:, 1]) - points_m[:, 1]
    return np.hypot(level_m, np.maximum(above_m - 0.12, 0))


def _sole(foot: Foot, rows: np.ndarray) -> Array:
    """Four points (4, rows, 3) that lie well within the sole: heel, toes and the ball's sides."""
    heel_m, toe_m = foot.heel_m[rows], foot.toe_m[rows]
    forward = unit((toe_m - heel_m) * HORIZONTAL)
    aside = _HALF_SOLE_M * np.cross(forward, UP)
    raised = (heel_m[:, 1:2] - toe_m[:, 1:2]) > 0.06
    back_m = np.where(raised, toe_m, heel_m + 0.03 * forward)
    return np.stack([back_m, toe_m + 0.03 * forward, toe_m + aside, toe_m - aside])


def _inside(points_m: Array, corners_m: Array) -> Mask:
    edges = np.roll(corners_m, -1, axis=0) - corners_m
    turns = np.cross(edges, points_m[..., None, :] - corners_m)[..., 1]
    height_m = points_m[..., 1] - corners_m[:, 1].mean()
    return ((turns > 0).all(axis=-1) | (turns < 0).all(axis=-1)) & (np.abs(height_m) < 0.18)


def foot_wrench(
    side: Side, capture: Capture, footfalls: Footfalls, verdicts: list[Verdict]
) -> tuple[Array, Mask]:
    """The accepted load on one foot at the plates' rate, and where on the grid it is the truth.

    That is during an accepted contact, and where the foot is seen to be in the air.
    """
    time_s, foot = footfalls.time_s, footfalls.feet[side]
    wrench = np.zeros_like(capture.plates[0].wrench)
    measured, doubtful = np.zeros((2, len(time_s)), bool)
    resting = foot.planted & ~_held_up(foot, footfalls)
    for verdict in verdicts:
        loading = verdict.loading
        if verdict.side == side and verdict.reason:
            doubtful |= _during(loading, time_s)
        elif verdict.side == side:
            wrench[loading.rows] = loading.plate.wrench[loading.rows]
            measured |= _during(loading, time_s)
            for span in spans(resting):
                if measured[span].any():
                    resting[span] &= ~_during(loading, time_s[span], _slack_s(loading))
    # Just before the markers appear, or just after they vanish, the foot may have been down.
    resting |= ~foot.seen
    before, after = round(_LANDING_S * GRID_RATE_HZ), round(_LEAVING_S * GRID_RATE_HZ)
    for span in spans(resting):
        doubtful[max(span.start - before, 0) : span.stop + after] = True
    recorded = time_s <= (len(wrench) - 1) / capture.plate_rate_hz + 1e-6
    return wrench, (measured | ~doubtful) & recorded


def _held_up(foot: Foot, footfalls: Footfalls) -> Mask:
    """In a hop, the free foot can hang still above the floor."""
    if footfalls.activity != "hop":
        return np.zeros(len(foot.planted), bool)
    lowest_m = np.fmin.reduce([each.toe_m[:, 1] for each in footfalls.feet.values()])
    return np.minimum(foot.heel_m[:, 1], foot.toe_m[:, 1]) > lowest_m + _HELD_UP_M
