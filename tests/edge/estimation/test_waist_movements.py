"""What a waist sensor makes of each kind of movement, whichever rules or models decide it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbload.edge import Estimator, Flag, Samples, simulate_walk
from limbload.edge.models.file import shipped_model
from limbload.edge.models.gait_model import GaitModel
from limbload.edge.simulation.walker import Walker
from tests.support.estimates import estimate, some_steps, whole_steps
from tests.support.movements import as_waist, running_waist, scaled_about_mean, walking_waist
from tests.support.scripted import pipeline_after

WALK = walking_waist()
STEP_S = 60 / 110
STANDING = WALK.mean(axis=0)


def kinds(acc_mps2, from_s=5):
    steps = whole_steps(estimate(as_waist(acc_mps2)), from_s)
    assert len(steps) > 30
    return {(step.activity, step.flags, bool(step.metrics)) for step in steps}


def only_between(start_s, end_s):
    moving = (np.arange(len(WALK)) / 100 > start_s) & (np.arange(len(WALK)) / 100 < end_s)
    return np.where(moving[:, None], WALK, STANDING)


@pytest.mark.parametrize("size", [1, 0.25])
def test_brisk_and_gentle_steps_are_walking(size):
    assert kinds(scaled_about_mean(WALK, size)) == {("walk", Flag(0), True)}


def test_a_faint_sway_gives_no_steps():
    assert estimate(as_waist(scaled_about_mean(WALK, 0.08))).steps == []


def test_steps_that_fade_during_a_walk_still_count():
    size = np.interp(np.arange(len(WALK)), [500, 1500], [0.4, 0.09])[:, None]
    assert len(whole_steps(estimate(as_waist(scaled_about_mean(WALK, size))), 16, 28)) >= 21


def test_steps_with_a_flight_are_running():
    steps = whole_steps(estimate(as_waist(running_waist())), 5)
    assert len(steps) > 60
    assert all(step.activity == "run" and step.metrics["loading_peak_bw"] > 1.5 for step in steps)


@pytest.mark.parametrize(("surge", "activity"), [(1.3, "stairs_up"), (0.5, "stairs_down")])
def test_a_deep_bob_with_little_surge_is_on_stairs_and_is_timed_without_loads(surge, activity):
    stairs = scaled_about_mean(walking_waist(cadence_spm=90), [surge, 2.2, 1])
    assert kinds(stairs) == {(activity, Flag.STAIRS, False)}
    found = estimate(as_waist(stairs))
    assert np.isnan(found.values[found.time_s > 6]).all()
    times_s = [step.stride["stride_time_s"] for step in whole_steps(found, 5)]
    assert times_s == pytest.approx([120 / 90] * len(times_s), rel=0.1)


def test_stairs_after_a_long_level_walk_are_soon_named():
    level = walking_waist(60, cadence_spm=90)
    stairs = scaled_about_mean(level, [1.3, 2.2, 1])
    steps = some_steps(estimate(as_waist(np.vstack([level[:5000], stairs[5000:]]))), 52)
    assert {step.activity for step in steps} == {"stairs_up"}


def test_a_springy_level_walk_keeps_its_loads():
    assert kinds(scaled_about_mean(WALK, [2.1, 1.9, 1])) == {("walk", Flag(0), True)}


def test_a_slow_jog_with_no_flight_is_running():
    jog = scaled_about_mean(running_waist(0.38, 0.33), 0.8)
    assert {activity for activity, _, _ in kinds(jog)} == {"run"}


def test_two_steps_are_a_shuffle_and_five_are_a_walk():
    short, longer = (estimate(as_waist(only_between(10, 10 + n * STEP_S))).steps for n in (2, 5))
    assert short == []
    assert len(longer) >= 5  # the first steps come too, once the bout is sure


def test_a_shin_given_as_the_waist_gets_no_loads():
    shin = simulate_walk(30, sensors=["right_shin"]).sensor("right_shin")[1][:, :3]
    estimator = Estimator(70, 1.75, sensors=["waist"])
    steps = estimator.process(as_waist(shin)).steps
    assert len(steps) > 10
    assert all(Flag.WRONG_SEGMENT in step.flags and not step.metrics for step in steps)
    assert Flag.WRONG_SEGMENT in estimator.status()["waist"].flags


def test_without_sway_the_side_is_left_empty_but_the_load_is_kept():
    found = estimate(as_waist(scaled_about_mean(walking_waist(variability=0), [1, 1, 0])))
    steps = whole_steps(found, 5)
    assert len(steps) > 40
    assert all(not step.side and Flag.SIDE_UNKNOWN in step.flags and step.metrics for step in steps)
    assert np.isnan(found.values).mean() > 0.97


def with_parameters(**groups):
    """The records of the walk's whole steps, with some thresholds changed."""
    predictors = {"waist": GaitModel(shipped_model("waist")).predictor(1.75)}
    steps = pipeline_after(as_waist(WALK), predictors, **groups).collect()[2]
    assert len(steps) > 50
    return steps[10:]


