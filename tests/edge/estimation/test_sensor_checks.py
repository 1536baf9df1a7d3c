"""Where a sensor's own checks draw their lines: what is a fault, and what only looks like one."""

import numpy as np
import pytest

from limbload.compile.channels import ROLES
from limbload.edge import Estimator, Flag, Samples
from tests.support.estimates import status
from tests.support.movements import TIME_S, noisy

UPRIGHT = np.array([0, 9.81, 0, 0, 0, 0])
STANDING = noisy(np.tile(UPRIGHT, (len(TIME_S), 1)))


def flags_of(readings, time_s=TIME_S):
    """A shin's flags at each tick."""
    samples = Samples.from_sensor("right_shin", time_s[: len(readings)], readings)
    return Estimator(70, 1.75, sensors=samples.roles).process(samples).flags[:, 1]


def status_of(role, readings, time_s=TIME_S):
    return status(Samples.from_sensor(role, time_s[: len(readings)], readings), role, ROLES)


def ever(flag, flags):
    assert len(flags) > 20
    return bool((flags & flag).any())


def test_one_long_interval_is_no_low_rate():
    late_s = np.arange(200) / 45 + 0.02 * (np.arange(200) > 100)
    assert not ever(Flag.LOW_RATE, flags_of(STANDING[:200], late_s))
    assert not ever(Flag.LOW_RATE, flags_of(STANDING[:200], TIME_S + 0.04 * (TIME_S > 0)))


@pytest.mark.parametrize("fast_samples", [0, 1000])
def test_a_low_rate_is_soon_noticed(fast_samples):
    time_s = np.cumsum([0.01] * fast_samples + [0.04] * 100)
    assert Flag.LOW_RATE in status_of("right_insole", np.ones(len(time_s)), time_s).flags


def test_a_coarse_sensor_at_rest_does_not_repeat_old_samples():
    flickering = UPRIGHT + 0.04 * (np.arange(1000) // 20 % 2)[:, None]
    assert not ever(Flag.LOW_RATE, flags_of(flickering))


def test_one_jolt_after_a_rest_is_no_repeated_sample():
    jolted = UPRIGHT + (np.arange(300) > 200)[:, None]
    assert not ever(Flag.LOW_RATE, flags_of(jolted))


def with_peak(readings, row, samples, size_mps2):
    readings = readings.copy()
    readings[row : row + samples, 0] = size_mps2
    return readings


@pytest.mark.parametrize(("samples", "clipped"), [(2, False), (3, True)])
def test_a_largest_value_is_a_rail_once_an_axis_rests_on_it(samples, clipped):
    assert ever(Flag.CLIPPED, flags_of(with_peak(STANDING[:300], 100, samples, 25))) == clipped


@pytest.mark.parametrize(("later_mps2", "clipped"), [(25.5, True), (30, False)])
def test_a_rail_is_forgotten_once_it_is_clearly_passed(later_mps2, clipped):
    readings = with_peak(with_peak(STANDING[:600], 100, 3, 25), 400, 1, later_mps2)
    assert ever(Flag.CLIPPED, flags_of(readings)[300:]) == clipped


def test_acceleration_ten_times_too_large_is_named_at_once():
    assert Flag.WRONG_UNITS in status_of("right_shin", 9.81 * STANDING[:20]).flags


def test_a_recording_may_begin_in_flight():
    readings = STANDING[:300] - UPRIGHT * (TIME_S[:300, None] < 0.08)
    assert not ever(Flag.GRAVITY_REMOVED | Flag.WRONG_UNITS, flags_of(readings))


def circling(mean_mps2, radius_mps2, rows=1000):
    angle = 2 * np.pi * 3 * TIME_S[:rows]
    circle = radius_mps2 * np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
    return noisy(circle + np.array([0, mean_mps2, 0]))


@pytest.mark.parametrize(
    ("mean_mps2", "radius_mps2", "flag"),
    [
        (1, 0.2, Flag.WRONG_UNITS),
        (0.3, 0.2, Flag.GRAVITY_REMOVED),
        (1.5, 5, Flag.GRAVITY_REMOVED),
        (2, 15, Flag.GRAVITY_REMOVED),
        (0, 9.8, Flag.GRAVITY_REMOVED),
        (2, 9.6, Flag(0)),
    ],
    ids=["in g", "a bias", "a bias in motion", "in hard motion", "no mean", "turning over"],
)
def test_what_a_small_mean_acceleration_means(mean_mps2, radius_mps2, flag):
    flags = status_of("waist", circling(mean_mps2, radius_mps2)).flags
    assert flags & (Flag.WRONG_UNITS | Flag.GRAVITY_REMOVED) == flag


@pytest.mark.parametrize(("rows", "named"), [(80, False), (150, True)])
def test_shaking_without_turning_takes_a_second_to_be_a_wrong_unit(rows, named):
    readings = np.hstack([circling(9.81, 5, rows), STANDING[:rows, 3:]])
    assert (Flag.WRONG_UNITS in status_of("right_shin", readings).flags) == named
