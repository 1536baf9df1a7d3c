"""The estimator's contract, on simulated gait. Accuracy is tested on real people elsewhere."""

import weakref
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from limbload.compile.channels import CHANNELS, MOMENTS, OUTPUTS, ROLES, SENSOR_SETS
from limbload.edge import Estimator, Flag, LimbloadError, Samples
from limbload.edge.models.file import shipped_model
from limbload.edge.models.gait_model import GaitModel
from limbload.edge.simulation.walker import Walker, simulate_walk
from tests.support.estimates import altered, estimate, joined, some_steps, whole_steps
from tests.support.scripted import pipeline_after

WALK = simulate_walk(30)
RIGHT_LEG = ("right_shin", "right_insole")


def assert_same(found, expected):
    assert sum(bool(step.metrics) for step in expected.steps) > 20
    np.testing.assert_array_equal(found.time_s, expected.time_s)
    np.testing.assert_array_equal(found.values, expected.values)
    facts = [
        [(s.side, s.contact_s, s.flags, s.metrics, s.stride) for s in e.steps]
        for e in (found, expected)
    ]
    assert facts[0] == facts[1]


def mixed_rates():
    """Each sensor at its own rate and phase, with a gap in one and a silence of all."""
    parts = []
    for role, rate_hz in zip(ROLES, (104, 60, 200, 100, 50), strict=True):
        part = simulate_walk(30, sensors=[role], rate_hz=rate_hz)
        lost = (part.time_s > 20) & (part.time_s < 23) | (role == "left_shin") & (
            abs(part.time_s - 12) < 0.2
        )
        parts.append(part[~lost])
    return Samples.merge(parts)


MIXED = mixed_rates()


@settings(max_examples=15)
@given(st.lists(st.integers(0, len(MIXED)), max_size=60), st.sampled_from([None, "waist"]))
def test_chunking_never_changes_a_result(cuts, use):
    estimator = Estimator(70, 1.75, use=use)
    edges = [0, *sorted(cuts), len(MIXED)]
    parts = [estimator.process(MIXED[a:b]) for a, b in pairwise(edges)]
    expected = estimate(MIXED, orient=False, use=use)
    assert_same(joined([*parts, estimator.finish()]), expected)


@pytest.mark.parametrize("form", [np.asarray, list, tuple])
def test_one_row_at_a_time_equals_a_block(form):
    estimator = Estimator(70, 1.75, sensors=RIGHT_LEG)
    rows = WALK.values[:, [CHANNELS.index(name) for name in estimator.channels]]
    parts = []
    for time_s, row in zip(WALK.time_s, rows, strict=True):
        estimator.push(time_s, form(row))
        parts.append(estimator.take())
    expected = estimate(WALK, orient=False, sensors=RIGHT_LEG)
    assert_same(joined([*parts, estimator.finish()]), expected)


def test_rows_that_are_pushed_and_taken_much_later_equal_those_taken_at_once():
    walk = altered(WALK, "insole", lambda v: np.nan, 10.2, 15)  # so that the model changes twice
    eager, late, parts = Estimator(70, 1.75), Estimator(70, 1.75), []
    for time_s, row in zip(walk.time_s, walk.values, strict=True):
        eager.push(time_s, row)
        late.push(time_s, row)
        parts.append(eager.take())
    assert {step.sensor_set for part in parts for step in part.steps} == {"shin", "shin+insole"}
    assert_same(late.take(), joined(parts))


def test_a_predictor_that_has_served_one_pipeline_serves_the_next_alike():
    predictors = {"right shin": GaitModel(shipped_model("shin")).predictor(1.75)}
    first, second = (pipeline_after(WALK, predictors).collect()[1] for _ in range(2))
    assert np.isfinite(first).any()
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("rate_hz", [40, 100, 400])
@pytest.mark.parametrize("use", SENSOR_SETS)
def test_an_instant_is_final_within_100_ms(use, rate_hz):
    walk, estimator = simulate_walk(8, rate_hz=rate_hz), Estimator(70, 1.75, use=use)
    delays_s = [
        walk.time_s[row] - time_s
        for row in range(len(walk))
        for time_s in estimator.process(walk[row : row + 1]).time_s
    ]
    assert len(delays_s) > 780
    assert max(delays_s) <= 0.1