def test_steps_that_the_force_model_misses_are_counted_and_timed_without_loads():
    steps = with_parameters(trunk={"min_step_ticks": 80})  # it then sees one leg only, as in a limp
    assert (steps["flags"] == Flag.IRREGULAR_STEP).all()
    assert np.isnan(steps["metrics"]).all()
    assert steps["stride"][:, 0] == pytest.approx(2 * STEP_S, rel=0.1)


def test_a_peak_too_low_to_carry_the_body_is_withheld():
    steps = with_parameters(waist={"min_walking_peak_bw": 1.5})
    assert (steps["flags"] == Flag.IMPLAUSIBLE_LOAD).all()
    assert np.isnan(steps["metrics"]).all()


def test_a_stride_that_holds_a_pause_has_no_time():
    paused = np.vstack([WALK[:1000], np.tile(STANDING, (120, 1)), WALK[1000:]])
    steps = estimate(as_waist(paused)).steps
    assert max(step.stride.get("stride_time_s", 0) for step in steps) < 2


def test_a_rhythm_that_turns_into_shaking_ends_the_walk():
    shaken = WALK.copy()
    shaken[1000:] = np.random.default_rng(1).normal(STANDING, 3, shaken[1000:].shape)
    found = estimate(as_waist(shaken))
    assert len(whole_steps(found, 0, 10)) > 14
    assert len(whole_steps(found, 18)) < 5


@pytest.mark.parametrize("size_mps2", [1, 3, 6])
def test_vibration_gives_no_steps(size_mps2):
    shaken = np.random.default_rng(1).normal(STANDING, size_mps2, (12_000, 3))
    assert estimate(as_waist(shaken)).steps == []


@pytest.mark.parametrize(("factor", "cadence_spm"), [(0.5, 110), (2, 135)])
def test_a_wrong_clock_gives_no_loads(factor, cadence_spm):
    samples = as_waist(walking_waist(cadence_spm=cadence_spm))
    steps = estimate(Samples(factor * samples.time_s, samples.values)).steps
    assert len(steps) > 20
    assert sum(bool(step.metrics) for step in steps) <= 0.1 * len(steps)


def test_rocking_from_one_posture_to_another_is_not_walking():
    pitch_deg = 25 * np.sin(np.pi * np.arange(len(WALK)) / 100 / STEP_S)
    rocking = Rotation.from_euler("z", pitch_deg[:, None], degrees=True).apply(
        walking_waist(variability=0)
    )
    assert estimate(as_waist(rocking)).steps == []


def test_a_belt_that_slips_is_oriented_again():
    slipped = WALK.copy()
    slipped[1500:] = Rotation.from_euler("z", 70, degrees=True).apply(WALK[1500:])
    found = estimate(as_waist(slipped))
    assert np.isnan(found.values[(found.time_s > 15.9) & (found.time_s < 16.5)]).all()
    estimator = Estimator(70, 1.75, sensors=["waist"])
    assert estimator.process(as_waist(slipped)).flags[1600, 0] == Flag.NOT_ORIENTED
    after = whole_steps(found, 22)
    assert len(after) > 10
    assert all(step.metrics for step in after)


@pytest.mark.parametrize("cadence_spm", [60, 110, 140])
def test_each_step_is_found_once_on_its_side_and_timed(cadence_spm):
    steps = whole_steps(estimate(as_waist(walking_waist(cadence_spm=cadence_spm))), 5, 28)
    for side in ("left", "right"):
        true_s = Walker(cadence_spm=cadence_spm).stances_s(side, 30)[:, 0]
        own = [step for step in steps if step.side == side]
        assert abs(len(own) - np.sum((true_s > 5) & (true_s < 28))) <= 1
        assert max(np.abs(true_s - step.contact_s).min() for step in own) < 0.2
        times_s = [step.stride["stride_time_s"] for step in own]
        assert times_s == pytest.approx([120 / cadence_spm] * len(own), rel=0.08)


def test_a_belt_that_is_turned_round_soon_gives_the_same_force():
    turned = WALK.copy()
    turned[1500:] = Rotation.from_euler("y", 180, degrees=True).apply(WALK[1500:])
    found, expected = (estimate(as_waist(each)).values[2000:2500] for each in (turned, WALK))
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(found, expected, atol=0.1)


def test_one_step_that_sways_the_wrong_way_keeps_the_sides():
    swerve = WALK.copy()
    swerve[1500:1560, 2] *= -1
    found, expected = ([s.side for s in estimate(as_waist(each)).steps] for each in (swerve, WALK))
    assert len(expected) > 50
    assert found == expected
