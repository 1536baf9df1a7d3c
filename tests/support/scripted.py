"""The compiled loop with models that say what a test tells them to, or with changed thresholds."""

from dataclasses import replace

import numpy as np

from limbload.compile.gait.features import (
    FRONT_END_VERSION,
    FRONT_ENDS,
    PREDICTIONS,
    SHIN_SLOTS,
    WAIST_SLOTS,
)
from limbload.compile.inference.engine import CallbackEngine
from limbload.compile.inference.layers import Tensor
from limbload.compile.parameters import DEFAULTS
from limbload.compile.pipeline.loop import Pipeline
from limbload.compile.pipeline.predictor import Predictor
from limbload.compile.pipeline.window import INPUT_SCALE, Window
from limbload.edge.models.step_model import step_engine

OUTPUT_SCALE = 0.025
LEAD_MS = 60


def engine_of(answer, inputs, outputs, scale=OUTPUT_SCALE, input_scale=INPUT_SCALE):
    """`answer` maps int8 rows to a list with a column for each output, in its own units."""

    def run(rows):
        columns = np.broadcast_arrays(*answer(rows), np.zeros(len(rows)))[:-1]
        return np.rint(np.column_stack(columns) / scale).clip(-128, 127).astype(np.int8)

    return CallbackEngine(run, Tensor(inputs, input_scale, 0), Tensor(outputs, scale, 0))


def predictor_of(sensor_set, feature, largest, **curves):
    """Each output is its curve's value at one feature, which runs from 0 to `largest`."""
    centre, scale = largest / 2, largest / 28

    def answer(rows):
        companded = rows[:, 0] * INPUT_SCALE
        value = centre + scale * companded * (abs(companded) + np.sqrt(companded**2 + 4)) / 2
        return [curve(value) for curve in curves.values()]

    slot = FRONT_ENDS[FRONT_END_VERSION].slots(sensor_set)[feature]
    slots = WAIST_SLOTS if sensor_set == "waist" else SHIN_SLOTS
    window = Window([(slot, centre, scale, [0])], len(slots))
    outputs = [(PREDICTIONS.index(name), 0, 1, 0) for name in curves]
    return Predictor(window, LEAD_MS, engine_of(answer, 1, len(curves)), outputs, None)


def changed(**groups):
    """The default thresholds, but for those given in a dict for each group."""
    own = {name: replace(getattr(DEFAULTS, name), **values) for name, values in groups.items()}
    return replace(DEFAULTS, **own)


def pipeline_after(samples, predictors=None, *, roles=None, finder=None, **groups):
    roles = roles or samples.roles
    pipeline = Pipeline(
        70,
        1.75,
        roles,
        predictors or {},
        parameters=changed(**groups),
        step_engine=finder or step_engine(roles),
    )
    pipeline.feed(samples.time_s, np.ascontiguousarray(samples.values))
    return pipeline


def step_records(samples, predictors=None, **options):
    """The steps as the loop reports them, with times in ticks. The last is cut short."""
    pipeline = pipeline_after(samples, predictors, **options)
    pipeline.close()
    steps = pipeline.collect()[2]
    assert len(steps) >= 5
    return steps
