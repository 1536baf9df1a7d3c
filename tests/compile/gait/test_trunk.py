"""Which of the trunk's bounces are steps to the force model, one rule at a time."""

import numpy as np
import pytest

from limbload.compile.gait.trunk import find_bounces
from limbload.compile.parameters import DEFAULTS
from limbload.edge.estimation.frames import frames_of
from tests.support.movements import as_waist, walking_waist

STANDING_TICKS = 300
STEP, STRONG_STEP = (60, 0.7), (60, 1.5)
WEAK_STEPS = [(60, 0.2)] * 4  # too weak to count, unless a walk is under way


def bouncing(steps):
    """One cycle of upward acceleration for each (ticks, m/s²), between two rests."""
    cycles = [size * np.sin(2 * np.pi * np.arange(ticks) / ticks) for ticks, size in steps]
    up_mps2 = np.pad(np.concatenate(cycles), STANDING_TICKS)
    return np.outer(9.81 + up_mps2, [0, 1, 0])


def durations(before, steps):
    """In ticks, of the boundaries that `steps` bring after those `before`."""
    start = STANDING_TICKS + sum(ticks for ticks, _ in before)
    end = start + sum(ticks for ticks, _ in steps)
    found = find_bounces(bouncing([*before, *steps]), DEFAULTS)
    return [bounce["duration_ticks"] for tick, bounce in found.items() if start < tick <= end]


def test_weak_bounces_count_only_during_a_walk():
    assert durations([], WEAK_STEPS * 3) == []
    assert len(durations([STEP] * 10, WEAK_STEPS)) == 4
    assert durations([STEP] * 6, WEAK_STEPS) == []


def is_walking(steps):
    return [bounce["is_walking"] for bounce in find_bounces(bouncing(steps), DEFAULTS).values()]


def test_a_walk_begins_at_its_seventh_step():
    assert is_walking([STEP] * 8) == [False] * 5 + [True] * 2


@pytest.mark.parametrize(
    "steps",
    [
        [(round(38 * 1.16**i), 2) for i in range(8)],
        [(round(115 / 1.15**i), 2) for i in range(8)],
        [(60, 0.4 * 1.35**i) for i in range(8)],
        [(60, 6 / 1.4**i) for i in range(8)],
        [STEP, STEP, STRONG_STEP, STRONG_STEP] * 2 + [STEP] * 4,
    ],
    ids=["slowing", "quickening", "growing", "fading", "two regular steps"],
)
def test_irregular_steps_begin_no_walk(steps):
    assert is_walking(steps) == [False] * (len(steps) - 1)


def test_irregular_steps_end_even_a_long_walk_but_not_at_once():
    found = is_walking([STEP] * 30 + [STRONG_STEP, STRONG_STEP, STEP, STEP] * 3)
    assert found[-12:] == [True] * 7 + [False] * 5


def test_a_ripple_after_a_hard_step_is_no_step():
    assert durations([(60, 6)] * 10, [(60, 1.2)]) != []
    assert durations([(60, 6)] * 10, [(60, 0.2)]) == []


def test_trembling_gives_no_step_shorter_than_any_real_one():
    found = durations([], [(15, 4)] * 40)
    assert len(found) > 5
    assert min(found) >= 22


@pytest.mark.parametrize(
    ("after_ticks", "size_mps2", "counts"),
    [(48, 3, False), (70, 3, True), (48, 6, True), (36, 9, False), (36, 35, True)],
    ids=["a second push", "a weak step", "a full step", "too soon for that", "a runner's"],
)
def test_what_counts_soon_after_a_slow_step(after_ticks, size_mps2, counts):
    ticks = np.arange(1400)
    pushes = [(300 + 110 * i, 6) for i in range(8)] + [(1070 + after_ticks, size_mps2)]
    up_mps2 = sum(size * np.exp(-(((ticks - at) / 3) ** 2)) for at, size in pushes)
    found = find_bounces(np.outer(9.81 + up_mps2, [0, 1, 0]), DEFAULTS)
    assert len(found) == 7 + counts


def test_the_step_time_is_a_usual_one_until_there_is_a_rhythm():
    step_s = frames_of(as_waist(walking_waist(8, cadence_spm=130)), 70, 1.75, "waist")["step_s"]
    rested = np.vstack([walking_waist(8), np.tile([0, 9.81, 0], (300, 1))])
    assert step_s[-1] == pytest.approx(60 / 130, abs=0.03)
    assert frames_of(as_waist(rested), 70, 1.75, "waist")["step_s"][-1] == pytest.approx(0.6)
