"""Gait-retraining feedback after Pimentel et al. 2023 (doi:10.1101/2023.08.07.23293768).

As there, each leg's bar is the mean of its last two steps, against a target set as a percentage of
that leg's own baseline. Here the measure may also be a joint moment, the target has a tolerance
and may be for one leg, and a step is compared only with a baseline of the same model and activity.
"""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from limbload.compile.channels import SIDES, SensorSet, Side
from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag
from limbload.compile.metrics import PEAKS
from limbload.edge.estimation.results import ModelIdentity, Step

BASELINE_STEPS = 20
FEWEST_BASELINE_STEPS = 5
LARGEST_TARGET_PERCENT = 30
STALE_AFTER_S = 4.0
_CHOICES = ("metric", "target_percent", "trained")
# In BW or N·m/kg. A percentage of less than this would be mostly noise.
_SMALLEST_BASELINE = 0.05


def _basis(step: Step) -> tuple[str, str]:
    """Two models differ by more than a target does, and so do walking and running."""
    return step.model_id, step.activity


def weak_names(step: Step, models: Mapping[SensorSet, ModelIdentity]) -> list[str]:
    """The step's estimated outputs and metrics on which its model did not beat the mean curve."""
    model = models.get(step.sensor_set)
    names = model.no_better_than_mean_curve.get(step.activity, ()) if model else ()
    measured = ("grf_vertical_bw", "loading_peak_bw") if step.force_measured else ()
    return [name for name in names if name not in measured]


@dataclass(frozen=True)
class Baseline:
    basis: tuple[str, str]
    means: dict[str, float]


class Leg:
    """One leg's last two steps, and its baseline."""

    def __init__(self) -> None:
        self.steps = 0
        self.latest: Step | None = None
        self.pair: deque[Step] = deque(maxlen=2)
        self.recorded: list[Step] = []
        self.baseline: Baseline | None = None
        self._arrived_s = 0.0

    def add(self, step: Step, now_s: float) -> None:
        before = self.latest
        if before is not None and (
            not step.metrics
            or _basis(step) != _basis(before)
            or step.contact_s - before.contact_s > STALE_AFTER_S
        ):
            self.pair.clear()
        if step.metrics:
            self.pair.append(step)
        self.steps += 1
        self.latest, self._arrived_s = step, now_s

    def forget_if_stale(self, now_s: float) -> None:
        if now_s - self._arrived_s > STALE_AFTER_S:
            self.latest = None
            self.pair.clear()

    def alike_recorded(self) -> list[Step]:
        """The recorded steps that share the commonest basis."""
        counts = Counter(map(_basis, self.recorded))
        return [step for step in self.recorded if _basis(step) == counts.most_common(1)[0][0]]


