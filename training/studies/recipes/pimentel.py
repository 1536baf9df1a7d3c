"""Pimentel et al. 2023: a stride's vertical force from acceleration magnitude."""

from itertools import combinations

import numpy as np

from limbload.edge.reports import charts
from limbload.training.lab.capture import Array
from limbload.training.studies.data.curves import Design
from limbload.training.studies.data.spans import Span, axes, walking_strides
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Perceptron
from limbload.training.studies.reporting.figures import heat_map
from limbload.training.studies.reporting.report import Cell
from limbload.training.studies.study import Study
from limbload.training.studies.task import BASELINE, Task
from limbload.training.studies.validation.scores import loading_peaks
from limbload.training.studies.validation.statistics import FEWEST_PEOPLE, repeated_measures

DEPARTURES = (
    "Walking at any speed and on any surface, with virtual sensors unless the data say measured. "
    "The paper had a treadmill and real accelerometers.",
    "The conditions are each person's slowest and fastest trial, not biofeedback targets.",
    "Training is Adam at a rate of 0.001 in batches of 200, on z-scored curves: our choice.",
    "Sensors and force share a clock already, so there is no synchronising stomp.",
)

_SITES = {"waist": ("waist",), "shin": ("shin", "other_shin"), "foot": ("foot", "other_foot")}
_SENSORS = tuple(sensor for sensors in _SITES.values() for sensor in sensors)
_FORCE = ["grf_vertical_percent_bw"]
# MAE over the cycle, and at the loading peak.
_PAPER: dict[str, tuple[float | str, ...]] = {
    "waist": (4.0, 4.3),
    "waist + foot": (4.3, 4.9),
    "waist + shin": (4.5, 5.2),
}
_LEAST_SPEED_GAIN = 1.1


def _magnitudes(span: Span, points: int) -> Array:
    values = span.read(axes(*(sensor + "_acc_{}_mps2" for sensor in _SENSORS)), points)
    return np.linalg.norm(values.reshape(points, -1, 3), axis=2)


STRIDES = Design(
    walking_strides,
    100,
    tuple(f"{sensor}_acc_magnitude_mps2" for sensor in _SENSORS),
    _magnitudes,
    tuple(_FORCE),
)


def run(study: Study) -> None:
    solver = Descent(Perceptron((200,), "logistic"), 1e-3, study.count("epochs"), batch=200)
    methods = {
        " + ".join(sites): Method(
            solver,
            "curves",
            signals=tuple(_SENSORS.index(sensor) for site in sites for sensor in _SITES[site]),
        )
        for count in (1, 2, 3)
        for sites in combinations(_SITES, count)
    }
    task = study.task("Walking", STRIDES)
    task.compare(methods)
    for name in methods:
        for metric, paper in zip(
            ("mae", "peak_error"), _PAPER.get(name, ("> 5",) * 2), strict=True
        ):
            study.beside_paper(task, name, metric, paper, _FORCE)
    for site in ("waist", "shin"):
        study.beside_rivals(task, [site], ["mae", "peak_error"], sensor_set=site)
    weights = study.export(task, "waist", "pimentel-waist")
    errors = {name: task.mean(name, "peak_error") for name in task.scores}
    task.section.charts += [
        charts.row_chart(
            "Error at the loading peak",
            dict(sorted(errors.items(), key=lambda item: item[1])),
            unit="%BW",
            decimals=1,
            highlight=[name for name in errors if name != BASELINE],
        ),
        heat_map(
            "Weights of the waist model",
            weights,
            "acceleration, % of the cycle",
            "force, % of the cycle",
            "The product of the two layers' weights, fitted to everyone.",
        ),
    ]
    task.add_curves(["waist"], _FORCE, "% of the cycle")
    _across_conditions(task)


def _across_conditions(task: Task) -> None:
    curves = task.curves
    both = np.stack([curves.targets, task.estimates["waist"][0]])
    peaks = loading_peaks(curves, both)[..., 0]
    speeds = np.array([origin.speed_mps for origin in curves.origins])
    people = []
    for person in np.unique(curves.people):
        own = curves.people == person
        ends = speeds[own].min(), speeds[own].max()
        if ends[1] > _LEAST_SPEED_GAIN * ends[0]:
            people.append([peaks[:, own & (speeds == end)].mean(axis=1) for end in ends])
    if len(people) < FEWEST_PEOPLE:
        task.section.text.append(
            f"People who walked at two speeds: {len(people)}, too few to compare conditions."
        )
        return
    values = np.array(people)  # person, condition, source
    rows: list[list[Cell]] = [
        [condition, len(values), *values[:, place].mean(axis=0).tolist()]
        for place, condition in enumerate(("slowest", "fastest"))
    ]
    header = ["condition", "people", "measured", "estimated from the waist"]
    task.add_table("loading peak across conditions, %BW", header, rows)
    effects = repeated_measures(values, ("condition", "source"))
    task.add_table(
        "repeated-measures ANOVA of the loading peak",
        ["effect", "F", "p"],
        [[name.replace(":", " × "), *figures] for name, figures in effects.items()],
        note="An interaction means that the estimate follows speed too much or too little.",
    )
    span = [values.min(), values.max()]
    task.section.charts.append(
        charts.line_chart(
            "Loading peak by person",
            [
                charts.Line("slowest", values[:, 0, 0], values[:, 0, 1], style="rings"),
                charts.Line("fastest", values[:, 1, 0], values[:, 1, 1], style="dots"),
                charts.Line("equal", span, span, colour="grey", style="dashed"),
            ],
            x_label="measured, %BW",
            y_label="estimated, %BW",
        )
    )
