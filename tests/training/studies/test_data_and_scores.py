from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from limbload.training.data.trial import Contact, Trial
from limbload.training.evaluation.metrics import score
from limbload.training.studies.data.angles import features
from limbload.training.studies.data.hop_phases import phases
from limbload.training.studies.data.spans import recorded_stances
from limbload.training.studies.recipes import debondt, mccabe
from limbload.training.studies.validation import statistics
from limbload.training.studies.validation.scores import Scores
from tests.support.studies import made_up_curves


def test_scores_agree_with_the_evaluation_s_own():
    curves = made_up_curves(steps=1)
    found = curves.targets + np.random.default_rng(0).normal(0.1, 0.3, curves.targets.shape)
    scores = Scores.of(curves, found[None])
    each = [score(true[:, 1], own[:, 1]) for true, own in zip(curves.targets, found, strict=True)]
    for metric in ("rmse", "rrmse_percent", "r", "r2"):
        assert scores.by_person(metric, [1]) == pytest.approx([getattr(s, metric) for s in each])
    assert scores.mean("r", [1]) == pytest.approx(np.tanh(np.arctanh([s.r for s in each]).mean()))
    mean_range = np.ptp(curves.targets[..., 1], axis=1).mean()
    nrmse = 100 * np.mean([s.rmse for s in each]) / mean_range
    assert scores.mean("nrmse_percent", [1]) == pytest.approx(nrmse)


def test_a_person_with_many_steps_counts_once():
    curves = made_up_curves(people=2, steps=5).take(np.arange(10) < 6)
    error = np.where(curves.people == "made/0", 1.0, 3.0)[:, None, None]
    assert Scores.of(curves, (curves.targets + error)[None]).mean("mae", [0, 1]) == pytest.approx(2)


def test_the_loading_peak_is_sought_in_the_first_half_of_stance():
    curves = made_up_curves()
    found = curves.targets + np.where(np.linspace(0, 1, 20) <= 0.3, 0.5, 9)[:, None]
    assert Scores.of(curves, found[None]).mean("peak_error", [0]) == pytest.approx(0.5)


def test_the_paired_test_follows_shapiro_wilk_and_makes_no_claim_from_five_people():
    base, normal = np.arange(12.0), 1 + stats.norm.ppf(np.linspace(0.05, 0.95, 12)) / 2
    skewed = np.r_[np.linspace(0.1, 0.2, 11), -30]
    assert statistics.paired(base + normal, base).test == "paired t"
    assert statistics.paired(base + skewed, base).test == "Wilcoxon"
    assert statistics.verdict(base + normal, base)[0] == "worse"
    assert statistics.verdict(base + normal, base, higher_is_better=True)[0] == "better"
    assert statistics.verdict(base + normal - 1, base)[0] == "no clear difference"
    assert statistics.verdict(base[:5] + normal[:5], base[:5])[0] == "too few people"


def test_a_two_level_anova_is_a_paired_t_test():
    values = np.random.default_rng(0).normal(size=(9, 2, 2))
    effects = statistics.repeated_measures(values, ("condition", "source"))
    assert effects["source"][1] == pytest.approx(stats.ttest_rel(*values.mean(axis=1).T).pvalue)


def test_features_of_a_known_curve():
    angle, spread = [0.0, 4, 2, -2, 0], [1.0, 1, 3, 1, 1]
    found = features(np.transpose([angle, spread])[None], np.ones((5, 2)))[0]
    curve, gradient, distance = [-2, 0.75, 4, 0.25], [-3, 0.5, 4, 0], [-3, 0.75, 3, 0.25]
    assert found.tolist() == [*curve, *gradient, *distance, 3, 0.5, 2.2]


def test_hop_phases_follow_the_published_thresholds():
    wobble = 1 + 0.4 * np.cos(np.arange(40) / 2)
    force = np.r_[np.ones(100), wobble, np.zeros(30), 2.5, wobble[1:] + 0.7, np.ones(60)]
    contacts = Contact("right", 0, 1.395), Contact("right", 1.695, 2.69)
    facts = "made", "made/0", "hop", "hop", "control", "none", "", 70, 1.8, 0
    trial = Trial(*facts, contacts, {"right_grf_vertical_bw": force})
    (push,), (landing,) = (phases([trial], "hop", phase) for phase in ("push-off", "landing"))
    assert (push.start_s, push.end_s) == pytest.approx((1.0, 1.39))
    assert (landing.start_s, landing.end_s) == pytest.approx((1.7, 2.1))
    cut_short = replace(trial, signals={"right_grf_vertical_bw": force[:215]})
    assert not list(phases([cut_short], "hop", "landing"))


def test_left_sensors_are_mirrored_as_the_lab_mirrors_its_mechanics(trials):
    span = next(each for each in recorded_stances(trials) if each.contact.side == "left")

    def read(pattern, parts="xyz"):
        return span.read([f"shin_{pattern.format(part)}" for part in parts], 60)

    pose = Rotation.from_quat(read("pose_{}", "xyzw"))
    assert (pose.inv() * Rotation.from_quat(read("quat_{}", "xyzw"))).magnitude().max() < 0.02
    felt = read("com_acc_{}_mps2") + pose.apply([0, 9.81, 0], inverse=True)
    sensed = np.hstack([read("acc_{}_mps2"), read("gyr_{}_radps")])
    expected = np.hstack([felt, read("angular_velocity_{}_radps")])
    for pair in zip(expected.T, sensed.T, strict=True):
        assert score(*pair).r > 0.8


def test_every_short_pass_gives_whole_strides(trials):
    curves, incomplete = mccabe.STRIDES.collect(trials)
    assert (len(curves.origins), incomplete) == (len(list(recorded_stances(trials))), 0)
    assert all(0.55 < origin.stance_share < 0.72 for origin in curves.origins)


def test_knee_acceleration_is_what_the_markers_give(trials):
    design = debondt.WALKING
    span = next(design.spans(trials))
    found = design.read_inputs(span, 100)[:, design.inputs.index("knee_acc_x_mps2")]
    motion = ("com_acc_{}_mps2", "angular_velocity_{}_radps", "angular_acc_{}_radps2")
    centre, spin, spin_rate, lever = (
        span.read([f"shin_{name.format(axis)}" for axis in "xyz"], 100)
        for name in (*motion, "proximal_{}_m")
    )
    w, x, y, z = span.read([f"shin_pose_{part}" for part in "wxyz"], 100).T
    knee = centre + np.cross(spin_rate, lever) + np.cross(spin, np.cross(spin, lever))
    assert score(knee[:, 0] + 9.81 * 2 * (x * y + w * z), found).r2 > 0.8
