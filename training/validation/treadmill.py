"""Measured IMUs from another lab, against that lab's own moments and force."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from limbload.compile.channels import MOMENTS, OUTPUTS, SENSOR_SETS, SensorSet
from limbload.compile.metrics import PEAKS
from limbload.edge import Estimates, Step
from limbload.edge.models.band import healthy_band
from limbload.training.evaluation.metrics import score
from limbload.training.evaluation.report import ESTIMATE_COLOUR, label
from limbload.training.evaluation.streaming import MATCH_S, STANCE
from limbload.training.validation.worn import Worn

FORCE = "grf_vertical_bw"
Array = NDArray[np.float64]


@dataclass(frozen=True)
class Walker:
    """The right leg's reference, which has moments in stance only."""

    worn: Worn
    time_s: Array
    reference: dict[str, Array]
    stances: list[slice]

    @classmethod
    def of(cls, worn: Worn) -> "Walker":
        table = np.genfromtxt(worn.path.with_suffix(".reference.csv"), delimiter=",", names=True)
        reference = {name: table[f"right_{name}"] for name in (*MOMENTS, FORCE)}
        edges = np.flatnonzero(
            np.diff(np.isfinite(reference[MOMENTS[0]]), prepend=False, append=False)
        )
        stances = [slice(start, end) for start, end in edges.reshape(-1, 2)]
        return cls(worn, table["time_s"], reference, stances)

    def on_reference_clock(self, found: Estimates, output: str) -> Array:
        return np.interp(self.time_s, found.time_s, found[f"right_{output}"], np.nan, np.nan)

    def mean_curve(self, output: str) -> Array:
        curve, usual = np.full(len(self.time_s), np.nan), healthy_band("walk")[output][0][STANCE]
        for stance in self.stances:
            points = np.linspace(0, len(usual) - 1, stance.stop - stance.start)
            curve[stance] = np.interp(points, np.arange(len(usual)), usual)
        return curve

    def contact_s(self, stance: slice) -> float:
        """Where the force passes 20 N, as in training."""
        edge_bw = 20 / 9.81 / self.worn.facts["mass_kg"]
        near = slice(max(stance.start - 5, 0), stance.start + 5)
        rising = np.maximum.accumulate(self.reference[FORCE][near])
        return float(np.interp(edge_bw, rising, self.time_s[near]))

    def matched(self, found: Estimates) -> list[tuple[slice, Step]]:
        return [
            (stance, step)
            for stance in self.stances
            for step in found.steps
            if step.metrics and abs(step.contact_s - self.contact_s(stance)) < MATCH_S
        ]

    def peak(self, stance: slice, metric: str) -> float:
        if metric == PEAKS[0]:
            return float(
                self.reference[FORCE][stance][: (stance.stop - stance.start + 1) // 2].max()
            )
        return float(self.reference[MOMENTS[PEAKS.index(metric) - 1]][stance].max())


def curve_scores(walker: Walker, estimate: Array, output: str) -> dict[str, float]:
    reference = walker.reference[output]
    plain = score(reference, estimate)
    offset = float(np.nanmean(estimate - reference))
    return {
        "rmse": plain.rmse,
        "rmse_less_offset": score(reference, estimate - offset).rmse,
        "r": plain.r,
    }


def scores(walker: Walker, use: SensorSet) -> dict[str, Any]:
    found = walker.worn.estimate(use)
    pairs = walker.matched(found)
    true_peaks = np.array([walker.peak(stance, PEAKS[0]) for stance, _ in pairs])
    peaks = np.array([step.metrics[PEAKS[0]] for _, step in pairs])
    usual_peak = healthy_band("walk")[FORCE][0][:16].max()
    moments = [] if use == "waist" else MOMENTS
    return {
        "stances": len(walker.stances),
        "with_numbers": len(pairs),
        "side_right": sum(step.side == "right" for _, step in pairs),
        "contact_error_ms": 1000
        * np.median([abs(step.contact_s - walker.contact_s(stance)) for stance, step in pairs]),
        "loading_peak_mae_percent": 100 * np.abs(peaks - true_peaks).mean(),
        "mean_curve_loading_peak_mae_percent": 100 * np.abs(usual_peak - true_peaks).mean(),
        "model": {n: curve_scores(walker, walker.on_reference_clock(found, n), n) for n in moments},
        "mean_curve": {n: curve_scores(walker, walker.mean_curve(n), n) for n in moments},
        "covered": {
            metric: np.mean(
                [
                    step.intervals[metric][0]
                    <= walker.peak(stance, metric)
                    <= step.intervals[metric][1]
                    for stance, step in pairs
                ]
            )
            for metric in PEAKS
            if metric in pairs[0][1].intervals
        },
    }


def draw(walkers: list[Walker], path: Path) -> None:
    figure = Figure(figsize=(14, 2.6 * len(walkers)), layout="constrained")
    outputs = [name for name in OUTPUTS if name in walkers[0].reference]
    for walker, row in zip(
        walkers, figure.subplots(len(walkers), len(outputs), squeeze=False), strict=True
    ):
        shown = slice(walker.stances[5].start - 10, walker.stances[6].stop + 10)
        fused, alone, waist = map(walker.worn.estimate, SENSOR_SETS)
        for output, axes in zip(outputs, row, strict=True):
            lines = [("lab reference", "0.15", walker.reference[output])]
            if output == FORCE:
                lines.append(("waist", "#7570b3", walker.on_reference_clock(waist, output)))
            else:
                lines.append(
                    ("shin + insole", ESTIMATE_COLOUR, walker.on_reference_clock(fused, output))
                )
            lines.append(("shin", "#1b9e77", walker.on_reference_clock(alone, output)))
            for name, colour, curve in lines:
                axes.plot(walker.time_s[shown], curve[shown], color=colour, label=name, lw=1.3)
            axes.set_title(label(output), fontsize=10)
            axes.set_xlabel("time (s)")
            axes.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel(walker.worn.person)
    handles = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    figure.legend(
        handles.values(), map(str, handles), loc="outside lower center", ncols=4, frameon=False
    )
    figure.suptitle(f"Another lab: {len(walkers)} people, measured sensors, shipped int8 models")
    figure.savefig(path, dpi=90)
