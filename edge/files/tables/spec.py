"""The terms in which a text format is described. Patterns ignore letter case."""

from dataclasses import dataclass
from typing import Literal

from limbload.edge.files.streams import Kind


@dataclass(frozen=True)
class Reading:
    """Columns whose whole label matches `pattern` hold this quantity.

    The pattern may have the groups `sensor`, `variant`, `axis`, `unit` and `rate`. A vector
    without an `axis` fills three columns in a row. The first Reading to match a column takes it.
    """

    kind: Kind
    pattern: str
    unit: str = ""
    """The unit where the label has none."""
    file_name: str = ""
    """A pattern that the file's name must hold."""
    problem: str = ""
    """Why such columns are of no use."""
    spare: bool = False
    """Use it only if the sensor has nothing better of this kind."""
    per_sample: float = 0.0
    """The columns are increments. Times the rate and this factor, they are the quantity."""


@dataclass(frozen=True)
class Time:
    """A column that may time the rows. The first that is filled is used.

    Where several match, a stream takes the nearest on its left. The unit comes from `unit_s`,
    from the pattern's group `unit`, or from the size of the steps.
    """

    pattern: str
    unit_s: float | None = None
    period: float | None = None
    style: Literal["clock", "counter", "steady"] = "clock"
    """A counter counts samples. A steady column gives only the start and the rate."""
    whole_milliseconds: bool = False


@dataclass(frozen=True)
class LabelPart:
    """A header cell that belongs to a column's label, placed from its cell in the names row."""

    down: int = 0
    right: int = 0
    spans: bool = False
    """An empty cell stands for the last filled one on its left."""


@dataclass(frozen=True)
class Format:
    """A vendor's table. Its names row is the first line with a cell that matches `heading`."""

    name: str
    heading: str
    readings: tuple[Reading, ...]
    times: tuple[Time, ...] = ()
    header: str = ""
    """A pattern that the text up to the names row, inclusive, must hold."""
    label: tuple[LabelPart, ...] = (LabelPart(),)
    """The parts of a column's label, which are joined by `|`."""
    rate: str = ""
    """Finds the sample rate above the names row."""
    frame_s: float = 0.0
    """Each frame of this length holds whole samples, which restores a rate that was rounded."""
    untimed: str = ""
    """Why the table is of no use without a time column, if a rate would not mend that."""
    sensor: str = ""
    """Finds the sensor's name above the names row."""
    device: str = ""
    """The label of a column that says which sensor a row is from."""
    loss_marks: str = ""
    """Labels, with the group `sensor`, of columns in which -1 marks a lost sample."""
    zeros_are_missing: bool = False
    in_shoe: bool = False
    phone: bool = False
    """Phone apps save acceleration with and without gravity under the same headings."""
    ragged: bool = False
    """Rows may be longer than the header."""
