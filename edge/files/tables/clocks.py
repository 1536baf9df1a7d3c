"""Which column times a stream, and in what unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Final

import numpy as np

from limbload.compile.channels import MAX_RATE_HZ
from limbload.edge.files.problems import NO_RATE, NO_SAMPLES, UnusableFile
from limbload.edge.files.tables.reader import Timeline
from limbload.edge.files.tables.spec import Time
from limbload.edge.files.tables.table import Body, Table
from limbload.edge.files.tables.timestamps import is_timestamp, period_s
from limbload.firmware_bridge.columns import UNITS

_MICROSECOND_COUNTER_PERIOD: Final = 2**32  # Arduino's micros()


@dataclass
class Clocks:
    """The time columns of one table. `user_rate_hz` serves only where there is none."""

    table: Table
    body: Body
    labels: Sequence[str]
    user_rate_hz: float | None
    remarks: list[str] = field(default_factory=list)

    def choose(
        self, times: Sequence[Time], column: int, rate_hz: float | None = None, untimed: str = ""
    ) -> Timeline:
        """The timeline of the stream at `column`, whose header states `rate_hz` or nothing."""
        rate_hz = rate_hz or self.user_rate_hz
        for time in times:
            matches = {
                index: match
                for index, label in enumerate(self.labels)
                if (match := re.fullmatch(time.pattern, label, re.IGNORECASE))
            }
            on_left = [index for index in matches if index < column]
            for index in on_left[-1:] or matches:
                cells = self._cells(index)
                if len(set(cells)) < 2 or (time.style == "counter" and not rate_hz):
                    continue
                if time.style == "counter" and rate_hz:
                    start_s = -self.table.number(cells[0]) / rate_hz
                    return Timeline(index, 1 / rate_hz, start_s, time.period)
                unit = (matches[index].groupdict().get("unit") or "").lower().replace("μ", "u")
                unit_s = time.unit_s or UNITS["time"].get(unit.partition("s")[0] + "s" * bool(unit))
                return self.timeline(index, replace(time, unit_s=unit_s))
        if not self._has_samples():
            raise UnusableFile(self.table.path, NO_SAMPLES)
        if untimed or not rate_hz:
            raise UnusableFile(self.table.path, untimed or NO_RATE)
        return Timeline(None, 1 / rate_hz)

    def timeline(self, column: int, time: Time) -> Timeline:
        """The timeline of a column that is known to hold time."""
        cells = self._cells(column)
        if cells and is_timestamp(cells[0]):
            return Timeline(column, 1.0, 0.0, period_s(cells[0]), time.whole_milliseconds)
        ticks = [self.table.number(cell) for cell in cells if self.table.is_number(cell)]
        steps = np.diff(np.unique(ticks))
        step = float(np.median(steps)) if len(steps) else 1.0
        unit_s = time.unit_s or self._unit_from_step(column, step)
        if time.style == "steady":
            return Timeline(None, 1 / round(1 / (step * unit_s), 3), ticks[0] * unit_s)
        is_microseconds = math.isclose(unit_s, 1e-6)
        period = time.period or (_MICROSECOND_COUNTER_PERIOD if is_microseconds else None)
        return Timeline(column, unit_s, 0.0, period)

    def _has_samples(self) -> bool:
        lines = range(self.body.first_line, len(self.table.rows))
        return len(list(islice(filter(self.table.is_data, lines), 2))) == 2

    def _cells(self, column: int) -> list[str]:
        cells = (row[column] for row in self.table.rows[self.body.first_line :] if row[column:])
        return [
            cell
            for cell in cells
            if is_timestamp(cell)
            or (self.table.is_number(cell) and math.isfinite(self.table.number(cell)))
        ]

    def _unit_from_step(self, column: int, step: float) -> float:
        """Units are 1000 apart and usable rates only 100, so at most one unit can be right."""
        label = self.labels[column]
        if step == 1:
            raise UnusableFile(
                self.table.path,
                f"has a column {label!r} that may count samples or milliseconds. Name it time_ms, "
                "or give it another name and state --rate.",
            )
        units = UNITS["time"]
        unit = [name for name in units if name == "s" or step * units[name] >= 1 / MAX_RATE_HZ][-1]
        remark = f"Column {label!r} states no unit. Its steps of {step:g} were read as {unit}."
        if unit != "s" and remark not in self.remarks:
            self.remarks.append(remark)
        return units[unit]
