"""Lines of the recording CSV, header first, or any sketch's lines through a column mapping."""

import math
import re
from dataclasses import dataclass

from limbload.compile.channels import Role
from limbload.compile.errors import LimbloadError
from limbload.firmware_bridge.columns import (
    ColumnMapping,
    Layout,
    is_recording_header,
    parse_name,
)
from limbload.firmware_bridge.protocols.lines import LineDecoder, mostly_numbers

_LABELLED = re.compile(
    rb"([A-Za-z][\w.]{0,40})\s{0,4}[:=]\s{0,4}([-+]?[\d.]+(?:e[-+]?\d+)?|nan|inf|ovf)"
)
_DEBRIS = '\ufeff\ufffd\x7f"#' + "".join(map(chr, range(33)))  # a reset leaves some before a header
_LINES_TO_LEARN = 3
_LINES_TO_GIVE_UP = 20
# Arduino's millis() and micros() are 32 bits wide.
_WRAPS_S = {1e-3: (2**32 / 1e3,), 1e-6: (2**32 / 1e6,)}


@dataclass(frozen=True)
class _Shape:
    """How a line splits. `labelled` lines are `name:value` pairs, as the Serial Plotter takes."""

    separator: bytes | None
    fields: int
    labelled: bool = False

    @classmethod
    def of(cls, line: bytes) -> "_Shape":
        if pairs := _LABELLED.findall(line):
            return cls(None, len(pairs), labelled=True)
        separator = next((mark for mark in (b";", b"\t", b",") if mark in line), None)
        return cls(separator, len(line.split(separator)))

    def split(self, line: bytes) -> list[bytes]:
        if self.labelled:
            return [value for _, value in _LABELLED.findall(line)]
        if b'"' in line:
            line = line.replace(b'"', b"")
        if self.separator in (b";", b"\t"):
            line = line.replace(b",", b".")
        return line.split(self.separator)

    def names(self, line: bytes) -> list[str]:
        parts = (
            [name for name, _ in _LABELLED.findall(line)]
            if self.labelled
            else line.split(self.separator)
        )
        return [part.decode(errors="replace").strip(_DEBRIS) for part in parts]


class TextDecoder(LineDecoder):
    """A header takes effect with the first line that fits it, so a damaged one does no harm."""

    def __init__(self, role: Role | None = None, mapping: ColumnMapping | None = None) -> None:
        super().__init__(role)
        self.unnamed = False
        self.refusal: str | None = None
        """Why the lines cannot be read as their header or the mapping describes them."""
        self._objection: str | None = None
        self._mapping = mapping
        self._shape: _Shape | None = None
        self._header: list[str] = []
        self._offered: tuple[list[str], _Shape, Layout] | None = None

    def reset(self) -> None:
        super().reset()
        self.problem = self.refusal = None
        self._unread: list[_Shape] = []

    def read_line(self, line: bytes) -> list[float] | None:
        if self._offered and (row := self._try_offered(line)):
            return row
        if self._shape and self.layout and (row := self._read(line, self._shape, self.layout)):
            self._unread.clear()
            self.problem = self._offered = None
            return row
        shape = _Shape.of(line)
        if shape.labelled or mostly_numbers(line):
            if row := self._learn(line, shape):
                return row
        elif self._offer(shape.names(line), shape):
            return None
        self.pass_over(line)
        return None

    def _read(self, line: bytes, shape: _Shape, layout: Layout) -> list[float] | None:
        fields = shape.split(line)
        if len(fields) != shape.fields and fields[shape.fields :] != [b""]:
            return None
        if self._first_line and not (layout.time and layout.time.index == 0):
            return None  # its first digits may be missing, and only a clock's would show
        try:
            if layout.time is None:
                return self.make_row(fields, math.nan)
            clock_s = float(fields[layout.time.index]) * layout.time.factor
            return self.make_row(fields, clock_s) if abs(clock_s) < 1e12 else None
        except ValueError:
            return None

    def _offer(self, names: list[str], shape: _Shape) -> bool:
        """Put a possible header on trial. False if it is not one."""
        if names and not names[-1] and not shape.labelled:
            names, shape = names[:-1], _Shape(shape.separator, shape.fields - 1)
        if names == self._header and shape == self._shape:
            self.repeated_headers += 1
            return True
        by_heading = self._mapping and self._mapping.needs_header
        if not (by_heading or (not self._mapping and is_recording_header(names))):
            return False
        try:
            layout = self._layout(names)
            foreign = [n for n in names if n not in self._header and not parse_name(n, self.role)]
        except LimbloadError as error:
            if self.layout is None and (len(names) > 1 or not by_heading):
                self._objection = str(error)
            return False
        if foreign and self.layout and len(names) == len(self._header):
            return False  # the known header with a flipped byte
        self._offered = (names, shape, layout)
        return True

    def _try_offered(self, line: bytes) -> list[float] | None:
        assert self._offered
        names, shape, layout = self._offered
        known, problem = self.layout, self.problem
        self.adopt(layout)
        if row := self._read(line, shape, layout):
            self._header, self._shape, self._offered = names, shape, None
            self.refusal = self._objection = None
            self.wraps_s = _WRAPS_S.get(layout.time.factor, ()) if layout.time else ()
            self.confirmed |= bool(names)
            return row
        if known:
            self.adopt(known)
        self.layout, self.problem = known, problem
        return None

    def _learn(self, line: bytes, shape: _Shape) -> list[float] | None:
        """Numbers that fit no header: the mapping may explain them once a few look alike."""
        self._unread = [*self._unread[1 - _LINES_TO_GIVE_UP :], shape]
        if self._unread[-_LINES_TO_LEARN:] != [shape] * _LINES_TO_LEARN:
            return None
        persistent = self._unread == [shape] * _LINES_TO_GIVE_UP
        if self.layout and not persistent:
            return None
        if shape.labelled:
            self._offer(shape.names(line), shape)
        if self._mapping and not self._mapping.needs_header:
            try:
                self._offered = ([], shape, self._layout([""] * shape.fields))
            except LimbloadError as error:
                self._objection = str(error)
        if self._offered and (row := self._try_offered(line)):
            return row
        if persistent:
            self.refusal = self._objection
            if self._offered or self.layout:
                self.problem = (
                    "The lines do not fit their header. Print a plain number in each column."
                )
                return None
            self.problem = self.refusal or (
                f"Lines of {shape.fields} numbers arrive with no header that names them. "
                "Restart the device so that it prints one, or describe them with --columns."
            )
        return None

    def _layout(self, names: list[str]) -> Layout:
        if self._mapping:
            return self._mapping.layout(names, self.role)
        return Layout.from_header(names, self.role)
