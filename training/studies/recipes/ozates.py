"""Özateş 2023: vertical force and joint moments from joint angles, with no force plate."""

from itertools import combinations

import numpy as np

from limbload.training.studies.data.angles import ANGLE_INPUTS, read_angles
from limbload.training.studies.data.curves import Design
from limbload.training.studies.data.spans import recorded_stances
from limbload.training.studies.models.classical import Forest, Neighbours, Ridge
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.encoding import is_control
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Convolutional, Perceptron, Recurrent
from limbload.training.studies.reporting.report import Cell, name_and_unit
from limbload.training.studies.study import Study
from limbload.training.studies.task import BASELINE, Task
from limbload.training.studies.validation import statistics

DEPARTURES = (
    "The thesis had 622 people with cerebral palsy and 132 controls. Its cerebral palsy figures "
    "stand beside ours for every cohort but the controls, whatever the diagnosis.",
    "An example is one stance. Its SD is over that leg's stances in the same trial, and is zero "
    "if there is only one.",
    "An angle that a trial lacks, such as the trunk's, is filled with the controls' mean.",
    "Each model gives all five outputs. Convolutions are unpadded, start from He's weights, and "
    "keep at least 16 filters; dense layers keep at least 48 units. The loss is RMSE + 1 - r.",
    "Sizes that are not known are ours: a two-way LSTM of 24 units, an MLP of 100 ReLU units, "
    "5 neighbours, and a ridge penalty chosen inside each fold. Features are z-scored.",
)

_ERROR = "nrmse_percent"
_CNN = "CNN"
# nRMSE for controls, and for cerebral palsy.
_PAPER = {
    "grf_vertical_bw": (7.5, 11.8),
    "ankle_plantarflexion_moment_nm_kg": (8.6, 14.8),
    "knee_extension_moment_nm_kg": (12.6, 18.0),
    "hip_extension_moment_nm_kg": (10.0, 13.6),
    "hip_abduction_moment_nm_kg": (11.9, 17.2),
}
_PAPER_EPOCHS = 500

STANCES = Design(recorded_stances, 60, ANGLE_INPUTS, read_angles, tuple(_PAPER), gaps=True)


def run(study: Study) -> None:
    epochs = study.epochs(_PAPER_EPOCHS)
    short = epochs < _PAPER_EPOCHS
    if short:
        study.report.departures.append(
            "The CNN descends by Adam at 0.001, since SGD at 0.01 needs all of the epochs."
        )
    network = Convolutional(study.sizes["width"])
    cnn = Descent(network, 1e-3 if short else 0.01, epochs, loss="rmse+r", adam=short)
    methods = {
        _CNN: Method(cnn, "curves", "0..1"),
        "LSTM": Method(Descent(Recurrent(24), 1e-2, epochs, loss="rmse+r"), "curves", "0..1"),
        "ridge": Method(Ridge(), "features"),
        "neighbours": Method(Neighbours(), "features"),
        "forest": Method(Forest(study.count("trees")), "features"),
        "MLP": Method(Descent(Perceptron((100,), dropout=0.2), 1e-3, epochs), "features"),
    }
    task = study.task("Walking", STANCES)
    task.compare(methods)
    controls = is_control(task.curves.cohorts)
    for place, (whose, steps) in enumerate((("controls", controls), ("patients", ~controls))):
        for target, paper in _PAPER.items() if steps.any() else ():
            study.beside_paper(task, _CNN, _ERROR, paper[place], [target], steps, whose)
    if study.rivals:
        study.report.notices.append("This method uses no wearable, so --against is not used.")
    task.add_scores(_ERROR)
    task.add_scores("r")
    _by_cohort(task)
    _between_learners(task, list(methods))
    task.add_curves([_CNN, "MLP", "ridge"], STANCES.targets, "% of stance")
    for name in ("MLP", "ridge"):
        study.export(task, name, f"ozates-{name.lower()}")


def _by_cohort(task: Task) -> None:
    cohorts, names = task.curves.cohorts, [*list(task.scores)[1:], BASELINE]
    controls = is_control(cohorts)
    rows: list[list[Cell]] = []
    for cohort in np.unique(cohorts).tolist():
        steps = cohorts == cohort
        for target in STANCES.targets:
            errors = task.by_person(_CNN, _ERROR, [target], steps)
            test = statistics.TOO_FEW
            if controls.any() and not controls[steps].any():
                healthy = task.by_person(_CNN, _ERROR, [target], controls)
                test = statistics.mann_whitney(errors, healthy)
            figures = (task.mean(name, _ERROR, [target], steps) for name in names)
            rows.append([cohort, name_and_unit(target)[0], len(errors), *figures, test.p])
    note = (
        "p is Mann-Whitney's, for the CNN's errors against the controls'. A cohort of fewer than "
        f"{statistics.FEWEST_PEOPLE} people gets no test, and supports no claim."
    )
    header = ["cohort", "output", "people", *names, "p"]
    task.add_table("nRMSE % by cohort", header, rows, text_columns=2, note=note)


def _between_learners(task: Task, names: list[str]) -> None:
    errors = {name: task.by_person(name, _ERROR) for name in names}
    overall = statistics.friedman(list(errors.values()))
    if overall is statistics.TOO_FEW:
        return
    pairs = list(combinations(names, 2))
    tests = [statistics.paired(errors[first], errors[second]) for first, second in pairs]
    corrected = statistics.bonferroni([test.p for test in tests])
    rows: list[list[Cell]] = [["all six", overall.test, None, overall.p]]
    rows += [
        [f"{first} against {second}", test.test, (errors[first] - errors[second]).mean(), p]
        for (first, second), test, p in zip(pairs, tests, corrected, strict=True)
    ]
    header = ["learners", "test", "difference in nRMSE %", "p"]
    note = "Over all outputs. The pairs' p-values carry Bonferroni's correction."
    task.add_table("differences between learners", header, rows, text_columns=2, note=note)
