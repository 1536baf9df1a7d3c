"""Rigid bodies fitted to markers by least squares (Söderkvist & Wedin 1993)."""

from dataclasses import dataclass

import numpy as np

from limbload.training.lab.capture import Array, Markers
from limbload.training.lab.series import known


@dataclass(frozen=True, eq=False)
class Pose:
    """`rotation` (n, 3, 3) has the body's axes as columns; `origin_m` is (n, 3). NaN in gaps."""

    rotation: Array
    origin_m: Array

    def to_lab(self, local_m: Array) -> Array:
        return self.origin_m + (self.rotation @ local_m[..., None])[..., 0]

    def to_local(self, points_m: Array) -> Array:
        return in_axes(self.rotation, points_m - self.origin_m)


def in_axes(rotation: Array, vectors: Array) -> Array:
    """Lab vectors (n, 3) as seen in the axes of a body."""
    return np.einsum("nji,nj->ni", rotation, vectors)


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def axes_along(up: Array, towards_right: Array) -> Array:
    """Axes with y exactly along `up`, and z as near to `towards_right` as that allows."""
    y = unit(up)
    x = unit(np.cross(y, towards_right))
    return np.stack([x, np.broadcast_to(y, x.shape), np.cross(x, y)], axis=-1)


def nearest_rotation(matrices: Array) -> Array:
    result = np.full(matrices.shape, np.nan)
    present = known(matrices)
    left, _, right = np.linalg.svd(matrices[present])
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    result[present] = left @ right
    return result


def gather(markers: Markers, labels: list[str]) -> Array:
    """The labelled markers as (n, labels, 3), NaN for those that the recording lacks."""
    absent = np.full_like(next(iter(markers.values())), np.nan)
    return np.stack([markers.get(label, absent) for label in labels], axis=1)


def fit_pose(shape_m: Array, points_m: Array) -> Pose:
    """Place a (k, 3) shape on (n, k, 3) points, wherever three of them are seen."""
    seen = np.isfinite(points_m[..., :1])
    count = seen.sum(axis=1)
    weights = seen / np.maximum(count, 1)[:, None]
    points_m = np.nan_to_num(points_m)
    centre, shape_centre = (weights * points_m).sum(axis=1), (weights * shape_m).sum(axis=1)
    spread = (weights * (points_m - centre[:, None])).transpose(0, 2, 1) @ shape_m
    spread[count[:, 0] < 3] = np.nan
    rotation = nearest_rotation(spread)
    return Pose(rotation, centre - (rotation @ shape_centre[..., None])[..., 0])


def misfit(shape_m: Array, points_m: Array) -> tuple[Pose, Array]:
    """The fitted pose, and each point's offset (n, k, 3) from its place, in the body's axes."""
    pose = fit_pose(shape_m, points_m)
    return pose, (points_m - pose.origin_m[:, None]) @ pose.rotation - shape_m


def typical(values: Array) -> Array | None:
    """The median of the known samples, or None without any."""
    present = known(values)
    return np.median(values[present], axis=0) if present.any() else None


@dataclass(frozen=True, eq=False)
class Cluster:
    """Markers that move together, and their places (k, 3) in the body's own axes."""

    labels: list[str]
    shape_m: Array

    @classmethod
    def learn(cls, markers: Markers, labels: list[str]) -> "Cluster | None":
        """The median shape, or None if three of the markers are never seen together."""
        labels = [label for label in labels if label in markers]
        labels.sort(key=lambda label: -known(markers[label]).sum())
        while len(labels) >= 3 and not known(gather(markers, labels)).any():
            labels.pop()
        if len(labels) < 3:
            return None
        points = gather(markers, labels)
        points = points[known(points)]
        distances = np.linalg.norm(points[:, :, None] - points[:, None], axis=3)
        start = np.abs(distances - np.median(distances, axis=0)).sum(axis=(1, 2)).argmin()
        shape = points[start] - points[start].mean(axis=0)
        return cls(labels, shape + np.median(misfit(shape, points)[1], axis=0))

    def pose(self, markers: Markers) -> Pose:
        return fit_pose(self.shape_m, gather(markers, self.labels))

    def rebased(self, rotation: Array, origin_m: Array) -> "Cluster":
        """The same cluster in other axes, which are given in its present ones."""
        return Cluster(self.labels, (self.shape_m - origin_m) @ rotation)
