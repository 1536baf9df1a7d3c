"""`fit` with `kind = "physics"`: the net of the `hofste` study, with settings of one's own."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from limbload.compile.errors import LimbloadError
from limbload.training.data.trial import Trial
from limbload.training.studies.catalogue import ALL, PAPERS
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Perceptron
from limbload.training.studies.recipes import hofste
from limbload.training.studies.reporting.report import Report
from limbload.training.studies.study import Study
from limbload.training.studies.validation.jobs import Runner

# Default, least and most. A whole default asks for a whole number.
_NUMBERS: dict[str, tuple[float, float, float]] = {
    "physics_weight": (1.0, 0, 1e6),
    "learning_rate": (1e-3, 1e-7, 1),
    "variance": (0.95, 0.1, 0.9999),
    "epochs": (30, 1, 100_000),
    "batch": (128, 1, 100_000),
    "folds": (5, 2, 10_000),
    "seed": (0, 0, 2**31),
}
_HIDDEN = [250, 100]
_MOST_LAYERS, _MOST_UNITS = 8, 1024


def fit_with_physics(settings: dict[str, Any], trials: Sequence[Trial], out: Path) -> None:
    """Write model.tflite, and a report that sets it beside its twin without the physics term."""
    numbers, hidden = _checked(settings)
    solver = Descent(
        Perceptron(hidden, "tanh"), numbers["learning_rate"], numbers["epochs"], numbers["batch"]
    )
    plain = Method(solver, components=numbers["variance"], stops_early=True)
    informed = replace(plain, solver=replace(solver, physics_weight=numbers["physics_weight"]))
    report = Report("A physics-informed net", f"After {PAPERS['hofste'].source}")
    report.departures += [*hofste.DEPARTURES[:3], f"Settings: {numbers | {'hidden': hidden}}."]
    sizes = {"folds": numbers["folds"], "steps": ALL}
    runner = Runner(out / "checkpoints" / "physics")
    study = Study("physics", trials, sizes, out, report, runner, numbers["seed"])
    task = study.task("Walking", hofste.STANCES)
    task.compare({hofste.PLAIN: plain, hofste.INFORMED: informed})
    for name in (hofste.PLAIN, hofste.INFORMED):
        study.beside_paper(task, name, hofste.ERROR, None)
    hofste.compare_with_plain(task, [hofste.INFORMED])
    task.add_scores(hofste.ERROR)
    study.export(task, hofste.INFORMED, "model")
    study.finish()
    click.echo("\n".join([*task.section.tables[0].lines(), *report.notices]))
    click.echo(f"\nModel: {out / 'model.tflite'}\nReport: {out / 'physics.html'}")


def _checked(settings: dict[str, Any]) -> tuple[dict[str, Any], tuple[int, ...]]:
    known = ["kind", "hidden", *_NUMBERS]
    if unknown := sorted(set(settings) - set(known)):
        raise LimbloadError(f"A physics config has no key {unknown[0]}. Use {', '.join(known)}.")
    numbers = {}
    for key, (default, least, most) in _NUMBERS.items():
        numbers[key] = value = settings.get(key, default)
        whole = isinstance(default, int)
        if type(value) not in ((int,) if whole else (int, float)) or not least <= value <= most:
            kind = "a whole number" if whole else "a number"
            raise LimbloadError(f"{key} must be {kind} from {least} to {most}, not {value!r}.")
    hidden = settings.get("hidden", _HIDDEN)
    if not (
        isinstance(hidden, list)
        and 1 <= len(hidden) <= _MOST_LAYERS
        and all(type(units) is int and 1 <= units <= _MOST_UNITS for units in hidden)
    ):
        raise LimbloadError(
            f"hidden must list 1 to {_MOST_LAYERS} widths from 1 to {_MOST_UNITS}, like {_HIDDEN}."
        )
    return numbers, tuple(hidden)
