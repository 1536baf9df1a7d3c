"""Which way is up in a recording, and whether the person moves at all."""

import numpy as np

from limbload.compile.errors import LimbloadError
from limbload.training.lab.body.rigid import gather
from limbload.training.lab.capture import Capture
from limbload.training.lab.catalogue.marker_set import MarkerSet

_LEG_RANGE_M = (0.25, 1.5)
_STILL_M = 0.05


def upright(capture: Capture, marker_set: MarkerSet) -> Capture:
    """The capture with y up, which is the lab's axis that best points from feet to pelvis."""
    pelvis, feet = (gather(capture.markers, marker_set.labels(part)) for part in ("pelvis", "foot"))
    gaps = (pelvis[:, :, None] - feet[:, None]).reshape(-1, 3)
    if not np.isfinite(gaps).any():
        raise LimbloadError("the pelvis and the feet are never seen together. Fill the gaps.")
    rise_m = np.nanmedian(gaps, axis=0)
    axis = int(np.abs(rise_m).argmax())
    if not _LEG_RANGE_M[0] < abs(rise_m[axis]) < _LEG_RANGE_M[1]:
        raise LimbloadError(
            f"the pelvis is {abs(rise_m[axis]):.3g} m above the feet. Correct the unit of length."
        )
    up, forward = np.sign(rise_m[axis]) * np.eye(3)[axis], np.eye(3)[1 if axis == 0 else 0]
    return capture.turned(np.array([forward, up, np.cross(forward, up)]))


def is_static(capture: Capture, marker_set: MarkerSet) -> bool:
    labels = [*marker_set.labels("pelvis"), *marker_set.labels("shin")]
    points = gather(capture.markers, [label for label in labels if label in capture.markers])
    ranges_m = np.linalg.norm(np.ptp(np.nanpercentile(points, [2, 98], axis=0), axis=0), axis=1)
    return bool(np.percentile(ranges_m, 75) < _STILL_M)