def test_rows_cover_the_input_on_its_own_clock():
    found = estimate(Samples(WALK.time_s + 1_800_000_000, WALK.values))
    np.testing.assert_allclose(found.time_s - 1_800_000_000, WALK.time_s, atol=1e-6)
    assert all(step.metrics for step in some_steps(found))


@pytest.mark.parametrize(
    ("use", "limit_s"), [("shin+insole", 0.01), ("shin", 0.04), ("waist", 0.05)]
)
def test_each_true_contact_is_found_once_on_its_side(use, limit_s):
    steps = whole_steps(estimate(WALK, use=use), 2, 28)
    for side in ("left", "right"):
        true_s = Walker().stances_s(side, 30)[:, 0]
        found_s = np.array([step.contact_s for step in steps if step.side == side])
        assert abs(len(found_s) - np.sum((true_s > 2) & (true_s < 28))) <= 1
        assert np.abs(found_s[:, None] - true_s).min(axis=1).max() < limit_s


def test_measured_force_comes_out_at_the_instant_it_went_in():
    found = estimate(WALK)
    true_bw = WALK.sensor("right_insole")[1][:, 0] / (70 * 9.80665)
    error = (found["right_grf_vertical_bw"] - true_bw)[300:-10]
    assert np.abs(error).max() < 0.03


def test_a_steps_metrics_follow_from_its_samples():
    found = estimate(WALK)
    for step in some_steps(found, 3):
        stance = (found.time_s >= step.contact_s) & (found.time_s <= step.toe_off_s)
        early = stance & (found.time_s <= (step.contact_s + step.toe_off_s) / 2)
        assert step.metrics["loading_peak_bw"] == found[f"{step.side}_grf_vertical_bw"][early].max()
        knee = found[f"{step.side}_knee_extension_moment_nm_kg"][early]
        assert step.metrics["knee_extension_moment_early_peak_nm_kg"] == knee.max()
        for name in MOMENTS:
            moment, stem = found[f"{step.side}_{name}"][stance], name.removesuffix("_nm_kg")
            low, high = step.intervals[f"{stem}_peak_nm_kg"]
            assert low < step.metrics[f"{stem}_peak_nm_kg"] == moment.max() < high
            impulse = np.maximum(moment, 0).sum() / 100
            assert step.metrics[f"{stem}_impulse_nms_kg"] == pytest.approx(impulse, abs=1e-5)
            at_s = np.linspace(step.contact_s, step.toe_off_s, 31)
            curve = np.interp(at_s, found.time_s, found[f"{step.side}_{name}"])
            np.testing.assert_allclose(step.curves[OUTPUTS.index(name), :31], curve, atol=1e-5)


@pytest.mark.parametrize("use", SENSOR_SETS)
def test_the_mounting_makes_no_difference(use):
    expected = estimate(WALK, use=use)
    assert all(step.metrics for step in some_steps(expected))
    for rotation in Rotation.random(5, 0).as_matrix():
        turned = altered(
            WALK, "_shin_", lambda v, r=rotation: (v.reshape(-1, 3) @ r).reshape(v.shape)
        )
        turned = altered(turned, "waist", lambda v, r=rotation: v @ r)
        np.testing.assert_allclose(estimate(turned, use=use).values, expected.values, atol=0.02)


def test_the_left_leg_is_the_right_in_a_mirror():
    right = simulate_walk(20, sensors=["right_shin"])
    time_s, imu = right.sensor("right_shin")
    left = Samples.from_sensor("left_shin", time_s, imu * [1, 1, -1, -1, -1, 1])
    expected = estimate(right).values[:, 1]
    assert np.isfinite(expected).mean() > 0.9
    np.testing.assert_allclose(estimate(left).values[:, 0], expected, atol=0.02)


@pytest.mark.parametrize("rate_hz", [40, 60, 128, 1000])
def test_the_sample_rate_hardly_matters(rate_hz):
    slow_or_fast = estimate(simulate_walk(20, rate_hz=rate_hz, noise=0)).values[300:1900, :, :4]
    usual = estimate(simulate_walk(20, noise=0)).values[300:1900, :, :4]
    assert np.sqrt(np.mean((slow_or_fast - usual) ** 2)) < 0.03


