"""Name the test that a bout of landings was."""

from itertools import pairwise

import numpy as np

from limbload.compile.channels import SIDES, Side
from limbload.edge.field.tracking.landings import TOGETHER_S, Landing
from limbload.edge.field.vocabulary import SERIES

Bout = dict[Side, list[Landing]]

# Over a whole cycle a hopping leg carries the body's weight, and a running leg half of it.
SHARED_LOAD_BW = 0.7
STRIDE_TURN_DEG = 60


def by_side(landings: list[Landing]) -> Bout:
    found = {side: [landing for landing in landings if landing.side == side] for side in SIDES}
    return {side: own for side, own in found.items() if own}


def is_gait(landings: list[Landing], chosen: str | None) -> bool:
    """Whether these are strides. Only running passes an insole, but brisk walking may a shin."""
    bout = by_side(landings)
    changes = sum(
        after.side != before.side and after.time_s - before.time_s > TOGETHER_S
        for before, after in pairwise(landings)
    )
    if changes >= 2 and (not _two_legged(bout) or changes > len(landings) / 2):
        return True
    if chosen in SERIES:
        return False  # bounding forward swings the shin as running does
    if landings[0].timed_by == "shin":
        return 2 * sum(map(_shin_strides, landings)) > len(landings)
    return not _two_legged(bout) and all(map(_insole_strides, bout.values()))


def recognise(landings: list[Landing]) -> tuple[str, Bout]:
    """The test, and the landings of the legs that performed it."""
    bout = by_side(landings)
    if _two_legged(bout):
        count = min(len(own) for own in bout.values())
        if count > 2 and not _is_small_bounce(landings[-1]):
            return "repeated_hops", bout
        return (
            "drop_jump"
            if count > 1 and not _is_small_bounce(bout["left"][1])
            else "countermovement_jump"
        ), bout
    side = max(bout, key=lambda side: (bout[side][0].pushed_off, -bout[side][0].time_s))
    own = bout[side]
    hops = 1 + sum(not _is_small_bounce(landing) for landing in own[1:])
    if hops == 1:
        test = "countermovement_jump" if _stood_on_both(own[0]) else "single_hop"
    else:
        # Athletes often spring off the box, and only an insole can tell that from a hop.
        hopped = own[0].pushed_off and own[0].timed_by == "insole"
        test = "drop_jump" if hops == 2 and not hopped else "repeated_hops"
    return test, {side: own}


def _two_legged(bout: Bout) -> bool:
    if len(bout) < 2:
        return False
    left, right = bout["left"][0], bout["right"][0]
    if abs(left.time_s - right.time_s) > TOGETHER_S:
        return False
    if left.timed_by == "insole" and left.pushed_off != right.pushed_off:
        hopper, free = (left, right) if left.pushed_off else (right, left)
        rebounds = len(bout[free.side]) > 1
        return rebounds or abs((free.take_off_s or np.inf) - (hopper.take_off_s or 0)) < 0.3
    return True


def _is_small_bounce(landing: Landing) -> bool:
    """A flight under 0.12 s lifts the body by less than 2 cm: a shuffle to keep balance."""
    return landing.take_off_s is not None and landing.time_s - landing.take_off_s < 0.12


def _stood_on_both(landing: Landing) -> bool:
    """Whether a lone insole carried only half the body, both before and after the flight."""
    push_off = landing.push_off
    if landing.timed_by != "insole" or push_off is None or landing.pushed_off:
        return False
    return push_off.value < 0.62


def _insole_strides(own: list[Landing]) -> bool:
    if len(own) < 2:
        return False
    brief = [(landing.left_ground_s or np.inf) - landing.time_s < 0.4 for landing in own]
    shared = own[0].leg.mean_bw(own[0].time_s, own[-1].time_s) < SHARED_LOAD_BW
    return shared and (all(brief) or sum(brief) >= 3)


def _shin_strides(landing: Landing) -> bool:
    """A landing stops the shin over the foot. A running stride swings it on by 70° or more."""
    shin, at_s = landing.leg.shin, landing.time_s
    time_s, readings = shin.between(at_s - 0.05, at_s + 0.75)
    if len(time_s) < 2:
        return True
    turned = np.cumsum(readings[1:, 3:] * np.diff(time_s)[:, None], axis=0)
    one_end = turned[np.linalg.norm(turned, axis=1).argmax()]
    if np.degrees(np.linalg.norm(turned - one_end, axis=1).max()) > STRIDE_TURN_DEG:
        return True
    if time_s[-1] > at_s + 0.7:
        return False
    # The recording ends too soon to tell, so go by whether the shin was swinging all along.
    time_s, readings = shin.between(at_s - 1.5, at_s)
    swinging = np.linalg.norm(readings[:, 3:], axis=1) > 1.5
    return bool(len(time_s) and time_s[0] < at_s - 0.6 and swinging.mean() > 0.6)
