"""Make streams of the columns that a format finds in a table."""

import math
import re

from limbload.edge.files.problems import UnusableFile
from limbload.edge.files.sites import role_in_name
from limbload.edge.files.tables.clocks import Clocks
from limbload.edge.files.tables.devices import Devices
from limbload.edge.files.tables.finding import (
    FLAGS,
    Found,
    find_labels,
    find_names_line,
    find_readings,
)
from limbload.edge.files.tables.insoles import centres_of_zones
from limbload.edge.files.tables.reader import TableFile, TableStream, with_companions
from limbload.edge.files.tables.settling import (
    prefer_gravity,
    scaled,
    sensor_rate_hz,
    settle_phone,
    settle_rate_unit,
)
from limbload.edge.files.tables.spec import Format
from limbload.edge.files.tables.table import Body, Table, required_cells
from limbload.firmware_bridge.headings import DEVICE_HEADING


def match_format(table: Table, format: Format, rate_hz: float | None) -> TableFile | None:
    """None if the table is not in this format."""
    names_line = find_names_line(table, format)
    if names_line is None:
        return None
    if format.problem:
        raise UnusableFile(table.path, format.problem)
    labels = find_labels(table, names_line, format)
    readings = find_readings(table, format, labels)
    # Some exports have a few unnamed columns. Decimal commas taken for separators double the count.
    max_cells = math.inf if format.ragged else 1.5 * len(labels)
    body = Body(names_line + 1, max_cells, required_cells(labels))
    above = "\n".join(table.lines[:names_line])
    columns = [column for found in readings for column in found.columns.values()]
    device_heading = format.device if format.heading else DEVICE_HEADING
    devices = Devices.find(table, body, labels, columns, device_heading)
    clocks = Clocks(table, devices.rows, labels, rate_hz)
    file = TableFile(table.path, format.name, [], clocks.remarks, table, body)
    streams = [_stream(file, format, clocks, found, above) for found in readings]
    for force in [stream for stream in streams if stream.kind == "force" and format.zones]:
        streams += centres_of_zones(force, labels, format.zones)
    if not all(found.reading.pattern for found in readings):
        streams = prefer_gravity(file, streams)
    file.streams = devices.split(table, body, with_companions(streams))
    return settle_phone(file) if format.phone else file


def _stream(
    file: TableFile, format: Format, clocks: Clocks, found: Found, above: str
) -> TableStream:
    kind = found.reading.kind
    columns = tuple(found.columns[axis] for axis in sorted(found.columns))
    stated_hz = _rate(found.rate or _first_group(format.rate, above))
    if stated_hz and format.frame_s:
        exact_hz = round(stated_hz * format.frame_s) / format.frame_s
        stated_hz = exact_hz if abs(exact_hz - stated_hz) <= 0.5 else stated_hz
    sensor = found.sensor or _first_group(format.sensor, above)
    stream = TableStream(
        sensor=sensor,
        kind=kind,
        role=role_in_name(sensor, kind),
        variant=found.variant,
        timeline=clocks.choose(format.times, min(columns), stated_hz, format.untimed),
        columns=columns,
        factors=(found.factor or 0.0,) * len(columns),
        offset=found.reading.offset,
        in_shoe=format.in_shoe,
        zeros_are_missing=format.zeros_are_missing,
        max_repeats=round(stated_hz) if format.fills_pauses and stated_hz else None,
        loss_columns=_loss_columns(format, clocks, found),
    )
    if found.reading.per_sample:
        return scaled(stream, found.reading.per_sample * sensor_rate_hz(file, stream))
    has_other_ticks = any(time.other_unit_s == stream.timeline.unit_s for time in format.times)
    if kind == "gyr" and has_other_ticks and found.unit == found.reading.unit:
        return settle_rate_unit(file, stream)
    return stream


def _first_group(pattern: str, text: str) -> str:
    match = re.search(pattern, text, FLAGS) if pattern else None
    return match[1].strip() if match else ""


def _rate(text: str) -> float | None:
    match = re.match(r"\d{1,6}([.,]\d+)?", text)
    return float(match[0].replace(",", ".")) if match else None


def _loss_columns(format: Format, clocks: Clocks, found: Found) -> tuple[int, ...]:
    if not format.loss_marks or found.reading.kind != "force":
        return ()
    matches = (re.fullmatch(format.loss_marks, label, FLAGS) for label in clocks.labels)
    return tuple(
        column
        for column, match in enumerate(matches)
        if match and match["sensor"].strip().lower() == found.sensor.lower()
    )
