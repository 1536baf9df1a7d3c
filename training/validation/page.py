"""Measure everything, and write the page and its plots."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from limbload.compile.channels import MOMENTS, SENSOR_SETS, SensorSet
from limbload.compile.metrics import PEAKS
from limbload.edge.atomic import replacing
from limbload.training.data.bouts import bouts_with_sensors
from limbload.training.data.trial import Trial
from limbload.training.evaluation import report
from limbload.training.evaluation.folds import person_folds
from limbload.training.evaluation.held_out import ModelSet, evaluate
from limbload.training.evaluation.scores import Group, summarise
from limbload.training.validation import events, mounting, treadmill
from limbload.training.validation.targets import target_table
from limbload.training.validation.worn import recordings

# Who was looked at while rules and recipes were being chosen. The rest were only scored.
FOLDS_SEEN = 3
CORRIDOR_SEEN = {"p1", "p2", "p3", "p4", "p5"}
ALTERED_GAIT_PERSON = "opencap2023/A"


def _subset(group: Group, people: set[str] | frozenset[str]) -> dict[str, Any]:
    own = [each for each in group.comparisons if each.trial.person in people]
    return summarise(replace(group, comparisons=own))


def lab_figures(
    runs: dict[SensorSet, ModelSet], train: Sequence[Trial], check: Sequence[Trial], images: Path
) -> dict[str, Any]:
    """Virtual sensors: cross-validation on the training sets, and the shipped models elsewhere."""
    lab: dict[str, Any] = {"worn": {}, "parts": {}, "altered": {}}
    never_seen = frozenset().union(*person_folds(train, 5)[FOLDS_SEEN:])
    for name, models in runs.items():
        bouts = bouts_with_sensors(train, name)
        groups = {group.activity: group for group in evaluate(models, bouts)}
        lab[name] = {activity: summarise(group) for activity, group in groups.items()}
        worn = evaluate(models, bouts, np.random.default_rng(1))
        lab["worn"][name] = {group.activity: summarise(group) for group in worn}
        if name == "waist":
            continue
        (other,) = evaluate(models, bouts_with_sensors(check, name))
        parts = {"no part in choosing the recipe": _subset(groups["walk"], never_seen)}
        for group, trials in (groups["walk"], train), (other, check):
            for trial in {
                (t.dataset, t.cohort): t for t in trials if t.activity == "walk"
            }.values():
                people = {
                    t.person
                    for t in trials
                    if (t.dataset, t.cohort) == (trial.dataset, trial.cohort)
                }
                cohort = "" if trial.cohort == "control" else f", {trial.cohort.replace('_', ' ')}"
                parts[trial.dataset + cohort] = _subset(group, people)
        lab["parts"][name] = {key: part for key, part in parts.items() if part["stance"]}
        lab["altered"][name] = _subset(other, {ALTERED_GAIT_PERSON})
        if name == "shin+insole":
            for activity, group in groups.items():
                title = f"Shin + insole. {report.caption(activity, lab[name][activity])}"
                outputs = [*MOMENTS, "knee_flexion_angle_deg"]
                report.draw_curves(group, outputs, title, images / f"held-out-{activity}.png")
    return lab


def measured_figures(folder: Path, images: Path) -> dict[str, Any]:
    walks, corridor = recordings(folder / "treadmill"), recordings(folder / "corridor")
    walkers = [treadmill.Walker.of(worn) for worn in walks]
    treadmill.draw(walkers, images / "measured-treadmill.png")
    unseen = [worn for worn in corridor if worn.person not in CORRIDOR_SEEN]
    return {
        "treadmill": {use: [treadmill.scores(w, use) for w in walkers] for use in SENSOR_SETS},
        "mounting": mounting.mounting_scores(walks),
        "stroke": [events.stroke_counts(worn) for worn in recordings(folder / "stroke")],
        "thigh": events.thigh_rates(recordings(folder / "thigh")),
        "daily": events.daily_rates(recordings(folder / "daily")),
        "corridor": {
            "limbload, all": events.corridor_scores(corridor, events.limbload_contacts),
            "limbload, people 6 to 10": events.corridor_scores(unseen, events.limbload_contacts),
            "mobgap, all": events.corridor_scores(corridor, events.mobgap_contacts),
        },
    }


def write_page(
    runs: dict[SensorSet, ModelSet],
    train: Sequence[Trial],
    check: Sequence[Trial],
    worn_folder: Path,
    docs: Path,
) -> None:
    (docs / "images").mkdir(parents=True, exist_ok=True)
    measured = measured_figures(worn_folder, docs / "images")
    lab = lab_figures(runs, train, check, docs / "images")
    template = jinja2.Template(
        Path(__file__).with_name("validation.md.j2").read_text(encoding="utf-8"),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    text = template.render(
        lab=lab,
        measured=measured,
        models={name: models.final for name, models in runs.items()},
        targets=target_table(lab, measured),
        label=report.label,
        number=report.number,
        MOMENTS=MOMENTS,
        PEAKS=PEAKS,
    )
    with replacing(docs / "validation.md") as scratch:
        scratch.write_text(text, encoding="utf-8")
