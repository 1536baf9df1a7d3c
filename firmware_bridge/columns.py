"""What each column of a table means, from recording-CSV names or from a user's mapping."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import (
    CHANNELS,
    GRAVITY_MPS2,
    OPTIONAL_QUANTITIES,
    ROLE_CHANNELS,
    ROLES,
    Role,
)
from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.headings import read_heading, time_unit, unit_name

TIME = "time_s"
# Factors to SI. The first unit of each quantity is the SI one.
UNITS: dict[str, dict[str, float]] = {
    "time": {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "acc": {"mps2": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1000},
    "gyr": {"radps": 1.0, "dps": math.pi / 180, "mdps": math.pi / 180_000},
    "force": {"n": 1.0, "kgf": GRAVITY_MPS2, "lbf": 4.4482216152605},
    **{quantity: {each.unit.suffix: 1.0} for quantity, each in OPTIONAL_QUANTITIES.items()},
}
_NAME = re.compile(
    rf"(?:(?P<role>{'|'.join(ROLES)})_)?"
    rf"(?P<quantity>{'|'.join([*OPTIONAL_QUANTITIES, 'time|force|(?:acc|gyr)_[xyz]'])})"
    r"(?:_(?P<unit>\w+))?"
)
_ENTRY = re.compile(r"(?:(?P<source>.+)=)?(?P<name>[^=*/]+)(?:(?P<operator>[*/])(?P<scale>[^=]+))?")


@dataclass(frozen=True)
class Column:
    """Field `index` of a row, times `factor`, gives `channel`: `TIME` or one of `CHANNELS`."""

    index: int
    channel: str
    factor: float


@dataclass(frozen=True)
class Layout:
    """The columns in use. Several force columns of one insole, its zones, are added up."""

    time: Column | None
    columns: tuple[Column, ...]

    @classmethod
    def checked(cls, columns: Sequence[Column]) -> Layout:
        """Refuse columns that name no sensor, half a sensor, or one channel twice."""
        channels = [column.channel for column in columns]
        for channel in channels:
            if channels.count(channel) > 1 and not channel.endswith("force_n"):
                raise LimbloadError(f"Two columns hold {channel}. Remove or rename one.")
        for role, needed in ROLE_CHANNELS.items():
            missing = [channel for channel in needed if channel not in channels]
            if 0 < len(missing) < len(needed):
                raise LimbloadError(f"{role} is incomplete. Add {', '.join(missing)}.")
        # A centre of pressure is of no use without its insole's force.
        present = tuple(role for role in ROLES if ROLE_CHANNELS[role][0] in channels)
        readings = tuple(column for column in columns if column.channel.startswith(present))
        if not readings:
            raise LimbloadError(
                "No column holds a sensor's readings. Name them like right_shin_acc_x_mps2, "
                "or describe them with --columns."
            )
        return cls(next((column for column in columns if column.channel == TIME), None), readings)

    @classmethod
    def from_header(cls, names: Sequence[str], role: Role | None = None) -> Layout:
        """Read a header in `plain_names`. Columns with other names are passed over."""
        columns = [
            Column(index, *meaning)
            for index, name in enumerate(names)
            if (meaning := parse_name(name, role))
        ]
        channels = [column.channel for column in columns]
        if twice := [channel for channel in channels if channels.count(channel) > 1]:
            raise LimbloadError(f"Two columns hold {twice[0]}. Remove or rename one.")
        return cls.checked(columns)

    @cached_property
    def roles(self) -> tuple[Role, ...]:
        channels = {column.channel for column in self.columns}
        return tuple(role for role in ROLES if ROLE_CHANNELS[role][0] in channels)

    def values(self, table: NDArray[np.float64]) -> NDArray[np.float64]:
        """`Samples.values`, from numbers of shape (n, fields)."""
        values = np.full((len(table), len(CHANNELS)), np.nan)
        filled = set()
        for column in self.columns:
            target = CHANNELS.index(column.channel)
            scaled = table[:, column.index] * column.factor
            values[:, target] = values[:, target] + scaled if target in filled else scaled
            filled.add(target)
        return values


def is_recording_header(names: Sequence[str]) -> bool:
    """Whether any heading names a reading, with its unit, as the recording CSV does."""
    matches = (_NAME.fullmatch(_plain(name)) for name in names)
    return any(
        match
        and match["quantity"] != "time"
        and (match["role"] or match["unit"] in UNITS[_kind(match)])
        for match in matches
    )


def plain_names(headings: Sequence[str]) -> list[str]:
    """The headings, with those like `Gyro X (deg/s)` put as the recording CSV would name them.

    Only a whole vector with a known unit is renamed, and only if no other gives the same channels.
    """
    vectors: dict[str, list[tuple[str, int, str]]] = {}
    for index, text in enumerate(headings):
        heading = read_heading(text)
        unit = heading and not heading.lacks_gravity and unit_name(heading.kind, heading.unit)
        if heading and unit and heading.axis and _plain(heading.sensor) in ("", *ROLES):
            stem = f"{_plain(heading.sensor)}_{heading.kind}".lstrip("_")
            vectors.setdefault(stem, []).append((heading.axis, index, unit))
    names = list(headings)
    for stem, axes in vectors.items():
        if sorted(axis for axis, _, _ in axes) == ["x", "y", "z"]:
            for axis, index, unit in axes:
                names[index] = f"{stem}_{axis}_{unit}"
    return names


def with_plain_time(headings: Sequence[str]) -> list[str]:
    """The headings, with the first time that states its unit named like `time_ms`."""
    names = list(headings)
    timed = [(index, unit) for index, name in enumerate(names) if (unit := time_unit(name))]
    if timed and not any(_plain(names[index]) == f"time_{unit}" for index, unit in timed):
        names[timed[0][0]] = f"time_{timed[0][1]}"
    return names


def parse_name(name: str, role: Role | None = None) -> tuple[str, float] | None:
    """The channel and factor to SI that a heading names, or None if it is of no use.

    `role` completes names without a sensor, such as `acc_x_g`. A force or a centre of pressure
    that comes with a shin belongs to the insole of that side.
    """
    match = _NAME.fullmatch(_plain(name))
    if not match:
        return None
    kind = _kind(match)
    units = UNITS[kind]
    factor = units.get(match["unit"])
    if kind == "time":
        return None if factor is None or match["role"] else (TIME, factor)
    if factor is None and (kind in OPTIONAL_QUANTITIES or not match["role"]):
        return None
    owner = match["role"] or role
    if owner is None:
        raise LimbloadError(
            f"Column {name!r} does not say where its sensor is worn. "
            f"Put ROLE= before the source, where ROLE is one of {', '.join(ROLES)}."
        )
    if base_kind(kind) == "force":
        owner = owner.replace("_shin", "_insole")
    channel = f"{owner}_{match['quantity']}_{next(iter(units))}"
    if channel not in CHANNELS or (factor is None and "_" in (match["unit"] or "")):
        return None
    if factor is None:
        endings = " or ".join(f"_{unit}" for unit in units)
        raise LimbloadError(f"Column {name!r} has no known unit. End its name in {endings}.")
    return channel, factor


@dataclass(frozen=True)
class _Entry:
    source: str | None
    names: tuple[str, ...]
    scale: float


@dataclass(frozen=True)
class ColumnMapping:
    """A user's account of a table, as `--columns` takes it. `names.MAPPING_HELP` has the syntax."""

    entries: tuple[_Entry, ...]

    @classmethod
    def parse(cls, text: str) -> ColumnMapping:
        return cls(tuple(_parse_entry(entry.strip()) for entry in text.split(",")))

    @property
    def needs_header(self) -> bool:
        """Whether an entry picks its column by heading."""
        return any(entry.source and not entry.source.isdecimal() for entry in self.entries)

    def kinds_by_column(self) -> dict[int, str]:
        """A key of `UNITS` for each column of a mapping without headings."""
        columns = self.columns(role="left_shin")
        named = ((column.index, _NAME.fullmatch(column.channel)) for column in columns)
        return {index: _kind(match) for index, match in named if match}

    def layout(
        self,
        header: Sequence[str] | None = None,
        role: Role | None = None,
        labels: Collection[int] = (),
    ) -> Layout:
        return Layout.checked(self.columns(header, role, labels))

    def columns(
        self,
        header: Sequence[str] | None = None,
        role: Role | None = None,
        labels: Collection[int] = (),
    ) -> list[Column]:
        """Unchecked. An entry without a source takes the column after the previous entry's.

        The columns `labels` hold words such as `a/g:`, and need no `-` to be skipped.
        """
        columns = []
        index = 0
        for entry in self.entries:
            if entry.source:
                index = _find(entry.source, header)
            for name in entry.names:
                while index in labels and name != "-":
                    index += 1
                if meaning := parse_name(name, role):
                    if header is not None and index >= len(header):
                        raise LimbloadError(
                            f"--columns puts {name} in column {index + 1}, "
                            f"but there are only {len(header)}."
                        )
                    columns.append(Column(index, meaning[0], meaning[1] * entry.scale))
                index += 1
        return columns


