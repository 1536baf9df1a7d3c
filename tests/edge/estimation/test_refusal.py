"""An unreliable number is left out: each fault empties the output, says why, and then passes."""

import copy

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbload.compile.flags import CAUTIONS
from limbload.edge import Flag, Samples
from limbload.edge.models.file import ModelFile, shipped_model
from limbload.edge.simulation.walker import simulate_walk
from limbload.training.export import with_card
from tests.support.estimates import altered, estimate, some_steps, status, whole_steps

LEG = simulate_walk(40, sensors=["right_shin", "right_insole"])
WAIST = simulate_walk(40, sensors=["waist"])
CLEAN = estimate(LEG)


def test_a_clean_walk_has_no_flag():
    assert len(whole_steps(CLEAN)) > 30
    assert {step.flags for step in whole_steps(CLEAN)} == {Flag(0)}
    assert status(LEG, "right_shin").flags == Flag(0)


@pytest.mark.parametrize(
    ("channels", "change", "flag"),
    [
        ("acc", lambda v: v / 9.81, Flag.WRONG_UNITS),
        ("acc", lambda v: v * 9.81, Flag.WRONG_UNITS),
        ("acc", lambda v: v * 102, Flag.WRONG_UNITS),
        ("acc", lambda v: v - v.mean(axis=0), Flag.GRAVITY_REMOVED),
        ("acc_y", lambda v: np.nanmean(v), Flag.STUCK_CHANNEL),
        ("gyr", np.degrees, Flag.WRONG_UNITS),
        ("gyr", np.radians, Flag.WRONG_UNITS),
        ("gyr_x", lambda v: 0, Flag.STUCK_CHANNEL),
    ],
)
def test_a_lasting_fault_is_named_and_gives_no_numbers(channels, change, flag):
    for samples, role in (LEG, "right_shin"), (WAIST, "waist"):
        if role == "waist" and "gyr" in channels:
            continue
        faulty = altered(samples, channels, change)
        found = estimate(faulty)
        assert flag in status(faulty, role).flags
        assert not any(step.metrics for step in found.steps)
        assert np.isnan(found.values[found.time_s > 2]).all()


def test_clipping_empties_the_steps_that_it_touches():
    aligned = simulate_walk(40, sensors=["right_shin"], mountings={"right_shin": np.eye(3)})
    clipped = altered(aligned, "gyr", lambda v: np.clip(v, -4.363, 4.363))
    steps = whole_steps(estimate(clipped), 3)
    assert len(steps) > 30
    assert {step.flags for step in steps} == {Flag.CLIPPED}
    assert not any(step.metrics for step in steps)
    assert status(clipped, "right_shin").clipped_samples > 100


