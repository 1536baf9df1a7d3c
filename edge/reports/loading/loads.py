"""Load per step, symmetry, trend, stride curves and cumulative load.

Figures from different activities or models are never averaged together, or compared between legs:
a change of sensor or model would pass for a change in the person.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from limbload.compile.channels import OUTPUTS, SIDES
from limbload.compile.metrics import CURVE_POINTS, CURVE_TOE_OFF_POINT, IMPULSES, PEAKS
from limbload.edge.models.band import healthy_band
from limbload.edge.reports import charts
from limbload.edge.reports.loading import series
from limbload.edge.reports.loading.activity import Tile
from limbload.edge.reports.loading.history import History
from limbload.edge.reports.page import number
from limbload.edge.results.summary import MIN_STEPS_FOR_SYMMETRY
from limbload.edge.store.totals import Totals

LEAST_STEPS_IN_DAY = 10
_LEAST_SHARE = 0.05
ACTIVITY_NAMES = {"walk": "Walking", "run": "Running"}
SENSOR_NAMES = {
    "shin+insole": "shin sensor and insole",
    "shin": "shin sensor",
    "waist": "waist sensor",
}
_WEAK = "No better than an average gait."
_LOADING_PEAK = PEAKS[0]
_MEASURED_BY_INSOLE = (_LOADING_PEAK, "grf_vertical_bw")
_UNITS = {"_nm_kg": "N·m/kg", "_nms_kg": "N·m·s/kg", "_deg": "degrees", "_bw": "body weights"}
_FORCE_NAMES = {"grf_vertical": "Vertical ground force", "grf_fore_aft": "Fore-aft ground force"}


class Group(NamedTuple):
    """Steps that may be averaged."""

    activity: str
    model_id: str
    sensor_set: str


def name_and_unit(column: str) -> tuple[str, str]:
    """`knee_abduction_moment_peak_nm_kg` is "Knee abduction peak", in N·m/kg."""
    suffix = next(suffix for suffix in _UNITS if column.endswith(suffix))
    stem = column.removesuffix(suffix).replace("_moment_", "_")
    return _FORCE_NAMES.get(stem, stem.replace("_", " ").capitalize()), _UNITS[suffix]


def symmetry_percent(left: float, right: float) -> float:
    """How much larger the right is than the left, in percent of their mean."""
    size = (abs(left) + abs(right)) / 2
    return 100 * (right - left) / size if size else math.nan


def choose_groups(history: History) -> list[Group]:
    """The largest group, and any other with enough steps and a fair share of its activity's."""
    steps = {
        (group := Group(activity, *source)): history.totals.only(**group._asdict()).with_numbers
        for activity in ACTIVITY_NAMES
        for source in history.totals.only(activity=activity).sources()
    }
    ranked = sorted(steps, key=lambda group: -steps[group])
    return ranked[:1] + [
        group
        for group in ranked[1:]
        if steps[group] >= LEAST_STEPS_IN_DAY
        and steps[group] >= _LEAST_SHARE * history.totals.only(activity=group.activity).with_numbers
    ]


def has_weak_outputs(history: History) -> bool:
    """Whether any model here has outputs that did not beat the mean curve."""
    return any(any(model.no_better_than_mean_curve.values()) for model in history.models.values())


def _weak(history: History, group: Group, column: str) -> bool:
    model = history.models.get((group.model_id, group.sensor_set))
    listed = model.no_better_than_mean_curve.get(group.activity, ()) if model else ()
    return column in listed and not _measured(group, column)


def _measured(group: Group, column: str) -> bool:
    return group.sensor_set == "shin+insole" and column in _MEASURED_BY_INSOLE


def _measure(history: History, group: Group, column: str) -> dict[str, Any]:
    name, unit = name_and_unit(column)
    origin = "measured" if _measured(group, column) else "estimated"
    weak = _weak(history, group, column)
    return {"name": name, "unit": unit, "origin": origin, "weak": weak, "note": _WEAK * weak}


def _legs(totals: Totals, group: Group) -> list[Totals]:
    return [totals.only(side=side, **group._asdict()) for side in SIDES]


def _symmetry(legs: list[Totals], metric: str) -> float:
    return symmetry_percent(*(leg.mean(metric, MIN_STEPS_FOR_SYMMETRY) for leg in legs))


def tiles(history: History, groups: list[Group]) -> list[Tile]:
    """The loading peak of the main group, and its symmetry."""
    found: list[Tile] = []
    for group in groups[:1]:
        legs = _legs(history.totals, group)
        measure = _measure(history, group, _LOADING_PEAK)
        origin = f"{measure['origin']}{', no better than an average gait' * measure['weak']}"
        sides = {
            side: leg for side, leg in zip(SIDES, legs, strict=True) if leg.count(_LOADING_PEAK)
        }
        if sides:
            peaks = "/".join(number(leg.mean(_LOADING_PEAK), 2) for leg in sides.values())
            note = f"body weights, {' / '.join(sides)}; {origin}"
            found.append(
                (f"Loading peak, {ACTIVITY_NAMES[group.activity].lower()}", peaks, "", note)
            )
        if math.isfinite(index := _symmetry(legs, _LOADING_PEAK)):
            found.append(
                ("Right vs left", number(index, signed=True), "%", f"loading peak; {origin}")
            )
    return found


