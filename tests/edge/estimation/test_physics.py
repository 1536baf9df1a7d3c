"""A sensor that is set up wrongly gives no numbers, and the likely cause is named."""

import numpy as np
import pytest

from limbload.edge import Flag, Samples, simulate_walk
from limbload.training.validation.shin_faults import FAULTS
from tests.support import movements
from tests.support.estimates import altered, estimate, some_steps, status, whole_steps

SHIN = simulate_walk(30, sensors=["right_shin"])
LEG = simulate_walk(30, sensors=["right_shin", "right_insole"])
WAIST = simulate_walk(20, sensors=["waist"])


def status_flags(samples, role="right_shin"):
    return status(samples, role).flags


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("orient", [True, False], ids=["file", "live"])
def test_each_fault_is_named_from_the_start(name, orient):
    fault = FAULTS[name]
    faulty = fault.inject(SHIN)
    found = estimate(faulty, orient=orient)
    steps = some_steps(found)
    assert not any(step.metrics for step in steps)
    assert not any("stride_length_m" in step.stride for step in steps[3:])
    assert all(fault.flag in step.flags for step in steps[3:])
    assert not any("stairs" in step.activity for step in steps[3:])
    assert np.isnan(found.values[found.time_s > steps[3].contact_s]).all()
    assert status_flags(faulty) == fault.flag


def test_a_wrong_clock_gives_no_stride_times():
    assert not any(step.stride for step in some_steps(estimate(FAULTS["Times ×2"].inject(SHIN))))


def test_a_runners_halved_acceleration_is_named_although_its_mean_size_passes():
    halved = altered(movements.running_shin(), "acc", lambda v: v / 2)
    assert np.linalg.norm(halved.sensor("right_shin")[1][:, :3], axis=1).mean() > 8
    assert status_flags(halved) == Flag.WRONG_UNITS


def test_a_fault_that_comes_and_goes_is_noticed_both_times():
    walk = simulate_walk(60, sensors=["right_shin"])
    found = estimate(altered(walk, "gyr", lambda v: 2 * v, 15, 40))
    assert all(step.metrics for step in some_steps(found, 0, 14) + some_steps(found, 47))
    assert all(Flag.WRONG_GYROSCOPE_SCALE in step.flags for step in some_steps(found, 26, 39))


@pytest.mark.parametrize("cadence_spm", [60, 140])
@pytest.mark.parametrize("gain", [0.93, 1.07])
def test_an_ordinary_calibration_error_is_no_fault(cadence_spm, gain):
    walk = simulate_walk(30, sensors=["right_shin"], cadence_spm=cadence_spm)
    assert status_flags(altered(walk, "gyr", lambda v: gain * v)) == Flag(0)


def test_waving_a_sound_sensor_about_is_no_fault():
    random = np.random.default_rng(0)
    for _ in range(10):
        rates, shifts = random.uniform(2, 12, (2, 5, 4))
        waves = np.sin(movements.TIME_S[:, None, None] * rates + shifts).mean(axis=2)
        waved = movements.as_shin(waves[:, 0], 0.15 * waves[:, 1:4], waves[:, 4])
        assert status_flags(waved) & ~Flag.WRONG_SEGMENT < Flag.STAIRS


@pytest.mark.parametrize("factor", [0.25, 0.5, 2])
def test_the_waists_acceleration_must_average_to_gravity(factor):
    scaled = altered(WAIST, "acc", lambda v: factor * v)
    assert status_flags(scaled, "waist") == Flag.WRONG_UNITS
    assert not any(step.metrics for step in estimate(scaled).steps)


@pytest.mark.parametrize("from_s", np.arange(6, 7.1, 0.2))
def test_a_sensor_that_freezes_stays_flagged(from_s):
    assert status_flags(altered(SHIN, "shin", lambda v: v[0], from_s)) == Flag.STUCK_CHANNEL


def test_a_frozen_sensor_recovers():
    assert status_flags(altered(SHIN, "shin", lambda v: v[0], 6, 15)) == Flag(0)


def test_a_coarse_sensor_at_rest_is_neither_frozen_nor_slow():
    acc = np.tile([0, 9.8, 0.0], (3000, 1))
    acc[::400, 0] = 0.6
    assert status_flags(Samples.from_sensor("waist", np.arange(3000) / 100, acc), "waist") == (
        Flag.NOT_ORIENTED
    )


@pytest.mark.parametrize(("repeats", "flag"), [(2, Flag(0)), (5, Flag.LOW_RATE)])
@pytest.mark.parametrize("part", ["acc", "gyr"])
def test_repeated_values_count_as_the_lower_rate(part, repeats, flag):
    repeated = altered(SHIN, part, lambda v: v[np.arange(len(v)) // repeats * repeats])
    assert status_flags(repeated) == flag


@pytest.mark.parametrize("ceiling_n", [450, 600, 700])
def test_a_saturated_insole_is_named_and_the_shin_carries_on(ceiling_n):
    cut = altered(LEG, "insole", lambda v: movements.noisy(np.minimum(v, ceiling_n), 1))
    found = estimate(cut)
    assert sum(step.force_measured and bool(step.metrics) for step in found.steps) <= 1
    assert any(Flag.CLIPPED in step.flags for step in found.steps)
    assert all(step.metrics and not step.force_measured for step in some_steps(found, 5))
    assert status_flags(cut, "right_insole") == Flag.CLIPPED


def test_an_insole_is_used_again_once_it_reads_past_its_ceiling():
    found = estimate(altered(LEG, "insole", lambda v: np.minimum(v, 600), to_s=12))
    assert all(step.force_measured and step.metrics for step in some_steps(found, 15))


@pytest.mark.parametrize("cadence_spm", [60, 80])
def test_a_slow_walkers_flat_force_is_not_saturation(cadence_spm):
    walk = simulate_walk(40, sensors=LEG.roles, cadence_spm=cadence_spm, variability=0)
    assert all(step.force_measured and step.metrics for step in whole_steps(estimate(walk), 5))
