"""Totals, means and symmetry of any number of steps, in constant memory."""

import math
from collections import Counter
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import OUTPUTS, SIDES
from limbload.compile.flags import CAUTIONS, Flag
from limbload.compile.metrics import ACTIVITIES, CURVE_POINTS, IMPULSES, METRICS, STRIDE_MEASURES
from limbload.compile.pipeline.packer import tabulate_steps
from limbload.edge.estimation.results import Step
from limbload.edge.results.steps import force_origin, rounded
from limbload.edge.results.timing import TIMINGS, UNKNOWN_SIDE, Timing

MIN_STEPS_FOR_SYMMETRY: Final = 3
_SCALARS: Final = ("stance_s", *METRICS, *STRIDE_MEASURES)
_BATCH_STEPS: Final = 32  # their curves fit a processor's cache
_WITHHOLDING: Final = int(~CAUTIONS)  # an operation on a Flag takes twenty times as long


class _Moments:
    """Running mean and SD of arrays, leaving out NaN."""

    def __init__(self, *shape: int) -> None:
        self.count = np.zeros(shape)
        self.total = np.zeros(shape)
        self._squares = np.zeros(shape)

    def add(self, batch: NDArray[np.float64]) -> None:
        """It may overwrite the batch."""
        self.count += len(batch)
        total = batch.sum(axis=0)
        if not np.isfinite(total).all():
            missing = ~np.isfinite(batch)
            batch[missing] = 0
            self.count -= missing.sum(axis=0)
            total = batch.sum(axis=0)
        self.total += total
        self._squares += np.einsum("i...,i...->...", batch, batch)

    def mean_and_sd(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = self.total / self.count
            variance = np.maximum(self._squares - self.total * mean, 0.0) / (self.count - 1)
        return mean, np.where(self.count > 1, np.sqrt(variance), np.nan)


class _Group:
    """Steps that may be averaged: one activity, side and sensor set."""

    def __init__(self, first: Step) -> None:
        self._identity = {
            "activity": first.activity,
            "side": first.side or "",
            "sensor_set": first.sensor_set,
            "force": force_origin(first),
        }
        self._scalars = _Moments(len(_SCALARS))
        self._curves = _Moments(len(OUTPUTS), CURVE_POINTS)
        self._waiting: list[Step] = []
        self._steps = 0

    def add(self, step: Step) -> None:
        self._steps += 1
        self._waiting.append(step)
        if len(self._waiting) == _BATCH_STEPS:
            self._absorb()

    def _absorb(self) -> None:
        if not self._waiting:
            return
        numbers = tabulate_steps(self._waiting, _SCALARS[1:], False)
        numbers[:, 1] -= numbers[:, 0]  # from toe-off to stance time
        self._scalars.add(numbers[:, 1:])
        self._curves.add(np.array([step.curves for step in self._waiting], dtype=np.float64))
        self._waiting.clear()

    def as_dict(self) -> dict[str, Any]:
        self._absorb()
        metrics = {}
        for index, (mean, sd) in enumerate(zip(*self._scalars.mean_and_sd(), strict=True)):
            if np.isfinite(mean):
                name = _SCALARS[index]
                metrics[name] = {"mean": rounded(mean), "sd": rounded(sd)}
                if name in IMPULSES:
                    metrics[name]["total"] = rounded(self._scalars.total[index])
        curves = {
            name: {"mean": list(map(rounded, mean)), "sd": list(map(rounded, sd))}
            for name, mean, sd in zip(OUTPUTS, *self._curves.mean_and_sd(), strict=True)
            if np.isfinite(mean).any()
        }
        return {**self._identity, "steps": self._steps, "metrics": metrics, "curves": curves}


class Summary:
    """What a run of steps comes to. docs/results.md describes the keys of `as_dict`."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str, bool, Flag]] = Counter()
        self._groups: dict[tuple[str, str, str], _Group] = {}
        self._timing = Timing()

    def add(self, step: Step) -> None:
        side = step.side or UNKNOWN_SIDE
        # A step on stairs is withheld, though it keeps the force that an insole measured.
        has_estimates = bool(step.metrics) and not int(step.flags) & _WITHHOLDING
        self._counts[side, step.activity, has_estimates, step.flags] += 1
        self._timing.add(step)
        if step.metrics:
            key = (step.activity, step.sensor_set, side)
            if key not in self._groups:
                self._groups[key] = _Group(step)
            self._groups[key].add(step)

    def as_dict(self) -> dict[str, Any]:
        """`totals`, `symmetry`, `quality`, `groups` and `timing`, ready for JSON."""
        groups = {key: self._groups[key].as_dict() for key in sorted(self._groups)}
        symmetry = [
            _symmetry(left, right)
            for (activity, sensor_set, side), left in groups.items()
            if side == "left"
            and (right := groups.get((activity, sensor_set, "right")))
            and min(left["steps"], right["steps"]) >= MIN_STEPS_FOR_SYMMETRY
        ]
        return {
            "totals": self._totals(),
            "symmetry": symmetry,
            "quality": {"flags": self._flags()},
            "groups": list(groups.values()),
            "timing": {
                activity: timing | {"symmetry_percent": _timing_symmetry(timing["sides"])}
                for activity, timing in self._timing.as_dict().items()
            },
        }

    def _totals(self) -> dict[str, Any]:
        by_side = dict.fromkeys(map(str, SIDES), 0)
        by_activity = dict.fromkeys(ACTIVITIES, 0)
        estimated = cut_short = 0
        for (side, activity, has_numbers, flags), count in self._counts.items():
            by_side[side] = by_side.get(side, 0) + count
            by_activity[activity] += count
            estimated += count * has_numbers
            cut_short += count * (not has_numbers and flags & ~CAUTIONS == Flag.CUT_SHORT)
        return {
            "steps": self._counts.total(),
            "steps_with_estimates": estimated,
            "steps_withheld": self._counts.total() - estimated - cut_short,
            "steps_cut_short": cut_short,
            "steps_by_side": by_side,
            "steps_by_activity": by_activity,
        }

    def _flags(self) -> dict[str, dict[str, Any]]:
        counts: Counter[Flag] = Counter()
        for (*_, flags), count in self._counts.items():
            counts.update(dict.fromkeys(flags & ~Flag.CUT_SHORT, count))
        return {
            flag.names[0]: {
                "steps": count,
                "withholds": flag not in CAUTIONS,
                "reason": flag.reasons[0],
            }
            for flag, count in counts.most_common()
        }


def symmetry_percent(left: float, right: float) -> float:
    """How much larger the right is than the left, in percent of their mean size."""
    size = (abs(left) + abs(right)) / 2
    return 100 * (right - left) / size if size else math.nan


def _timing_symmetry(sides: dict[str, dict[str, Any]]) -> dict[str, float]:
    indices = {}
    for name in (each.name for each in TIMINGS):
        left, right = (sides.get(side, {}).get(name) for side in SIDES)
        if left and right and min(left["steps"], right["steps"]) >= MIN_STEPS_FOR_SYMMETRY:
            indices[name] = symmetry_percent(left["mean"], right["mean"])
    return {name: round(index, 1) for name, index in indices.items() if not math.isnan(index)}


def _symmetry(left: dict[str, Any], right: dict[str, Any]) -> dict[str, Any]:
    metrics = {}
    for name in _SCALARS:
        if name in left["metrics"] and name in right["metrics"]:
            left_mean, right_mean = left["metrics"][name]["mean"], right["metrics"][name]["mean"]
            percent = symmetry_percent(left_mean, right_mean)
            index = None if math.isnan(percent) else round(percent, 1)
            metrics[name] = {"left": left_mean, "right": right_mean, "index_percent": index}
    return {"activity": left["activity"], "sensor_set": left["sensor_set"], "metrics": metrics}
