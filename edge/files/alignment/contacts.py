"""Foot contacts from a shin or an insole, with no need to know the mounting or the person."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import Role
from limbload.edge.files.streams import Block
from limbload.firmware_bridge.samples import Samples

Times = NDArray[np.float64]

_WINDOW_S: Final = 40.0
_MARGIN_S: Final = 2.0
_MIN_SWING_RADPS: Final = 1.0
_MIN_SWING_RAD: Final = 0.3
_IMPACT_SEARCH_S: Final = np.linspace(0, 0.12, 40)
_STOMP_SEARCH_S: Final = np.linspace(-0.03, 0.03, 21)
_STOMP_MPS2: Final = 25.0
_STOMP_APART_S: Final = 0.3
_MIN_FORCE_RANGE_N: Final = 100.0
_MIN_UNLOADED_S: Final = 0.08
# In the training labs the jolt follows the onset of force by 19 ms in walking and 35 in running.
_IMPACT_DELAY_S: Final = 0.025


@dataclass(frozen=True, eq=False)
class Contacts:
    """When one sensor saw the foot land, and the span over which it was looking."""

    time_s: Times
    start_s: float
    end_s: float


def find_contacts(blocks: Iterable[Samples], role: Role) -> Contacts:
    """The waist has a span but no contacts."""
    detect = {"shin": _shin_contacts, "insole": _force_onsets}.get(role.rpartition("_")[2])
    found = [np.empty(0)]
    start_s, end_s = np.inf, -np.inf
    for window, from_s, to_s in _windows(blocks, role):
        start_s, end_s = min(start_s, window.time_s[0]), window.time_s[-1]
        if detect:
            times = detect(window)
            found.append(times[(from_s <= times) & (times < to_s)])
    return Contacts(np.sort(np.concatenate(found)), float(start_s), float(end_s))


def _windows(blocks: Iterable[Samples], role: Role) -> Iterator[tuple[Block, float, float]]:
    """Overlapping windows, each with the span that is its own."""
    held, from_s = None, -np.inf
    for block in (Block(*samples.sensor(role)) for samples in blocks):
        held = block if held is None else held.then(block)
        if len(held.time_s) and held.time_s[-1] - held.time_s[0] > _WINDOW_S:
            to_s = held.time_s[-1] - _MARGIN_S
            yield held, from_s, to_s
            held, from_s = held.rows(held.time_s >= to_s - _MARGIN_S), to_s
    if held is not None and len(held.time_s):
        yield held, from_s, np.inf


def _shin_contacts(window: Block) -> Times:
    time_s = window.time_s
    impact = np.linalg.norm(window.values[:, :3], axis=1)
    contacts = []
    in_gait = np.zeros(len(time_s), dtype=bool)
    for start_s, end_s in _swings(time_s, window.values[:, 3:]):
        after_s = end_s + _IMPACT_SEARCH_S
        if after_s[-1] <= time_s[-1]:
            contacts.append(_impact_time(after_s, time_s, impact) - _IMPACT_DELAY_S)
        in_gait[slice(*np.searchsorted(time_s, [start_s - 0.5, end_s + 0.4]))] = True
    for row in np.flatnonzero((impact > _STOMP_MPS2) & ~in_gait):
        first, last = np.searchsorted(time_s, time_s[row] + np.array([-1, 1]) * _STOMP_APART_S)
        if first + impact[first:last].argmax() == row:
            contacts.append(_impact_time(time_s[row] + _STOMP_SEARCH_S, time_s, impact))
    return np.array(contacts)


def _swings(time_s: Times, gyr: NDArray[np.float64]) -> Iterator[tuple[float, float]]:
    """The shin turns most about its side-to-side axis, and fastest while it swings forward."""
    gyr = gyr.clip(-100, 100)
    rate = gyr @ np.linalg.eigh(gyr.T @ gyr)[1][:, -1]
    rate *= np.sign(np.sum(rate**3))
    least_radps = max(_MIN_SWING_RADPS, 0.3 * np.quantile(rate, 0.98))
    for first, last in _runs(rate > 0):
        swing = rate[first:last]
        turned_rad = swing.mean() * (time_s[last] - time_s[first])
        if swing.max() > least_radps and turned_rad > _MIN_SWING_RAD:
            yield time_s[first], _crossing_time(time_s, rate, last, 0.0)


def _force_onsets(window: Block) -> Times:
    time_s, force = window.time_s, window.values[:, 0]
    low, high = np.quantile(force, [0.002, 0.95])
    if high - low < _MIN_FORCE_RANGE_N:
        return np.empty(0)
    threshold = low + 0.08 * (high - low)
    onsets = []
    for first, last in _runs(force < threshold):
        soon = force[last : np.searchsorted(time_s, time_s[last] + 0.25)]
        if time_s[last] - time_s[first] > _MIN_UNLOADED_S and soon.max() > low + (high - low) / 4:
            onsets.append(_crossing_time(time_s, force, last, threshold))
    return np.array(onsets)


def _runs(inside: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first row of each run, and the first after it. A run that has not ended is left out."""
    edges = np.flatnonzero(np.diff(inside, prepend=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=False))


def _crossing_time(time_s: Times, values: Times, row: int, level: float) -> float:
    share = (level - values[row - 1]) / (values[row] - values[row - 1])
    return time_s[row - 1] + share * (time_s[row] - time_s[row - 1])


def _impact_time(search_s: Times, time_s: Times, impact: Times) -> float:
    """The centre of the jolt, which is steadier than its top where it has two peaks."""
    weights = np.interp(search_s, time_s, impact).clip(1e-3, 1e3) ** 4
    return float(search_s @ weights / weights.sum())
