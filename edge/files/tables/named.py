"""Tables whose columns bear our own names: the recording CSV, or any table through a mapping."""

import re
from collections.abc import Callable, Sequence
from typing import Final, cast

from limbload.compile.channels import OPTIONAL_QUANTITIES, ROLES, Role
from limbload.compile.errors import LimbloadError
from limbload.edge.files.streams import WIDTHS, Kind
from limbload.edge.files.tables.clocks import Clocks
from limbload.edge.files.tables.devices import Devices
from limbload.edge.files.tables.reader import TableFile, TableStream, Timeline, with_companions
from limbload.edge.files.tables.spec import Time
from limbload.edge.files.tables.table import Body, Table, required_cells
from limbload.edge.files.tables.vendors import ANY_TIME
from limbload.edge.files.text import normal_name
from limbload.firmware_bridge.columns import (
    TIME,
    Column,
    ColumnMapping,
    is_recording_header,
    parse_name,
    plain_names,
)
from limbload.firmware_bridge.headings import DEVICE_HEADING

RECORDING: Final = "limbload"
_CHANNEL: Final = re.compile(rf"({'|'.join(ROLES)})_({'|'.join(WIDTHS)})(?:_([xyz]))?_")

Describe = Callable[[Role], list[Column]]
"""The columns, if those that name no sensor belong to this one."""


def match_recording(table: Table, rate_hz: float | None, with_roles: bool) -> TableFile | None:
    """A recording CSV. Without `with_roles`, bare names such as `acc_x_g` are enough."""
    for line in table.lines_with_words:
        row = table.rows[line]
        telling = [
            name for name in map(normal_name, row) if name.startswith(ROLES) or not with_roles
        ]
        if is_recording_header(telling):
            break
    else:
        return None
    # Beside columns that name their sensors, one like `Gyro X (deg/s)` belongs to none of them.
    pairs = zip(map(normal_name, row), map(normal_name, plain_names(row)), strict=True)
    names = [plain if plain.startswith(ROLES) or not with_roles else own for own, plain in pairs]

    def columns(role: Role) -> list[Column]:
        meanings = enumerate(parse_name(name, role) for name in names)
        found = [Column(index, *meaning) for index, meaning in meanings if meaning]
        channels = [column.channel for column in found if column.channel != TIME]
        if twice := [channel for channel in channels if channels.count(channel) > 1]:
            raise LimbloadError(f"Two columns hold {twice[0]}. Remove or rename one.")
        return found

    body = Body(line + 1, len(row), required_cells(row))
    return _named_file(RECORDING, table, body, row, columns, ANY_TIME, rate_hz)


def match_mapping(table: Table, mapping: ColumnMapping, rate_hz: float | None) -> TableFile:
    """Any table. Its header is the line above the data that has most of the mapping's headings."""
    lines = range(len(table.rows))
    widest = max(map(len, table.rows[-20:]), default=0)
    data = (n for n in lines if table.is_data(n) and 2 * len(table.rows[n]) > widest)
    first_line = next(data, min(1, len(lines)))
    headers = [row for row in table.rows[:first_line] if any(row)] if mapping.needs_header else []
    wanted = {normal_name(entry.source) for entry in mapping.entries if entry.source}
    header = max(
        headers[::-1],
        key=lambda row: (len(wanted & {*map(normal_name, row)}), len(row) >= widest),
        default=None,
    )
    if not mapping.needs_header:
        header = [""] * widest
    first_row = next(iter(table.rows[first_line:]), [])
    labels = [column for column, cell in enumerate(first_row) if cell.endswith((":", "="))]
    body = Body(first_line, widest, required_cells(header or []) if mapping.needs_header else 0)

    def columns(role: Role) -> list[Column]:
        return mapping.columns(header, role, labels)

    return _named_file("table", table, body, header or [], columns, (), rate_hz)


def _named_file(
    format: str,
    table: Table,
    body: Body,
    labels: Sequence[str],
    columns: Describe,
    times: Sequence[Time],
    rate_hz: float | None,
) -> TableFile:
    try:
        # A column that changes its meaning with the role does not say where it was worn.
        as_left, as_right = columns("left_shin"), columns("right_shin")
    except LimbloadError as error:
        raise LimbloadError(f"{table.path}: {error}") from error
    found: dict[tuple[Role | None, Kind], list[tuple[str, Column]]] = {}
    for column, other in zip(as_left, as_right, strict=True):
        if parts := _CHANNEL.match(column.channel):
            role = cast("Role", parts[1]) if column.channel == other.channel else None
            found.setdefault((role, parts[2]), []).append((parts[3] or "", column))
    if all(kind in OPTIONAL_QUANTITIES for _, kind in found):
        raise LimbloadError(f"No column of {table.path} holds a reading. Name one in --columns.")
    readings = [column.index for axes in found.values() for _, column in axes]
    names_roles = any(role for role, _ in found)
    devices = Devices.find(table, body, labels, readings, "" if names_roles else DEVICE_HEADING)
    clocks = Clocks(table, devices.rows, labels, rate_hz)
    stated = [(c.index, Time(unit_s=c.factor)) for c in as_left if c.channel == TIME]
    timeline = clocks.best_of(stated) if stated else clocks.choose(times, 0)
    streams = [_stream(table, role, kind, axes, timeline) for (role, kind), axes in found.items()]
    streams = devices.split(table, body, with_companions(streams))
    return TableFile(table.path, format, streams, clocks.remarks, table, body)


def _stream(
    table: Table, role: Role | None, kind: Kind, axes: list[tuple[str, Column]], timeline: Timeline
) -> TableStream:
    axes = sorted(axes, key=lambda pair: pair[0])
    letters = "".join(axis for axis, _ in axes)
    if kind in OPTIONAL_QUANTITIES and len(axes) > 1:
        raise LimbloadError(f"--columns gives {kind} twice for {table.path}. Leave one out.")
    if WIDTHS[kind] == 3 and letters != "xyz":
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
