"""Tell a landing from a walking step, a stamp, or the free leg's jolt."""

from dataclasses import dataclass

import numpy as np

from limbload.compile.channels import Side
from limbload.compile.hops.events import Event, Kind
from limbload.edge.field.tracking.traces import Leg, Trace

LONGEST_FLIGHT_S = 0.9  # a jump of one metre
LONGEST_REBOUND_S = 1.0
LONGEST_PUSH_OFF_S = 2.0
TOGETHER_S = 0.12
ABSORPTION_S = 0.5
"""A landing is judged this long after contact, when its load has been taken."""

# Fast walking peaks at up to 1.5 BW as the foot comes down, and 1.3 BW as it leaves.
HARD_LANDING_BW = 1.6
PUSH_OFF_BW = 1.4
# The free leg of a hop stops this much more gently than the landing leg, at the least.
FREE_LEG_SHARE = 0.6


@dataclass(frozen=True)
class Landing:
    """A foot comes down from a flight. `take_off_s` is None if that flight's start was not seen."""

    side: Side
    leg: Leg
    timed_by: str
    event: Event
    take_off_s: float | None

    @property
    def time_s(self) -> float:
        return self.event.time_s

    @property
    def trace(self) -> Trace:
        return self.leg.insole if self.timed_by == "insole" else self.leg.shin

    @property
    def left_ground_s(self) -> float | None:
        """When this contact ended, if that is known yet."""
        later = self.trace.events(Kind.TAKE_OFF, self.time_s)
        return later[0].time_s if later else None

    @property
    def pushed_off(self) -> bool:
        """Whether this leg drove the flight. Stepping off a box does not count."""
        if self.take_off_s is None or self.timed_by == "shin":
            return self.take_off_s is not None
        return self.leg.peak_bw(self.take_off_s - 0.3, self.take_off_s) >= PUSH_OFF_BW

    @property
    def push_off(self) -> Event | None:
        """The end of the standing that came before the take-off."""
        if self.take_off_s is None:
            return None
        start_s = self.take_off_s - LONGEST_PUSH_OFF_S
        contacts = self.trace.events(Kind.LANDING, start_s, self.take_off_s)
        start_s = contacts[-1].time_s if contacts else start_s
        found = self.trace.events(Kind.PUSH_OFF, start_s, self.take_off_s)
        return found[-1] if found else None


def judge(
    side: Side, timed_by: str, event: Event, leg: Leg, other: Leg, jumping: bool
) -> Landing | None:
    """The landing that a segmenter's event stands for, or None if it is something else.

    `jumping` says that both legs are known to take part, so neither is free.
    """
    landing = _landing(side, timed_by, event, leg)
    real = (
        _force_lands(landing, other)
        if timed_by == "insole"
        else _shin_lands(landing, other, jumping)
    )
    return landing if real else None


def soft_drop_before(landing: Landing, other: Leg) -> Landing | None:
    """One leg's share of a drop can be as soft as a step. The jump that follows gives it away."""
    take_off_s = landing.take_off_s
    if landing.timed_by != "insole" or take_off_s is None or landing.pushed_off:
        return None
    contacts = landing.trace.events(Kind.LANDING, take_off_s - LONGEST_REBOUND_S, take_off_s)
    if not contacts or other.peak_bw(take_off_s + TOGETHER_S, landing.time_s - TOGETHER_S) > 0.25:
        return None
    drop = _landing(landing.side, "insole", contacts[-1], landing.leg)
    step_before = drop.take_off_s and drop.trace.events(
        Kind.LANDING, drop.take_off_s - LONGEST_REBOUND_S, drop.take_off_s
    )
    loaded = drop.leg.peak_bw(drop.time_s, take_off_s) > 1
    return drop if loaded and _is_abrupt(drop) and not step_before else None


def _landing(side: Side, timed_by: str, event: Event, leg: Leg) -> Landing:
    trace = leg.insole if timed_by == "insole" else leg.shin
    take_offs = trace.events(Kind.TAKE_OFF, event.time_s - LONGEST_FLIGHT_S, event.time_s)
    return Landing(side, leg, timed_by, event, take_offs[-1].time_s if take_offs else None)


def _is_abrupt(landing: Landing) -> bool:
    """A deep countermovement unloads the foot as a flight does, but reloads it gently."""
    leg, at_s = landing.leg, landing.time_s
    return leg.peak_bw(at_s, at_s + 0.12) > leg.peak_bw(at_s, at_s + 0.3) / 2


def _force_lands(landing: Landing, other: Leg) -> bool:
    leg, at_s = landing.leg, landing.time_s
    if not _is_abrupt(landing):
        return False
    peak_bw = leg.peak_bw(at_s, at_s + 0.3) - landing.event.value
    mean_bw = leg.mean_bw(at_s, at_s + 0.2) - landing.event.value
    if landing.pushed_off and peak_bw >= 1.2:
        return True
    if other.mean_bw(at_s - 0.2, at_s) > 0.5 and other.mean_bw(at_s - 0.02, at_s) > 0.3:
        return bool(mean_bw >= 1.3)  # no step or stamp carries this much for so long
    if other.insole.events(Kind.LANDING, at_s - TOGETHER_S, at_s + TOGETHER_S):
        return bool(peak_bw + other.peak_bw(at_s - TOGETHER_S, at_s + 0.3) >= HARD_LANDING_BW)
    if peak_bw >= HARD_LANDING_BW:
        return bool(mean_bw >= 0.65)
    # Both landings of a drop jump may be soft on one leg. A first step from rest is softer still.
    drop = soft_drop_before(landing, other) if leg.peak_bw(at_s, at_s + 0.1) >= 0.8 else None
    return (
        drop is not None
        and leg.peak_bw(drop.time_s, drop.time_s + 0.12) >= 1.2
        and leg.insole.covers(drop.time_s - 1, drop.time_s)
    )


def _shin_lands(landing: Landing, other: Leg, jumping: bool) -> bool:
    at_s = landing.time_s
    if len(landing.leg.force_bw(at_s - 0.05, at_s + 0.05)[0]):
        return False  # the insole decides
    rivals = other.shin.events(Kind.LANDING, at_s - 0.25, at_s + TOGETHER_S)
    gentler = any(landing.event.value < FREE_LEG_SHARE * rival.value for rival in rivals)
    return jumping or not gentler or _turn_alike(landing.leg, other, at_s)


def _turn_alike(leg: Leg, other: Leg, at_s: float) -> bool:
    """In a jump both shins roll over their feet together, however unevenly they are loaded."""
    grid_s, rates = at_s + np.arange(-0.1, 0.15, 0.01), []
    for each in (leg, other):
        time_s, readings = each.shin.between(at_s - 0.3, at_s + 0.3)
        rate = np.interp(grid_s, time_s, np.linalg.norm(readings[:, 3:], axis=1))
        rates.append(rate - rate.mean())
    return bool(rates[0] @ rates[1] > 0.5 * np.linalg.norm(rates[0]) * np.linalg.norm(rates[1]))
