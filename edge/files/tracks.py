"""Surveyed streams as `Samples`: read together, joined across files, and merged in time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Final

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import CHANNELS, Role
from limbload.edge.files.streams import Block, Kind, Tally
from limbload.edge.files.survey import Survey, read_in_order
from limbload.firmware_bridge.samples import Samples

_MAX_BRIDGED_PERIODS: Final = 4.5

Part = tuple[Role, Survey]


@dataclass
class Track:
    """Streams that share their rows, and perhaps a gyroscope that is resampled onto them."""

    parts: list[Part]
    joined: Part | None = None

    @property
    def every_part(self) -> list[Part]:
        return [*self.parts, self.joined] if self.joined else self.parts

    @property
    def roles(self) -> set[Role]:
        return {role for role, _ in self.parts}

    def samples(self, tally: Tally, joined_tally: Tally) -> Iterator[Samples]:
        """On the file's own clock."""
        companions = [
            (role, each)
            for role, survey in self.parts
            for each in survey.stream.companions
            if _places(role, each.kind)
        ]
        streams = [(role, survey.stream) for role, survey in self.every_part]
        streams[len(self.parts) : len(self.parts)] = companions  # a joined gyroscope comes last
        runs = _runs([place for role, stream in streams for place in _places(role, stream.kind)])
        surveys = [survey for _, survey in self.parts]
        blocks = read_in_order(surveys, tally, [each for _, each in companions])
        if self.joined:
            gyroscope = self.joined[1]
            max_step_s = _MAX_BRIDGED_PERIODS / gyroscope.pace.rate_hz
            blocks = _join(blocks, read_in_order([gyroscope], joined_tally), max_step_s)
        for block in blocks:
            values = np.full((len(block.time_s), len(CHANNELS)), np.nan)
            for target, origin in runs:
                values[:, target] = block.values[:, origin]
            yield Samples(block.time_s, values)


def plan_tracks(surveys: dict[tuple[Role, Kind], Survey]) -> list[Track]:
    """As few passes over the files as their layout allows."""
    tracks: list[Track] = []
    for (role, kind), survey in surveys.items():
        if kind == "gyr":
            continue
        parts = [(role, survey)]
        if gyroscope := surveys.get((role, "gyr")):
            if not gyroscope.shares_rows_with(survey):
                tracks.append(Track(parts, joined=(role, gyroscope)))
                continue
            parts.append((role, gyroscope))
        fitting = (t for t in tracks if not t.joined and t.parts[0][1].shares_rows_with(survey))
        if track := next(fitting, None):
            track.parts += parts
        else:
            tracks.append(Track(parts))
    return tracks


def merge(sources: Sequence[Iterator[Samples]]) -> Iterator[Samples]:
    """All rows in time order, holding one block of each source."""
    held = {source: block for source in sources if (block := next(source, None)) is not None}
    while held:
        horizon_s = min(block.time_s[-1] for block in held.values())
        ready = []
        for source, block in list(held.items()):
            count = int(np.searchsorted(block.time_s, horizon_s, side="right"))
            ready.append(block[:count])
            rest = block[count:] if count < len(block) else next(source, None)
            if rest is None:
                del held[source]
            else:
                held[source] = rest
        yield Samples.merge(ready)


def _places(role: Role, kind: Kind) -> list[int]:
    return [index for index, name in enumerate(CHANNELS) if name.startswith(f"{role}_{kind}")]


def _runs(places: list[int]) -> list[tuple[slice, slice]]:
    """Neighbouring channels and the columns that fill them: slices copy far faster than lists."""
    edges = [0, *(np.flatnonzero(np.diff(places) != 1) + 1), len(places)]
    return [(slice(places[a], places[b - 1] + 1), slice(a, b)) for a, b in pairwise(edges)]


def _join(blocks: Iterable[Block], others: Iterator[Block], max_step_s: float) -> Iterator[Block]:
    other = next(others, None)
    if other is None:
        return
    for block in blocks:
        while True:
            first = max(int(np.searchsorted(other.time_s, block.time_s[0])) - 1, 0)
            other = other.rows(slice(first, None))
            if other.time_s[-1] >= block.time_s[-1] or (more := next(others, None)) is None:
                break
            other = other.then(more)
        resampled = _interpolate(block.time_s, other, max_step_s)
        yield Block(block.time_s, np.hstack([block.values, resampled]))


def _interpolate(
    time_s: NDArray[np.float64], known: Block, max_step_s: float
) -> NDArray[np.float64]:
    """NaN outside the known times and within their gaps."""
    values = np.column_stack(
        [np.interp(time_s, known.time_s, column, np.nan, np.nan) for column in known.values.T]
    )
    after = np.searchsorted(known.time_s, time_s).clip(max=len(known.time_s) - 1)
    step_s = known.time_s[after] - known.time_s[(after - 1).clip(min=0)]
    values[(step_s > max_step_s) & (known.time_s[after] != time_s)] = np.nan
    return values
