"""What the segmenters report. The compiled loops rely on the numbering."""

import enum
from typing import NamedTuple


class Kind(enum.IntEnum):
    PUSH_OFF = 0
    """Standing ended. Comes with the take-off that followed. Value: the standing load in BW."""
    TAKE_OFF = 1
    LANDING = 2
    """Value: an insole's reading in the air in BW, or how hard a shin stopped, in g times m/s."""
    STEADY = 3
    """0.2 s of steadiness began. Repeats while it lasts. Value: an insole's mean load in BW."""


class Event(NamedTuple):
    """Something happened at `time_s`, and the sample at `known_s` revealed it."""

    kind: Kind
    time_s: float
    known_s: float
    value: float
