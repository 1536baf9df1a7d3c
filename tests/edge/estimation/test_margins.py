"""Rules that matter only in borderline cases, each with a case that needs it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbload.compile.gait.shin import stride_features
from limbload.compile.parameters import DEFAULTS
from limbload.edge import Estimator, Flag, Samples, simulate_walk
from limbload.edge.estimation.frames import frames_of
from limbload.edge.simulation.curves import AngleCurve
from tests.support import movements
from tests.support.estimates import altered, estimate, some_steps
from tests.support.movements import (
    STRIDE_S,
    TIME_S,
    level_pitch,
    smoothed,
    striding_shin,
    then,
    walking_shin,
)
from tests.support.scripted import pipeline_after, step_records

LEG = ["right_shin", "right_insole"]


@pytest.mark.parametrize(
    ("length_m", "size", "activity"), [(1.0, 0.7, "run"), (0.55, 0.7, "walk"), (0.8, 0.45, "walk")]
)
def test_running_takes_both_a_long_stride_and_a_large_swing(length_m, size, activity):
    shin = striding_shin(length_m, pitch=lambda phase: size * level_pitch(phase), stride_s=0.7)
    leg = movements.with_insole(shin, np.arange(45) * 0.7, 0.3, 0.7)
    assert {step.activity for step in some_steps(estimate(leg), 5)} == {activity}


@pytest.mark.parametrize(("stride_s", "measured"), [(2.3, True), (2.7, False)])
def test_a_very_slow_stride_gets_no_length(stride_s, measured):
    knots = np.array([0, 0.6, 1])
    slow = np.interp(TIME_S % stride_s, [0, stride_s - 0.44, stride_s], knots) + TIME_S // stride_s
    steps = some_steps(estimate(walking_shin(phase=smoothed(slow, 11))), 6)
    assert {"stride_length_m" in step.stride for step in steps} == {measured}


def test_no_lost_velocity_is_put_back_without_a_calm_stance():
    imu = striding_shin(1.3).sensor("right_shin")[1].copy()
    imu[3::110, 0] += 600  # 6 m/s at each landing
    motion = list(stride_features(imu, DEFAULTS).values())[10]["motion"]
    assert motion["misfit_mps2"] > DEFAULTS.kinematics.max_impact_misfit_mps2
    assert abs(motion["length_m"] - 1.3) > 0.5


@pytest.mark.parametrize(
    ("late_s", "stance_s", "seconds", "ticks"),
    [
        (0.05, 0.68, 30, 5),
        (0.02, 0.68, 30, 0),
        (0.06, 0.63, 30, 0),
        (0.15, 0.68, 30, 12),
        (0.05, 0.68, 3.5, 0),
    ],
    ids=["a clock", "too small", "only the contact", "too large to undo whole", "two strides"],
)
def test_when_an_insoles_lag_is_corrected(late_s, stance_s, seconds, ticks):
    leg = movements.with_insole(
        walking_shin(), np.arange(30) * STRIDE_S + late_s, stance_s, STRIDE_S
    )
    estimator = Estimator(70, 1.75, sensors=LEG)
    estimator.process(leg[leg.time_s < seconds])
    lag = estimator._pipeline.insoles()["right"].lag
    assert (lag.strides > 1, lag.wanted_ticks) == (True, ticks)


def test_a_lag_that_ends_is_soon_no_longer_corrected():
    contacts_s = np.arange(30) * STRIDE_S
    late, timely = (
        movements.with_insole(walking_shin(), contacts_s + late_s, 0.68, STRIDE_S)
        for late_s in (0.08, 0)
    )
    estimator, lap_s, lags = Estimator(70, 1.75, sensors=LEG), 27 * STRIDE_S, []
    for number, leg in enumerate([late, late, late, timely]):
        lap = leg[leg.time_s < lap_s - 0.005]
        estimator.process(Samples(lap.time_s + number * lap_s, lap.values))
        lags.append(estimator._pipeline.insoles()["right"].lag.wanted_ticks)
    assert lags == pytest.approx([8, 8, 8, 0], abs=1)


def cop_feature(samples):
    frames = frames_of(samples, 70, 1.75, "right_shin")
    return frames["has_cop"][frames.time_s > 5]


def test_a_centre_of_pressure_is_not_missed_while_the_foot_is_light():
    walk = simulate_walk(12, sensors=LEG, centre_of_pressure=True)
    light = walk.sensor("right_insole")[1] < 150
    assert (cop_feature(altered(walk, "cop", lambda v: np.where(light, np.nan, v))) == 1).all()


def test_a_centre_of_pressure_far_outside_the_insole_is_unknown():
    walk = simulate_walk(12, sensors=LEG, centre_of_pressure=True)
    assert (cop_feature(altered(walk, "cop", lambda v: 250 * v)) == 0).all()


def unmeasured_stances(change):
    """The stances, counted from 0, whose force is not used once `change` has altered it."""
    leg = movements.with_insole(walking_shin(), np.arange(30) * STRIDE_S, 0.66, STRIDE_S)
    stance = (TIME_S // STRIDE_S)[:, None]
    force_n = change(leg.sensor("right_insole")[1], stance)
    leg = Samples.merge([walking_shin(), Samples.from_sensor("right_insole", TIME_S, force_n)])
    steps = some_steps(estimate(leg), 5)
    unused = [step for step in steps if Flag.CLIPPED in step.flags or not step.force_measured]
    return [round(step.contact_s / STRIDE_S) for step in unused]


def test_a_deep_cut_is_saturation_at_once_and_a_shallow_one_when_it_repeats():
    assert unmeasured_stances(lambda n, at: np.where(at == 10, n.clip(0, 600), n))[0] == 10
    assert unmeasured_stances(lambda n, at: np.where(at == 10, n.clip(0, 840), n)) == []
    assert unmeasured_stances(lambda n, at: np.where(at >= 10, n.clip(0, 840), n))[0] == 11


def test_a_sharp_impact_peak_is_not_saturation():
    impacts = np.isin(np.arange(len(TIME_S)) % 110, (30, 31))[:, None]
    assert unmeasured_stances(lambda n, _: np.where(impacts, 1200, n)) == []


def live_flags(samples):
    return [step.flags for step in some_steps(estimate(samples, orient=False))]


@pytest.mark.parametrize(
    ("size", "gain", "named"), [(0.4, 1, False), (0.4, 1.4, False), (0.25, 2, True)]
)
def test_a_shuffle_names_a_wrong_gyroscope_only_on_clear_evidence(size, gain, named):
    flags = live_flags(altered(walking_shin(size), "gyr", lambda v: gain * v))
    assert any(Flag.WRONG_GYROSCOPE_SCALE in each for each in flags) == named


@pytest.mark.parametrize(("gain", "named"), [(-1, False), (2, True)])
def test_fidgeting_names_a_fault_only_if_it_leaves_a_large_error(gain, named):
    shin = walking_shin(0.2, smoothed(np.cumsum(TIME_S % 6 < 2 * STRIDE_S) / 110, 21))
    pipeline = pipeline_after(altered(shin, "gyr", lambda v: gain * v))
    assert bool(pipeline.physics_checks()["right_shin"].flags) == named


def test_stairs_with_a_slow_swing_do_not_reverse_the_axes():
    pitch = AngleCurve({0: -8, 9: -12, 37: -1, 50: 0, 70: -35, 90: -16})
    flight = then(then(walking_shin(), striding_shin(0.56, 0.34, pitch), 6.8), walking_shin(), 22)
    activities = [step.activity for step in some_steps(estimate(flight), 8, 20)]
    assert activities == ["stairs_up"] * 11


def test_one_stride_is_not_enough_to_name_a_fault():
    flags = live_flags(altered(walking_shin(0.6), "gyr", lambda v: 2 * v))
    assert [Flag.WRONG_GYROSCOPE_SCALE in each for each in flags[:2]] == [False, True]


def test_a_change_to_pedalling_is_not_taken_for_a_turned_sensor():
    walk = walking_shin()
    flags = live_flags(then(then(walk, movements.pedalling_shin(), 6.8), walk, 22))
    assert not any(Flag.NOT_ORIENTED in each for each in flags[2:])


def test_the_first_step_of_a_walk_is_measured_from_the_standing_before_it():
    assert estimate(walking_shin()).steps[0].flags == Flag(0)


@pytest.mark.parametrize("start_s", np.arange(0, 1.1, 0.1))
def test_a_recording_that_begins_mid_stride_is_oriented_from_its_start(start_s):
    run = movements.running_shin()
    run = run[run.time_s > start_s + 0.005]
    estimator = Estimator(70, 1.75, sensors=run.roles)
    estimator.orient([run])
    assert not (estimator.process(run).flags & Flag.NOT_ORIENTED).any()


def test_a_fault_that_begins_later_is_not_presumed_from_the_start():
    steps = estimate(altered(walking_shin(), "gyr", lambda v: 2 * v, 12)).steps
    assert not any(step.flags for step in steps[:8])
    assert Flag.WRONG_GYROSCOPE_SCALE in steps[-2].flags


def test_one_slow_swing_does_not_move_a_fault_from_the_gyroscope_to_the_clock():
    phase = np.cumsum(np.where((TIME_S > 15.4) & (TIME_S < 17.1), 0.65, 1)) / 110
    shin = walking_shin(phase=smoothed(phase, 11))
    flags = live_flags(altered(shin, "gyr", lambda v: 2 * v))[4:]
    assert all(Flag.WRONG_GYROSCOPE_SCALE in each for each in flags)


@pytest.mark.parametrize(("turn_deg", "flags"), [(45, 0), (75, Flag.ATYPICAL_GAIT)])
def test_a_sharp_turn_is_atypical_whatever_the_model_says(turn_deg, flags):
    assert (step_records(striding_shin(1.3, turn_deg=turn_deg))[4:-1]["flags"] == flags).all()


def test_axes_follow_a_small_slip_over_some_strides():
    level = simulate_walk(66, sensors=["right_shin"], variability=0, cadence_spm=120)
    axis = np.linalg.svd(level.sensor("right_shin")[1][:, 3:], full_matrices=False)[2][0]
    slip = Rotation.from_rotvec(np.radians(8) * axis).apply
    slipped = altered(altered(level, "right_shin_acc", slip, 40), "right_shin_gyr", slip, 40)
    forward, true = (frames_of(each, 70, 1.75, "right_shin") for each in (slipped, level))
    error_mps2 = np.abs(forward["acc_x_mps2"] - true["acc_x_mps2"])
    whole_mps2 = 9.81 * np.sin(np.radians(8))
    assert error_mps2[4300:4400].mean() > 0.6 * whole_mps2
    assert error_mps2[6400:6500].mean() < 0.2 * whole_mps2


@pytest.mark.parametrize(("seconds", "settled"), [(4, False), (9, True)])
def test_a_look_ahead_waits_for_several_strides(seconds, settled):
    mounting = pipeline_after(walking_shin()[: 100 * seconds]).mountings()["right_shin"]
    assert (mounting.first_axes() is not None, mounting.settled) == (True, settled)


def test_a_belt_that_turns_far_soon_has_new_axes():
    walk = movements.walking_waist(variability=0)
    turned = np.vstack([walk[:1500], Rotation.from_euler("y", 70, degrees=True).apply(walk[1500:])])
    found, true = (
        frames_of(movements.as_waist(each), 70, 1.75, "waist")["acc_forward_mps2"][2000:2200]
        for each in (turned, walk)
    )
    assert found == pytest.approx(true, abs=0.2)
