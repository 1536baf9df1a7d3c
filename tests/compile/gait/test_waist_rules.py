"""The waist's window, its rules for bouts and sides, and those for stairs, one at a time."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbload.compile.errors import LimbloadError
from limbload.compile.gait.bout import follow_footfalls
from limbload.compile.gait.footfalls import find_footfalls
from limbload.compile.gait.motion import INPUT_SCALE, motion_windows
from limbload.compile.gait.steps import StepKind, classify_step, step_features
from limbload.compile.inference.engine import NativeEngine
from limbload.compile.parameters import DEFAULTS
from limbload.edge.models.file import shipped_model
from limbload.edge.models.step_model import step_engine
from limbload.edge.simulation.walker import Walker
from tests.support.movements import scaled_about_mean, walking_waist
from tests.support.scripted import engine_of

WALK = walking_waist(10)
TURN = Rotation.random(random_state=0)
LEVEL = {"step_s": 0.55, "upward_mps2": 2.6, "bob_m": 0.04, "surge_mps": 0.16, "sway_m": 0.05}
LEVEL |= {"overtone_mps2": 0.8, "confidence": 0.9}


def test_the_window_does_not_depend_on_the_mounting():
    plain, turned = (motion_windows(each)[1][5:].astype(int) for each in (WALK, TURN.apply(WALK)))
    assert np.abs(plain - turned).max() <= 1
    assert plain.std() > 10


def test_footfalls_lie_at_the_contacts_and_stillness_has_none():
    found = find_footfalls(WALK, step_engine(["waist"]), DEFAULTS)
    for side, sign in (("left", -1), ("right", 1)):
        for contact_s in Walker().stances_s(side, 9)[2:-1, 0]:
            (own,) = (each for each in found if abs(each["tick"] / 100 - contact_s) < 0.1)
            assert sign * own["right_odds"] > 0
    assert find_footfalls(scaled_about_mean(WALK, 0.03), step_engine(["waist"]), DEFAULTS) == []


def test_a_mirror_image_has_the_opposite_odds_for_its_sides():
    plain, mirrored = (
        {round(each["tick"] / 5): each["right_odds"] for each in found}
        for acc_mps2 in (WALK, WALK * [1, 1, -1])
        for found in [find_footfalls(acc_mps2, step_engine(["waist"]), DEFAULTS)]
    )
    same = plain.keys() & mirrored.keys()
    assert len(same) >= 8
    assert np.median([abs(plain[block] + mirrored[block]) for block in same]) == 0


def test_another_kind_of_network_is_refused():
    with pytest.raises(LimbloadError, match="not one that finds steps"):
        find_footfalls(WALK, NativeEngine(shipped_model("waist").content), DEFAULTS)


def footfall(tick, confidence=0.9, right_odds=0.0):
    odds = {"right_odds": right_odds, "running_odds": -5, "on_leg_odds": -5}
    return {"tick": tick, "confidence": confidence, "size_mps2": 2, "posture": [0, 9.8, 0], **odds}


def walk(*confidences, start=0):
    return [footfall(start + 60 * i, each) for i, each in enumerate(confidences)]


def ticks(*footfalls):
    ordered = sorted(footfalls, key=lambda each: each["tick"])
    return [tick for tick, _ in follow_footfalls(ordered, DEFAULTS)]


def sides(*odds, at=None):
    at = at or range(0, 60 * len(odds), 60)
    footfalls = [footfall(tick, 0.9, each) for tick, each in zip(at, odds, strict=True)]
    return "".join((side or "?")[0] for _, side in follow_footfalls(footfalls, DEFAULTS))


@pytest.mark.parametrize(
    ("confidences", "expected"),
    [
        ([0.99] * 3, []),
        ([0.9] * 4, [0, 1, 2, 3]),
        ([0.6] * 7, []),
        ([0.6] * 8, list(range(8))),
        ([0.2, *[0.9] * 4], [1, 2, 3, 4]),
        ([*[0.9] * 4, 0.1, 0.9], [0, 1, 2, 3, 4, 5]),
        ([*[0.9] * 4, *[0.1] * 5], [0, 1, 2, 3, 4, 5]),
    ],
)
def test_which_footfalls_are_steps(confidences, expected):
    assert ticks(*walk(*confidences)) == [60 * i for i in expected]


def test_a_bout_whose_evidence_runs_out_stops_giving_steps():
    assert 15 < len(ticks(*walk(*[0.9] * 20, *[0.1, 0.1, 0.4] * 20))) < 35


def test_faint_motion_cannot_begin_a_bout_but_goes_on_with_one():
    faint = [each | {"size_mps2": 0.2} for each in walk(*[0.9] * 8, start=60)]
    assert ticks(*faint) == []
    assert len(ticks(footfall(0), *faint)) == 9


@pytest.mark.parametrize(("lean_mps2", "steps"), [(1, 8), (3, 0)])
def test_footfalls_in_changing_postures_are_no_walk(lean_mps2, steps):
    rocking = [footfall(60 * i) | {"posture": [lean_mps2 * (-1) ** i, 9.5, 0]} for i in range(8)]
    assert len(ticks(*rocking)) == steps


def test_a_pause_ends_the_bout():
    assert len(ticks(*walk(*[0.9] * 4), *walk(0.9, 0.9, start=350))) == 6
    assert len(ticks(*walk(*[0.9] * 4), *walk(0.9, 0.9, start=400))) == 4


def test_of_two_close_footfalls_the_more_confident_is_the_step():
    steady = walk(*[0.9] * 6)
    for extra in (footfall(195, 0.8), footfall(165, 0.8), footfall(210, 0.5)):
        assert ticks(*steady, extra) == ticks(*steady)
    assert 210 in ticks(*steady, footfall(210, 0.8))


def test_sides_are_shared_between_neighbours():
    assert sides(0, 0, -3, 3, 0, 0) == "lrlrlr"
    assert sides(-3, 3, -3, -30, -3, 3) == "lrlrlr"
    assert sides(0.1, -0.1, 0.1, 0.1, 0) == "?????"


def test_after_a_missed_step_the_same_foot_may_land_again():
    assert sides(-3, 3, -3, 3, 3, -3, at=[0, 60, 120, 180, 300, 360]) == "lrlrrl"


def test_after_an_added_step_the_same_foot_may_land_again():
    assert sides(-3, 3, -3, 3, 3, -3, at=[0, 60, 120, 180, 210, 270]) == "lrlrrl"


def test_an_unsteady_step_still_learns_a_little_from_the_one_before():
    assert sides(-3, 3, -3, 3, -0.8, at=[0, 60, 120, 180, 300]) == "lrlrl"
    assert sides(-3, 3, -3, 3, 0, at=[0, 60, 120, 180, 300]) == "lrlr?"


def test_a_long_walk_does_not_fix_the_sides_for_good():
    assert sides(*[-3, 3] * 20, *[3, -3] * 4).endswith("rlrl")


def restless(log_odds):
    """A network whose `contact` peaks at that height on every third call, whatever it is shown."""
    heights = itertools.cycle([log_odds - 1, log_odds, log_odds - 1])
    inputs = step_engine(["waist"]).inputs
    return engine_of(lambda _: [next(heights), 0, 0, 0], inputs, 4, 0.1, INPUT_SCALE)


def test_a_very_low_peak_is_no_footfall():
    assert len(find_footfalls(WALK, restless(-1), DEFAULTS)) > 20
    assert find_footfalls(WALK, restless(-3), DEFAULTS) == []


def test_the_network_is_not_asked_about_vibration():
    shaken = np.random.default_rng(1).normal([0, 9.8, 0], 3, (1000, 3))
    assert not [each for each in find_footfalls(shaken, restless(3), DEFAULTS) if each["tick"] > 0]


def test_a_strides_features_are_the_trunks_movement():
    phase = 2 * np.pi * np.arange(120) / 60
    step_radps = 2 * np.pi / 0.6
    acc_mps2 = np.column_stack(
        [
            0.15 * step_radps * np.sin(phase),
            9.81 + 0.02 * step_radps**2 * np.cos(phase),
            0.03 * (step_radps / 2) ** 2 * np.sin(phase / 2),
        ]
    )
    found = step_features(TURN.apply(acc_mps2))
    expected = {"step_s": 0.6, "bob_m": 0.04, "surge_mps": 0.15, "sway_m": 0.06}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({}, "LEVEL_STEP"),
        ({"bob_m": 0.07, "surge_mps": 0.2}, "LEVEL_STEP"),
        ({"bob_m": 0.048, "surge_mps": 0.105}, "STEP_UP"),
        ({"bob_m": 0.048, "surge_mps": 0.1, "step_s": 0.48}, "LEVEL_STEP"),
        ({"bob_m": 0.048, "surge_mps": 0.09, "step_s": 0.48}, "LEVEL_STEP"),
        ({"bob_m": 0.048, "surge_mps": 0.05, "step_s": 0.48}, "STEP_DOWN"),
        ({"bob_m": 0.03, "surge_mps": 0.05}, "LEVEL_STEP"),
        ({"sway_m": 0.15}, "STEP_UP"),
        ({"sway_m": 0.15, "upward_mps2": 1}, "LEVEL_STEP"),
        ({"confidence": 0.7}, "STEP_DOWN"),
        ({"confidence": 0.7, "upward_mps2": 1}, "LEVEL_STEP"),
        ({"step_s": 0.38, "bob_m": 0.025}, "STEP_DOWN"),
        ({"step_s": 0.38, "bob_m": 0.05}, "LEVEL_STEP"),
        ({"step_s": 0.38, "bob_m": 0.01, "upward_mps2": 1}, "LEVEL_STEP"),
        ({"step_s": 0.38, "bob_m": 0.05, "upward_mps2": 7}, "RUNNING_STEP"),
        ({"step_s": 0.45, "bob_m": 0.085, "upward_mps2": 8.5}, "LEVEL_STEP"),
        ({"step_s": 1.1, "bob_m": 0.16}, "TOO_DEEP_STEP"),
        ({"step_s": 0.28, "bob_m": 0.008, "upward_mps2": 1.5}, "TOO_QUICK_STEP"),
        ({"upward_mps2": 0.5, "overtone_mps2": 2, "bob_m": 0.008}, "TOO_QUICK_STEP"),
        ({"upward_mps2": 0.2, "overtone_mps2": 0.6, "bob_m": 0.01, "step_s": 0.9}, "LEVEL_STEP"),
    ],
)
def test_each_rule_for_a_step(change, kind):
    assert classify_step(LEVEL | change, DEFAULTS) == StepKind[kind]
