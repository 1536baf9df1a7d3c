"""Sums over steps, kept apart by everything that a reader may want to tell apart."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limbload.compile.flags import CAUTIONS, Flag
from limbload.compile.metrics import METRICS, PEAKS
from limbload.edge.results.steps import FLAG_SEPARATOR


class Kind(NamedTuple):
    """What the steps of one `Total` share."""

    side: str
    activity: str
    model_id: str
    sensor_set: str
    flags: Flag


@dataclass(frozen=True, eq=False)
class Total:
    """`counts` and `sums` follow `METRICS`; `highest` and interval `widths` follow `PEAKS`."""

    kind: Kind
    steps: int
    counts: NDArray[np.float64]
    sums: NDArray[np.float64]
    highest: NDArray[np.float64]
    widths: NDArray[np.float64]

    @property
    def has_numbers(self) -> bool:
        """If not, these steps were only counted."""
        return bool(self.counts.any())


class Totals:
    """A set of totals to narrow down and read. A figure that no step has is NaN."""

    def __init__(self, totals: Iterable[Total] = ()) -> None:
        self._totals = list(totals)

    def __iter__(self) -> Iterator[Total]:
        return iter(self._totals)

    @classmethod
    def merged(cls, totals: Iterable[Total]) -> "Totals":
        """One total for each kind."""
        kinds: dict[Kind, list[Total]] = {}
        for total in totals:
            kinds.setdefault(total.kind, []).append(total)
        return cls(
            Total(
                kind,
                sum(part.steps for part in parts),
                np.sum([part.counts for part in parts], axis=0),
                np.sum([part.sums for part in parts], axis=0),
                np.fmax.reduce([part.highest for part in parts]),
                np.sum([part.widths for part in parts], axis=0),
            )
            for kind, parts in kinds.items()
        )

    @classmethod
    def of_rows(cls, rows: Iterable[Mapping[str, Any]]) -> "Totals":
        """From rows of `steps.csv`, what a store's reader gets from SQL."""
        columns = [*METRICS, *(f"{name}_{bound}" for bound in ("low", "high") for name in PEAKS)]
        groups: dict[Kind, list[list[float | None]]] = {}
        for row in rows:
            named = row["flags"].split(FLAG_SEPARATOR)
            flags = Flag(sum(flag for flag in Flag if flag.names[0] in named))
            kind = Kind(row["side"], row["activity"], row["model"], row["sensor_set"], flags)
            groups.setdefault(kind, []).append([row[name] for name in columns])
        totals = []
        for kind, group in groups.items():
            table = np.array(group, dtype=np.float64)
            values, lows, highs = np.split(table, [len(METRICS), -len(PEAKS)], axis=1)
            counts, sums = np.isfinite(values).sum(axis=0), np.nansum(values, axis=0)
            highest, widths = np.fmax.reduce(values[:, : len(PEAKS)]), np.nansum(highs - lows, 0)
            totals.append(Total(kind, len(group), counts, sums, highest, widths))
        return cls(totals)

    def only(self, **wanted: object) -> "Totals":
        """Those whose `Kind` has these values."""
        return Totals(
            total
            for total in self._totals
            if all(getattr(total.kind, name) == value for name, value in wanted.items())
        )

    @property
    def steps(self) -> int:
        """All foot contacts."""
        return sum(total.steps for total in self._totals)

    @property
    def with_numbers(self) -> int:
        """The contacts that have peaks or impulses."""
        return sum(total.steps for total in self._totals if total.has_numbers)

    @property
    def cut_short(self) -> int:
        """The contacts whose only fault is that they ended a bout."""
        return sum(
            one.steps for one in self._totals if one.kind.flags & ~CAUTIONS == Flag.CUT_SHORT
        )

    def count(self, metric: str) -> int:
        """The steps that have this metric."""
        return int(sum(total.counts[METRICS.index(metric)] for total in self._totals))

    def sum(self, metric: str) -> float:
        """Over all steps: for an impulse, the cumulative load."""
        if not self.count(metric):
            return np.nan
        return float(sum(total.sums[METRICS.index(metric)] for total in self._totals))

    def mean(self, metric: str, least_steps: int = 1) -> float:
        """Over all steps, if there are enough."""
        count = self.count(metric)
        return self.sum(metric) / count if count >= least_steps else np.nan

    def highest(self, peak: str) -> float:
        """The largest value in any one step."""
        values = [total.highest[PEAKS.index(peak)] for total in self._totals]
        return float(np.fmax.reduce([np.nan, *values]))

    def margin(self, peak: str) -> float:
        """Half the mean width of the steps' 90 % intervals."""
        width = sum(total.widths[PEAKS.index(peak)] for total in self._totals)
        return float(width / self.count(peak) / 2) if width else np.nan

    def sources(self) -> list[tuple[str, str]]:
        """Each model and sensor set that gave numbers, the one that gave most first."""
        steps: dict[tuple[str, str], int] = {}
        for total in self._totals:
            if total.has_numbers:
                source = (total.kind.model_id, total.kind.sensor_set)
                steps[source] = steps.get(source, 0) + total.steps
        return sorted(steps, key=lambda source: (-steps[source], source))
