"""A step as a row of `steps.csv`."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, Final

from limbload.compile.flags import Flag
from limbload.compile.metrics import METRIC_TABLE, STEP_MEASURE_TABLE
from limbload.compile.pipeline.packer import tabulate_steps
from limbload.compile.text.formatting import format_lines
from limbload.edge.estimation.results import Step

# Where the columns of text fell in the first release. Every later measure comes after them.
_FIRST_ADDED: Final = list(STEP_MEASURE_TABLE).index("stride_time_s")
_MEASURE_COLUMNS: Final = [
    (name, f"{name}_low", f"{name}_high") if name in METRIC_TABLE else (name,)
    for name in STEP_MEASURE_TABLE
]
_FIRST_NUMBERS: Final = ("contact_s", "toe_off_s", *chain(*_MEASURE_COLUMNS[:_FIRST_ADDED]))
_LEADING_TEXT: Final = ("side", "activity")
_LABELS: Final = ("flags", "sensor_set", "force", "model")

TEXT_COLUMNS: Final = frozenset(_LEADING_TEXT + _LABELS)
FIRST_STEP_COLUMNS: Final = _LEADING_TEXT + _FIRST_NUMBERS + _LABELS
ADDED_STEP_COLUMNS: Final = tuple(chain(*_MEASURE_COLUMNS[_FIRST_ADDED:]))
STEP_COLUMNS: Final = FIRST_STEP_COLUMNS + ADDED_STEP_COLUMNS
FLAG_SEPARATOR: Final = "|"
_DECIMALS: Final = 4


def step_row(step: Step) -> dict[str, Any]:
    """The step's cells in the order of `STEP_COLUMNS`. None stands where there is no number."""
    numbers = list(map(rounded, tabulate_steps([step], STEP_MEASURE_TABLE, True)[0].tolist()))
    first, added = numbers[: len(_FIRST_NUMBERS)], numbers[len(_FIRST_NUMBERS) :]
    cells = (step.side or "", step.activity, *first, *_labels(step), *added)
    return dict(zip(STEP_COLUMNS, cells, strict=True))


def step_lines(steps: Sequence[Step]) -> bytes:
    """The rows of `step_row` as CSV, several times faster than a `csv.writer` would make them."""
    numbers = tabulate_steps(steps, STEP_MEASURE_TABLE, True)
    first, added = (
        format_lines(part, [_DECIMALS] * part.shape[1]).splitlines()
        for part in (numbers[:, : len(_FIRST_NUMBERS)], numbers[:, len(_FIRST_NUMBERS) :])
    )
    lines, texts = [], {}
    for step, before, after in zip(steps, first, added, strict=True):
        kind = step.side, step.activity, step.flags, step.sensor_set, step.model_id
        if kind not in texts:
            texts[kind] = _text_cells(step.side or "", step.activity), _text_cells(*_labels(step))
        leading, labels = texts[kind]
        lines.append(b"%b,%b,%b,%b\n" % (leading, before, labels, after))
    return b"".join(lines)


@lru_cache
def flags_cell(flags: Flag) -> str:
    return FLAG_SEPARATOR.join(flags.names) if flags else ""


def _labels(step: Step) -> tuple[str, ...]:
    return flags_cell(step.flags), step.sensor_set, force_origin(step), step.model_id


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
