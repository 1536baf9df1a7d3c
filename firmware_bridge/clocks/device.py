"""A device's timestamps made continuous: wraps undone, restarts bridged, damaged stamps dropped."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from limbload.compile.wire.decoder import CLOCK, NO_ROWS

_USUAL_STEP_PERIODS = 3.5
_STALE_S = 0.25  # a smaller step back is a row out of order, not a restart
_RESTART_GAP_S = 0.25  # at least this much, so that no filter runs across a restart
_WRAP_GAP_S = 2.0
_DAY_S = 86400.0
_AVERAGED_STEPS = 64
_MOST_EQUAL_STAMPS = 30


class DeviceClock:
    """A stamp that does not follow the last one waits until the next two bear it out."""

    def __init__(self) -> None:
        self.period_s = 0.01
        self.missing = 0
        self.bad_stamps = 0
        self.restarts = 0
        self.restarted_s = -math.inf
        self.is_stuck = False
        """Whether it has stood still for so long that it cannot time the samples."""
        self._steps = self._equal_stamps = 0
        self._unevenness = 1.0
        self._stamp_s = math.nan
        self._offset_s = 0.0
        self._heard_s = math.nan
        self._held = NO_ROWS

    def follow(
        self,
        table: NDArray[np.float64],
        host_s: float,
        wraps_s: Sequence[float] = (),
        calendar: bool = False,
    ) -> NDArray[np.float64]:
        """The rows that can be trusted, with a `CLOCK` that never falls. May change `table`."""
        if len(self._held):
            table, self._held = np.concatenate([self._held, table]), NO_ROWS
        stamps = table[:, CLOCK].tolist()
        kept: list[int] = []
        times = []
        for at, stamp in enumerate(stamps):
            step = stamp - self._stamp_s
            if not 0 <= step <= _USUAL_STEP_PERIODS * self.period_s:
                away_s = 0.0 if kept else host_s - self._heard_s
                wrap_s = _wrap(step, away_s, wraps_s)
                trusted = self._judge(step + wrap_s, stamps[at : at + 3], wraps_s)
                if trusted is None:
                    self._held = table[at:]
                    break
                if not trusted:
                    self.bad_stamps += 1
                    continue
                step = self._bridge(stamp, step, wrap_s, away_s, calendar)
            if step > 0:
                self._learn(step)
                self._equal_stamps = 0
            else:
                self._equal_stamps += 1
                self.is_stuck |= self._equal_stamps > _MOST_EQUAL_STAMPS
            self._stamp_s = stamp
            kept.append(at)
            times.append(stamp + self._offset_s)
        if not kept:
            return NO_ROWS
        self._heard_s = host_s
        if len(kept) < len(table):
            table = table[kept]
        table[:, CLOCK] = times
        return table

    @property
    def rate_hz(self) -> float:
        """By the device's clock, gaps aside. 0 until a few samples have come."""
        return 1 / self.period_s if self._steps > 3 else 0.0

    def interrupt(self) -> None:
        """Nothing will bear out the stamps that wait."""
        self.bad_stamps += len(self._held)
        self._held = NO_ROWS

    def _judge(self, step: float, stamps: list[float], wraps_s: Sequence[float]) -> bool | None:
        """Whether `stamps[0]` is true, or None if that takes more stamps."""
        usual_s = _USUAL_STEP_PERIODS * self.period_s
        if 0 <= step <= usual_s:
            return True
        if -_STALE_S < step < 0:
            return False
        if len(stamps) < 2:
            return None
        following = stamps[1] - stamps[0]
        if any(0 <= following + wrap <= usual_s for wrap in (0, *wraps_s)):
            return True
        if len(stamps) < 3:
            return None
        if step > 0:
            return stamps[0] <= stamps[1] <= stamps[2]
        return 0 <= following <= _USUAL_STEP_PERIODS * (stamps[2] - stamps[1])

    def _bridge(
        self, stamp: float, step: float, wrap_s: float, away_s: float, calendar: bool
    ) -> float:
        """Move the offset across a wrap or a restart, and return the step that was sampled."""
        if math.isnan(step):
            self._offset_s = -_DAY_S * (stamp // _DAY_S) if calendar else 0.0
            return 0.0
        if step + wrap_s >= 0:
            self._offset_s += wrap_s
            return step + wrap_s
        self.restarts += 1
        self._offset_s += max(away_s, _RESTART_GAP_S) - step
        self.restarted_s = stamp + self._offset_s
        return 0.0

    def _learn(self, step: float) -> None:
        periods = step / self.period_s
        if periods > 1.6 and self._unevenness < 0.2:
            self.missing += round(periods) - 1 if step < 60 else 0
            self._unevenness += 0.02  # gaps without end are a lower rate
            return
        self._steps += 1
        if self._steps == 1:
            self.period_s = min(step, 1.0)
            return
        error, weight = min(periods, 4.0) - 1, 1 / min(self._steps, _AVERAGED_STEPS)
        self._unevenness += (abs(error) - self._unevenness) * max(weight, 1 / 16)
        self.period_s *= 1 + error * weight


def _wrap(step: float, away_s: float, wraps_s: Sequence[float]) -> float:
    """The period that turns a step back into a likely step on, or 0."""
    longest_s = _WRAP_GAP_S + 1.01 * away_s
    return min((wrap for wrap in wraps_s if step < 0 <= step + wrap <= longest_s), default=0.0)
