"""Which of its two networks' answers the waist believes. Scripted networks give the odd ones."""

import itertools

import numpy as np
import pytest

from limbload.compile.channels import OUTPUTS
from limbload.compile.gait.motion import INPUT_SCALE
from limbload.compile.metrics import METRICS
from limbload.edge import Flag
from limbload.edge.models.step_model import step_engine
from tests.support.movements import as_waist, running_waist, walking_waist
from tests.support.scripted import engine_of, pipeline_after, predictor_of, step_records

WALK = as_waist(walking_waist(15, variability=0))
SLOW_WALK = as_waist(walking_waist(20, variability=0, cadence_spm=80))
RUN = as_waist(running_waist()[:1500])
STEADY = slice(8, -3)


def force_model(lands_s=0.3, leaves_s=0.42, force_bw=1.1, most_stance=3):
    """One foot lands, and the other leaves, so long after each of the trunk's boundaries."""
    model = predictor_of(
        "waist",
        "since_turn_s",
        0.8,
        grf_vertical_bw=lambda _: force_bw,
        leaving_grf_vertical_bw=lambda _: force_bw,
        stance=lambda s: np.minimum(20 * (s - lands_s), most_stance),
        leaving_stance=lambda s: np.minimum(20 * (leaves_s - s), most_stance),
    )
    return {"waist": model}


def steady(samples, **model):
    return step_records(samples, force_model(**model))[STEADY]


def test_events_are_the_force_models():
    usual, moved = steady(WALK), steady(WALK, lands_s=0.35, leaves_s=0.5)
    assert not usual["flags"].any()
    assert moved["contact"] - usual["contact"] == pytest.approx(5, abs=1)
    assert moved["toe_off"] - usual["toe_off"] == pytest.approx(8, abs=1)


@pytest.mark.parametrize(
    ("samples", "lands_s"), [(SLOW_WALK, 0.1), (WALK, 0.51)], ids=["early", "late"]
)
def test_an_unlikely_contact_gives_way_to_the_footfall(samples, lands_s):
    steps = steady(samples, lands_s=lands_s)
    assert not steps["flags"].any()
    assert steps["contact"] == pytest.approx(step_records(samples)[STEADY]["contact"])


def test_a_stance_far_from_the_footfall_gives_no_load():
    assert (steady(WALK, lands_s=0.06)["flags"] == Flag.IRREGULAR_STEP).all()


@pytest.mark.parametrize(
    "model", [{"most_stance": 0.2}, {"lands_s": 0.46, "leaves_s": 0.005}], ids=["unsure", "brief"]
)
def test_an_unlikely_toe_off_gives_way_to_a_usual_double_support(model):
    next_contacts = step_records(WALK)["contact"][1:][STEADY.start : STEADY.stop + 1]
    assert steady(WALK, **model)["toe_off"] - next_contacts == pytest.approx(12)


def test_a_runner_with_no_toe_off_gets_a_usual_flight():
    steps = step_records(RUN)[STEADY]
    assert steps["contact"][1:] - steps["toe_off"][:-1] == pytest.approx(10)


def test_the_last_landing_gets_a_usual_stance():
    walk = walking_waist(8)
    last = step_records(as_waist(np.vstack([walk, np.tile(walk.mean(axis=0), (400, 1))])))[-1]
    assert last["toe_off"] - last["contact"] == pytest.approx(60)


def test_a_foot_in_the_air_has_no_force():
    rows = pipeline_after(WALK, force_model()).collect()[1]
    force_bw = rows[800:1300, OUTPUTS.index("grf_vertical_bw")]
    assert np.unique(force_bw) == pytest.approx([0, 1.1])


@pytest.mark.parametrize(
    ("samples", "events_s", "force_bw", "believed"),
    [
        (WALK, (0.3, 0.42), 0.8, True),
        (WALK, (0.3, 0.42), 0.7, False),
        (RUN, (0.15, 0.05), 1.3, True),
        (RUN, (0.15, 0.05), 1.1, False),
    ],
)
def test_a_peak_too_low_to_carry_the_body_is_withheld(samples, events_s, force_bw, believed):
    steps = step_records(samples, force_model(*events_s, force_bw))[STEADY]
    assert (steps["flags"] == (0 if believed else Flag.IMPLAUSIBLE_LOAD)).all()
    assert (np.isfinite(steps["metrics"][:, METRICS.index("loading_peak_bw")]) == believed).all()


def scripted_steps(footfalls):
    """The steps when the finder hears of each (blocks since the last, odds of being on a leg)."""
    nothing = [-5, 0, 0, 0]
    answers = [nothing] * 40
    for number, (blocks, on_leg) in enumerate(footfalls):
        right = 3 * (-1) ** number
        answers += [nothing] * (blocks - 2) + [[4, right, -5, on_leg], nothing]
        answers.append([4, -right, -5, on_leg])  # a peak is asked about again, in a mirror
    script = itertools.chain(answers, itertools.repeat(nothing))
    finder = engine_of(lambda _: next(script), step_engine(["waist"]).inputs, 4, 0.1, INPUT_SCALE)
    steps = step_records(as_waist(walking_waist(40)), finder=finder)
    assert len(steps) == len(footfalls)
    return steps


ON_BELT, ON_LEG = (11, -5), (11, 5)


def test_a_stride_that_holds_a_pause_has_no_time():
    times_s = scripted_steps([ON_BELT] * 6 + [(34, -5)] + [ON_BELT] * 5)["stride"][:, 0]
    assert np.flatnonzero(np.isnan(times_s)).tolist() == [0, 1, 6, 7]


def on_a_leg(footfalls):
    return (scripted_steps(footfalls)["flags"] & Flag.WRONG_SEGMENT).astype(bool)


def test_a_few_steps_like_a_legs_do_not_move_the_sensor_but_many_do():
    assert not on_a_leg([ON_BELT] * 40 + [ON_LEG] * 3).any()
    assert on_a_leg([ON_BELT] * 40 + [ON_LEG] * 10)[-3:].all()


def test_a_bouts_first_steps_are_judged_together():
    assert not on_a_leg([ON_LEG] + [ON_BELT] * 6).any()
