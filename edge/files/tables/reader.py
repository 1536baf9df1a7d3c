"""The one reader of text tables, once it is known which column is what."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Final, cast

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import OPTIONAL_QUANTITIES
from limbload.edge.files.streams import Block, SensorFile, Stream, Tally
from limbload.edge.files.tables.table import Body, Converter, Table
from limbload.edge.files.tables.timestamps import TimestampReader
from limbload.edge.files.timing import Unwrapper
from limbload.firmware_bridge.columns import base_kind

# Below this the zones hold only noise, and have no centre.
_LEAST_LOAD_N: Final = 20.0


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
    offset: float = 0.0
    """Added after the factors."""
    zone_places: tuple[float, ...] = ()
    """Makes the reading the centre of the columns' forces, which act at these places."""
    max_repeats: int | None = None
    """More identical rows than this are what the software filled a pause with."""

    @property
    def is_only_scaled(self) -> bool:
        """Whether each reading is just one cell times its factor."""
        is_sum = self.kind == "force" and len(self.columns) > 1
        can_be_lost = self.zeros_are_missing or self.loss_columns or self.max_repeats is not None
        return not (is_sum or can_be_lost or self.zone_places or self.offset)


def with_companions(streams: Sequence[TableStream]) -> list[TableStream]:
    """The streams, with each optional one handed to the required one of the same sensor."""
    optional = [stream for stream in streams if stream.kind in OPTIONAL_QUANTITIES]

    def completed(stream: TableStream) -> TableStream:
        own = [
            each
            for each in optional
            if (each.sensor.lower(), base_kind(each.kind)) == (stream.sensor.lower(), stream.kind)
        ]
        return replace(stream, companions=tuple(own)) if own else stream

    return [completed(stream) for stream in streams if stream.kind not in OPTIONAL_QUANTITIES]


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
        fillers = [_FillerRows(stream.max_repeats) for stream in chosen]
        only_scaled = all(stream.is_only_scaled for stream in chosen)
        picks = _selector([places[column] for stream in chosen for column in stream.columns])
        factors = np.array([factor for stream in chosen for factor in stream.factors])
        needs_factors = bool((factors != 1).any())
        for cells in self.table.numbers(self.body, [*converters], [*converters.values()], tally):
            if timeline.device:
                column, name = timeline.device
                cells = cells[cells[:, places[column]] == device_code(self.table, name)]
            if timeline.column is None:
                ticks = np.arange(rows_read, rows_read + len(cells), dtype=np.float64)
                rows_read += len(cells)
            else:
                timed = np.isfinite(cells[:, places[timeline.column]])
                cells = cells if timed.all() else cells[timed]
                ticks = cells[:, places[timeline.column]]
            ticks = unwrap(ticks) if unwrap else ticks
            if only_scaled:  # all streams at once, which is several times faster
                readings = cells[:, picks] * factors if needs_factors else cells[:, picks]
            else:
                pairs = zip(chosen, fillers, strict=True)
                readings = np.hstack([blank(_readings(s, cells, places)) for s, blank in pairs])
            yield Block(ticks * timeline.unit_s + timeline.start_s, readings)

    def _converters(self, streams: Sequence[TableStream]) -> dict[int, Converter]:
        timeline = streams[0].timeline

        timestamps = TimestampReader(timeline.whole_milliseconds)

        def read_time(cell: str) -> float:
            try:
                return timestamps.read(cell.strip())
            except ValueError:
                return self.table.number(cell)

        converters: dict[int, Converter] = {
            column: self.table.number
            for stream in streams
            for column in stream.columns + stream.loss_columns
        }
        if timeline.column is not None:
            converters[timeline.column] = read_time
        if timeline.device:
            converters[timeline.device[0]] = partial(device_code, self.table)
        return converters


def device_code(table: Table, name: str) -> float:
    """Names travel among the numbers as their checksums."""
    if table.is_number(name) and math.isfinite(number := table.number(name)):
        return number
    return zlib.crc32(name.strip().encode())


class _FillerRows:
    """Blanks the rows that go on repeating the one before, once the run is too long to be real."""

    def __init__(self, max_repeats: int | None) -> None:
        self._max_repeats = max_repeats
        self._last: NDArray[np.float64] | float = np.nan
        self._repeats = 0

    def __call__(self, readings: NDArray[np.float64]) -> NDArray[np.float64]:
        if self._max_repeats is None or not len(readings):
            return readings
        is_new = (np.diff(readings, axis=0, prepend=self._last) != 0).any(axis=1)
        rows = np.arange(len(readings))
        repeats = rows - np.maximum.accumulate(np.where(is_new, rows, -1 - self._repeats))
        self._last, self._repeats = readings[-1:].copy(), int(repeats[-1])
        readings[repeats > self._max_repeats] = np.nan
        return readings


def _selector(places: list[int]) -> slice | list[int]:
    """A slice if the places are neighbours, since that needs no copy."""
    run = range(places[0], places[-1] + 1)
    return slice(run.start, run.stop) if places == list(run) else places


def _centre(zones_n: NDArray[np.float64], places: tuple[float, ...]) -> NDArray[np.float64]:
    loads_n = zones_n.clip(min=0)
    total_n = loads_n.sum(axis=1)
    centre = loads_n @ np.array(places) / np.maximum(total_n, _LEAST_LOAD_N)
    return np.where(total_n < _LEAST_LOAD_N, np.nan, centre)[:, None]


def _readings(
    stream: TableStream, cells: NDArray[np.float64], places: dict[int, int]
) -> NDArray[np.float64]:
    readings = cells[:, [places[column] for column in stream.columns]] * stream.factors
    if stream.kind == "force":
        readings = readings.sum(axis=1, keepdims=True)
    elif stream.zone_places:
        readings = _centre(readings, stream.zone_places)
    if stream.offset:
        readings += stream.offset
    if stream.zeros_are_missing:
        readings[(readings == 0).all(axis=1)] = np.nan
    if stream.loss_columns:
        marks = cells[:, [places[column] for column in stream.loss_columns]]
        readings[(marks == -1).any(axis=1)] = np.nan
    return readings
