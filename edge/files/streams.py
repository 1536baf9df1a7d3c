"""What every file reader offers: named streams of SI readings, a block at a time."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import ClassVar, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import OPTIONAL_QUANTITIES, Role

Kind = str
"""A key of `WIDTHS`."""
WIDTHS: Final = {**dict.fromkeys(OPTIONAL_QUANTITIES, 1), "acc": 3, "gyr": 3, "force": 1}
COP_KINDS: Final = ("cop_forward", "cop_across")


class Block(NamedTuple):
    """Times of shape (n,), and the readings of one or more streams side by side."""

    time_s: NDArray[np.float64]
    values: NDArray[np.float64]

    def rows(self, which: slice | NDArray[np.bool_]) -> "Block":
        return Block(self.time_s[which], self.values[which])

    def then(self, later: "Block") -> "Block":
        return Block(
            np.concatenate([self.time_s, later.time_s]), np.concatenate([self.values, later.values])
        )


@dataclass(frozen=True, kw_only=True)
class Stream:
    """One quantity of one sensor."""

    sensor: str
    kind: Kind
    role: Role | None = None
    """Where the file says that the sensor was worn."""
    variant: str = ""
    """Tells a sensor's two accelerometers apart. A file lists the better one first."""
    in_shoe: bool = False
    zeros_are_missing: bool = False
    """The device writes zeros on every axis while it has no reading."""
    timeline: Hashable = None
    """Streams of a file that agree in this have the same rows, and can be read together."""
    companions: tuple["Stream", ...] = ()
    """Optional quantities, such as a centre of pressure, which have its rows and go with it."""

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.sensor, self.kind, self.variant)))


@dataclass
class Tally:
    """How far one pass over a file has come, and what it has left out."""

    share_read: float = 0.0
    unreadable_rows: int = 0
    first_unreadable: str | None = None
    rows_out_of_order: int = 0
    damaged_blocks: int = 0

    def advance(self, share_read: float) -> None:
        self.share_read = share_read

    def remarks(self) -> list[str]:
        remarks = []
        if count := self.unreadable_rows:
            where = f"; {self.first_unreadable}" if self.first_unreadable else ""
            remarks.append(f"Unreadable rows count as missing samples ({count}{where}).")
        if count := self.rows_out_of_order:
            remarks.append(f"Rows with a repeated or misplaced time were left out ({count}).")
        if count := self.damaged_blocks:
            remarks.append(f"Damaged blocks were skipped, and count as missing samples ({count}).")
        return remarks


@dataclass
class SensorFile(ABC):
    """A recognised file. `remarks` are assumptions that its user should hear of."""

    path: Path
    format: str
    streams: Sequence[Stream]
    remarks: list[str]
    started_at: datetime | None = field(default=None, kw_only=True)
    """The date of the first row. `dates` explains when it has a zone."""
    subject: str | None = field(default=None, kw_only=True)
    """The wearer's code or name, if the file holds one."""
    simulated: bool = field(default=False, kw_only=True)
    """The file says that it holds limbload's simulated gait."""
    archive: Path | None = field(default=None, kw_only=True)
    """The zip archive or workbook that this file is a part of."""
    unread: dict[Kind, str] = field(default_factory=dict, kw_only=True)
    """Why columns of this kind, which the file has, could not be read."""
    keeps_calendar: ClassVar[bool] = False
    """The device's clock is set before each use, so its date can place it beside other files."""

    @abstractmethod
    def read(self, streams: Sequence[Stream], tally: Tally) -> Iterator[Block]:
        """Streams of one timeline in the file's order, with NaN for a missing reading."""

    def origin(self, stream: Stream) -> tuple["SensorFile", Stream]:
        """The file that a stream comes from, which differs only for an archive."""
        return self, stream
