"""One ordinary adult stride, drawn through round textbook values and fitted to no data set.

`phase` counts strides from a heel strike of the leg in question. Angles are those of a right leg,
about the axes x forward, y up and z to the right.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

STANCE_SHARE = 0.62
_TABLE_POINTS = 8192
_HARMONICS = np.arange(1, 13)


class AngleCurve:
    """The smoothest periodic curve through {percent of the stride: degrees}. It returns radians."""

    def __init__(self, landmarks_deg: dict[int, float]) -> None:
        phases = np.array(list(landmarks_deg)) / 100
        angles_rad = np.radians(list(landmarks_deg.values()))
        weights = np.linalg.solve(self._kernel(phases, phases), angles_rad)
        self._table = self._kernel(np.linspace(0, 1, _TABLE_POINTS + 1), phases) @ weights
        self._slope = np.diff(self._table)

    @staticmethod
    def _kernel(phase: Array, landmarks: Array) -> Array:
        """Weighting harmonic k by 1/k^6 picks the interpolant with the least jerk."""
        here, there = (np.exp(2j * np.pi * np.outer(p, _HARMONICS)) for p in (phase, landmarks))
        return 1 + ((here / _HARMONICS**6.0) @ there.conj().T).real

    def __call__(self, phase: Array) -> Array:
        position = phase * _TABLE_POINTS
        below = np.floor(position)
        index = below.astype(np.int64) % _TABLE_POINTS
        return self._table[index] + (position - below) * self._slope[index]


THIGH_FLEXION = AngleCurve(
    {0: 23, 8: 22, 18: 14, 30: 1, 42: -11, 53: -17, 62: -8, 72: 12, 80: 22, 88: 25, 95: 23.5}
)
KNEE_FLEXION = AngleCurve(
    {0: 4, 6: 12, 14: 18, 28: 10, 40: 5, 50: 12, 60: 37, 72: 62, 82: 46, 90: 17, 97: 3}
)
THIGH_ADDUCTION = AngleCurve({0: 2, 15: 4, 35: 4, 50: 3, 65: 0, 80: -1, 92: 0})
SHIN_ADDUCTION = AngleCurve({0: 2, 12: 4, 35: 4, 52: 4, 66: 3, 80: 0, 92: 0})
SHIN_INWARD_TWIST = AngleCurve({0: -5, 10: 3, 25: 2, 45: -1, 60: -5, 72: -7, 85: -2, 94: -4})
# The pelvis at the right leg's phase: that hip leads at contact and is the higher one soon after.
PELVIS_TURN = AngleCurve({0: 5, 12: 4, 25: 0, 50: -5, 62: -4, 75: 0})
PELVIS_ROLL = AngleCurve({0: -1, 14: -4, 32: 0, 50: 1, 64: 4, 82: 0})

# Sine series over stance. Harmonics 1 and 3 make the two humps.
_VERTICAL = {1: 1.0, 2: 0.01, 3: 0.36, 5: 0.01, 7: -0.025}
_FORE_AFT_BW = {2: -0.15, 4: -0.07, 6: -0.02}
_INWARD_BW = {1: 0.045, 3: 0.025, 5: -0.012, 7: -0.012}
# Two legs must carry one body weight on average.
_VERTICAL_MEAN = sum(2 * size / (np.pi * k) for k, size in _VERTICAL.items() if k % 2)
_VERTICAL_BW = {k: size / (2 * STANCE_SHARE * _VERTICAL_MEAN) for k, size in _VERTICAL.items()}

_STANCE = np.linspace(0, 1, 513)
_FORCE_TABLES_BW = [
    sum(size * np.sin(np.pi * k * _STANCE) for k, size in series.items())
    for series in (_FORE_AFT_BW, _VERTICAL_BW, _INWARD_BW)
]


def ground_force_bw(phase: Array) -> Array:
    """Forward, upward and inward force under one foot, shape (n, 3). Zero in swing."""
    stance = phase % 1 / STANCE_SHARE
    return np.stack([np.interp(stance, _STANCE, t, right=0) for t in _FORCE_TABLES_BW], axis=-1)


def smooth_step(x: Array) -> Array:
    """0 below 0 and 1 above 1, with a continuous second derivative."""
    x = np.clip(x, 0, 1)
    return x**3 * (10 + x * (6 * x - 15))
