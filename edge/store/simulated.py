"""Weeks of home monitoring that never happened, for demos and for measuring the store itself.

The shipped model estimates a short simulated walk for each stage of a recovery. Those steps are
then dealt out over the days, each day a little different, as if the sensors were strapped on anew.
"""

import datetime as dt
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from limbload.compile.channels import SIDES, Role, Side
from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag
from limbload.edge.estimation.estimator import Estimator
from limbload.edge.estimation.results import ModelIdentity, Step
from limbload.edge.simulation.walker import simulate_walk
from limbload.edge.store.database import new_store
from limbload.edge.store.dates import local_zone_name, time_zone
from limbload.edge.store.records import Anchor, Batch, Bout, Quality, Session, Span, hour_of
from limbload.edge.store.writer import StoreWriter

_MASS_KG, _HEIGHT_M = 70.0, 1.75
_SENSORS: tuple[Role, ...] = ("left_shin", "right_shin", "left_insole", "right_insole")
_MOST_DAYS = 7 * 104
_STAGES = 12
_STEP_S = 0.55
_DAY_S = 86_400
_FAULTS = {Flag.GAP: 0.012, Flag.CLIPPED: 0.003, Flag.UNFAMILIAR_MOVEMENT: 0.02}

Legs = dict[Side, list[Step]]


def simulate_days(path: Path, days: int, *, steps_per_day: int | None = None) -> None:
    """End yesterday. With `steps_per_day`, every day is worn for 16 hours and has that many."""
    if not 1 <= days <= _MOST_DAYS:
        raise LimbloadError(f"Simulate 1 to {_MOST_DAYS // 7} weeks, not {days / 7:g}.")
    random = np.random.default_rng(0)
    zone = local_zone_name()
    first = dt.datetime.now(time_zone(zone)).date() - dt.timedelta(days=days)
    began = dt.datetime.combine(first, dt.time(1), time_zone(zone)).timestamp()
    session = Session(0, began, True, zone, _MASS_KG, _HEIGHT_M, version("limbload"), closed=True)
    with new_store(path) as scratch, StoreWriter(scratch) as writer:
        writer.describe({"simulated": "1", "label": "Patient A"})
        stages = [_walk(stage) for stage in range(_STAGES)]
        for day in range(days):
            recovered = day / max(days - 1, 1)
            legs, models = stages[round(recovered * (_STAGES - 1))]
            batch = Batch(session, models)
            morning_s = day * _DAY_S + 6 * 3600
            if steps_per_day:
                _fill_day(batch, legs, random, morning_s, 16, steps_per_day)
            elif day in (0, days - 1) or random.random() > 0.12:
                steps = round((1500 + 3000 * recovered) * random.lognormal(0, 0.2))
                _fill_day(batch, legs, random, morning_s, random.uniform(8, 14), steps)
            else:
                continue
            end_s = batch.spans[0].end_s
            batch.anchors = [Anchor(1, 0, 0, 0), Anchor(2, 0, end_s, end_s)]
            writer.write(batch)


def _walk(stage: int) -> tuple[Legs, list[ModelIdentity]]:
    asymmetry = 0.03 + 0.13 * (1 - stage / (_STAGES - 1)) ** 1.5
    estimator = Estimator(_MASS_KG, _HEIGHT_M, sensors=_SENSORS)
    walk = simulate_walk(30, sensors=_SENSORS, asymmetry=asymmetry, seed=stage)
    steps = [step for step in estimator.process(walk).steps if step.metrics and step.force_measured]
    legs = {side: [step for step in steps if step.side == side] for side in SIDES}
    return legs, list(estimator.models.values())


def _scaled(step: Step, factor: float) -> Step:
    metrics = {name: value * factor for name, value in step.metrics.items()}
    intervals = {
        name: (low * factor, high * factor) for name, (low, high) in step.intervals.items()
    }
    return replace(step, metrics=metrics, intervals=intervals)


def _fill_day(
    batch: Batch, legs: Legs, random: np.random.Generator, start_s: float, hours: float, steps: int
) -> None:
    end_s = start_s + 3600 * hours
    batch.spans = [Span("sending", start_s - 600, end_s + 600), Span("worn", start_s, end_s)]
    factors = random.normal(1, 0.012, len(SIDES)).tolist()
    today = [
        [_scaled(step, factor) for step in legs[side]]
        for side, factor in zip(SIDES, factors, strict=True)
    ]
    count = max(steps // 60, 1)
    lengths = 4 + random.multinomial(max(steps - 4 * count, 0), random.dirichlet(np.ones(count)))
    pauses_s = 5 + random.dirichlet(np.ones(count)) * (3600 * hours - steps * _STEP_S - 6 * count)
    faults = [Flag(0), *_FAULTS]
    now_s = start_s
    for length, pause_s in zip(lengths.tolist(), pauses_s.tolist(), strict=True):
        now_s += pause_s
        drawn = random.choice(len(faults), length, p=[1 - sum(_FAULTS.values()), *_FAULTS.values()])
        for index, fault in enumerate(drawn.tolist()):
            leg = today[index % 2]
            flags = Flag.CUT_SHORT if index == length - 1 else faults[fault]
            step = leg[len(batch.steps) // 2 % len(leg)]
            batch.steps.append(_placed(step, now_s + index * _STEP_S, flags))
        batch.bouts.append(Bout(now_s, batch.steps[-1].toe_off_s, length))
        now_s += length * _STEP_S
    for hour in range(round(hours)):
        hour_s, moving_s = hour_of(start_s + 3600 * hour, 0), steps * _STEP_S / round(hours)
        for role in _SENSORS:
            gaps, clipped = random.poisson((1, 0.3)).tolist()
            batch.quality.append(Quality(hour_s, role, 0, moving_s, 360_000, gaps, clipped))


def _placed(step: Step, contact_s: float, withheld_for: Flag) -> Step:
    return Step(
        side=step.side,
        activity=step.activity,
        contact_s=contact_s,
        toe_off_s=contact_s + step.toe_off_s - step.contact_s,
        sensor_set=step.sensor_set,
        model_id=step.model_id,
        flags=withheld_for or step.flags,
        metrics={} if withheld_for else step.metrics,
        intervals={} if withheld_for else step.intervals,
        curves=step.curves,
    )
