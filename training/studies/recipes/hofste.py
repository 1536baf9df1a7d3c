"""Hofste 2025: a leg's 3-D loads from seven IMUs, with and without a Newton-Euler term."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from limbload.edge.reports import charts
from limbload.training.lab.capture import Array
from limbload.training.studies.data.curves import Design
from limbload.training.studies.data.spans import Span, axes, walking_stances
from limbload.training.studies.models import physics
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Perceptron
from limbload.training.studies.reporting.report import Cell
from limbload.training.studies.study import Study
from limbload.training.studies.task import BASELINE, SEARCHED, Task

if TYPE_CHECKING:
    import optuna

DEPARTURES = (
    "Walking only, with virtual sensors unless the data say measured. They share the lab's axes "
    "and clock already, so heading and time need no alignment.",
    "Each stance gives 50 evenly spaced samples, in place of padding and a mask.",
    "The physics term takes the segments' motion from markers. It is used in training only.",
    "The misfit is that of z-scored outputs. Components keep 95 % of the variance.",
    "The search is run for the plain net alone.",
)

PLAIN, INFORMED = "plain", "physics"
ERROR = "rrmse_percent"

_PARTS = ("waist", "thigh", "shin", "foot", "other_thigh", "other_shin", "other_foot")
_INPUTS = tuple(
    name for part in _PARTS for name in axes(part + "_acc_{}_mps2", part + "_gyr_{}_radps")
)
_GROUND = ("grf_fore_aft_bw", "grf_vertical_bw", "grf_lateral_bw", *axes("ground_moment_{}_bwbh"))
_WEIGHTS = (0.01, 0.1, 1.0, 10.0, 100.0)
_PEOPLE_PERCENT = (20, 40, 60, 80, 100)
_PAPER_RATE, _SHORT_RUN_RATE = 1e-5, 2e-3


def _read_inputs(span: Span, points: int) -> Array:
    return span.filtered(_INPUTS, points, 15, order=3)[0]


STANCES = Design(
    walking_stances, 50, _INPUTS, _read_inputs, physics.LOADS + _GROUND, physics.read_mechanics
)


def run(study: Study) -> None:
    whole_epochs = np.isinf(study.sizes["rows"])
    if not whole_epochs:
        study.report.departures.append(
            f"The rate is {_SHORT_RUN_RATE}, since short epochs would get nowhere at {_PAPER_RATE}."
        )
    solver = Descent(
        Perceptron((250, 100), "tanh"),
        _PAPER_RATE if whole_epochs else _SHORT_RUN_RATE,
        study.epochs(1000),
        study.count("batch"),
        study.sizes["rows"],
    )

    def net(weight: float, percent: int = 100) -> Method:
        informed = replace(solver, physics_weight=weight)
        return Method(informed, components=0.95, stops_early=True, people_share=percent / 100)

    def space(trial: "optuna.Trial") -> Method:
        layers = range(1, trial.suggest_int("layers", 1, 4) + 1)
        hidden = tuple(trial.suggest_int(f"units {layer}", 50, 250, step=50) for layer in layers)
        rate = trial.suggest_float("rate", solver.rate / 10, solver.rate * 10, log=True)
        return replace(
            net(0),
            solver=replace(solver, network=Perceptron(hidden, "tanh"), rate=rate),
            components=trial.suggest_float("variance", 0.90, 0.95),
        )

    task = study.task("Walking", STANCES)
    weighted = {f"weight {weight:g}": net(weight) for weight in _WEIGHTS}
    twins = {PLAIN: 0.0, INFORMED: 1.0}
    task.compare({name: net(weight) for name, weight in twins.items()} | weighted)
    task.compare(
        {
            f"{name}, {percent} %": net(weight, percent)
            for name, weight in twins.items()
            for percent in _PEOPLE_PERCENT
        }
    )
    task.search(space, study.count("trials"))
    study.beside_paper(task, PLAIN, ERROR, None)
    study.beside_paper(task, INFORMED, ERROR, "no gain")
    study.beside_rivals(task, [PLAIN], [ERROR])
    compare_with_plain(task, [*weighted, SEARCHED])
    _data_sizes(task)
    task.add_scores(ERROR, [PLAIN, INFORMED, SEARCHED])
    shown = [
        f"{name}_moment_bwbh" for name in ("hip_extension", "knee_extension", "knee_abduction")
    ]
    task.add_curves([PLAIN, INFORMED], shown, "% of stance")
    for name in twins:
        study.export(task, name, f"hofste-{name}")


def compare_with_plain(task: Task, methods: Sequence[str]) -> None:
    """A table of each method's error, and of how far its estimates break the equations."""

    def breach(loads: Array) -> list[float]:
        squares = physics.residuals(task.curves.mechanics, loads).reshape(-1, 2, 2, 3) ** 2
        return np.sqrt(squares.mean(axis=(0, 1, 3))).tolist()

    rows: list[list[Cell]] = [
        [
            name,
            task.mean(name, ERROR),
            *breach(task.estimates[name][0]),
            *(task.verdict(name, PLAIN, ERROR) if name != PLAIN else (None, None)),
        ]
        for name in (PLAIN, *methods, BASELINE)
    ]
    rows.append(["the lab's own loads", None, *breach(task.curves.targets), None, None])
    header = ["method", "rRMSE %", "Newton residual, BW", "Euler residual, BW·BH"]
    note = "Residuals are RMS over held-out people's thighs and shins. Tests are uncorrected."
    task.add_table("the physics term", [*header, "against plain", "p"], rows, note=note)


def _data_sizes(task: Task) -> None:
    errors = {
        name: [task.mean(f"{name}, {percent} %", ERROR) for percent in _PEOPLE_PERCENT]
        for name in (PLAIN, INFORMED)
    }
    rows: list[list[Cell]] = [
        [percent, *pair, *task.verdict(f"{INFORMED}, {percent} %", f"{PLAIN}, {percent} %", ERROR)]
        for percent, *pair in zip(_PEOPLE_PERCENT, *errors.values(), strict=True)
    ]
    header = ["% of the training people", *errors, "physics is", "p"]
    task.add_table("rRMSE % with fewer people", header, rows)
    task.section.charts.append(
        charts.line_chart(
            "Error with fewer people",
            [
                charts.Line(name, _PEOPLE_PERCENT, own, style="marked")
                for name, own in errors.items()
            ],
            x_label="% of the training people",
            y_label="rRMSE %",
            y_marks={task.mean(BASELINE, ERROR): BASELINE},
        )
    )
