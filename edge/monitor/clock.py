"""What time it is, on a computer that has no clock battery."""

import ctypes
import time
from pathlib import Path

from limbload.edge.store.dates import plausible
from limbload.edge.store.records import Anchor

_TIMESYNCD_MARK = Path("/run/systemd/timesync/synchronized")
_TIME_ERROR = 5
_TIMEX_BYTES = 512  # more than any architecture's `struct timex`; all zeros only reads
_TOLERANCE_S = 2.0


class Clock:
    """The computer's two clocks."""

    def steady_s(self) -> float:
        """Never set, and still counting while a laptop sleeps."""
        return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))

    def utc_s(self) -> float:
        """May start wrong, and jump."""
        return time.time()

    def confirmed(self) -> bool:
        """Whether a time server has set the wall clock."""
        if _TIMESYNCD_MARK.exists():
            return True
        adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
        return adjtimex is not None and (
            0 <= adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR
        )


class SessionStart:
    """When a session began by the wall clock, revised as that clock is put right.

    The steady clock has counted all along, so one correction dates the whole session. Once a time
    server has confirmed the date, later jumps are counted but not believed.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._began_s = clock.steady_s()
        self._checked_s = -_TOLERANCE_S
        self.utc_s = self._last_reading_s = clock.utc_s()
        self.confirmed = False
        self.jumps = 0

    def elapsed_s(self) -> float:
        """Steady seconds since the session began."""
        return self._clock.steady_s() - self._began_s

    def check(self) -> None:
        """Look at the wall clock, at most once a second."""
        if self.elapsed_s() - self._checked_s < 1:
            return
        # Asked first, so that a confirmation cannot be paired with a reading from before it.
        confirmed = not self.confirmed and self._clock.confirmed()
        before_s = self._checked_s = self.elapsed_s()
        reading_s = self._clock.utc_s() - before_s
        if self.elapsed_s() - before_s > _TOLERANCE_S / 2:
            return  # held up between the two clocks, which would look like a jump
        jumped = abs(reading_s - self._last_reading_s) > _TOLERANCE_S
        self.jumps += jumped
        self._last_reading_s = reading_s
        if not self.confirmed and (jumped or confirmed) and plausible(reading_s):
            self.utc_s, self.confirmed = reading_s, confirmed


class Anchors:
    """The few points between which the timeline and the steady clock keep in step.

    The newest point moves along until the two have parted by two seconds, through drift, a gap or
    a fast replay. Then it stays, and another begins.
    """

    def __init__(self, first: Anchor) -> None:
        self._fixed = self._newest = first
        self._changed = {first.id: first}

    def add(self, time_s: float, elapsed_s: float) -> None:
        """Note that the sample at `time_s` has just arrived."""
        elapsed_s = max(elapsed_s, self._newest.elapsed_s)
        parted_s = (elapsed_s - time_s) - (self._fixed.elapsed_s - self._fixed.time_s)
        in_step = abs(parted_s) < _TOLERANCE_S
        moves = in_step and self._newest is not self._fixed
        self._newest = Anchor(
            self._newest.id + (not moves), self._fixed.session_s, time_s, elapsed_s
        )
        self._changed[self._newest.id] = self._newest
        if not in_step:
            self._fixed = self._newest

    def take(self) -> list[Anchor]:
        """The points that are new or have moved."""
        changed, self._changed = self._changed, {}
        return list(changed.values())
