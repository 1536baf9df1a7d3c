"""Measures of one stretch of samples, taken at the sensor's own rate with no filter."""

import numpy as np

from limbload.edge.field.tracking.traces import Array


def impulse(time_s: Array, force: Array) -> float:
    return float(np.diff(time_s) @ (force[1:] + force[:-1]) / 2)


def loading_rate(time_s: Array, force: Array) -> float:
    """The mean slope from 20 to 80 % of the peak. The first sample must lie before contact."""
    rise = np.maximum.accumulate(force)

    def reaches_s(level: float) -> float:
        after = max(int(np.argmax(rise >= level)), 1)
        return float(np.interp(level, force[after - 1 : after + 1], time_s[after - 1 : after + 1]))

    elapsed_s = reaches_s(0.8 * rise[-1]) - reaches_s(0.2 * rise[-1])
    return float(0.6 * rise[-1] / elapsed_s) if elapsed_s > 0 else np.nan


def is_clipped(time_s: Array, signal: Array) -> bool:
    """Whether the peak is cut flat. A rounded top, or a logger that repeats samples, is not."""
    changes = np.flatnonzero(np.diff(signal)) + 1
    top = np.flatnonzero(signal == signal.max(initial=-np.inf))
    if len(changes) < 2 or len(top) < 3 * np.median(np.diff(changes)):
        return False
    longest = max(np.split(top, np.flatnonzero(np.diff(top) > 1) + 1), key=len)
    if len(longest) < 3:
        return False
    beside = np.clip([longest[0] - len(longest), longest[-1] + len(longest)], 0, len(signal) - 1)
    steep_sided = signal[beside].min() < 0.97 * signal[top[0]]
    return bool(steep_sided or time_s[longest[-1]] - time_s[longest[0]] >= 0.03)


def sampled(time_s: Array, signal: Array, at_s: Array) -> list[float | None]:
    """A signal at other times, rounded for storage, and None outside its span."""
    values = np.interp(at_s, time_s, signal, left=np.nan, right=np.nan).round(3)
    return [None if np.isnan(value) else value for value in values.tolist()]
