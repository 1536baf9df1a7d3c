"""A hop test of a simulated athlete, whose left knee is recovering."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING

import numpy as np

from limbload.compile.channels import Side
from limbload.edge.field.commands import conclude
from limbload.edge.field.joints.models import load_models
from limbload.edge.field.record import Athlete, FieldTest
from limbload.edge.field.results.folder import write_folder
from limbload.edge.field.session import Session
from limbload.edge.field.simulation import Attempt, SimulatedAthlete
from limbload.edge.field.squad import Squad
from limbload.edge.field.vocabulary import TWO_LEGGED
from limbload.edge.live.stop import StopSignal
from limbload.firmware_bridge.samples import Samples

if TYPE_CHECKING:
    from limbload.edge.field.guide.flow import Flow
    from limbload.edge.web.address import WebAddress

ATHLETE = Athlete("Athlete A", 70, 1.75, "left")
# The injured leg's share of the other's load: by weeks ago, and today.
EARLIER_SHARES = {12: 0.68, 6: 0.77}
SHARE = 0.86
_BLOCK_S = 0.05


def run_demo(out: Path, web: WebAddress | None) -> None:
    """Write a squad folder. With `web`, the simulated athlete does whatever the page asks."""
    print("Simulated hop test. No person is behind these numbers.", file=sys.stderr)
    squad = Squad(out)
    if not any(test.simulated for test in squad.tests.values()):
        for weeks, share in EARLIER_SHARES.items():
            earlier = simulate_test(share, weeks)
            write_folder(earlier, squad.add(earlier))
    if web is None:
        today = simulate_test(SHARE, weeks_ago=0)
        conclude(today, squad.add(today))
        return
    from limbload.edge.field.guide.flow import Flow
    from limbload.edge.field.guide.serving import serve

    flow = Flow(out, load_models(), asdict(ATHLETE), simulated=True)
    flow.tests.pop("run")  # the simulated athlete cannot run
    with StopSignal() as stop:
        serve(flow, web, _in_real_time(obey(flow), stop), simulated=True)


def simulate_test(share: float, weeks_ago: int) -> FieldTest:
    """Three hops for distance on each leg, with a walk back after each."""
    date = datetime.now().astimezone() - timedelta(weeks=weeks_ago)
    record = FieldTest(ATHLETE, date.isoformat(timespec="seconds"), simulated=True)
    session = Session(record, "single_hop", load_models())
    body, random = (
        SimulatedAthlete(ATHLETE.mass_kg, seed=weeks_ago),
        np.random.default_rng(weeks_ago),
    )
    for side in [ATHLETE.other] * 3 + [ATHLETE.injured] * 3:
        session.process(body.perform(_attempt(ATHLETE, "single_hop", side, share, random)))
        session.process(body.walk(6))
    session.finish()
    return record


def obey(flow: Flow) -> Iterator[Samples]:
    """Short blocks without end: standing, and each trial as it falls due."""
    body, random = SimulatedAthlete(), np.random.default_rng(0)
    while True:
        athlete, test, side = flow.wanted()
        body.mass_kg = (athlete or ATHLETE).mass_kg
        if athlete is None or side is None:
            yield body.stand(_BLOCK_S)
            continue
        trial = body.perform(_attempt(athlete, test, side, SHARE, random))
        for rows in np.array_split(np.arange(len(trial)), int(np.ptp(trial.time_s) / _BLOCK_S)):
            yield trial[rows]


def _attempt(
    athlete: Athlete, test: str, side: Side, share: float, random: np.random.Generator
) -> Attempt:
    load, flight, balance = 1 + 0.03 * random.standard_normal(3)
    if test in TWO_LEGGED:
        return Attempt(test, athlete.other, 1.9 * load, 0.45 * flight, share * balance)
    own = share if side == athlete.injured else 1
    return Attempt(test, side, 3.1 * own * load, 0.3 * own**0.3 * flight)


def _in_real_time(blocks: Iterator[Samples], stop: StopSignal) -> Iterator[Samples]:
    started_s = monotonic()
    for block in blocks:
        if stop.requested:
            return
        sleep(max(started_s + block.time_s[-1] - monotonic(), 0))
        yield block
