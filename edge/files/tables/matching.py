"""Find a vendor format's streams in a table."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Final

from limbload.edge.files import problems
from limbload.edge.files.problems import UnusableFile
from limbload.edge.files.sites import role_in_name
from limbload.edge.files.streams import Kind, Tally
from limbload.edge.files.survey import survey
from limbload.edge.files.tables.clocks import Clocks
from limbload.edge.files.tables.reader import TableFile, TableStream
from limbload.edge.files.tables.spec import Format, LabelPart, Reading
from limbload.edge.files.tables.table import MAX_HEADER_LINES, Body, Table
from limbload.firmware_bridge.columns import UNITS

_FLAGS: Final = re.IGNORECASE | re.MULTILINE
_MAX_DEVICES: Final = 32
# A degree sign comes through a wrong code page as anything but a Latin letter.
_UNIT_SPELLINGS: Final = {
    "mps2": r"m/s(ec)?2|m/s/s|m\W?s-2",
    "radps": r"rad/s(ec)?",
    "dps": r"(deg(ree)?s?|[^a-z/]+)/s(ec)?",
}
_LACKS: Final = (
    (r"free_?acc|linear|user_?acc", problems.GRAVITY_REMOVED),
    (r"quat|euler|mat\[|roll|pitch|angle|orientation|element", problems.ORIENTATION_ONLY),
)


@dataclass
class _Found:
    """The columns of one stream, as they turn up."""

    reading: Reading
    sensor: str
    variant: str
    unit: str
    rate: str
    columns: dict[int, int] = field(default_factory=dict)


def match_format(table: Table, format: Format, rate_hz: float | None) -> TableFile | None:
    """None if the table is not in this format."""
    names_line = _names_line(table, format)
    if names_line is None:
        return None
    labels = _labels(table, names_line, format.label)
    # Some exports have a few unnamed columns. Decimal commas taken for separators double the count.
    body = Body(names_line + 1, math.inf if format.ragged else 1.5 * len(labels))
    above = "\n".join(table.lines[:names_line])
    clocks = Clocks(table, body, labels, rate_hz)
    streams = []
    for found in _usable(table, labels, list(_find(table, format, labels))):
        columns = tuple(found.columns[axis] for axis in sorted(found.columns))
        stated_hz = _rate(found.rate or _first_group(format.rate, above))
        if stated_hz and format.frame_s:
            exact_hz = round(stated_hz * format.frame_s) / format.frame_s
            stated_hz = exact_hz if abs(exact_hz - stated_hz) <= 0.5 else stated_hz
        sensor = found.sensor or _first_group(format.sensor, above)
        streams.append(
            TableStream(
                sensor=sensor,
                kind=found.reading.kind,
                variant=found.variant,
                timeline=clocks.choose(format.times, min(columns), stated_hz, format.untimed),
                columns=columns,
                factors=(_factor(found.reading.kind, found.unit) or 0.0,) * len(columns),
                in_shoe=format.in_shoe,
                zeros_are_missing=format.zeros_are_missing,
                loss_columns=_loss_columns(format, labels, found),
            )
        )
        if found.reading.per_sample:
            file = TableFile(table.path, format.name, streams, [], table, body)
            streams[-1] = _per_second(file, streams[-1], found.reading.per_sample)
    streams = _by_device(table, body, format, labels, streams)
    placed = [replace(each, role=role_in_name(each.sensor, each.kind)) for each in streams]
    return TableFile(table.path, format.name, placed, clocks.remarks, table, body)


def _names_line(table: Table, format: Format) -> int | None:
    heading = re.compile(format.heading, _FLAGS)
    for line, row in enumerate(table.rows[:MAX_HEADER_LINES]):
        if any(map(heading.fullmatch, row)):
            header = "\n".join(table.lines[: line + 1])
            return line if re.search(format.header, header, _FLAGS) else None
    return None


def _labels(table: Table, names_line: int, parts: tuple[LabelPart, ...]) -> list[str]:
    filled = [line for line, row in enumerate(table.rows) if any(row)]
    columns = range(len(table.rows[names_line]))
    cells_by_part = []
    for part in parts:
        place = filled.index(names_line) + part.down
        line = filled[place] if 0 <= place < len(filled) else -1
        cells = [table.cell(line, column + part.right) for column in columns]
        for column in columns[1:] if part.spans else ():
            cells[column] = cells[column] or cells[column - 1]
        cells_by_part.append(cells)
    return ["|".join(cells) for cells in zip(*cells_by_part, strict=True)]


def _find(table: Table, format: Format, labels: list[str]) -> Iterator[_Found]:
    taken = set()
    for reading in format.readings:
        if not re.search(reading.file_name, table.path.name, _FLAGS):
            continue
        found: dict[tuple[str, str], _Found] = {}
        for column, label in enumerate(labels):
            match = re.fullmatch(reading.pattern, label, _FLAGS)
            if not match or column in taken:
                continue
            taken.add(column)
            groups = {name: text.strip() for name, text in match.groupdict("").items()}
            if "axis" in groups:
                columns = {"xyz123".index(groups["axis"].lower()) % 3: column}
            elif reading.kind == "force":
                columns = {column if reading.spare else 0: column}
            else:
                columns = {axis: column + axis for axis in range(3)}
            name, variant = groups.get("sensor", ""), groups.get("variant", "")
            sensor, count = name, 1
            while (sensor, variant) in found and columns.keys() & found[sensor, variant].columns:
                count += 1
                sensor = f"{name} #{count}".strip()
            unit = groups.get("unit") or reading.unit
            first = _Found(reading, sensor, variant, unit, groups.get("rate", ""))
            found.setdefault((sensor, variant), first).columns.update(columns)
        yield from found.values()


def _usable(table: Table, labels: list[str], candidates: list[_Found]) -> list[_Found]:
    usable: list[_Found] = []
    faults = []
    for found in candidates:
        kind = found.reading.kind
        if found.reading.problem:
            faults.append(found.reading.problem)
        elif kind != "force" and len(found.columns) < 3:
            faults.append(f"lacks an axis of its {kind} columns. Export x, y and z.")
        elif _factor(kind, found.unit) is None:
            unknown = (
                f"gives {kind} in the unknown unit {found.unit!r}. Describe it with --columns."
            )
            is_raw = re.search(r"no.?unit|raw|count|lsb", found.unit, _FLAGS)
            faults.append(problems.RAW_COUNTS if is_raw else unknown)
        elif not found.reading.spare or not any(
            other.sensor.lower() == found.sensor.lower() and other.reading.kind == kind
            for other in usable
        ):
            usable.append(found)
    if not usable:
        faults += [fault for mark, fault in _LACKS if re.search(mark, " ".join(labels), _FLAGS)]
        raise UnusableFile(table.path, next(iter(faults), problems.OTHER_QUANTITY))
    return usable


def _factor(kind: Kind, unit: str) -> float | None:
    plain = re.sub(r"[\s()^]", "", unit.lower())
    known = (name for name, spelling in _UNIT_SPELLINGS.items() if re.fullmatch(spelling, plain))
    return UNITS[kind].get(next(known, plain))


def _first_group(pattern: str, text: str) -> str:
    match = re.search(pattern, text, _FLAGS) if pattern else None
    return match[1].strip() if match else ""


def _rate(text: str) -> float | None:
    match = re.match(r"\d+([.,]\d+)?", text)
    return float(match[0].replace(",", ".")) if match else None


def _loss_columns(format: Format, labels: list[str], found: _Found) -> tuple[int, ...]:
    if not format.loss_marks or found.reading.kind != "force":
        return ()
    matches = (re.fullmatch(format.loss_marks, label, _FLAGS) for label in labels)
    return tuple(
        column
        for column, match in enumerate(matches)
        if match and match["sensor"].strip().lower() == found.sensor.lower()
    )


def _per_second(file: TableFile, stream: TableStream, factor: float) -> TableStream:
    surveyed = survey(file, stream)
    scale = factor * surveyed.pace.rate_hz if surveyed else factor
    return replace(stream, factors=tuple(scale * each for each in stream.factors))


def _by_device(
    table: Table, body: Body, format: Format, labels: list[str], streams: list[TableStream]
) -> list[TableStream]:
    """A set of streams for each sensor that the device column names."""
    named = (
        i for i, label in enumerate(labels) if label and re.fullmatch(format.device, label, _FLAGS)
    )
    column = next(named, None)
    if column is None:
        return streams
    names: dict[str, None] = {}

    def note(name: str) -> float:
        if len(names) < _MAX_DEVICES and name != labels[column]:
            names[name.strip()] = None
        return 0.0

    for cells in table.numbers(body, [column], [note], Tally()):
        for number in set(cells[cells > 0].tolist()):
            note(f"{number:.0f}")
    if len(names) < 2:
        return [replace(stream, sensor=next(iter(names), "")) for stream in streams]
    return [
        replace(stream, sensor=name, timeline=replace(stream.timeline, device=(column, name)))
        for name in names
        for stream in streams
    ]
