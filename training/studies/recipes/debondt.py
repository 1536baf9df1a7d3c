"""De Bondt 2023: ground force and knee loads in walking, push-off and landing, from leg IMUs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from limbload.training.lab.capture import UP, Array
from limbload.training.studies.data.curves import Design
from limbload.training.studies.data.hop_phases import Phase, phases
from limbload.training.studies.data.spans import Span, axes, walking_stances
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Perceptron
from limbload.training.studies.study import Study, TooFewPeopleError
from limbload.training.studies.task import SEARCHED, Task

if TYPE_CHECKING:
    import optuna

DEPARTURES = (
    "Virtual sensors at 100 Hz unless the data say measured, and our own inverse dynamics. The "
    "thesis had real IMUs at 40 Hz and Plug-in Gait. Its patients had an ACL injury.",
    "Stance starts at 20 N, not 10 N.",
    "Knee acceleration is carried from the shin's IMU to the knee as on a rigid body. The own "
    "models' inputs are low-passed at 15 Hz.",
    "Sizes that are not known are ours: 20-20 tanh units after Leporace, 250-100 tanh after "
    "Stetter, both at a rate of 0.001.",
    "Stacked inputs are the own model's at -4, -2, 0, 2 and 4 points, with five times the "
    "components.",
    "The variants with one net for each output, and one for each person, are not run.",
)

_GROUND = ("grf_fore_aft_bw", "grf_lateral_bw", "grf_vertical_bw")
_MOMENTS = tuple(
    f"knee_{way}_moment_bwbh" for way in ("extension", "abduction", "external_rotation")
)
_KNEE_FORCE = axes("knee_force_{}_bw")
_SHIN, _THIGH = (axes(part + "_acc_{}_mps2", part + "_gyr_{}_radps") for part in ("shin", "thigh"))
_WAIST = axes("waist_acc_{}_mps2")
_OWN_INPUTS = (*_SHIN[:3], *_THIGH[:3], *axes("knee_acc_{}_mps2"), "percent", *_WAIST, "duration_s")
_WALKING_INPUTS = 10
_HALF_SHIN_PER_HEIGHT = 0.12
_LAGS = (-4, -2, 0, 2, 4)
_OWN, _STACKED = "own", "own, stacked"
_ERROR = "rrmse_percent"


def _clock(span: Span, points: int) -> tuple[Array, Array]:
    return np.linspace(0, 100, points), np.full(points, span.end_s - span.start_s)


def _leporace_inputs(span: Span, points: int) -> Array:
    acceleration, jerk = span.filtered(_SHIN[:3], points, 25)
    once = cumulative_trapezoid(acceleration, span.times_s(points), axis=0, initial=0)
    twice = cumulative_trapezoid(once, span.times_s(points), axis=0, initial=0)
    return np.column_stack([acceleration, once, twice, jerk, *_clock(span, points)])


def _stetter_inputs(span: Span, points: int) -> Array:
    return span.filtered(_THIGH + _SHIN, points, 15)[0]


def _own_inputs(span: Span, points: int) -> Array:
    values, rates = span.filtered(_SHIN + _THIGH[:3] + _WAIST, points, 15)
    shin, spin, thigh, waist = np.hsplit(values, 4)
    lever_m = UP * _HALF_SHIN_PER_HEIGHT * span.trial.height_m
    knee = shin + np.cross(rates[:, 3:6], lever_m) + np.cross(spin, np.cross(spin, lever_m))
    percent, duration_s = _clock(span, points)
    return np.column_stack([shin, thigh, knee, percent, waist, duration_s])


_LEPORACE = Design(
    walking_stances,
    51,
    (
        *_SHIN[:3],
        *axes("shin_integral_{}_mps", "shin_double_integral_{}_m", "shin_jerk_{}_mps3"),
        *("percent", "duration_s"),
    ),
    _leporace_inputs,
    _GROUND,
)
WALKING = Design(
    walking_stances,
    100,
    _OWN_INPUTS[:_WALKING_INPUTS],
    lambda span, points: _own_inputs(span, points)[:, :_WALKING_INPUTS],
    _GROUND + _MOMENTS,
)


def run(study: Study) -> None:
    """Each of the three movements runs if enough people did it."""
    parts: list[Callable[[Study], None]] = [
        _walking,
        partial(_hopping, phase="push-off"),
        partial(_hopping, phase="landing"),
    ]
    refusals = []
    for part in parts:
        try:
            part(study)
        except TooFewPeopleError as error:
            refusals.append(error)
            study.report.notices.append(f"Not run. {error}")
    if not study.tasks:
        raise refusals[0]


def _net(study: Study, network: Perceptron, rate: float, epochs: int, **more: Any) -> Descent:
    sampling = study.count("batch"), study.sizes["rows"]
    return Descent(network, rate, study.epochs(epochs), *sampling, **more)


def _walking(study: Study) -> None:
    task = study.task("Walking after Leporace", _LEPORACE)
    task.compare({"MLP": Method(_net(study, Perceptron((20, 20), "tanh"), 1e-3, 1000))})
    for target, paper in zip(_GROUND, (9.5, 16.3, 11.8), strict=True):
        study.beside_paper(task, "MLP", _ERROR, paper, [target])
    study.beside_rivals(task, ["MLP"], [_ERROR])
    task.add_scores(_ERROR)
    study.export(task, "MLP", "debondt-leporace")

    task = study.task("Walking", WALKING)
    solver = _net(study, Perceptron((20, 50, 45), dropout=0.3), 2.1e-3, 1000, loss="l1")
    _own_models(study, task, Method(solver, components=9), "walk")
    for target, paper in zip(_MOMENTS, (14.5, 22.3, 14.4), strict=True):
        study.beside_paper(task, _OWN, _ERROR, paper, [target])
    study.beside_paper(task, _OWN, "r", 0.66, _MOMENTS[:1])
    study.beside_rivals(task, [_OWN, _STACKED, SEARCHED], [_ERROR])


def _hopping(study: Study, phase: Phase) -> None:
    hoppers = len({span.trial.person for span in phases(study.trials, "hop", phase)})
    activity = "hop" if hoppers > 1 else "jump"
    spans = partial(phases, activity=activity, phase=phase)
    title = f"{activity.capitalize()} {phase}"
    if activity == "jump":
        study.report.notices.append(
            f"Hop {phase}: not run, since too few people ({hoppers}) have a whole one on a plate."
        )
    design = Design(spans, 100, _THIGH + _SHIN, _stetter_inputs, _KNEE_FORCE)
    task = study.task(f"{title} after Stetter", design)
    if activity == "jump":
        study.report.departures.append(
            f"Two-legged jumps, cut at the deepest knee flexion, stand in for the hop's {phase}."
        )
    task.compare({"MLP": Method(_net(study, Perceptron((250, 100), "tanh"), 1e-3, 1000))})
    study.beside_paper(task, "MLP", _ERROR, None)
    task.add_scores(_ERROR)
    study.export(task, "MLP", f"debondt-stetter-{phase}")

    design = Design(spans, 100, _OWN_INPUTS, _own_inputs, _GROUND + _MOMENTS + _KNEE_FORCE)
    task = study.task(title, design)
    if phase == "push-off":
        solver = _net(study, Perceptron((10,), dropout=0.5), 4.2e-2, 1000)
        _own_models(study, task, Method(solver, components=11), phase)
        study.beside_paper(task, _OWN, _ERROR, None)
        return
    solver = _net(study, Perceptron((10, 30, 15), dropout=(0.4, 0.4, 0.5)), 8.7e-4, 500)
    _own_models(study, task, Method(solver, components=9), phase)
    study.beside_paper(task, _OWN, _ERROR, 6.4, ["grf_vertical_bw"])
    study.beside_paper(task, _OWN, _ERROR, 26.9, _MOMENTS[:1])
    study.beside_paper(task, _OWN, "r", 0.67, _MOMENTS[:1])


def _own_models(study: Study, task: Task, own: Method, file_word: str) -> None:
    def space(trial: "optuna.Trial") -> Method:
        layers = range(1, trial.suggest_int("layers", 1, 3) + 1)
        network = Perceptron(
            tuple(trial.suggest_int(f"units {layer}", 5, 50, step=5) for layer in layers),
            dropout=tuple(trial.suggest_float(f"dropout {layer}", 0.2, 0.5) for layer in layers),
        )
        solver = _net(
            study,
            network,
            trial.suggest_float("rate", 1e-5, 1e-1, log=True),
            trial.suggest_int("epochs", 100, 1000, step=100),
            loss=str(trial.suggest_categorical("loss", ["l1", "mse"])),
        )
        return Method(
            solver, components=trial.suggest_int("components", 3, len(task.design.inputs))
        )

    stacked = replace(own, lags=_LAGS, components=len(_LAGS) * int(own.components or 0))
    task.compare({_OWN: own, _STACKED: stacked})
    task.search(space, study.count("trials"))
    task.add_scores(_ERROR)
    task.add_scores("r")
    task.add_curves([_OWN, SEARCHED], ["grf_vertical_bw", _MOMENTS[0]], "% of the phase")
    study.export(task, _OWN, f"debondt-own-{file_word}")
