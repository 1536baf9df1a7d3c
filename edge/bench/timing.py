"""Time several calls in turn, so that heat and other programs slow them all alike."""

import gc
import time
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Call = Callable[[], object]
Clock = Callable[[], float]

_TURN_S = 0.002
_MOST_CALLS_A_TURN = 500
_FEWEST_ROUNDS = 3


def race(
    calls: Mapping[str, Call], seconds: float, clock: Clock = time.perf_counter
) -> dict[str, NDArray[np.float64]]:
    """The duration in seconds of every timed call. Each includes one reading of the clock."""
    counts = {name: _calls_a_turn(call, clock) for name, call in calls.items()}
    rounds: list[dict[str, NDArray[np.float64]]] = []
    collecting = gc.isenabled()
    gc.disable()  # a collection would be charged to whichever call came next
    try:
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s or len(rounds) < _FEWEST_ROUNDS:
            rounds.append({name: _turn(call, counts[name], clock) for name, call in calls.items()})
    finally:
        if collecting:
            gc.enable()
    return {name: np.concatenate([turns[name] for turns in rounds]) for name in calls}


def typical_s(calls: Mapping[str, Call], seconds: float) -> dict[str, float]:
    """Median CPU time, for calls so long that a busy machine would interrupt most of them."""
    times_s = race(calls, seconds, time.process_time)
    return {name: float(np.median(times)) for name, times in times_s.items()}


def spread(durations: ArrayLike) -> dict[str, float]:
    p50, p99, longest = map(float, np.percentile(np.asarray(durations), [50, 99, 100]))
    return {"p50": p50, "p99": p99, "max": longest}


def _calls_a_turn(call: Call, clock: Clock) -> int:
    quickest_s = max(float(_turn(call, 2, clock).min()), 1e-9)
    return int(np.clip(_TURN_S / quickest_s, 1, _MOST_CALLS_A_TURN))


def _turn(call: Call, count: int, clock: Clock) -> NDArray[np.float64]:
    readings = [0.0] * (count + 1)
    for i in range(count + 1):  # the first call only brings the caches back
        call()
        readings[i] = clock()
    return np.diff(readings)
