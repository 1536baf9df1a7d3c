import json
from dataclasses import replace

import numpy as np
import pytest

from limbload.compile.flags import Flag
from limbload.edge.estimation.results import Estimates
from limbload.edge.results import RunSummary, describe


@pytest.fixture
def summarise(estimator):
    def run(steps):
        summary = RunSummary(estimator)
        summary.add(Estimates(np.arange(250) / 100, np.zeros((250, 2, 9), np.float32), steps))
        return json.loads(json.dumps(summary.as_dict(), allow_nan=False))

    return run


def test_means_curves_and_totals_agree_with_numpy(summarise, make_step):
    peaks = np.random.default_rng(0).normal(1.1, 0.1, 300)
    (group,) = summarise([make_step(peak) for peak in peaks])["groups"]
    expected = {"mean": peaks.mean(), "sd": peaks.std(ddof=1)}
    assert group["metrics"]["loading_peak_bw"] == pytest.approx(expected, abs=1e-4)
    assert group["metrics"]["knee_extension_moment_impulse_nms_kg"]["total"] == 75
    assert list(group["curves"]) == ["grf_vertical_bw"]
    curve = group["curves"]["grf_vertical_bw"]["mean"]
    assert curve == [pytest.approx(peaks.mean(), abs=1e-4)] * 31 + [None] * 20


def test_symmetry_compares_like_with_like(summarise, make_step):
    left = [make_step(0.9)] * 3
    summary = summarise(left + [make_step(1.1, "right")] * 3)
    (entry,) = summary["symmetry"]
    assert entry["metrics"]["loading_peak_bw"] == {"left": 0.9, "right": 1.1, "index_percent": 20}
    row = next(line for line in describe(summary).splitlines() if "loading peak" in line)
    assert row.split()[3:] == ["*", "0.90", "±", "0.00", "1.10", "±", "0.00", "+20", "%"]
    assert not summarise(left + [make_step(1.1, "right", sensor_set="waist")] * 3)["symmetry"]
    assert not summarise(left + [make_step(1.1, "right")] * 2)["symmetry"]


def test_withheld_steps_are_counted_and_explained_but_not_averaged(summarise, make_step):
    steps = [
        make_step(1.0, flags=Flag.ATYPICAL_GAIT),
        make_step(None, flags=Flag.CLIPPED | Flag.GAP),
        make_step(None, flags=Flag.CUT_SHORT),
    ]
    summary = summarise(steps)
    counts = [
        summary["totals"][f"steps{kind}"]
        for kind in ("", "_with_estimates", "_withheld", "_cut_short")
    ]
    assert (counts, summary["totals"]["duration_s"]) == ([3, 1, 1, 1], 2.5)
    assert summary["groups"][0]["steps"] == 1
    withholds = {name: flag["withholds"] for name, flag in summary["quality"]["flags"].items()}
    assert withholds == {"atypical_gait": False, "clipped": True, "gap": True}
    assert f"1 withheld (clipped): {Flag.CLIPPED.reasons[0]}" in describe(summary)


def test_why_there_are_no_numbers(summarise, make_step, estimator):
    def because(steps):
        return summarise(steps)["quality"]["no_estimates_because"]

    assert because([make_step()]) is None
    assert "no walking or running" in because([])
    assert Flag.CLIPPED.reasons[0] in because([make_step(None, flags=Flag.CLIPPED)])
    faulty = replace(estimator.sensors["left_shin"], flags=Flag.WRONG_UNITS | Flag.NOT_ORIENTED)
    estimator.sensors["left_shin"] = faulty
    assert because([]) == f"No usable step. left_shin: {Flag.WRONG_UNITS.reasons[0]}"
