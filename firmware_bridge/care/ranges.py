"""Tell an IMU's measuring range from its readings."""

import numpy as np
from numpy.typing import NDArray

ACC_RANGES_G = (2, 4, 8, 16)
GYR_RANGES_DPS = (125, 250, 500, 1000, 2000)
_LEAST_LEVELS = 20


def range_from_clipping(readings: NDArray[np.float64], ranges: tuple[int, ...]) -> int | None:
    """The range at whose end the readings stop short, again and again."""
    sizes = np.abs(readings)
    peak = sizes.max()
    if np.count_nonzero(sizes > 0.999 * peak) < 3:
        return None
    # ST's gyroscopes run 15 % past their nominal range.
    return next((limit for limit in ranges if 0.97 < peak / limit < 1.16), None)


def range_from_resolution(acc_g: NDArray[np.float64]) -> int | None:
    """The range of a 16-bit accelerometer from the size of its steps, which shows at rest too.

    Readings that were rounded, filtered or calibrated on the way lie on no such steps.
    """
    gaps = np.concatenate([np.diff(np.unique(axis)) for axis in acc_g.T])
    for limit in reversed(ACC_RANGES_G):
        steps = gaps / (limit / 32768)
        steps = steps[steps < 12]  # further on, a rounded scale factor no longer lines up
        whole = np.abs(steps - np.rint(steps)) < 0.2
        single = np.count_nonzero(np.rint(steps) == 1)
        if len(steps) >= _LEAST_LEVELS and whole.all() and steps.min() > 0.8 and single > 2:
            return limit
    return None
