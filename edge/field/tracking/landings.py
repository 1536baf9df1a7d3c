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


def judge(side: Side, timed_by: str, event: Event, leg: Leg, other: Leg) -> Landing | None:
    """The landing that a segmenter's event stands for, or None if it is something else."""
    trace = leg.insole if timed_by == "insole" else leg.shin
    take_offs = trace.events(Kind.TAKE_OFF, event.time_s - LONGEST_FLIGHT_S, event.time_s)
    take_off_s = take_offs[-1].time_s if take_offs else None
    landing = Landing(side, leg, timed_by, event, take_off_s)
    real = _force_lands(landing, other) if timed_by == "insole" else _shin_lands(landing, other)
    return landing if real else None


def _force_lands(landing: Landing, other: Leg) -> bool:
    leg, at_s = landing.leg, landing.time_s
    time_s, force_bw = leg.force_bw(at_s, at_s + 0.3)
    if not len(time_s):
        return False
    force_bw = force_bw - landing.event.value
    peak_bw, mean_bw = force_bw.max(), force_bw[time_s <= time_s[0] + 0.2].mean()
    if time_s[np.argmax(force_bw >= peak_bw / 2)] - at_s > 0.12:
        return False  # a deep countermovement unloads the foot too, but reloads it gently
    if landing.pushed_off and peak_bw >= 1.2:
        return True
    if other.mean_bw(at_s - 0.2, at_s) > 0.5 and other.mean_bw(at_s - 0.02, at_s) > 0.3:
        return bool(mean_bw >= 1.3)  # no step or stamp carries this much for so long
    if other.insole.events(Kind.LANDING, at_s - TOGETHER_S, at_s + TOGETHER_S):
        return bool(peak_bw + other.peak_bw(at_s - TOGETHER_S, at_s + 0.3) >= HARD_LANDING_BW)
    return bool(peak_bw >= HARD_LANDING_BW and mean_bw >= 0.65)


def _shin_lands(landing: Landing, other: Leg) -> bool:
    at_s = landing.time_s
    if len(landing.leg.force_bw(at_s - 0.05, at_s + 0.05)[0]):
        return False  # the insole decides
    rivals = other.shin.events(Kind.LANDING, at_s - 0.25, at_s + TOGETHER_S)
    return all(landing.event.value > 0.5 * rival.value for rival in rivals)
