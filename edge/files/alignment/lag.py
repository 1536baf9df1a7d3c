"""The shift between two clocks that lays one sensor's foot contacts on another's.

Steady gait fits a shift of any whole number of strides. The true one stands out because no two
strides last quite the same time, and because a stomp or the start of a walk happens only once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from limbload.edge.files.alignment.contacts import Contacts, Times

SEARCHED_CONTACTS: Final = 600
_CANDIDATES: Final = 120
_BIN_S: Final = 0.05
_PAIRING_S: Final = 0.15
_JITTER_S: Final = 0.012
_LOOSE_FIT_S: Final = 0.05
_ENOUGH_CONTACTS: Final = 8
_SAME_CLOCK_S: Final = 0.03
_MIN_DRIFT_SPAN_S: Final = 120.0
_FIT_SD: Final = 0.25  # of one contact's fit, which runs from 0 to 1
_DOUBTFUL_BELOW: Final = 0.8

Pair = tuple[Contacts, Contacts]
"""One leg's contacts on the fixed clock, and on the clock to be moved."""


@dataclass(frozen=True)
class Lag:
    """The moved clock's time t is t + offset_s + drift * (t - origin) on the fixed one.

    `confidence`, from 0 to 1, scores how clearly this beats the next best offset.
    `rival_s` is that offset, if it comes close enough to leave doubt.
    """

    offset_s: float
    drift: float
    confidence: float
    rival_s: float | None


@dataclass(frozen=True)
class _Fit:
    offset_s: float
    drift: float
    quality: float
    contacts: float


def find_lag(pairs: Sequence[Pair], origin_s: float) -> Lag | None:
    """None if no shift makes most contacts meet."""
    early = [(_early(fixed), _early(moved)) for fixed, moved in pairs]
    fits = [fit for start in _candidates(early) if (fit := _judge(early, origin_s, start))]
    if not fits:
        return None
    best = max(fits, key=lambda fit: fit.quality)
    unmoved = min(fits, key=lambda fit: abs(fit.offset_s))
    agrees = abs(unmoved.offset_s) < _SAME_CLOCK_S and _lead(best, unmoved) < _DOUBTFUL_BELOW
    chosen = unmoved if agrees else best
    rivals = [fit for fit in fits if abs(fit.offset_s - chosen.offset_s) > _PAIRING_S]
    rival = max(rivals, key=lambda fit: fit.quality, default=None)
    confidence = max(_lead(chosen, rival or _Fit(0.0, 0.0, 0.0, 0.0)), 0.0)
    offset_s, drift = _extend(pairs, origin_s, chosen)
    if agrees and not drift:
        offset_s = 0.0  # clocks that agree do so more exactly than contacts can be timed
    is_doubtful = confidence == 0 if agrees else confidence < _DOUBTFUL_BELOW
    return Lag(offset_s, drift, confidence, rival.offset_s if rival and is_doubtful else None)


def _early(contacts: Contacts) -> Contacts:
    times = contacts.time_s[:SEARCHED_CONTACTS]
    end_s = times[-1] if len(times) < len(contacts.time_s) else contacts.end_s
    return Contacts(times, contacts.start_s, end_s)


def _candidates(pairs: Sequence[Pair]) -> list[float]:
    """The commonest differences between any contact on one clock and any on the other."""
    differences = [np.subtract.outer(fixed.time_s, moved.time_s).ravel() for fixed, moved in pairs]
    bins, counts = np.unique(np.round(np.concatenate(differences) / _BIN_S), return_counts=True)
    chosen: list[float] = []
    for offset_s in bins[np.argsort(-counts, kind="stable")[: 8 * _CANDIDATES]] * _BIN_S:
        if len(chosen) < _CANDIDATES and all(abs(offset_s - c) > _PAIRING_S for c in chosen):
            chosen.append(float(offset_s))
    return chosen


def _judge(pairs: Sequence[Pair], origin_s: float, offset_s: float) -> _Fit | None:
    drift = 0.0
    for _ in range(3):
        offset_s, drift = _refit(pairs, origin_s, offset_s, drift, math.inf)
    misses = _misses(pairs, origin_s, offset_s, drift)[1]
    shared = np.zeros(2)
    for fixed, moved in pairs:
        start_s = max(fixed.start_s, moved.start_s + offset_s) - _PAIRING_S
        end_s = min(fixed.end_s, moved.end_s + offset_s) + _PAIRING_S
        for index, times in enumerate((fixed.time_s, moved.time_s + offset_s)):
            shared[index] += np.count_nonzero((start_s <= times) & (times <= end_s))
    fewest = min(sum(len(pair[index].time_s) for pair in pairs) for index in (0, 1))
    # A few steps at the very ends of two unrelated walks always fit, so ask for more than a few.
    needed = max(0.6 * shared.min(), 0.2 * fewest, min(0.6 * fewest, _ENOUGH_CONTACTS))
    if np.count_nonzero(np.abs(misses) < _LOOSE_FIT_S) < needed:
        return None
    # The 2 keeps a few contacts that meet by chance from beating many that meet nearly.
    quality = np.exp(-0.5 * (misses / _JITTER_S) ** 2).sum() / (shared.mean() + 2)
    return _Fit(offset_s, drift, float(quality), float(shared.mean()))


def _lead(best: _Fit, other: _Fit) -> float:
    return math.erf((best.quality - other.quality) * math.sqrt(best.contacts / 2) / _FIT_SD)


def _extend(pairs: Sequence[Pair], origin_s: float, fit: _Fit) -> tuple[float, float]:
    """Refit over a span that doubles, so that drift never carries a contact past its partner."""
    offset_s, drift = fit.offset_s, fit.drift
    span_s = _MIN_DRIFT_SPAN_S * 4
    while span_s < 2 * max(moved.end_s for _, moved in pairs) - 2 * origin_s:
        offset_s, drift = _refit(pairs, origin_s, offset_s, drift, span_s)
        span_s *= 2
    return offset_s, drift


def _refit(
    pairs: Sequence[Pair], origin_s: float, offset_s: float, drift: float, span_s: float
) -> tuple[float, float]:
    elapsed_s, misses = _misses(pairs, origin_s, offset_s, drift)
    paired = (np.abs(misses) < _PAIRING_S) & (elapsed_s < span_s)
    if not paired.any():
        return offset_s, drift
    elapsed_s = elapsed_s[paired]
    shifts = offset_s + drift * elapsed_s + misses[paired]
    drift = 0.0
    if len(shifts) > 20 and np.ptp(elapsed_s) > _MIN_DRIFT_SPAN_S:
        slope = float(np.polyfit(elapsed_s, shifts, 1)[0])
        # Drift that adds up to less than the timing of a contact could be a change of gait.
        drift = slope if abs(slope) * np.ptp(elapsed_s) > _JITTER_S else 0.0
    return float(np.median(shifts - drift * elapsed_s)), drift


def _misses(
    pairs: Sequence[Pair], origin_s: float, offset_s: float, drift: float
) -> tuple[Times, Times]:
    """For each moved contact, its time from the origin and the way to the nearest fixed one."""
    elapsed, misses = [np.empty(0)], [np.empty(0)]
    for fixed, moved in pairs:
        if len(fixed.time_s):
            shifted = moved.time_s + offset_s + drift * (moved.time_s - origin_s)
            nearest = np.searchsorted((fixed.time_s[1:] + fixed.time_s[:-1]) / 2, shifted)
            elapsed.append(moved.time_s - origin_s)
            misses.append(fixed.time_s[nearest] - shifted)
    return np.concatenate(elapsed), np.concatenate(misses)
