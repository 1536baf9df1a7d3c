"""Swings, and the mid-stance between them, in a rate that is drawn piece by piece."""

import numpy as np
import pytest

from limbload.compile.gait.shin import stride_features
from limbload.compile.parameters import DEFAULTS
from limbload.edge.estimation.frames import frames_of
from tests.support.movements import ANKLE_TO_SENSOR_M, TIME_S, as_shin, hanging, twist
from tests.support.scripted import step_records


def arch(ticks, peak_radps):
    return peak_radps * np.sin(np.pi * np.arange(ticks) / ticks)


def turning(*parts):
    """A shin that pivots on its ankle with those sagittal rates, one after another."""
    rate_radps = np.concatenate(parts)
    pitch_rad = np.cumsum(np.pad(rate_radps, (0, len(TIME_S) - len(rate_radps)))) / 100 - 0.6
    shin = as_shin(pitch_rad, -hanging(pitch_rad, ANKLE_TO_SENSOR_M), twist(TIME_S, 2))
    return shin[: len(rate_radps)]


def stride(stance_radps, swing_ticks=35):
    """With the swing that brings the shin back."""
    swing = arch(swing_ticks, 1)
    return np.concatenate([-swing * stance_radps.sum() / swing.sum(), stance_radps])


def features(*parts):
    return stride_features(turning(*parts).sensor("right_shin")[1], DEFAULTS)


SWING = arch(35, 5)
STRIDE = stride(np.concatenate([arch(15, -1.5), np.full(35, -0.7), arch(25, -3.5)]) - 0.2)


@pytest.mark.parametrize(
    ("stance_ticks", "calmest_share", "middle_share", "reach_ticks"),
    [(50, 0.4, 0.4, 10), (120, 0.4, 0.4, 15), (100, 0.1, 0.22, 15), (100, 0.8, 0.62, 15)],
    ids=["quick", "slow", "calm too early", "calm too late"],
)
def test_mid_stance_is_the_calmest_part_of_the_middle(
    stance_ticks, calmest_share, middle_share, reach_ticks
):
    """The filter makes the stance, and so the limits of its middle, two ticks late."""
    stance = -0.5 - 0.03 * np.abs(np.arange(stance_ticks) - calmest_share * stance_ticks)
    last = list(features(*[stride(stance)] * 12).values())[-1]
    middle = round(middle_share * stance_ticks)
    expected = np.sqrt(np.mean(stance[middle - reach_ticks : middle + reach_ticks] ** 2))
    assert last["motion"]["pivot_rate_radps"] == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize(("peak_radps", "swings"), [(1.5, 1), (3.5, 2)])
def test_a_slow_turn_soon_after_a_swing_is_the_knee_straightening(peak_radps, swings):
    found = features(*[STRIDE] * 5, SWING, arch(25, -3), arch(25, peak_radps), arch(60, -2), STRIDE)
    assert sum(tick > 550 + 20 for tick in found) == swings


def phases(*parts):
    return frames_of(turning(*[STRIDE] * 8, *parts), 70, 1.75, "right_shin")["stride_phase"]


def test_the_phase_stops_rising_when_no_swing_comes():
    assert phases(SWING, arch(200, -1))[-1] == pytest.approx(1.2)


def test_a_stumble_does_not_set_the_pace_of_the_phase():
    found = phases(SWING, arch(20, -4), arch(20, 5), arch(50, -2))
    assert found[-1] - found[-2] == pytest.approx(1 / 110, rel=0.02)


def test_the_dips_that_stand_for_the_events_are_sought_near_the_swings():
    falling, deep, last = np.linspace(-0.3, -1, 30), arch(20, -3.5), arch(25, -2.8)
    stance = np.concatenate([falling, np.full(45, -0.3), deep - 0.2, np.full(25, -0.3), last - 0.2])
    steps = step_records(turning(*[stride(stance, 45)] * 12))[4:-1]
    assert steps["contact"] % 190 - 45 == pytest.approx(15, abs=1)
    assert 190 - steps["toe_off"] % 190 == pytest.approx(12.5, abs=1)
