"""Give the timeline its dates, although the wall clock may have been wrong.

Nothing in a store is keyed or ordered by wall time. It is worked out on reading, by a map that
never falls: the anchors give seconds since a session began, and `place` says when that was.
"""

import datetime as dt
import os
import re
import zoneinfo
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limbload.compile.errors import LimbloadError
from limbload.edge.store.records import Anchor, Session

# A clock outside these years was never set.
_EARLIEST_UTC_S, _LATEST_UTC_S = (
    dt.datetime(year, 1, 1, tzinfo=dt.UTC).timestamp() for year in (2020, 2200)
)


def plausible(utc_s: float) -> bool:
    """Whether a wall clock that reads this could be right."""
    return _EARLIEST_UTC_S <= utc_s <= _LATEST_UTC_S


def time_zone(name: str) -> dt.tzinfo:
    """A zone by its name, such as Europe/Amsterdam, or by a fixed offset, such as +0100."""
    try:
        if re.fullmatch(r"[+-]\d\d:?\d\d", name):
            return dt.datetime.strptime(name, "%z").tzinfo or dt.UTC
        return dt.UTC if name == "UTC" else zoneinfo.ZoneInfo(name)
    except (ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        raise LimbloadError(
            f"Unknown time zone {name!r}. Use a name such as Europe/Amsterdam "
            "(timedatectl list-timezones shows them all), or an offset such as +0100."
        ) from None


def local_zone_name() -> str:
    """This computer's zone by name, which knows of daylight saving, or else by today's offset."""
    setting = os.environ.get("TZ", "").lstrip(":") or str(Path("/etc/localtime").resolve())
    name = setting.rpartition("zoneinfo/")[2]
    try:
        time_zone(name)
    except LimbloadError:
        return dt.datetime.now().astimezone().strftime("%z")
    return name


def place(sessions: Sequence[Session], durations_s: Sequence[float]) -> list[float]:
    """When each session began, in UTC seconds: by its clock, moved just enough to keep the order.

    A clock that a time server confirmed is believed before one that it did not.
    """
    latest, limit = [], np.inf
    believable = [plausible(session.clock_utc_s) for session in sessions]
    first_believable = believable.index(True) if any(believable) else 0
    for index in reversed(range(len(sessions))):
        session = sessions[index]
        limit -= durations_s[index]
        if session.clock_confirmed:
            limit = session.clock_utc_s
        latest.append(limit)
    latest.reverse()

    starts: list[float] = []
    end = 0.0
    for index in range(first_believable, len(sessions)):
        wanted = sessions[index].clock_utc_s if believable[index] else end
        starts.append(max(min(wanted, latest[index]), end))
        end = starts[-1] + durations_s[index]
    for index in reversed(range(first_believable)):
        starts.insert(0, starts[0] - durations_s[index])
    return starts


class Calendar:
    """Timeline seconds to local dates and times, and back."""

    def __init__(
        self, sessions: Sequence[Session], anchors: Sequence[Anchor], zone: dt.tzinfo
    ) -> None:
        self.zone = zone
        durations = {anchor.session_s: anchor.elapsed_s for anchor in anchors}
        starts = place(sessions, [durations.get(session.start_s, 0) for session in sessions])
        began = {session.start_s: start for session, start in zip(sessions, starts, strict=True)}
        self._time_s = np.array([anchor.time_s for anchor in anchors])
        self._utc_s = np.maximum.accumulate(
            np.array([began.get(anchor.session_s, 0) + anchor.elapsed_s for anchor in anchors])
        )
        self._session_s = np.array([session.start_s for session in sessions[1:]])
        self._confirmed = np.array([bool(one.clock_confirmed) for one in sessions] or [False])

    def utc_s(self, time_s: ArrayLike) -> NDArray[np.float64]:
        """Seconds since 1970."""
        return np.asarray(np.interp(np.asarray(time_s, np.float64), self._time_s, self._utc_s))

    def local(self, time_s: float) -> dt.datetime:
        """The date and time that a clock on the wall showed."""
        return dt.datetime.fromtimestamp(float(self.utc_s(time_s)), self.zone)

    def confirmed(self, start_s: float, end_s: float) -> bool:
        """Whether a time server vouched for every session in this stretch."""
        first, last = self._session_s.searchsorted((start_s, end_s), side="right")
        return bool(self._confirmed[first : last + 1].all())

    def days(self) -> Iterator[tuple[dt.date, float, float]]:
        """Every local date from the first to the last, with where it starts and ends."""
        if not len(self._time_s):
            return
        date, last = self.local(self._time_s[0]).date(), self.local(self._time_s[-1]).date()
        start_s = -np.inf
        while date < last:
            following = date + dt.timedelta(days=1)
            midnight = dt.datetime.combine(following, dt.time(), self.zone).timestamp()
            end_s = float(np.interp(midnight, self._utc_s, self._time_s))
            yield date, start_s, end_s
            date, start_s = following, end_s
        yield last, start_s, np.inf
