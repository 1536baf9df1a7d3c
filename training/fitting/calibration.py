"""Intervals and the limits of familiar gait, from people whom their fold's model never saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import GRID_RATE_HZ, SIDES
from limbload.compile.metrics import METRICS
from limbload.compile.pipeline.loop import Pipeline
from limbload.edge import Samples
from limbload.edge.models.file import ModelFile
from limbload.edge.models.gait_model import GaitModel
from limbload.training.data.bouts import Bout
from limbload.training.evaluation.scores import Group, curve_scores, metric_scores
from limbload.training.evaluation.streaming import (
    MATCH_S,
    STANCE,
    Comparison,
    compare,
    scored_contacts,
    sensor_input,
)

COVERAGE = 0.9
WORN_DRAWS = 3
ATYPICAL_QUANTILE = 0.99
UNFAMILIAR_OVER_ATYPICAL = 1.6
# A point of the signature that hardly varies in a small cohort must not decide the distance.
LEAST_SPREAD = 0.15


@dataclass(frozen=True)
class Evidence:
    """One held-out bout, as recorded and as worn."""

    bout: Bout
    comparisons: list[Comparison]
    signatures: list[NDArray[np.float32]]


def gather(model: ModelFile, bout: Bout, rng: np.random.Generator) -> Evidence:
    evidence = Evidence(bout, [], [])
    for draw in range(WORN_DRAWS + 1):
        samples = sensor_input(bout, model, rng if draw else None)
        evidence.comparisons.extend(compare(model, bout, samples))
        evidence.signatures.extend(_signatures(model, bout, samples))
    return evidence


def calibrate(
    evidence: Sequence[Evidence], cards: Mapping[str, dict[str, Any]], outputs: Sequence[str]
) -> dict[str, Any]:
    """The card's `calibration`. An activity with no evidence gets none, and so no numbers."""
    entries = {}
    for activity in sorted({each.bout.trial.activity for each in evidence if each.signatures}):
        own = [each for each in evidence if each.bout.trial.activity == activity]
        group = Group(activity, [found for each in own for found in each.comparisons], cards)
        widths = {metric: _half_width(group, metric) for metric in METRICS}
        entries[activity] = {
            "half_widths": {name: width for name, width in widths.items() if width is not None},
            "signature": _signature_limits(own),
            "no_better_than_mean_curve": _weak(group, outputs) if outputs else [],
        }
    return entries


def _weak(group: Group, outputs: Sequence[str]) -> list[str]:
    scores = {name: curve_scores(group, name, STANCE) for name in outputs}
    scores |= {name: metric_scores(group, name) for name in METRICS}
    return [name for name, entry in scores.items() if entry and not entry["beats_mean_curve"]]


def _half_width(group: Group, metric: str) -> float | None:
    """A conformal bound. Steps of one person are alike, so the sample's size is its people."""
    people = group.by_person(lambda each: each.step and metric in each.step.metrics)
    errors = [
        [
            abs(each.step.metrics[metric] - each.reference_metrics[metric])
            for each in own
            if each.step
        ]
        for own in people.values()
    ]
    if len(people) < 3:
        return None
    return round(_quantile(errors, min(COVERAGE * (1 + 0.5 / len(people)), 1)), 3)


def _signature_limits(evidence: Sequence[Evidence]) -> dict[str, Any]:
    people: dict[str, list[NDArray[np.float32]]] = {}
    for each in evidence:
        people.setdefault(each.bout.trial.person, []).extend(each.signatures)
    signatures = [np.array(own, dtype=np.float64) for own in people.values() if own]
    mean = np.mean([own.mean(axis=0) for own in signatures], axis=0)
    variance = np.mean([((own - mean) ** 2).mean(axis=0) for own in signatures], axis=0)
    spread = np.sqrt(variance + LEAST_SPREAD**2)
    distances = [np.sqrt((((own - mean) / spread) ** 2).mean(axis=1)) for own in signatures]
    atypical = max(_quantile(distances, ATYPICAL_QUANTILE), 1.5)
    return {
        "mean": mean.round(2).tolist(),
        "spread": spread.round(2).tolist(),
        "atypical": round(atypical, 2),
        "unfamiliar": round(UNFAMILIAR_OVER_ATYPICAL * atypical, 2),
    }


def _quantile(by_person: Sequence[Sequence[float] | NDArray[np.float64]], share: float) -> float:
    values = np.nan_to_num(np.concatenate(by_person))
    weights = np.concatenate([np.full(len(own), 1 / len(own)) for own in by_person])
    order = np.argsort(values)
    return float(np.interp(share * weights.sum(), np.cumsum(weights[order]), values[order]))


def _signatures(model: ModelFile, bout: Bout, samples: Samples) -> list[NDArray[np.float32]]:
    """Read from the compiled loop itself, since a `Step` does not carry them."""
    gait, trial = GaitModel(model), bout.trial
    keys = ["waist"] if gait.sensor_set == "waist" else [f"{s} {gait.sensor_set}" for s in SIDES]
    predictors = {key: gait.predictor(trial.height_m) for key in keys}
    pipeline = Pipeline(trial.mass_kg, trial.height_m, samples.roles, predictors)
    pipeline.feed(samples.time_s, samples.values)
    steps = pipeline.collect()[2]
    steps = steps[np.isfinite(steps["metrics"][:, 0])]
    near = np.zeros(len(steps), dtype=bool)
    for contact in scored_contacts(bout):
        near |= np.abs(steps["contact"] / GRID_RATE_HZ - contact.contact_s) < MATCH_S
    return list(steps["signature"][near])
