"""The streaming estimator: the Python face of the compiled loop."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from limbload.compile.channels import (
    COP_CHANNELS,
    OUTPUTS,
    ROLE_CHANNELS,
    ROLES,
    SIDES,
    Role,
    SensorSet,
)
from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag
from limbload.compile.pipeline.loop import Pipeline
from limbload.compile.pipeline.packer import Packer
from limbload.compile.pipeline.predictor import Predictor
from limbload.edge.estimation.frames import presume_from
from limbload.edge.estimation.results import Estimates, ModelIdentity, SensorStatus, Step
from limbload.edge.estimation.selection import (
    check_body,
    choose_models,
    gait_or_step_model,
    sets_of,
)
from limbload.edge.models.file import ModelFile
from limbload.edge.models.step_model import step_engine
from limbload.firmware_bridge.samples import Samples

ORIENTING_LIMIT_S = 600


class Estimator:
    """Joint moments, angles, ground force and steps from a stream of sensor samples.

    `sensors` are the roles that may send. Each leg uses the richest set that is alive, unless
    `use` names one. `model` is a .tflite from `limbload-train`, and `engine` what runs it.
    With `centre_of_pressure`, `push` also takes each insole's two shares, after the other values.
    Results never depend on how the samples are split into calls. Threads that share it take turns.
    """

    def __init__(
        self,
        mass_kg: float,
        height_m: float,
        *,
        sensors: Sequence[Role] = ROLES,
        use: SensorSet | None = None,
        model: str | Path | ModelFile | None = None,
        engine: str = "native",
        centre_of_pressure: bool = False,
    ) -> None:
        check_body(mass_kg, height_m)
        self.mass_kg, self.height_m = float(mass_kg), float(height_m)
        model, self._step_model = gait_or_step_model(model)
        self._models = choose_models(sensors, use, model)
        self.sensors: tuple[Role, ...] = tuple(role for role in ROLES if role in sensors)
        self.channels = tuple(name for role in self.sensors for name in ROLE_CHANNELS[role])
        if centre_of_pressure:
            self.channels += tuple(name for role in self.sensors for name in COP_CHANNELS[role])

        predictors = {}
        columns: list[str] = []
        for side in SIDES:
            own = [role for role in self.sensors if role.startswith(side) or role == "waist"]
            models = [self._models[name] for name in sets_of(own) if name in self._models]
            for each in models:
                key = "waist" if each.sensor_set == "waist" else f"{side} {each.sensor_set}"
                if key not in predictors:
                    predictors[key] = each.predictor(height_m, engine)
            outputs = {name for each in models for name in each.identity.outputs}
            columns += [f"{side}_{name}" for name in OUTPUTS if name in outputs]
        self.columns = tuple(columns)
        margins = {name: (each.file.model_id, each.margins) for name, each in self._models.items()}
        self._packer = Packer(Estimates, Step, margins)
        self._in_use = [
            role
            for role in self.sensors
            if any(role.rpartition("_")[2] in name for name in self._models)
        ]
        self._pipeline = self._new_pipeline(predictors)
        self._pipeline.expect(self.channels)
        # Bound straight to the compiled method: a Python frame would cost a tenth of the sample.
        self.push = self._pipeline.push
        """`push(time_s, values)` takes one row in the order of `channels`. See `take`."""

    def _new_pipeline(self, predictors: dict[str, Predictor]) -> Pipeline:
        engine = step_engine(self._in_use, self._step_model)
        return Pipeline(self.mass_kg, self.height_m, self._in_use, predictors, step_engine=engine)

    @property
    def models(self) -> dict[SensorSet, ModelIdentity]:
        return {name: model.identity for name, model in self._models.items()}

    def process(self, samples: Samples) -> Estimates:
        """Take a block of samples, and return what became known."""
        _feed(self._pipeline, _checked(samples))
        return self.take()

    def _process_unpacked(self, samples: Samples) -> Callable[[], Estimates]:
        """`process`, but the part that needs the GIL is left to whichever thread wants it."""
        _feed(self._pipeline, _checked(samples))
        return partial(self._packer.pack, self._pipeline.collect_estimates())

    def take(self) -> Estimates:
        """What became known since the last call that returned estimates."""
        return self._packer.pack(self._pipeline.collect_estimates())

    def finish(self) -> Estimates:
        """At the end of the input: the last rows and steps. Only later samples may follow."""
        self._pipeline.close()
        return self.take()

    def orient(self, blocks: Iterable[Samples]) -> None:
        """Look ahead through a recording for the mountings, so that its first strides count too.

        Call it before any sample. It reads only until each sensor is oriented, or for ten minutes.
        """
        scout = self._new_pipeline({})
        sought = {role: found for role, found in scout.mountings().items() if role in self._in_use}
        end_s = None
        if not isinstance(blocks, Iterable):
            blocks = [blocks]
        for block in map(_checked, blocks):
            if not len(block):
                continue
            end_s = block.time_s[0] + ORIENTING_LIMIT_S if end_s is None else end_s
            _feed(scout, block[block.time_s <= end_s])
            scout.collect()
            if all(found.settled for found in sought.values()) or block.time_s[-1] > end_s:
                break
        presume_from(scout, self._pipeline)

    def status(self) -> dict[Role, SensorStatus]:
        """Each sensor's state now, and its totals."""
        return {
            role: SensorStatus(
                Flag(sensor.flags or (gait_flags if role in self._in_use else 0)),
                sensor.rate_hz,
                sensor.samples,
                sensor.gaps,
                sensor.clipped_samples,
            )
            for role, (sensor, gait_flags) in sorted(
                self._pipeline.sensors().items(), key=lambda item: ROLES.index(item[0])
            )
            if role in self.sensors
        }


def _checked(samples: Samples) -> Samples:
    if not isinstance(samples, Samples):
        raise LimbloadError(
            f"Expected Samples, not {type(samples).__name__}. Make them with Samples.from_columns "
            "or Samples.from_sensor."
        )
    return samples


def _feed(pipeline: Pipeline, samples: Samples) -> None:
    pipeline.feed(np.ascontiguousarray(samples.time_s), np.ascontiguousarray(samples.values))
