"""Limb symmetry: the injured leg's mean over the other's, with a 90 % confidence interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from limbload.compile.channels import SIDES, Side
from limbload.edge.field.record import FieldTest
from limbload.edge.field.trials import Hop
from limbload.edge.field.vocabulary import METRICS, TESTS

# Student's t at 95 %, by degrees of freedom. Between these it is close to linear in 1 / df.
_T = {
    1: 6.314,
    1.25: 4.548,
    1.5: 3.705,
    2: 2.920,
    2.5: 2.558,
    3: 2.353,
    4: 2.132,
    6: 1.943,
    10: 1.812,
    30: 1.697,
    np.inf: 1.645,
}
# Neighbouring steps resemble each other, so a run's interval comes from means of this many.
_STEPS_PER_BLOCK = 5
# A few quick steps back to the start are not a run.
_FEWEST_STEPS = 6


@dataclass(frozen=True)
class Comparison:
    """One metric on both legs. `interval` needs two values from each."""

    means: dict[Side, float]
    percent: float | None
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Outcome:
    """One kind of test: its valid hops by leg, and each metric compared."""

    test: str
    hops: dict[Side, list[Hop]]
    comparisons: dict[str, Comparison]


def ratio_interval(
    injured: Sequence[float], other: Sequence[float], paired: bool
) -> tuple[float, float] | None:
    """Bounds in percent on the ratio of means, from Student's t on the log scale."""
    top, bottom = np.asarray(injured), np.asarray(other)
    if min(len(top), len(bottom)) < 2:
        return None
    shares = top / top.mean(), bottom / bottom.mean()
    if paired:
        variance, freedom = np.var(shares[0] - shares[1], ddof=1) / len(top), len(top) - 1.0
    else:
        parts = np.array([share.var(ddof=1) / len(share) for share in shares]) + 1e-24
        variance = parts.sum()
        freedom = variance**2 / (parts**2 / [len(top) - 1, len(bottom) - 1]).sum()
    t = np.interp(-1 / freedom, [-1 / df for df in _T], list(_T.values()))
    reach = np.exp(min(t * np.sqrt(variance), 10))
    percent = 100 * top.mean() / bottom.mean()
    return float(percent / reach), float(percent * reach)


def outcomes(test: FieldTest) -> list[Outcome]:
    """Each kind of test with valid trials. The first is the main one: see `_rank`."""
    found = []
    for kind in TESTS:
        if kind == "run":
            rows = [(0, step, step.metrics) for step in test.run_steps if not step.failed]
        else:
            rows = [
                (number, hop, trial.metrics_of(hop))
                for number, trial in enumerate(test.trials)
                if trial.test == kind
                for hop in trial.valid_hops
            ]
        comparisons = {}
        for name in METRICS:
            values = {
                side: [
                    (trial, row[name])
                    for trial, hop, row in rows
                    if hop.side == side and name in row
                ]
                for side in SIDES
            }
            if any(values.values()):
                comparisons[name] = _compare(values, test.athlete.injured, test.athlete.other, kind)
        if len(rows) >= (_FEWEST_STEPS if kind == "run" else 1):
            hops = {side: [hop for _, hop, _ in rows if hop.side == side] for side in SIDES}
            found.append(Outcome(kind, hops, comparisons))
    return sorted(found, key=_rank, reverse=True)


def _rank(outcome: Outcome) -> tuple[bool, bool, int]:
    counts = [len(hops) for hops in outcome.hops.values()]
    return outcome.test != "run", min(counts) > 0, sum(counts)


def _compare(
    values: dict[Side, list[tuple[int, float]]], injured: Side, other: Side, kind: str
) -> Comparison:
    """`values` pairs each value with its trial."""
    means = {side: float(np.mean([v for _, v in own])) for side, own in values.items() if own}
    if len(means) < 2 or min(means.values()) <= 0:
        return Comparison(means, None, None)
    trials = {side: sorted({trial for trial, _ in own}) for side, own in values.items()}
    by_trial = min(map(len, trials.values())) > 1
    units = {}
    for side, own in values.items():
        each = [value for _, value in own]
        if by_trial:
            each = [float(np.mean([v for t, v in own if t == trial])) for trial in trials[side]]
        elif kind == "run" and len(each) >= 2 * _STEPS_PER_BLOCK:
            each = [block.mean() for block in np.array_split(each, len(each) // _STEPS_PER_BLOCK)]
        units[side] = each
    paired = by_trial and trials[injured] == trials[other]
    percent = 100 * float(np.mean(units[injured]) / np.mean(units[other]))
    means = {side: float(np.mean(each)) for side, each in units.items()}
    return Comparison(means, percent, ratio_interval(units[injured], units[other], paired))
