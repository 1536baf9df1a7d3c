"""The one reader of text tables, once it is known which column is what."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from limbload.edge.files.streams import Block, SensorFile, Stream, Tally
from limbload.edge.files.tables.table import Body, Converter, Table
from limbload.edge.files.tables.timestamps import parse_timestamp
from limbload.edge.files.timing import Unwrapper


@dataclass(frozen=True)
class Timeline:
    """Time is `column`, or else the row's number, times `unit_s`, plus `start_s`."""

    column: int | None
    unit_s: float
    start_s: float = 0.0
    period: float | None = None
    """The value at which the column starts again from zero."""
    whole_milliseconds: bool = False
    device: tuple[int, str] | None = None
    """A column and a name in it, to pick one sensor's rows where several take turns."""


@dataclass(frozen=True, kw_only=True)
class TableStream(Stream):
    """Each axis is a column times a factor. A force is the sum of all its columns."""

    timeline: Timeline
    columns: tuple[int, ...]
    factors: tuple[float, ...]
    loss_columns: tuple[int, ...] = ()
    """-1 in any of these marks the sample as lost."""


@dataclass
class TableFile(SensorFile):
    table: Table
    body: Body

    def read(self, streams: Sequence[Stream], tally: Tally) -> Iterator[Block]:
        chosen = cast("Sequence[TableStream]", streams)
        timeline = chosen[0].timeline
        converters = self._converters(chosen)
        places = {column: place for place, column in enumerate(converters)}
        unwrap = Unwrapper(timeline.period) if timeline.period else None
        rows_read = 0
        for cells in self.table.numbers(self.body, [*converters], [*converters.values()], tally):
            if timeline.device:
                column, name = timeline.device
                cells = cells[cells[:, places[column]] == self._device_code(name)]
            if timeline.column is None:
                ticks = np.arange(rows_read, rows_read + len(cells), dtype=np.float64)
                rows_read += len(cells)
            else:
                timed = np.isfinite(cells[:, places[timeline.column]])
                cells = cells if timed.all() else cells[timed]
                ticks = cells[:, places[timeline.column]]
            ticks = unwrap(ticks) if unwrap else ticks
            readings = np.hstack([_readings(stream, cells, places) for stream in chosen])
            yield Block(ticks * timeline.unit_s + timeline.start_s, readings)

    def _converters(self, streams: Sequence[TableStream]) -> dict[int, Converter]:
        timeline = streams[0].timeline

        def read_time(cell: str) -> float:
            if ":" in cell:
                return parse_timestamp(cell.strip(), timeline.whole_milliseconds)
            return self.table.number(cell)

        converters: dict[int, Converter] = {
            column: self.table.number
            for stream in streams
            for column in stream.columns + stream.loss_columns
        }
        if timeline.column is not None:
            converters[timeline.column] = read_time
        if timeline.device:
            converters[timeline.device[0]] = self._device_code
        return converters

    def _device_code(self, name: str) -> float:
        """Names travel among the numbers as their checksums."""
        if self.table.is_number(name) and math.isfinite(number := self.table.number(name)):
            return number
        return zlib.crc32(name.strip().encode())


def _readings(
    stream: TableStream, cells: NDArray[np.float64], places: dict[int, int]
) -> NDArray[np.float64]:
    readings = cells[:, [places[column] for column in stream.columns]] * stream.factors
    if stream.kind == "force":
        readings = readings.sum(axis=1, keepdims=True)
    if stream.zeros_are_missing:
        readings[(readings == 0).all(axis=1)] = np.nan
    if stream.loss_columns:
        marks = cells[:, [places[column] for column in stream.loss_columns]]
        readings[(marks == -1).any(axis=1)] = np.nan
    return readings