def section(history: History, group: Group) -> dict[str, Any]:
    """Tables and charts for one group."""
    legs = _legs(history.totals, group)
    both = history.totals.only(**group._asdict())
    periods = [_legs(period, group) for period in history.periods]
    least = LEAST_STEPS_IN_DAY if history.days else 1
    rows: list[dict[str, Any]] = []
    over_time, symmetry = [], []
    for peak in (peak for peak in PEAKS if both.count(peak)):
        measure = _measure(history, group, peak)
        left, right = ([pair[leg].mean(peak, least) for pair in periods] for leg in (0, 1))
        indices = list(map(symmetry_percent, left, right))
        changes = [series.change(left, 3), series.change(right, 3), series.change(indices, 1)]
        rows.append(
            measure
            | {
                "means": [leg.mean(peak) for leg in legs],
                "highest": [leg.highest(peak) for leg in legs],
                "margin": both.margin(peak),
                "symmetry": _symmetry(legs, peak),
                "changes": changes if history.days else [],
            }
        )
        title, origin, note = measure["name"], measure["origin"], measure["note"]
        if len(periods) > 1 and np.isfinite([left, right]).any():
            # An axis of at least ±10 % keeps noise from filling the chart like a finding.
            span = [0.9 * both.mean(peak), 1.1 * both.mean(peak)]
            unit = f"{measure['unit']}, {origin}"
            lines = _by_side(left, right)
            over_time.append(series.chart(history, title, unit, lines, y_include=span, note=note))
        if len(history.days) > 1 and np.isfinite(indices).any():
            symmetry.append(
                series.chart(
                    history,
                    title,
                    f"right vs left, %, {origin}",
                    {("", "purple"): indices},
                    y_include=[-10, 10],
                    note=note,
                )
            )
    return {
        "title": f"{ACTIVITY_NAMES[group.activity]}, from the "
        f"{SENSOR_NAMES.get(group.sensor_set, group.sensor_set)}",
        "model_id": group.model_id,
        "steps": [leg.with_numbers for leg in legs],
        "has_moments": any(both.count(peak) for peak in PEAKS[1:]),
        "untested": all(math.isnan(row["margin"]) for row in rows),
        "has_insole": _measured(group, _LOADING_PEAK),
        "rows": rows,
        "has_trend": any(any(row["changes"]) for row in rows),
        "over_time": over_time,
        "symmetry": symmetry,
        "curves": _curve_charts(history, group),
    }


def _by_side(*legs: list[float]) -> dict[tuple[str, charts.Colour], list[float]]:
    return {
        (side.capitalize(), charts.SIDE_COLOURS[side]): values
        for side, values in zip(SIDES, legs, strict=True)
    }


def _curve_charts(history: History, group: Group) -> list[Markup]:
    band = healthy_band(group.activity)
    percent = np.linspace(0, 100, CURVE_POINTS)
    found = []
    for index, output in enumerate(OUTPUTS):
        lines = [
            charts.Line(
                side.capitalize(),
                percent,
                means[index],
                colour=charts.SIDE_COLOURS[side],
                style="solid" if side == "left" else "dashed",
            )
            for side in SIDES
            if (means := history.curves.get((side, *group))) is not None
            and np.isfinite(means[index]).any()
        ]
        if not lines:
            continue
        if output in band:
            mean, sd = band[output]
            lines.append(charts.Line("Healthy band", percent, None, mean - sd, mean + sd, "grey"))
        measure = _measure(history, group, output)
        found.append(
            charts.line_chart(
                measure["name"],
                lines,
                x_label="% of stride",
                y_label=f"{measure['unit']}, {measure['origin']}",
                x_marks={percent[CURVE_TOE_OFF_POINT]: "toe-off"},
                note=measure["note"],
            )
        )
    return found


def cumulative_section(history: History) -> dict[str, Any] | None:
    """Each moment's impulse, summed over all steps that have one: by day, or in all."""
    totals = history.totals
    rows, daily = [], []
    for impulse in (impulse for impulse in IMPULSES if totals.count(impulse)):
        name, unit = name_and_unit(impulse)
        groups = {Group(*total.kind[1:4]) for total in totals if Totals([total]).count(impulse)}
        weak = any(_weak(history, group, impulse) for group in groups)
        sums = [totals.only(side=side).sum(impulse) for side in SIDES]
        if history.days:
            legs = [[day.only(side=side).sum(impulse) for day in history.periods] for side in SIDES]
            sums = [series.median(leg) for leg in legs]
            label, lines = f"{unit} a day, estimated", _by_side(*legs)
            daily.append(
                series.chart(history, name, label, lines, y_include=[0], note=_WEAK * weak)
            )
        rows.append({"name": name, "unit": unit, "origin": "estimated", "weak": weak, "sums": sums})
    return {"rows": rows, "charts": daily if len(history.days) > 1 else []} if rows else None
