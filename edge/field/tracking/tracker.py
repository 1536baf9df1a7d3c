"""Turn a stream of samples into trials."""

import math

import numpy as np

from limbload.compile.channels import SIDES, Role, Side
from limbload.compile.hops.events import Event, Kind
from limbload.edge.field.joints.loads import JointLoads
from limbload.edge.field.tracking.landings import (
    ABSORPTION_S,
    LONGEST_FLIGHT_S,
    LONGEST_REBOUND_S,
    TOGETHER_S,
    Landing,
    judge,
    soft_drop_before,
)
from limbload.edge.field.tracking.measures import LONGEST_STABILISATION_S, measure, steadied
from limbload.edge.field.tracking.recognition import by_side, is_gait, recognise
from limbload.edge.field.tracking.traces import Leg, Trace
from limbload.edge.field.trials import HopTrial
from limbload.edge.field.vocabulary import SERIES, TWO_LEGGED
from limbload.firmware_bridge.samples import Samples

# Decisions fall on a fixed grid of the input's clock, so the block size cannot change them.
TICK_S = 0.05
MEMORY_S = 6.0
LONGEST_BOUT = 200
LONGEST_STEP_S = 0.6
BLOCK_ROWS = 4096


class HopTracker:
    """Feed it samples, and it returns each trial once the last landing is over.

    Landings that follow each other closely form a bout, which is one trial. With `test` None the
    kind of test is recognised. Otherwise a bout of another kind is flagged `wrong_test`.
    """

    def __init__(
        self, mass_kg: float, test: str | None = None, joints: JointLoads | None = None
    ) -> None:
        self._test = test
        self._joints = joints or JointLoads(math.nan, ())
        self._legs = {side: Leg.of(mass_kg) for side in SIDES}
        self._traces: dict[Role, Trace] = {
            "left_insole": self._legs["left"].insole,
            "right_insole": self._legs["right"].insole,
            "left_shin": self._legs["left"].shin,
            "right_shin": self._legs["right"].shin,
        }
        self._waiting: list[tuple[Event, Role]] = []
        self._bout: list[Landing] = []
        self._tick = self._closed_s = -math.inf
        self._done: list[HopTrial] = []

    def process(self, samples: Samples) -> list[HopTrial]:
        for first in range(0, len(samples), BLOCK_ROWS):
            block = samples[first : first + BLOCK_ROWS]
            for role, trace in self._traces.items():
                time_s, readings = block.sensor(role)
                if len(time_s):
                    self._note(role, trace.extend(time_s, readings))
            self._advance(float(block.time_s[-1]))
        return self._take()

    def finish(self) -> list[HopTrial]:
        """Close what is open, at the end of the input or when the sensors fall silent."""
        for role, trace in self._traces.items():
            self._note(role, trace.finish())
        self._decide(math.inf)
        return self._take()

    def _take(self) -> list[HopTrial]:
        done, self._done = self._done, []
        return done

    def _note(self, role: Role, events: list[Event]) -> None:
        self._waiting += [(event, role) for event in events if event.kind is Kind.LANDING]
        self._waiting.sort(key=lambda waiting: (waiting[0].time_s, waiting[1]))

    def _advance(self, now_s: float) -> None:
        while self._bout or self._waiting:
            tick = self._tick + 1
            if not self._bout:
                due_s = min(_due_s(event) for event, _ in self._waiting)
                tick = max(tick, math.floor(due_s / TICK_S))
            if tick * TICK_S >= now_s:
                break
            self._tick = tick
            self._decide(tick * TICK_S)
        starts_s = [landing.time_s for landing in self._bout[:1]]
        for trace in self._traces.values():
            trace.forget_before(min([now_s, *starts_s]) - MEMORY_S)

    def _decide(self, now_s: float) -> None:
        for trace in self._traces.values():
            trace.horizon_s = now_s
        for event, role in [waiting for waiting in self._waiting if _due_s(waiting[0]) <= now_s]:
            self._waiting.remove((event, role))
            side: Side = "left" if role.startswith("left") else "right"
            timed_by = role.partition("_")[2]
            legs = self._legs[side], self._other(side)
            jumping = self._test in TWO_LEGGED or len(by_side(self._bout)) == 2
            landing = judge(side, timed_by, event, *legs, jumping)
            if landing is not None:
                if self._bout and not self._continues(landing):
                    self._close()
                if not self._bout and (drop := soft_drop_before(landing, self._other(side))):
                    self._bout += [drop] * (drop.time_s > self._closed_s)
                self._bout.append(landing)
                if len(self._bout) >= LONGEST_BOUT:
                    self._close(keep=10)
        if self._bout and self._is_over(now_s):
            self._close()

    def _other(self, side: Side) -> Leg:
        return self._legs["right" if side == "left" else "left"]

    def _continues(self, landing: Landing) -> bool:
        own = by_side(self._bout).get(landing.side)
        if own and landing.take_off_s is not None:
            contact_s = landing.take_off_s - own[-1].time_s
            if landing.take_off_s == own[-1].left_ground_s and contact_s <= LONGEST_REBOUND_S:
                return True
        return landing.time_s - self._bout[-1].time_s <= LONGEST_STEP_S

    def _is_over(self, now_s: float) -> bool:
        bout = by_side(self._bout)
        return all(self._has_ended(own[-1], len(bout) == 1, now_s) for own in bout.values())

    def _has_ended(self, last: Landing, alone: bool, now_s: float) -> bool:
        since_s = now_s - last.time_s
        if since_s < LONGEST_REBOUND_S + TOGETHER_S:
            return False
        left_s = last.left_ground_s
        if left_s is not None:
            if left_s - last.time_s > LONGEST_REBOUND_S:
                return True
            later = last.trace.events(Kind.LANDING, left_s, left_s + LONGEST_FLIGHT_S)
            return now_s >= (_due_s(later[0]) if later else left_s + LONGEST_FLIGHT_S + TICK_S)
        # A shin reveals a take-off only with the next landing, so it must be seen to stay down.
        stayed_s = last.time_s + (LONGEST_REBOUND_S - 0.2) * (last.timed_by == "shin")
        if steadied(last, alone) and last.trace.events(Kind.STEADY, stayed_s):
            return True
        return since_s > LONGEST_STABILISATION_S + 0.2

    def _close(self, keep: int = 0) -> None:
        split = len(self._bout) - keep
        landings, self._bout = self._bout[:split], self._bout[split:]
        self._closed_s = landings[-1].time_s
        if is_gait(landings, self._test):
            timed = [landing for landing in landings if landing.timed_by == "insole"]
            seen, bout = "run", by_side(timed)
        else:
            seen, bout = recognise(landings)
        test = self._test if self._test and self._fits(seen, len(bout)) else seen
        alone = len(bout) == 1 and test != "countermovement_jump"
        hops = [
            hop
            for side, own in bout.items()
            for hop in measure(test, own, self._other(side), alone, self._joints)
        ]
        if self._test not in (None, test) and test != "run":
            for hop in hops:
                hop.flags.append("wrong_test")
        if hops:
            order = np.argsort([round(hop.times["landing_s"], 6) for hop in hops], kind="stable")
            self._done.append(HopTrial(test, [hops[i] for i in order]))

    def _fits(self, seen: str, legs: int) -> bool:
        """Whether a movement recognised as `seen` could be the chosen test."""
        if self._test in SERIES:
            return seen == "repeated_hops" or (seen == "drop_jump" and legs == 1)
        if self._test == "single_hop":
            return seen != "run" and legs == 1
        if self._test == "countermovement_jump":
            insoles = [leg.force_bw(-math.inf, math.inf)[0] for leg in self._legs.values()]
            return seen == "single_hop" and not all(len(time_s) for time_s in insoles)
        return self._test == "drop_jump" and seen == "repeated_hops"


def _due_s(event: Event) -> float:
    return max(event.time_s + ABSORPTION_S, event.known_s)
