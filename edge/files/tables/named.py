"""Tables whose columns bear our own names: the recording CSV, or any table through a mapping."""

import re
from collections.abc import Callable, Sequence
from typing import Final, cast

from limbload.compile.channels import ROLES, Role
from limbload.compile.errors import LimbloadError
from limbload.edge.files.streams import Kind
from limbload.edge.files.tables.clocks import Clocks
from limbload.edge.files.tables.reader import TableFile, TableStream, Timeline
from limbload.edge.files.tables.spec import Time
from limbload.edge.files.tables.table import MAX_HEADER_LINES, Body, Table
from limbload.edge.files.tables.vendors import ANY_TIME
from limbload.edge.files.text import normal_name
from limbload.firmware_bridge.columns import (
    TIME,
    Column,
    ColumnMapping,
    is_recording_header,
    parse_name,
)

RECORDING: Final = "limbload"
_CHANNEL: Final = re.compile(rf"({'|'.join(ROLES)})_(acc|gyr|force)(?:_([xyz]))?_")


def match_recording(table: Table, rate_hz: float | None, with_roles: bool) -> TableFile | None:
    """A recording CSV. Without `with_roles`, bare names such as `acc_x_g` are enough."""
    for line, row in enumerate(table.rows[:MAX_HEADER_LINES]):
        if "_" not in table.lines[line] and table.is_data(line):
            continue
        names = [normal_name(cell) for cell in row]
        telling = [name for name in names if name.startswith(ROLES) or not with_roles]
        if is_recording_header(telling):
            break
    else:
        return None

    def columns(role: Role) -> list[Column]:
        meanings = enumerate(parse_name(name, role) for name in names)
        found = [Column(index, *meaning) for index, meaning in meanings if meaning]
        channels = [column.channel for column in found if column.channel != TIME]
        if twice := [channel for channel in channels if channels.count(channel) > 1]:
            raise LimbloadError(f"Two columns hold {twice[0]}. Remove or rename one.")
        return found

    clocks = Clocks(table, Body(line + 1, len(row)), row, rate_hz)
    return _named_file(RECORDING, clocks, columns, ANY_TIME)


def match_mapping(table: Table, mapping: ColumnMapping, rate_hz: float | None) -> TableFile:
    """Any table. Its header is the line above the data that has most of the mapping's headings."""
    lines = range(len(table.rows))
    widest = max(map(len, table.rows[-20:]), default=0)
    data = (n for n in lines if table.is_data(n) and 2 * len(table.rows[n]) > widest)
    first_line = next(data, min(1, len(lines)))
    headers = [row for row in table.rows[:first_line] if any(row)] if mapping.needs_header else []
    wanted = {normal_name(entry.source) for entry in mapping.entries if entry.source}
    header = max(
        headers[::-1], key=lambda row: len(wanted & {*map(normal_name, row)}), default=None
    )
    if not mapping.needs_header:
        header = [""] * widest
    clocks = Clocks(table, Body(first_line, widest), header or [], rate_hz)
    return _named_file("table", clocks, lambda role: mapping.columns(header, role), ())


def _named_file(
    format: str, clocks: Clocks, columns: Callable[[Role], list[Column]], times: Sequence[Time]
) -> TableFile:
    table = clocks.table
    try:
        # A column that changes its meaning with the role does not say where it was worn.
        as_left, as_right = columns("left_shin"), columns("right_shin")
    except LimbloadError as error:
        raise LimbloadError(f"{table.path}: {error}") from error
    found: dict[tuple[Role | None, Kind], list[tuple[str, Column]]] = {}
    for column, other in zip(as_left, as_right, strict=True):
        if parts := _CHANNEL.match(column.channel):
            role = cast("Role", parts[1]) if column.channel == other.channel else None
            found.setdefault((role, cast("Kind", parts[2])), []).append((parts[3] or "", column))
    if not found:
        raise LimbloadError(f"No column of {table.path} holds a reading. Name one in --columns.")
    time = next((column for column in as_left if column.channel == TIME), None)
    timeline = (
        clocks.timeline(time.index, Time("", time.factor)) if time else clocks.choose(times, 0)
    )
    streams = [_stream(table, role, kind, axes, timeline) for (role, kind), axes in found.items()]
    return TableFile(table.path, format, streams, clocks.remarks, table, clocks.body)


def _stream(
    table: Table, role: Role | None, kind: Kind, axes: list[tuple[str, Column]], timeline: Timeline
) -> TableStream:
    axes = sorted(axes, key=lambda pair: pair[0])
    letters = "".join(axis for axis, _ in axes)
    if kind != "force" and letters != "xyz":
        stem = "_".join(filter(None, (role, kind)))
        missing = [f"{stem}_{axis}" for axis in "xyz" if axis not in letters]
        fault = f"lacks {' and '.join(missing)}" if missing else f"has an axis of {stem} twice"
        raise LimbloadError(f"{table.path} {fault}. Give it one column each for x, y and z.")
    return TableStream(
        sensor=role or "",
        kind=kind,
        role=role,
        timeline=timeline,
        columns=tuple(column.index for _, column in axes),
        factors=tuple(column.factor for _, column in axes),
    )