def test_repeated_samples_are_not_clipping():
    doubled = Samples(LEG.time_s, LEG.values[np.arange(len(LEG)) // 2 * 2])
    assert status(doubled, "right_shin").clipped_samples == 0


@pytest.mark.parametrize("junk", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("start_s", [20.0, 20.3, 20.6, 20.9])
def test_a_gap_is_empty_and_poisons_nothing(start_s, junk):
    found = estimate(altered(LEG, "shin", lambda v: junk, start_s, start_s + 0.3))
    assert np.isnan(found.values[(found.time_s > start_s) & (found.time_s < start_s + 0.3)]).all()
    assert any(Flag.GAP in step.flags for step in whole_steps(found, 19, 22))
    assert all(step.metrics for step in some_steps(found, 23))
    later = found.time_s > 24
    np.testing.assert_allclose(found.values[later, 1, :4], CLEAN.values[later, 1, :4], atol=0.1)


def test_one_lost_sample_is_bridged():
    found = estimate(altered(LEG, "", lambda v: np.nan, 20, 20.01))
    assert all(step.metrics and not step.flags for step in some_steps(found))


@pytest.mark.parametrize("reading", [np.nan, 0, 500])
def test_the_shin_carries_on_when_the_insole_fails(reading):
    found = estimate(altered(LEG, "insole", lambda v: reading, 15, 28))
    during, after = whole_steps(found, 17, 27), some_steps(found, 31)
    assert len(during) >= 9
    assert all(
        s.flags == Flag.INSOLE_DROPOUT and s.metrics and not s.force_measured for s in during
    )
    assert all(step.force_measured and not step.flags for step in after)
    assert all(step.flags or step.force_measured for step in found.steps)


def test_a_drifting_zero_moves_neither_contacts_nor_force():
    found = estimate(altered(LEG, "insole", lambda v: v + np.linspace(60, 180, len(v))[:, None]))
    for step, expected in zip(some_steps(found, 3), whole_steps(CLEAN, 3), strict=True):
        assert step.contact_s == pytest.approx(expected.contact_s, abs=0.005)
        assert step.toe_off_s == pytest.approx(expected.toe_off_s, abs=0.01)
        peak = expected.metrics["loading_peak_bw"]
        assert step.metrics["loading_peak_bw"] == pytest.approx(peak, abs=0.01)


@pytest.mark.parametrize("mass_kg", [50, 100])
def test_an_insole_that_disagrees_with_the_mass_is_flagged(mass_kg):
    steps = some_steps(estimate(LEG, mass_kg=mass_kg))
    assert all(Flag.INSOLE_MASS_MISMATCH in step.flags for step in steps)


@pytest.mark.parametrize("moment", ["hip_abduction", "knee_extension"])
def test_moments_follow_a_leg_that_is_spared(moment):
    spared = estimate(altered(LEG, "insole", lambda v: 0.6 * v))
    name = f"{moment}_moment_peak_nm_kg"
    peaks = [np.mean([step.metrics[name] for step in whole_steps(e)]) for e in (spared, CLEAN)]
    assert peaks[0] / peaks[1] == pytest.approx(0.6, abs=0.1)


def test_a_leg_that_stands_still_is_no_fault():
    both = simulate_walk(40, sensors=["left_shin", "right_shin"])
    noise = np.random.default_rng(0).normal(0, 0.01, (len(both), 6))
    both = altered(both, "left_shin", lambda v: noise + 9.81 * np.eye(6)[1])
    assert {(step.side, step.flags) for step in whole_steps(estimate(both))} == {("right", Flag(0))}
    assert status(both, "left_shin").flags == Flag.NOT_ORIENTED


def test_a_slow_sensor_is_refused():
    slow = simulate_walk(20, sensors=["right_shin"], rate_hz=25)
    assert Flag.LOW_RATE in status(slow, "right_shin").flags
    assert not any(step.metrics for step in estimate(slow).steps)


@pytest.mark.parametrize("axis", ["x", "y", "z"])
@pytest.mark.parametrize("degrees", [45, 180])
def test_a_restrapped_sensor_is_oriented_again_within_five_strides(axis, degrees):
    walk = simulate_walk(40, sensors=["right_shin"], mountings={"right_shin": np.eye(3)})
    turn = Rotation.from_euler(axis, degrees, degrees=True).as_matrix()
    moved = altered(walk, "shin", lambda v: (v.reshape(-1, 3) @ turn).reshape(v.shape), from_s=20)
    found, expected = estimate(moved, orient=False), estimate(walk, orient=False)
    valid_s = np.array([step.contact_s for step in found.steps if step.metrics])
    stride_s = 120 / 110
    assert valid_s[0] < 5 * stride_s
    assert 21 < valid_s[valid_s > 20][0] < 20 + 6 * stride_s
    later = found.time_s > 28
    np.testing.assert_allclose(found.values[later, 1, :4], expected.values[later, 1, :4], atol=0.15)


def test_the_waist_takes_over_when_the_shin_falls_silent():
    walk = altered(simulate_walk(40, sensors=["right_shin", "waist"]), "shin", lambda v: np.nan, 20)
    found = estimate(walk)
    assert {step.sensor_set for step in whole_steps(found, to_s=19)} == {"shin"}
    assert {step.side for step in whole_steps(found, 24) if step.metrics} == {"left", "right"}


def test_walking_backwards_in_time_is_not_gait():
    assert all(step.metrics and not step.flags for step in some_steps(CLEAN))
    assert not any(
        s.metrics and not s.flags for s in estimate(Samples(LEG.time_s, LEG.values[::-1])).steps
    )


def test_shaking_without_a_rhythm_is_seldom_taken_for_walking():
    time_s = np.arange(60_000) / 100
    shaking = np.random.default_rng(0).normal((0, 9.81, 0), 3, (len(time_s), 3))
    steps = estimate(Samples.from_sensor("waist", time_s, shaking)).steps
    assert len(steps) < 0.1 * 1100  # what ten minutes of walking would give


@pytest.mark.parametrize("rail_radps", [4.0, np.radians(250)])
def test_a_rail_is_known_by_resting_on_it_or_by_being_a_chips_range(rail_radps):
    aligned = simulate_walk(20, sensors=["right_shin"], mountings={"right_shin": np.eye(3)})
    if rail_radps == 4.0:
        clipped = altered(aligned, "gyr_z", lambda v: np.minimum(v, rail_radps))
    else:  # only one sample of each swing touches it
        rate = aligned.sensor("right_shin")[1][:, 5:]
        tops = (rate > np.roll(rate, 1)) & (rate > np.roll(rate, -1)) & (rate > 5)
        clipped = altered(aligned, "gyr_z", lambda v: np.where(tops, rail_radps, 0.6 * v))
    assert status(clipped, "right_shin").clipped_samples > 10


def test_an_axis_that_rests_on_gravity_or_on_a_slow_turn_is_not_clipped():
    still = np.tile([0, 9.80665, 0, 0.01, 0, 0], (500, 1))
    still[:, 0] = np.random.default_rng(0).normal(0, 0.01, 500)
    found = status(Samples.from_sensor("right_shin", np.arange(500) / 100, still), "right_shin")
    assert (found.clipped_samples, found.flags) == (0, Flag.NOT_ORIENTED)


def test_a_sensor_that_is_turned_over_has_not_lost_gravity():
    acc = np.random.default_rng(0).normal((1.5, 9.7, 0), 0.02, (740, 3))
    acc[600:, 1] *= -1
    found = status(Samples.from_sensor("waist", np.arange(740) / 100, acc), "waist")
    assert found.flags == Flag.NOT_ORIENTED


@pytest.mark.parametrize(("silence_s", "flag"), [(0.5, Flag.GAP), (1.5, Flag.SILENT)])
def test_a_long_gap_is_silence(silence_s, flag):
    assert (
        status(altered(LEG, "shin", lambda v: np.nan, 40 - silence_s), "right_shin").flags == flag
    )


@pytest.mark.parametrize("factor", [0.15, 2.2046])
def test_an_insole_in_another_unit_gives_no_numbers(factor):
    found = estimate(altered(LEG, "insole", lambda v: factor * v))
    assert all(Flag.WRONG_UNITS in step.flags and not step.metrics for step in some_steps(found))
    assert np.isnan(found.values[found.time_s > 4]).all()


@pytest.mark.parametrize("lag_s", [-0.35, 0.4])
def test_an_insole_that_is_out_of_step_with_the_shin_is_set_aside(lag_s):
    found = estimate(altered(LEG, "insole", lambda v: np.roll(v, round(100 * lag_s), 0)))
    assert not any(step.force_measured and step.metrics for step in some_steps(found))
    assert all(Flag.INSOLE_DROPOUT in step.flags for step in some_steps(found, 5))


def test_an_insole_that_fails_within_a_stance_withholds_that_step():
    step = whole_steps(CLEAN, 15)[0]
    found = estimate(altered(LEG, "insole", lambda v: 500, from_s=step.contact_s + 0.3))
    assert not whole_steps(found, step.contact_s - 0.2)[0].metrics


def test_a_knock_on_the_insole_in_swing_is_no_contact():
    expected = whole_steps(CLEAN, 15)[0]
    knock_s = expected.contact_s - 0.06
    found = estimate(altered(LEG, "insole", lambda v: 45, knock_s, knock_s + 0.03))
    assert whole_steps(found, 15)[0].contact_s == pytest.approx(expected.contact_s, abs=0.005)


@pytest.mark.parametrize(
    ("distances", "flag"), [((0, 99), Flag.ATYPICAL_GAIT), ((0, 0), Flag.UNFAMILIAR_MOVEMENT)]
)
def test_a_step_is_held_against_the_limits_on_its_models_card(distances, flag):
    shipped = shipped_model("shin")
    card = copy.deepcopy(shipped.card)
    signature = card["calibration"]["walk"]["signature"]
    signature["atypical"], signature["unfamiliar"] = distances
    model = ModelFile.from_bytes(with_card(shipped.content, card))
    steps = some_steps(estimate(LEG, model=model))
    assert {(step.flags, bool(step.metrics)) for step in steps} == {(flag, flag in CAUTIONS)}


def test_a_walks_last_landing_is_counted_but_cut_short():
    for samples in LEG, WAIST:
        last = estimate(samples).steps[-1]
        assert (last.flags, last.metrics) == (Flag.CUT_SHORT, {})
        assert last.contact_s > 38.5


def test_a_rail_is_remembered_when_the_opposite_one_is_a_little_larger():
    imu = np.random.default_rng(0).normal((0, 9.81, 0, 0, 0, 0), 0.05, (300, 6))
    imu[100:105, 5], imu[200, 5] = 4.0, -4.05
    samples = Samples.from_sensor("right_shin", np.arange(300) / 100, imu)
    before, after = (status(samples[:rows], "right_shin").clipped_samples for rows in (200, 300))
    assert after == before + 1 > 1
