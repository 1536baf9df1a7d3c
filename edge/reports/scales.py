"""Axes with round tick values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limbload.edge.reports.page import number


@dataclass(frozen=True)
class Scale:
    """A range of values, and the labelled ticks inside it."""

    low: float
    high: float
    ticks: dict[float, str]

    def percent(self, values: ArrayLike) -> NDArray[np.float64]:
        """How far along the axis the values lie."""
        return 100 * (np.asarray(values, dtype=np.float64) - self.low) / (self.high - self.low)


def extent(arrays: Iterable[ArrayLike | None]) -> tuple[float, float]:
    """The range of the finite values, widened if they are all alike or there are none."""
    given = [np.asarray(array, dtype=np.float64).ravel() for array in arrays if array is not None]
    values = np.concatenate([np.empty(0), *given])
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    if high - low > 1e-9 * max(abs(low), abs(high), 1e-3):
        return low, high
    return (low - abs(low) / 10, high + abs(high) / 10) if abs(low) > 1e-9 else (0.0, 1.0)


def round_scale(low: float, high: float, *, widen: bool = True) -> Scale:
    """About five ticks, 1, 2 or 5 times a power of ten apart. `widen` ends the range on ticks."""
    rough = (high - low) / 5
    power = math.floor(math.log10(rough))
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10.0**power) >= rough)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    if widen:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return Scale(low, high, {count * step: number(count * step, decimals) for count in counts})
