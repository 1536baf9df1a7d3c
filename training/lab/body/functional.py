"""Anatomy inferred from movement, for recordings that lack landmarks or a static trial."""

import numpy as np

from limbload.training.lab.body.rigid import Pose, unit
from limbload.training.lab.capture import Array
from limbload.training.lab.series import known


def knee_axis(hips_m: Array, knee_m: Array, ankle_m: Array) -> Array:
    """The flexion axis, to the right, from the hip centre's path (n, 3) as seen from the shin.

    Seen along the shin, the hip runs to and fro on a line that points forward, and it spends
    that run behind the knee.
    """
    up = unit(knee_m - ankle_m)
    across = hips_m - knee_m
    across = across - np.outer(across @ up, up)
    forward = np.linalg.svd(across - across.mean(axis=0), full_matrices=False)[2][0]
    reach = across @ forward
    return np.cross(forward * -np.sign(reach[np.abs(reach).argmax()]), up)


def flat_foot_up(foot: Pose) -> Array:
    """The vertical in the foot's cluster, from the frames in which the foot is low and steady."""
    turning = np.linalg.norm(np.diff(foot.rotation, axis=0), axis=(1, 2))
    rising = np.abs(np.diff(foot.origin_m[:, 1]))
    unrest = np.convolve(0.1 * turning + rising, np.ones(3), "same")
    height_m = foot.origin_m[1:, 1]
    unrest[height_m > np.nanmedian(height_m)] += 1
    calmest = np.argsort(unrest)[: max(1, np.isfinite(unrest).sum() // 10)]
    return np.median(foot.rotation[calmest, 1], axis=0)


def _pivot(child: Pose, parent: Pose, plane: tuple[Array, Array] | None = None) -> Array:
    """The point of `child` that moves least in `parent` (Ehrig et al. 2006).

    A hinge leaves that point free along its axis, so `plane`, a normal and a point, pins it.
    """
    rows = known(child.origin_m) & known(parent.origin_m)
    system = np.concatenate([child.rotation[rows], -parent.rotation[rows]], axis=2).reshape(-1, 6)
    gap = (parent.origin_m - child.origin_m)[rows].ravel()
    if plane is not None:
        weight = np.sqrt(len(gap))
        system = np.vstack([system, weight * np.append(plane[0], np.zeros(3))])
        gap = np.append(gap, weight * plane[0] @ plane[1])
    return np.linalg.lstsq(system, gap, rcond=None)[0][:3]


def shin_joints(hips_m: Array, thigh: Pose, shin: Pose, foot: Pose) -> tuple[Array, Array, Array]:
    """The knee centre, ankle centre and knee axis in the shin, from clusters alone.

    The ankle is put in line with the middle of the foot, and the knee between ankle and hip.
    """
    hips, feet = shin.to_local(hips_m), shin.to_local(foot.origin_m)
    hips, mid_foot = hips[known(hips)], np.nanmedian(feet, axis=0)
    knee, ankle = np.zeros(3), mid_foot
    for _ in range(3):
        axis = knee_axis(hips, knee, ankle)
        straight_hip = hips[np.linalg.norm(hips - ankle, axis=1).argmax()]
        ankle = _pivot(shin, foot, (axis, mid_foot))
        knee = _pivot(shin, thigh, (axis, (straight_hip + ankle) / 2))
    return knee, ankle, axis