def base_kind(kind: str) -> str:
    """An optional quantity comes with its sensor's force or acceleration. Any other is its own."""
    if kind not in OPTIONAL_QUANTITIES:
        return kind
    return "force" if OPTIONAL_QUANTITIES[kind].role.endswith("_insole") else "acc"


def _kind(name: re.Match[str]) -> str:
    quantity = name["quantity"]
    return quantity if quantity in UNITS else quantity.partition("_")[0]


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip("\ufeff \t\r\n\"'").lower())


def _parse_entry(text: str) -> _Entry:
    if text in ("-", ""):
        return _Entry(None, ("-",), 1.0)
    entry = _ENTRY.fullmatch(text)
    name = _plain(entry["name"]) if entry else ""
    names = (
        tuple(name.replace("_xyz_", f"_{axis}_") for axis in "xyz") if "_xyz_" in name else (name,)
    )
    known = _NAME.fullmatch(names[0])
    if not (entry and known and known["unit"] in UNITS[_kind(known)]):
        parts = {"acc": "_{x,y,z,xyz}", "gyr": "_{x,y,z,xyz}"}
        choices = "; ".join(
            f"{kind}{parts.get(kind, '')}_{{{','.join(units)}}}" for kind, units in UNITS.items()
        )
        raise LimbloadError(f"--columns does not know {text!r}. Use - or one of: {choices}.")
    try:
        scale = float(entry["scale"] or 1)
    except ValueError:
        scale = math.nan
    if not 1e-30 < abs(scale) < 1e30:
        raise LimbloadError(f"In --columns, the scale of {text!r} must be a number other than 0.")
    source = entry["source"] and entry["source"].strip()
    return _Entry(source, names, 1 / scale if entry["operator"] == "/" else scale)


def _find(source: str, header: Sequence[str] | None) -> int:
    if source.isdecimal():
        if int(source) < 1:
            raise LimbloadError("--columns counts columns from 1.")
        return int(source) - 1
    names = [_plain(name) for name in header or ()]
    without_units = [re.sub(r"_?[(\[].*", "", name) for name in names]
    last_words = [name.rpartition("_")[2] for name in without_units]
    for spellings in (names, without_units, last_words):
        if found := [index for index, name in enumerate(spellings) if name == _plain(source)]:
            break
    if len(found) != 1:
        raise LimbloadError(
            f"{'Several columns are' if found else 'No column is'} headed {source!r}. "
            f"Use a column number, or one of: {', '.join(header or ['(there is no header)'])}."
        )
    return found[0]
