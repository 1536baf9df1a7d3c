"""A step as a row of `steps.csv`."""

import math
from collections.abc import Iterable
from typing import Any, Final

from limbload.compile.metrics import METRICS
from limbload.edge.estimation.results import Step

_METRIC_COLUMNS: Final = tuple((name, f"{name}_low", f"{name}_high") for name in METRICS)

STEP_COLUMNS: Final = (
    "side",
    "activity",
    "contact_s",
    "toe_off_s",
    *(column for columns in _METRIC_COLUMNS for column in columns),
    "flags",
    "sensor_set",
    "force",
    "model",
)
FLAG_SEPARATOR: Final = "|"
_DECIMALS: Final = 4


def step_row(step: Step) -> dict[str, Any]:
    """The step's cells in the order of `STEP_COLUMNS`. None stands where there is no number."""
    row: dict[str, Any] = {
        "side": step.side,
        "activity": step.activity,
        "contact_s": rounded(step.contact_s),
        "toe_off_s": rounded(step.toe_off_s),
    }
    for name, low_column, high_column in _METRIC_COLUMNS:
        low, high = step.intervals.get(name, (math.nan, math.nan))
        row[name] = rounded(step.metrics.get(name, math.nan))
        row[low_column] = rounded(low)
        row[high_column] = rounded(high)
    row["flags"] = FLAG_SEPARATOR.join(step.flags.names) if step.flags else ""
    row["sensor_set"] = step.sensor_set
    row["force"] = force_origin(step)
    row["model"] = step.model_id
    return row


def force_origin(step: Step) -> str:
    return "measured" if step.force_measured else "estimated"


def rounded(value: float) -> float | None:
    """A number fit for CSV and JSON, which has no NaN."""
    if not math.isfinite(value):
        return None
    return round(value * 10**_DECIMALS) / 10**_DECIMALS  # several times faster than round(x, n)


def safe_cell(value: object) -> object:
    """Keep text as text in a spreadsheet, which would run a cell that starts like a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


def safe_cells(values: Iterable[object]) -> list[object]:
    return [safe_cell(value) if isinstance(value, str) else value for value in values]
