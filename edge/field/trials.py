"""What a field test yields."""

from dataclasses import dataclass, field
from typing import Final

import numpy as np

from limbload.compile.channels import Side
from limbload.edge.field.vocabulary import FAILURES

# Curves are stored at these times from the landing.
CURVE_TIME_S: Final = np.arange(-160, 161) * 0.005


@dataclass
class Hop:
    """One leg's part in one hop or jump: a row of `hops.csv`.

    `times` holds the events that were seen, on the input's clock. `curves` has each signal at
    `CURVE_TIME_S`, None where it is unknown. `timed_by` is `insole` or `shin`.
    """

    side: Side
    timed_by: str
    times: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    curves: dict[str, list[float | None]] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return any(flag in FAILURES for flag in self.flags)


@dataclass
class HopTrial:
    """One attempt: a hop, a jump on both legs, or a series. A run's hops are its steps."""

    test: str
    hops: list[Hop]
    dropped: bool = False
    distance_m: float | None = None

    @property
    def sides(self) -> list[Side]:
        return sorted({hop.side for hop in self.hops})

    @property
    def valid_hops(self) -> list[Hop]:
        """The hops that count. A jump on both legs counts only if both were measured well."""
        if self.dropped or (len(self.sides) == len(self.hops) and any(h.failed for h in self.hops)):
            return []
        return [hop for hop in self.hops if not hop.failed]

    def metrics_of(self, hop: Hop) -> dict[str, float]:
        return hop.metrics | ({} if self.distance_m is None else {"distance_m": self.distance_m})