class Feedback:
    """Steps and the user's choices go in; `state` is all that the page needs."""

    def __init__(self) -> None:
        self._legs = {side: Leg() for side in SIDES}
        self._metric = PEAKS[0]
        self._target_percent = 5.0
        self._trained = "both"
        self._recording = False

    def update(self, steps: list[Step], now_s: float) -> None:
        for step in steps:
            leg = self._legs[step.side]
            leg.add(step, now_s)
            if self._recording and step.metrics:
                leg.recorded.append(step)
                if self._has_enough():
                    self._settle()
        for leg in self._legs.values():
            leg.forget_if_stale(now_s)

    def record_baseline(self) -> None:
        """The earlier baseline stays until the new one is complete."""
        self._recording = True
        for leg in self._legs.values():
            leg.recorded.clear()

    def finish_baseline(self) -> None:
        if not self._recording:
            raise LimbloadError("No baseline is being recorded. Start one first.")
        if self._most_recorded() < FEWEST_BASELINE_STEPS:
            raise LimbloadError(
                f"A baseline needs {FEWEST_BASELINE_STEPS} steps of one leg. Keep walking."
            )
        self._settle()

    def cancel_baseline(self) -> None:
        self._recording = False

    def choose(self, choices: Mapping[str, Any]) -> None:
        """Set any of `metric`, `target_percent` and `trained`: the leg that has the target."""
        if unknown := choices.keys() - set(_CHOICES):
            raise LimbloadError(f"Unknown key {min(unknown)!r}. Use {', '.join(_CHOICES)}.")
        trained = choices.get("trained", self._trained)
        if trained not in ("both", *SIDES):
            raise LimbloadError("The trained leg must be left, right or both.")
        metric = choices.get("metric", self._metric)
        percent = choices.get("target_percent", self._target_percent)
        if metric not in PEAKS:
            raise LimbloadError(f"Unknown metric. Use one of {', '.join(PEAKS)}.")
        if type(percent) not in (int, float) or not abs(percent) <= LARGEST_TARGET_PERCENT:
            raise LimbloadError(
                f"The target must be a number from -{LARGEST_TARGET_PERCENT} to "
                f"+{LARGEST_TARGET_PERCENT} %."
            )
        self._metric, self._target_percent, self._trained = metric, float(percent), trained

    def state(self, models: Mapping[SensorSet, ModelIdentity]) -> dict[str, Any]:
        has_baseline = any(leg.baseline for leg in self._legs.values())
        return {
            "phase": "recording" if self._recording else "training" if has_baseline else "idle",
            "metric": self._metric,
            "trained": self._trained,
            "target_percent": self._target_percent,
            "tolerance_percent": self._tolerance_percent,
            "baseline_steps": BASELINE_STEPS,
            "can_finish": self._most_recorded() >= FEWEST_BASELINE_STEPS,
            "legs": {side: self._leg_state(side, models) for side in SIDES},
        }

    @property
    def _tolerance_percent(self) -> float:
        # At most half the target, so that walking as before never counts as reaching it.
        return min(2.5, abs(self._target_percent) / 2) or 2.5

    def _most_recorded(self) -> int:
        return max(len(leg.alike_recorded()) for leg in self._legs.values())

    def _has_enough(self) -> bool:
        counts = [len(leg.recorded) for leg in self._legs.values() if leg.recorded]
        # A leg whose sensor fails half-way must not hold up the other for ever.
        return min(counts) >= BASELINE_STEPS or max(counts) >= 2 * BASELINE_STEPS

    def _settle(self) -> None:
        self._recording = False
        for leg in self._legs.values():
            steps = leg.alike_recorded()
            leg.baseline = None
            if len(steps) >= FEWEST_BASELINE_STEPS:
                names = [name for name in PEAKS if all(name in step.metrics for step in steps)]
                means = {name: fmean(step.metrics[name] for step in steps) for name in names}
                leg.baseline = Baseline(_basis(steps[0]), means)

    def _leg_state(self, side: Side, models: Mapping[SensorSet, ModelIdentity]) -> dict[str, Any]:
        leg, metric = self._legs[side], self._metric
        baseline = leg.baseline.means.get(metric) if leg.baseline else None
        state: dict[str, Any] = {
            "steps": leg.steps,
            "recorded": len(leg.recorded),
            "baseline": baseline,
            **dict.fromkeys(("value", "change_percent", "verdict", "measured", "note"), None),
            "weak": False,
        }
        step = leg.latest
        if step is None or step.flags == Flag.CUT_SHORT:
            return {**state, "note": "Waiting for steps."}
        if metric not in step.metrics:
            reasons = "" if step.metrics else " ".join(step.flags.reasons)
            return {**state, "note": reasons or "These sensors do not give this measure."}

        value = fmean(one.metrics[metric] for one in leg.pair if metric in one.metrics)
        measured = metric == "loading_peak_bw" and step.force_measured
        state.update(value=value, measured=measured, weak=metric in weak_names(step, models))
        state["note"] = " ".join(step.flags.reasons) or None
        if self._recording or not any(one.baseline for one in self._legs.values()):
            return state
        if leg.baseline is None or baseline is None:
            return {**state, "note": "This leg has no baseline. Record a new one."}
        if leg.baseline.basis != _basis(step):
            return {**state, "note": "The sensors or the gait differ from the baseline's."}
        if baseline < _SMALLEST_BASELINE:
            return {**state, "note": "The baseline is too near zero for a percentage."}
        change_percent = 100 * (value / baseline - 1)
        verdict = self._verdict(change_percent) if self._trained in (side, "both") else None
        return {**state, "change_percent": change_percent, "verdict": verdict}

    def _verdict(self, change_percent: float) -> str:
        miss_percent = change_percent - self._target_percent
        if abs(miss_percent) <= self._tolerance_percent:
            return "on"
        return "high" if miss_percent > 0 else "low"