def test_a_rest_gives_no_numbers_and_keeps_the_mounting():
    found = estimate(simulate_walk(50, rests_s=[(15, 35)]), orient=False)
    assert np.isnan(found.values[(found.time_s > 19) & (found.time_s < 34)]).all()
    assert not whole_steps(found, 17, 34)
    assert not any(Flag.NOT_ORIENTED in step.flags for step in some_steps(found, 34))


@pytest.mark.parametrize("engine", ["litert", "onnx"])
def test_other_engines_agree(engine):
    moments = [estimate(WALK, engine=name).values[..., :4] for name in (engine, "native")]
    assert np.isfinite(moments).mean() > 0.9
    np.testing.assert_allclose(*moments, atol=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"mass_kg": 700}, "kilograms"),
        ({"height_m": 175}, "metres"),
        ({"mass_kg": float("nan")}, "kilograms"),
        ({"sensors": ["left_insole"]}, "need a shin IMU or a waist"),
        ({"sensors": ["knee"]}, "Unknown sensor"),
        ({"sensors": ["left_shin", "right_insole"], "use": "shin+insole"}, "same leg"),
        ({"use": "foot"}, "Unknown sensor set"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(LimbloadError, match=words):
        Estimator(**{"mass_kg": 70, "height_m": 1.75} | arguments)


@pytest.mark.parametrize(
    ("time_s", "row", "words"),
    [(11, [0, 0], "Expected 3"), (5, [0, 0, 0], "falls back"), (np.nan, [0, 0, 0], "not a time")],
)
def test_bad_rows_are_named(time_s, row, words):
    estimator = Estimator(70, 1.75, sensors=["waist"])
    estimator.push(10, [0, 0, 9.8])
    with pytest.raises(LimbloadError, match=words):
        estimator.push(time_s, row)


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.sampled_from([None, "waist"]))
def test_any_damage_leaves_steps_well_formed(seed, use):
    rng = np.random.default_rng(seed)
    values, time_s = WALK.values.copy(), WALK.time_s.copy()
    for _ in range(12):
        start, length = rng.integers(len(values)), rng.integers(1, 80)
        junk = rng.choice([np.nan, np.inf, 0, 1e300, 1e6, rng.normal(0, 30)])
        values[start : start + length, rng.random(len(CHANNELS)) < 0.3] = junk
        time_s[rng.integers(len(values)) :] += rng.choice([0, 0, 0, 0.07, 1.9, 1e5])
    found = estimate(Samples(time_s, values), use=use, sensors=ROLES)
    assert (np.diff(found.time_s) > 0).all()
    assert not np.isinf(found.values).any()
    assert found.steps
    for step in found.steps:
        assert 0 < step.toe_off_s - step.contact_s < 4
        assert np.isfinite(list(step.metrics.values())).all()
        assert step.metrics or step.flags


def test_taking_each_sample_never_changes_a_result_that_is_still_in_use():
    """The arrays of a single row are used again once nothing refers to them."""
    walk, estimator = simulate_walk(12), Estimator(70, 1.75)
    whole = Estimator(70, 1.75).process(walk)
    views, watched, rows = {}, [], 0
    for time_s, values in zip(walk.time_s, walk.values, strict=True):
        estimator.push(time_s, values)
        taken = estimator.take()
        if not len(taken.time_s):
            continue
        assert taken.values.flags.writeable
        assert taken.time_s.dtype == np.float64
        np.testing.assert_array_equal(taken.values, whole.values[rows : rows + 1], strict=True)
        np.testing.assert_array_equal(taken.flags, whole.flags[rows : rows + 1], strict=True)
        match rows % 11:
            case 0:
                views[rows] = taken.values[0]
            case 3:
                taken.values.flags.writeable = False
            case 5:
                taken.flags.resize(2, refcheck=False)
            case 7:
                watched.append((weakref.ref(taken.time_s), taken.time_s[0]))
        assert all(array() is None or array()[0] == was_s for array, was_s in watched[-2:])
        rows += 1
    np.testing.assert_array_equal(list(views.values()), whole.values[list(views)])
    assert np.isfinite(whole.values[-1]).any()
