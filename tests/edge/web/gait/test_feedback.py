import pytest

from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag
from limbload.edge.estimation.results import ModelIdentity
from limbload.edge.web.gait.feedback import Feedback
from tests.edge.web.support import make_step

KNEE = "knee_abduction_moment_peak_nm_kg"


def walk(feedback, left=(), right=(), **step):
    """Alternate the legs through these peaks, and return the state."""
    for index in range(max(len(left), len(right))):
        for side, peaks in (("left", left), ("right", right)):
            feedback.update([make_step(side, peak, **step) for peak in peaks[index : index + 1]], 0)
    return feedback.state({})


@pytest.fixture
def trained():
    """Baselines of 1.0 on the left and 1.2 on the right."""
    feedback = Feedback()
    walk(feedback, left=[9], right=[9])
    feedback.record_baseline()
    walk(feedback, left=[0.9, 1.1] * 10, right=[1.2] * 20)
    return feedback


def test_a_bar_is_the_mean_of_the_last_two_steps():
    state = walk(Feedback(), left=[3.0, 1.0, 1.2])
    assert state["phase"] == "idle"
    assert state["legs"]["left"]["value"] == pytest.approx(1.1)
    assert state["legs"]["left"]["verdict"] is None
    assert state["legs"]["right"]["value"] is None


def test_each_leg_is_judged_against_its_own_baseline(trained):
    state = walk(trained, left=[1.04, 1.06], right=[1.2, 1.2])
    left, right = state["legs"].values()
    assert state["phase"] == "training"
    assert (left["baseline"], right["baseline"]) == pytest.approx((1.0, 1.2))
    assert (left["change_percent"], right["change_percent"]) == pytest.approx((5, 0))
    assert (left["verdict"], right["verdict"]) == ("on", "low")


@pytest.mark.parametrize(
    ("target", "peak", "verdict"),
    [(5, 1.074, "on"), (5, 1.076, "high"), (-5, 0.95, "on"), (-5, 1, "high"), (2, 1, "low")],
)
def test_the_target_has_a_tolerance_that_leaves_out_the_baseline(trained, target, peak, verdict):
    trained.choose({"target_percent": target})
    assert walk(trained, left=[peak] * 2)["legs"]["left"]["verdict"] == verdict


def test_a_leg_that_is_not_trained_shows_its_change_without_a_verdict(trained):
    trained.choose({"trained": "left"})
    left, right = walk(trained, left=[1.05] * 2, right=[1.08] * 2)["legs"].values()
    assert (left["verdict"], right["verdict"]) == ("on", None)
    assert right["change_percent"] == pytest.approx(-10)


def test_one_baseline_serves_every_measure(trained):
    assert walk(trained, left=[1.1] * 2)["legs"]["left"]["measured"]
    trained.choose({"metric": KNEE})
    left = trained.state({})["legs"]["left"]
    assert left["change_percent"] == pytest.approx(10)
    assert not left["measured"]


def test_a_withheld_step_empties_the_bar_and_says_why(trained):
    left = walk(trained, left=[None], flags=Flag.CLIPPED)["legs"]["left"]
    assert (left["value"], left["verdict"], left["note"]) == (None, None, *Flag.CLIPPED.reasons)
    assert walk(trained, left=[1.5])["legs"]["left"]["value"] == 1.5


def test_bars_empty_when_steps_stop(trained):
    trained.update([], now_s=5)
    assert [leg["value"] for leg in trained.state({})["legs"].values()] == [None, None]


@pytest.mark.parametrize("change", [{"sensor_set": "shin"}, {"activity": "run"}])
def test_unlike_steps_are_not_compared_with_the_baseline(trained, change):
    left = walk(trained, left=[1.05], **change)["legs"]["left"]
    assert (left["value"], left["verdict"]) == (1.05, None)
    assert "differ from the baseline" in left["note"]


def test_a_baseline_takes_only_usable_steps_of_one_kind():
    feedback = Feedback()
    feedback.record_baseline()
    walk(feedback, right=[None] * 30, flags=Flag.GAP)
    assert walk(feedback, right=[2.5] * 3, activity="run")["phase"] == "recording"
    state = walk(feedback, right=[1.0] * 17)
    assert (state["phase"], state["legs"]["right"]["baseline"]) == ("training", 1.0)
    assert "no baseline" in walk(feedback, left=[1.0])["legs"]["left"]["note"]


def test_a_leg_that_falls_silent_does_not_hold_up_the_baseline():
    feedback = Feedback()
    feedback.record_baseline()
    assert walk(feedback, left=[1.0] * 2, right=[1.0] * 40)["phase"] == "training"


def test_a_baseline_can_end_early_but_not_too_early(trained):
    trained.record_baseline()
    walk(trained, left=[2.0] * 4)
    with pytest.raises(LimbloadError, match="needs 5 steps"):
        trained.finish_baseline()
    walk(trained, left=[2.0])
    trained.finish_baseline()
    assert trained.state({})["legs"]["left"]["baseline"] == 2.0


def test_cancelling_keeps_the_earlier_baseline(trained):
    trained.record_baseline()
    walk(trained, left=[2.0] * 10)
    trained.cancel_baseline()
    assert trained.state({})["legs"]["left"]["baseline"] == pytest.approx(1.0)


def test_no_percentage_is_taken_of_a_baseline_near_zero():
    feedback = Feedback()
    feedback.record_baseline()
    left = walk(feedback, left=[0.0] * 21)["legs"]["left"]
    assert left["change_percent"] is None
    assert "near zero" in left["note"]


def test_a_measure_no_better_than_the_mean_curve_is_marked(trained):
    models = {"shin+insole": ModelIdentity("m", "shin+insole", (), {"walk": (KNEE,)})}
    assert not trained.state(models)["legs"]["left"]["weak"]
    trained.choose({"metric": KNEE})
    assert trained.state(models)["legs"]["left"]["weak"]


@pytest.mark.parametrize(
    "choices",
    [
        {"metric": "speed"},
        {"metric": []},
        {"metric": KNEE, "target_percent": 31},
        {"target_percent": "5"},
        {"target_percent": True},
        {"target": 5},
        {"trained": "middle"},
    ],
)
def test_a_bad_choice_changes_nothing(trained, choices):
    before = trained.state({})
    with pytest.raises(LimbloadError):
        trained.choose(choices)
    assert trained.state({}) == before
