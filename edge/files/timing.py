"""From the times that a file holds to times that rise: rate, bursts, glitches and wraps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from limbload.compile.errors import LimbloadError
from limbload.edge.files.streams import Block, Tally

_JUMP_S: Final = 1.0
_MAX_TIME_S: Final = 1e11  # far beyond any Unix time
_GLITCH_ROWS: Final = 5
_ANCHOR_SPACING_S: Final = 2.0
_MAX_BURST_ROWS: Final = 100_000


@dataclass(frozen=True)
class Pace:
    """How a stream's samples are spaced. A step over `gap_s` is a break in the recording."""

    rate_hz: float
    gap_s: float
    in_bursts: bool = False

    @classmethod
    def measure(cls, head: Block) -> "Pace | None":
        """None if time does not advance."""
        steps = np.diff(head.time_s)
        forward = steps[steps > 0]
        if not len(forward):
            return None
        repeats = (np.diff(head.values, axis=0)[steps == 0] == 0).all(axis=1)
        steps = forward if repeats.sum() >= 0.9 * len(repeats) else steps[steps >= 0]
        gap_s = max(0.25, 4 * float(np.quantile(forward, 0.9)))
        usual = np.abs(steps / np.median(forward) - 1) <= 0.55
        mean_s = float(steps[steps <= gap_s].mean())
        if np.mean(steps < mean_s / 4) > 0.15:
            ends = np.flatnonzero(steps > mean_s / 2)  # count only whole bursts
            spans_s, sizes = np.diff((np.cumsum(steps) - steps)[ends]), np.diff(ends)
            whole = steps[ends[:-1]] <= gap_s
            rate_hz = sizes[whole].sum() / spans_s[whole].sum() if whole.any() else 1 / mean_s
            return cls(float(rate_hz), gap_s, in_bursts=True)
        return cls(1 / float(steps[usual].mean() if usual.mean() > 0.85 else mean_s), gap_s)


class Unwrapper:
    """Carries a counter on past the value at which it starts again from zero."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._last: float | None = None
        self._turns = 0

    def __call__(self, counts: NDArray[np.float64]) -> NDArray[np.float64]:
        if not len(counts):
            return counts
        steps = np.diff(counts, prepend=counts[0] if self._last is None else self._last)
        # Only a jump by most of the period is a wrap. Any other is a fault, to be reported.
        wraps = (steps < -0.9 * self._period).astype(int) - (steps > 0.9 * self._period)
        turns = self._turns + np.cumsum(wraps)
        self._last, self._turns = float(counts[-1]), int(turns[-1])
        return counts + turns * self._period


def in_order(blocks: Iterable[Block], path: Path, tally: Tally, keep_ties: bool) -> Iterator[Block]:
    """Leave out repeated, late and wildly early rows. Refuse a clock that was set back."""
    latest_s = -np.inf
    rows_behind = 0
    for block, following_s in _with_following_times(blocks):
        times = block.time_s
        steps = np.diff(np.concatenate([[latest_s], times, following_s]))
        if (steps > 0).all() and max(-times[0], times[-1]) < _MAX_TIME_S:
            latest_s, rows_behind = times[-1], 0
            yield block
            continue
        padded = np.concatenate([times[1:], following_s, np.full(_GLITCH_ROWS, np.inf)])
        upcoming = np.median(sliding_window_view(padded, _GLITCH_ROWS)[: len(times)], axis=1)
        sound = (times <= upcoming + _JUMP_S) & (np.abs(times) < _MAX_TIME_S)
        reached = np.maximum.accumulate(np.append(latest_s, np.where(sound, times, -np.inf)))
        for row in np.flatnonzero(behind := times < reached[:-1] - _JUMP_S):
            rows_behind = rows_behind + 1 if row == 0 or behind[row - 1] else 1
            if rows_behind > _GLITCH_ROWS:
                raise LimbloadError(
                    f"In {path}, time runs backwards from {reached[row]:.2f} s to about "
                    f"{times[row]:.2f} s. Sort the rows by time, or split the file there if it "
                    "holds two recordings."
                )
        keep = sound & (times >= reached[:-1] if keep_ties else times > reached[:-1])
        tally.rows_out_of_order += int((~keep).sum())
        latest_s = reached[-1]
        if keep.any():
            yield block.rows(keep)


def _with_following_times(blocks: Iterable[Block]) -> Iterator[tuple[Block, NDArray[np.float64]]]:
    held = None
    for block in blocks:
        if held is None:
            held = block if len(block.time_s) else None
        elif len(block.time_s) < _GLITCH_ROWS:
            held = held.then(block)
        else:
            yield held, block.time_s[:_GLITCH_ROWS]
            held = block
    if held is not None:
        yield held, np.empty(0)


def spread_bursts(blocks: Iterable[Block], pace: Pace, path: Path) -> Iterator[Block]:
    """Space rows evenly whose times are those of their arrival, or are rounded coarsely."""
    held = None
    for block in blocks:
        held = block if held is None else held.then(block)
        for start in np.diff(np.flatnonzero(np.diff(held.time_s) > pace.gap_s) + 1, prepend=0):
            yield _spread(held.rows(slice(start)), pace)
            held = held.rows(slice(start, None))
        ends = _burst_ends(held.time_s, pace)[:-1]  # the last burst may go on in the next block
        if len(ends) and ends[-1] > 0:
            yield _spread(held.rows(slice(ends[-1] + 1)), pace).rows(slice(-1))
            held = held.rows(slice(ends[-1], None))
        if len(held.time_s) > _MAX_BURST_ROWS:
            raise LimbloadError(
                f"In {path}, time stands still at {held.time_s[-1]:.2f} s. Export it again."
            )
    if held is not None:
        yield _spread(held, pace)


def _burst_ends(time_s: NDArray[np.float64], pace: Pace) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(time_s, append=np.inf) > 0.5 / pace.rate_hz)


def _spread(run: Block, pace: Pace) -> Block:
    """The last sample of a burst waited least, so a few of those anchor the rest."""
    ends = _burst_ends(run.time_s, pace)
    spans = ends // max(1, round(_ANCHOR_SPACING_S * pace.rate_hz))
    anchors = np.union1d(ends[np.unique(spans, return_index=True)[1]], ends[-1:])
    rows = np.arange(len(run.time_s))
    time_s = np.interp(rows, anchors, run.time_s[anchors])
    time_s -= np.maximum(anchors[0] - rows, 0) / pace.rate_hz
    return Block(time_s, run.values)
