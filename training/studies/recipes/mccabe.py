"""McCabe, Van Citters & Chapman 2023: hip angles and moments from a shin IMU and an insole."""

import numpy as np
from scipy.signal import argrelmin
from scipy.spatial.transform import Rotation

from limbload.compile.channels import GRID_RATE_HZ
from limbload.edge.reports import charts
from limbload.training.lab.capture import Array
from limbload.training.studies.data.curves import Design
from limbload.training.studies.data.spans import Span, axes, walking_strides
from limbload.training.studies.models.levenberg import LevenbergMarquardt
from limbload.training.studies.models.method import Method
from limbload.training.studies.reporting.figures import violins
from limbload.training.studies.reporting.report import Cell, name_and_unit
from limbload.training.studies.study import Study
from limbload.training.studies.task import BASELINE, Task
from limbload.training.studies.validation.scores import person_means
from limbload.training.studies.validation.statistics import paired_t

DEPARTURES = (
    "Walking at any speed and on any surface, with virtual sensors unless the data say measured. "
    "The paper had a treadmill at 0.9 m/s, and a real IMU at 128 Hz; our grid is 100 Hz.",
    "The force plate's vertical force, in body weights, stands in for the insole.",
    "There is no magnetometer. A fixed field, 65° below the direction of travel, is turned into "
    "the shin's axes. It and the quaternion come from markers, so they have no drift, and know "
    "the shin's true axes: both flatter the method.",
    "Strides are cut at the force's 20 N and resampled to 101 points. The rule for contacts from "
    "the IMU alone is scored apart.",
    "Where the lab leaves a moment unknown for up to 0.1 s in swing, a spline bridges it.",
    "Progress is judged on a fifth of the training people.",
    "Moments are internal: hip abduction here is the paper's adduction moment.",
)

_SENSED = ("insole_force_bw", *axes("shin_acc_{}_mps2", "shin_gyr_{}_radps"))
_QUATERNION = tuple(f"shin_quat_{part}" for part in "wxyz")
_FIELD = np.array([np.cos(np.radians(65)), -np.sin(np.radians(65)), 0])
_CUTOFF_HZ, _EVENT_CUTOFF_HZ = 10, 2.3
_PUBLISHED = "5-5"
_SWEEP = ((2, 2), (5,), (10,), (10, 10))
_TESTED_PERCENT = (0, 30, 60, 80)


def _read_inputs(span: Span, points: int) -> Array:
    sensed, quaternion = np.hsplit(span.filtered(_SENSED + _QUATERNION, points, _CUTOFF_HZ)[0], [7])
    field = np.full((points, 3), np.nan)
    if np.isfinite(quaternion).all():
        field = Rotation.from_quat(np.roll(quaternion, -1, axis=1)).apply(_FIELD, inverse=True)
    elapsed_s = span.times_s(points) - span.start_s
    return np.column_stack([elapsed_s, sensed, field, quaternion * np.sign(quaternion[0, 0])])


STRIDES = Design(
    walking_strides,
    101,
    ("elapsed_s", *_SENSED, *axes("field_{}"), *_QUATERNION),
    _read_inputs,
    (
        "hip_flexion_angle_deg",
        "hip_adduction_angle_deg",
        "hip_extension_moment_nm_kg",
        "hip_abduction_moment_nm_kg",
    ),
)


def run(study: Study) -> None:
    def net(hidden: tuple[int, ...]) -> Method:
        solver = LevenbergMarquardt(hidden, study.count("epochs"), study.sizes["rows"])
        return Method(solver, scaling="-1..1", stops_early=True)

    task = study.task("Walking", STRIDES)
    task.compare({_PUBLISHED: net((5, 5))}, study.count("repeats"))
    task.compare({"-".join(map(str, hidden)): net(hidden) for hidden in _SWEEP})
    for targets, rrmse, r2 in (
        ([], 14.9, 0.85),
        (["hip_abduction_moment_nm_kg"], 11.7, 0.93),
        (["hip_adduction_angle_deg"], 20.8, 0.79),
    ):
        study.beside_paper(task, _PUBLISHED, "rrmse_percent", rrmse, targets)
        study.beside_paper(task, _PUBLISHED, "r2", r2, targets)
    study.beside_rivals(task, [_PUBLISHED], ["rrmse_percent"])
    task.add_scores("rrmse_percent")
    task.add_scores("r", [_PUBLISHED])
    _test_points(task)
    _time_contacts(study, task)
    _draw(task)
    study.export(task, _PUBLISHED, "mccabe")


def _test_points(task: Task) -> None:
    true = person_means(task.curves, task.curves.targets)
    found = person_means(task.curves, task.estimates[_PUBLISHED].mean(axis=0))
    rows: list[list[Cell]] = []
    for column, target in enumerate(STRIDES.targets):
        for percent in _TESTED_PERCENT:
            pair = true[:, percent, column], found[:, percent, column]
            label = ", ".join(name_and_unit(target))
            rows.append([label, percent, pair[0].mean(), pair[1].mean(), paired_t(*pair).p])
    note = "These find a bias of the group. They say nothing of the error for one person."
    header = ["output", "% of the cycle", "lab", "estimated", "p"]
    task.add_table("paired t-tests at points of the cycle", header, rows, note=note)


def imu_contact_error_s(span: Span) -> float:
    """When the sagittal rate has its first minimum after swing, counted from the true contact."""
    reach_s = 0.6 * (span.end_s - span.contact.toe_off_s) + 0.1
    around = Span(span.trial, span.contact, span.start_s - reach_s, span.contact.toe_off_s)
    points = round((around.end_s - around.start_s) * GRID_RATE_HZ)
    rate = around.filtered(["shin_gyr_z_radps"], points, _EVENT_CUTOFF_HZ)[0][:, 0]
    minima = argrelmin(rate)[0]
    minima = minima[minima > np.argmax(rate)]
    return float(around.times_s(points)[minima[0]] - span.start_s) if len(minima) else np.nan


def _time_contacts(study: Study, task: Task) -> None:
    errors_ms = 1000 * np.array(
        [imu_contact_error_s(each) for each in walking_strides(study.trials)]
    )
    found_ms = errors_ms[np.isfinite(errors_ms)]
    quartiles = np.percentile(found_ms, [50, 25, 75]).tolist() if len(found_ms) else [None] * 3
    task.add_table(
        "contact from the IMU alone, ms after the force's",
        ["contacts", "found", "median", "lower quartile", "upper quartile"],
        [[len(errors_ms), len(found_ms), *quartiles]],
        text_columns=0,
    )


def _draw(task: Task) -> None:
    sweep = {name: task.mean(name, "rrmse_percent") for name in task.scores}
    people = {
        name_and_unit(target)[0]: task.by_person(_PUBLISHED, "rrmse_percent", [target])
        for target in STRIDES.targets
    }
    task.section.charts += [
        violins("Error by person", people, "rRMSE %", "A dot is a person; the bar is the median."),
        charts.row_chart(
            "Hidden layers",
            dict(sorted(sweep.items(), key=lambda item: item[1])),
            unit="rRMSE %",
            decimals=1,
            highlight=[_PUBLISHED],
            note=f"Only the published size is repeated. The {BASELINE} uses no sensor.",
        ),
    ]
    task.add_curves([_PUBLISHED], STRIDES.targets, "% of the cycle")
