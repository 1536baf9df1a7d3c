"""Which of a model's or an insole's events and peaks a leg believes. Scripts give the odd ones."""

import numpy as np
import pytest

from limbload.compile.channels import OUTPUTS
from limbload.compile.metrics import METRICS
from limbload.edge import Flag, Samples
from tests.support import movements
from tests.support.estimates import estimate, some_steps
from tests.support.movements import (
    STRIDE_S,
    TIME_S,
    smoothed,
    striding_shin,
    walking_shin,
    with_insole,
)
from tests.support.scripted import pipeline_after, predictor_of, step_records

WALK = striding_shin(1.4)[:1500]
RUN = movements.running_shin()[:1500]
STEADY = slice(5, -1)


def shin_model(lands=0.08, leaves=0.6, force_bw=1.1):
    """The foot is down between those shares of a stride, counted from the end of a swing."""

    def stance(phase):
        since = (phase - lands + 0.1) % 1 - 0.1
        return 30 * np.minimum(since, leaves - lands - since)

    curves = {"grf_vertical_bw": lambda _: force_bw, "stance": stance}
    return {"right shin": predictor_of("shin", "stride_phase", 1.2, **curves)}


def steady(samples, **model):
    return step_records(samples, shin_model(**model))[STEADY]


def test_events_are_the_models():
    usual, moved = steady(WALK), steady(WALK, lands=0.13, leaves=0.55)
    assert moved["contact"] - usual["contact"] == pytest.approx(5.5, abs=1)
    assert moved["toe_off"] - usual["toe_off"] == pytest.approx(-5.5, abs=1)


@pytest.mark.parametrize("lands", [-0.15, 0.35])
def test_an_unlikely_contact_gives_way_to_the_gyroscopes(lands):
    expected = step_records(WALK)[STEADY]["contact"]
    assert steady(WALK, lands=lands)["contact"] == pytest.approx(expected)


def test_a_flicker_of_stance_is_no_contact():
    def stance(phase):
        return np.where(abs(phase - 0.03) < 0.02, 0.3, 30 * np.minimum(phase - 0.13, 0.6 - phase))

    model = predictor_of("shin", "stride_phase", 1.2, stance=stance)
    found = step_records(WALK, {"right shin": model})[STEADY]
    assert found["contact"] == pytest.approx(steady(WALK, lands=0.13)["contact"])


def test_a_stance_of_a_few_ticks_gets_the_gyroscopes_toe_off():
    expected = step_records(RUN)[STEADY]["toe_off"]
    assert steady(RUN, lands=0.15, leaves=0.23)["toe_off"] == pytest.approx(expected)


def test_the_gyroscopes_events_are_its_dips():
    rate_radps, steps = WALK.sensor("right_shin")[1][:, 5], step_records(WALK)[STEADY]
    events = np.concatenate([steps["contact"], steps["toe_off"]]).astype(int)
    later = [5 - np.argmin(rate_radps[tick - 5 : tick + 6]) for tick in events]
    assert np.abs(later).max() <= 1


def test_the_last_landing_gets_a_usual_stance():
    shin = walking_shin(phase=smoothed(np.minimum(TIME_S, 11.2) / STRIDE_S, 21))
    last = step_records(shin, shin_model())[-1]
    assert last["toe_off"] - last["contact"] == pytest.approx(0.6 * 110, abs=2)


def test_estimates_after_a_single_swing_end_within_two_seconds():
    phase = np.interp(TIME_S, [0, 11.2, 18, 19.1], np.array([0, 11.2, 11.2, 12.3]) / STRIDE_S)
    shin = walking_shin(phase=smoothed(phase, 21))
    rows = pipeline_after(shin, shin_model()).collect()[1]
    force_bw = rows[1700:, len(OUTPUTS) + OUTPUTS.index("grf_vertical_bw")]
    assert 150 < np.isfinite(force_bw).sum() <= 200


@pytest.mark.parametrize(
    ("force_bw", "flags"),
    [
        (0.4, Flag.IMPLAUSIBLE_LOAD),
        (1.35, 0),
        (1.6, Flag.ATYPICAL_GAIT),
        (1.9, Flag.IMPLAUSIBLE_LOAD),
    ],
)
def test_a_peak_must_suit_the_speed(force_bw, flags):
    steps = steady(WALK, force_bw=force_bw)
    assert (steps["flags"] == flags).all()
    peaks_bw = steps["metrics"][:, METRICS.index("loading_peak_bw")]
    assert (np.isnan(peaks_bw) == (flags == Flag.IMPLAUSIBLE_LOAD)).all()


@pytest.mark.parametrize(
    ("bounce_g", "force_bw", "flags"),
    [
        (0.25, 1.2, 0),
        (0.25, 1.325, Flag.ATYPICAL_GAIT),
        (0.25, 1.4, Flag.IMPLAUSIBLE_LOAD),
        (0, 1.4, 0),
    ],
    ids=["less", "a little more", "much more", "not worn"],
)
def test_a_peak_must_not_exceed_what_the_waist_felt(bounce_g, force_bw, flags):
    up_g = 1 + bounce_g * np.sin(4 * np.pi * TIME_S[:1500] / STRIDE_S)
    up_g[::20] += 0.5 * np.random.default_rng(0).uniform(0.9, 1, 75)  # knocks, which carry no one
    both = Samples.merge([WALK, movements.as_waist(np.outer(9.81 * up_g, [0, 1, 0]))])
    assert (steady(both, force_bw=force_bw)["flags"] == flags).all()


@pytest.mark.parametrize(
    ("late_s", "stance_s", "measured"),
    [(-0.15, 0.7, True), (-0.4, 0.95, False), (0.35, 0.3, False)],
)
def test_an_insole_must_land_with_the_shin(late_s, stance_s, measured):
    leg = with_insole(walking_shin(), np.arange(30) * STRIDE_S + late_s, stance_s, STRIDE_S)
    assert {step.force_measured for step in some_steps(estimate(leg), 5)} == {measured}


def test_load_at_the_end_of_a_swing_is_not_taken_for_the_insoles_zero():
    leg = with_insole(walking_shin(), np.arange(30) * STRIDE_S - 0.15, 0.75, STRIDE_S)
    peaks_bw = [step.metrics["loading_peak_bw"] for step in some_steps(estimate(leg), 5)]
    assert peaks_bw == pytest.approx([np.pi / 4 * STRIDE_S / 0.75] * len(peaks_bw), abs=0.02)
