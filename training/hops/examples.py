"""Prepared trials, cut and turned into inputs by the same code that `limbload hop` runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from limbload.compile.channels import GRAVITY_MPS2, ROLE_CHANNELS, Role
from limbload.compile.errors import LimbloadError
from limbload.edge.field.joints.loads import JointLoads
from limbload.edge.field.tracking.traces import Array
from limbload.edge.field.tracking.tracker import HopTracker
from limbload.edge.field.trials import Hop, HopTrial
from limbload.edge.field.vocabulary import JOINT_OUTPUTS
from limbload.firmware_bridge.samples import Samples
from limbload.training.data.trial import Trial

SHINS: tuple[Role, ...] = ("left_shin", "right_shin")
INSOLES: tuple[Role, ...] = ("left_insole", "right_insole")


@dataclass(frozen=True, eq=False)
class Example:
    """One leg in one phase, at 100 Hz. `reference` is NaN where the laboratory has no value."""

    trial: Trial
    side: str
    phase: str
    inputs: dict[str, Array]
    reference: dict[str, Array]


def samples_of(trial: Trial, roles: Sequence[Role]) -> Samples:
    """The trial as sensors would send it. The unfiltered plate stands in for an insole."""
    parts = []
    for role in roles:
        plate_bw = trial.plate_signals.get(role.replace("insole", "grf_vertical_bw"))
        if plate_bw is not None:
            time_s = np.arange(len(plate_bw)) / trial.plate_rate_hz
            force_n = plate_bw[:, None] * trial.mass_kg * GRAVITY_MPS2
            parts.append(Samples.from_sensor(role, time_s, force_n))
        elif set(ROLE_CHANNELS[role]) <= set(trial.signals):
            parts.append(Samples.from_sensor(role, trial.time_s, trial.stack(ROLE_CHANNELS[role])))
    return Samples.merge(parts)


def track(trial: Trial, roles: Sequence[Role], joints: JointLoads | None = None) -> list[HopTrial]:
    """The hops and jumps that these sensors show."""
    tracker = HopTracker(trial.mass_kg, joints=joints)
    found = tracker.process(samples_of(trial, roles)) + tracker.finish()
    return [each for each in found if each.test != "run"]


class _Collector(JointLoads):
    def __init__(self, trial: Trial) -> None:
        super().__init__(trial.height_m, ())
        self._trial = trial
        self.examples: list[Example] = []

    def use(self, hop: Hop, phase: str, at_s: Array, inputs: dict[str, Array]) -> None:
        trial, unknown = self._trial, np.full(len(self._trial.time_s), np.nan)
        reference = {
            output: np.interp(
                at_s, trial.time_s, trial.signals.get(f"{hop.side}_{output}", unknown)
            )
            for output in JOINT_OUTPUTS
        }
        if inputs and any(np.isfinite(curve).mean() > 0.8 for curve in reference.values()):
            self.examples.append(Example(trial, hop.side, phase, inputs, reference))


def collect(trials: Sequence[Trial], with_force: bool) -> list[Example]:
    """Each push-off and landing that has the model's inputs and a reference."""
    examples = []
    for trial in trials:
        if trial.activity in ("hop", "jump"):
            collector = _Collector(trial)
            track(trial, SHINS + INSOLES * with_force, collector)
            examples += collector.examples
    examples = [each for each in examples if not with_force or "force_vertical_bw" in each.inputs]
    if not examples:
        raise LimbloadError(
            "No push-off or landing with joint moments was found. Give a folder from "
            "limbload-train prepare with hop or jump trials on a force plate."
        )
    return examples
