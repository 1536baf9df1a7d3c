"""Trials from OpenSim joint-angle files: angles and kinematic events, without sensors or force."""

import numpy as np
from scipy.spatial.transform import Rotation

from limbload.compile.channels import GRID_RATE_HZ, SIDES, Side
from limbload.compile.errors import LimbloadError
from limbload.training.data.trial import Contact
from limbload.training.lab.capture import Array
from limbload.training.lab.ground.reach import stances_from_reach
from limbload.training.lab.readers.opensim import Table
from limbload.training.lab.series import grid_times, known
from limbload.training.lab.signals import ANGLE_NAMES, Signals

_COORDINATES = {
    "hip_flexion": "hip_flexion",
    "hip_adduction": "hip_adduction",
    "hip_internal_rotation": "hip_rotation",
    "knee_flexion": "knee_angle",
    "ankle_dorsiflexion": "ankle_angle",
    "ankle_inversion": "subtalar_angle",
}
_SEGMENT_M = 0.42
_RUNNING_KNEE_DEG = 80
_LONGEST_S = 3600


def angle_signals(table: Table) -> Signals:
    """Every name of `ANGLE_NAMES` for both sides on the grid, NaN for those the model lacks."""
    needed = [f"{name}_{side[0]}" for name in ("hip_flexion", "knee_angle") for side in SIDES]
    if not all(name in table.columns for name in needed):
        raise LimbloadError(
            f"it has no marker file of the same name, and no joint angles ({', '.join(needed)})."
        )
    if np.ptp(table.time_s) > _LONGEST_S:
        raise LimbloadError(f"it lasts over {_LONGEST_S} s. Give its times in seconds.")
    time_s = table.time_s[0] + grid_times(2, 1 / np.ptp(table.time_s), GRID_RATE_HZ)
    unknown = np.full(len(time_s), np.nan)

    def degrees(name: str) -> Array:
        if name not in table.columns:
            return unknown
        values = np.interp(time_s, table.time_s, table.columns[name])
        return values if table.in_degrees else np.degrees(values)

    pelvis = np.column_stack([degrees(f"pelvis_{name}") for name in ("tilt", "list", "rotation")])
    lumbar = np.column_stack(
        [degrees(f"lumbar_{name}") for name in ("extension", "bending", "rotation")]
    )
    turns = [
        Rotation.from_euler("ZXY", np.nan_to_num(each), degrees=True) for each in (pelvis, lumbar)
    ]
    trunk = (turns[0] * turns[1]).as_euler("ZXY", degrees=True) + 0 * (pelvis + lumbar)
    signals = {f"{side}_{name}": unknown for side in SIDES for name in ANGLE_NAMES}
    for side, mirror in zip(SIDES, (-1, 1), strict=True):
        for name, coordinate in _COORDINATES.items():
            signals[f"{side}_{name}_angle_deg"] = degrees(f"{coordinate}_{side[0]}")
        # Models differ in the sign of knee flexion, and a knee bends far in one direction only.
        knee = signals[f"{side}_knee_flexion_angle_deg"]
        signals[f"{side}_knee_flexion_angle_deg"] = knee * (-1 if np.nansum(knee) < 0 else 1)
        for part, values in (("pelvis", pelvis), ("trunk", trunk)):
            signals[f"{side}_{part}_tilt_angle_deg"] = -values[:, 0]
            signals[f"{side}_{part}_obliquity_angle_deg"] = -mirror * values[:, 1]
            signals[f"{side}_{part}_rotation_angle_deg"] = mirror * values[:, 2]
    return signals


def activity_of(signals: Signals) -> str:
    hips = np.column_stack([signals[f"{side}_hip_flexion_angle_deg"] for side in SIDES])
    if np.cov(hips[known(hips)].T)[0, 1] > 0:
        return "jump"
    running = np.nanmax(signals["right_knee_flexion_angle_deg"]) > _RUNNING_KNEE_DEG
    return "run" if running else "walk"


def stances_from_angles(signals: Signals) -> tuple[Contact, ...]:
    """Walking events from the reach of a two-link leg of ordinary size."""
    reach_m: dict[Side, tuple[Array, Array]] = {}
    for side in SIDES:
        tilt = np.nan_to_num(signals[f"{side}_pelvis_tilt_angle_deg"])
        thigh = np.radians(signals[f"{side}_hip_flexion_angle_deg"] - tilt)
        shin = thigh - np.radians(signals[f"{side}_knee_flexion_angle_deg"])
        foot = shin + np.radians(np.nan_to_num(signals[f"{side}_ankle_dorsiflexion_angle_deg"]))
        ankle_m = _SEGMENT_M * (np.sin(thigh) + np.sin(shin))
        sole_m = ankle_m + 0.05 * np.sin(foot)
        reach_m[side] = sole_m - 0.05 * np.cos(foot), sole_m + 0.14 * np.cos(foot)
    return stances_from_reach(reach_m)
