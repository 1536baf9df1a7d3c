"""A step as a row of `steps.csv`."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, Final

from limbload.compile.metrics import METRICS
from limbload.compile.text.formatting import format_lines
from limbload.edge.estimation.results import Step

STEP_COLUMNS: Final = (
    "side",
    "activity",
    "contact_s",
    "toe_off_s",
    *(name + ending for name in METRICS for ending in ("", "_low", "_high")),
    "flags",
    "sensor_set",
    "force",
    "model",
)
FLAG_SEPARATOR: Final = "|"
_DECIMALS: Final = 4
_NO_INTERVAL: Final = (math.nan, math.nan)


def step_row(step: Step) -> dict[str, Any]:
    """The step's cells in the order of `STEP_COLUMNS`. None stands where there is no number."""
    cells = (step.side, step.activity, *map(rounded, _numbers(step)), *_labels(step))
    return dict(zip(STEP_COLUMNS, cells, strict=True))


def step_lines(steps: Sequence[Step]) -> bytes:
    """The rows of `step_row` as CSV, several times faster than a `csv.writer` would make them."""
    numbers = [_numbers(step) for step in steps]
    lines = format_lines(numbers, [_DECIMALS] * len(numbers[0])).splitlines()
    return b"".join(
        b"%b,%b,%b\n" % (_text_cells(step.side, step.activity), line, _text_cells(*_labels(step)))
        for step, line in zip(steps, lines, strict=True)
    )


def _numbers(step: Step) -> list[float]:
    numbers = [step.contact_s, step.toe_off_s]
    for name in METRICS:
        numbers.append(step.metrics.get(name, math.nan))
        numbers += step.intervals.get(name, _NO_INTERVAL)
    return numbers


def _labels(step: Step) -> tuple[str, ...]:
    flags = FLAG_SEPARATOR.join(step.flags.names) if step.flags else ""
    return flags, step.sensor_set, force_origin(step), step.model_id


@lru_cache
def _text_cells(*cells: str) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(safe_cells(cells))
    return text.getvalue().removesuffix("\r\n").encode()


def force_origin(step: Step) -> str:
    return "measured" if step.force_measured else "estimated"


def rounded(value: float) -> float | None:
    """A number fit for CSV and JSON, which has no NaN."""
    if not math.isfinite(value):
        return None
    units = int(abs(value) * 10**_DECIMALS + 0.5)  # as `format_lines` rounds
    return (units if value > 0 else -units) / 10**_DECIMALS


def safe_cell(value: object) -> object:
    """Keep text as text in a spreadsheet, which would run a cell that starts like a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


def safe_cells(values: Iterable[object]) -> list[object]:
    return [safe_cell(value) for value in values]
