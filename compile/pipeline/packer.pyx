"""The loop's results as Python objects, and back as numbers. In Python, that is slow."""

cimport cython
from cpython.object cimport Py_TYPE, PyObject_GenericSetAttr, PyTypeObject
from libc.math cimport NAN, isnan
from libc.string cimport memcpy

from limbload.compile.channels cimport OUTPUT_COUNT, TICKS_PER_S
from limbload.compile.metrics cimport CURVE_POINTS
from limbload.compile.ndarray cimport (
    NDARRAY_CONTIGUOUS,
    ndarray,
    ndarray_data,
    ndarray_empty,
    ndarray_import,
    ndarray_of,
)
from limbload.compile.pipeline.track cimport StepRecord

import math
from functools import lru_cache
from types import MemberDescriptorType

import numpy as np

from limbload.compile.channels import SENSOR_SETS, SIDES
from limbload.compile.flags import Flag
from limbload.compile.metrics import ACTIVITIES, METRIC_TABLE, METRICS, STRIDE_MEASURES
from limbload.compile.pipeline.track import STEP_RECORD

cdef object FLOAT32 = np.dtype(np.float32)
cdef tuple METRIC_NAMES = METRICS, STRIDE_NAMES = STRIDE_MEASURES, NO_INTERVAL = (NAN, NAN)
cdef tuple ESTIMATES_SLOTS = ("time_s", "values", "steps", "flags", "settled_s")
cdef object flag_of = lru_cache(Flag)
ndarray_import()


cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject* kind, Py_ssize_t items)


cdef inline object unset(kind):
    """An instance with no attributes yet. A dataclass's `__init__` is slow."""
    return PyType_GenericAlloc(<PyTypeObject*>kind, 0)


cdef inline int fill(slot, instance, value) except -1:
    """As `setattr`, but with the slot's descriptor already looked up."""
    return Py_TYPE(slot).tp_descr_set(slot, instance, value)


cdef dict known_values(tuple names, const float* values):
    cdef Py_ssize_t i
    return {names[i]: values[i] for i in range(len(names)) if not isnan(values[i])}


def _bounds(margins):
    """For each metric that has an interval: its name, both margins, and its lowest value."""
    return [
        (name, below, above, -math.inf if METRIC_TABLE[name].can_be_negative else 0.0)
        for name, (below, above) in margins.items()
        if name in METRIC_TABLE
    ]


@cython.final
cdef class Packer:
    """`models` maps a sensor set to its model's id, and that model's margins for each activity."""

    cdef object estimates_type, step_type
    cdef object time_s_slot, values_slot, steps_slot, flags_slot, settled_s_slot
    cdef dict model_ids, bounds

    def __cinit__(self, type estimates_type not None, type step_type not None, models):
        for kind in estimates_type, step_type:
            object.__new__(kind)  # which refuses a type that needs more than its memory
        self.estimates_type, self.step_type = estimates_type, step_type
        slots = [getattr(estimates_type, name, None) for name in ESTIMATES_SLOTS]
        if not all([type(slot) is MemberDescriptorType for slot in slots]):
            raise TypeError(f"Estimates need the slots {', '.join(ESTIMATES_SLOTS)}.")
        self.time_s_slot, self.values_slot, self.steps_slot = slots[:3]
        self.flags_slot, self.settled_s_slot = slots[3:]
        self.model_ids = {name: model_id for name, (model_id, _) in models.items()}
        self.bounds = {
            (name, activity): _bounds(margins.get(activity, {}))
            for name, (_, margins) in models.items()
            for activity in ACTIVITIES
        }

    def pack(self, tuple collected not None):
        """What `Pipeline.collect_estimates` returned, as estimates with their steps."""
        time_s, values, flags, records, settled_s = collected
        estimates = unset(self.estimates_type)
        fill(self.time_s_slot, estimates, time_s)
        fill(self.values_slot, estimates, values)
        fill(self.steps_slot, estimates, [] if records is None else self._steps(records))
        fill(self.flags_slot, estimates, flags)
        fill(self.settled_s_slot, estimates, settled_s)
        return estimates

    cdef list _steps(self, records):
        cdef const ndarray* array = ndarray_of(records, STEP_RECORD)
        if array == NULL or array.dimensions != 1 or not array.flags & NDARRAY_CONTIGUOUS:
            raise TypeError("Expected a contiguous array of step records.")
        cdef bytes kept = array.data[:array.shape[0] * sizeof(StepRecord)]  # which cannot change
        cdef const char* data = kept
        cdef StepRecord record
        cdef size_t index
        steps = []
        for index in range(len(kept) // sizeof(StepRecord)):
            memcpy(&record, data + index * sizeof(record), sizeof(record))
            steps.append(self._step(&record))
        return steps

    cdef object _step(self, const StepRecord* record):
        cdef double value, below, above, lowest
        cdef Py_ssize_t[2] shape = [OUTPUT_COUNT, CURVE_POINTS]
        sensor_set, activity = SENSOR_SETS[record.sensor_set], ACTIVITIES[record.activity]
        metrics, intervals = known_values(METRIC_NAMES, record.metrics), {}
        for name, below, above, lowest in <list>self.bounds[sensor_set, activity]:
            if (known := metrics.get(name)) is not None:
                value = known
                intervals[name] = max(value + below, lowest), value + above
        curves = ndarray_empty(2, shape, FLOAT32)
        memcpy(ndarray_data(curves), record.curves, sizeof(record.curves))
        step = unset(self.step_type)
        PyObject_GenericSetAttr(step, "side", SIDES[record.side] if record.side >= 0 else None)
        PyObject_GenericSetAttr(step, "activity", activity)
        PyObject_GenericSetAttr(step, "contact_s", record.contact / <double>TICKS_PER_S)
        PyObject_GenericSetAttr(step, "toe_off_s", record.toe_off / <double>TICKS_PER_S)
        PyObject_GenericSetAttr(step, "sensor_set", sensor_set)
        PyObject_GenericSetAttr(step, "model_id", self.model_ids[sensor_set])
        PyObject_GenericSetAttr(step, "flags", flag_of(record.flags))
        PyObject_GenericSetAttr(step, "metrics", metrics)
        PyObject_GenericSetAttr(step, "intervals", intervals)
        PyObject_GenericSetAttr(step, "curves", curves)
        PyObject_GenericSetAttr(step, "stride", known_values(STRIDE_NAMES, record.stride))
        return step


def tabulate_steps(steps, measures, bint with_intervals):
    """A row for each step: contact, toe-off, and each of the measures, with NaN where unknown.

    With `with_intervals`, each metric is followed by its two bounds.
    """
    cdef tuple listed = tuple(steps)
    cdef list kinds = [(name, name in METRIC_TABLE) for name in measures]
    cdef Py_ssize_t row, column
    cdef bint is_metric
    metric_count = sum([each for _, each in kinds])
    table = np.empty((len(listed), 2 + len(kinds) + 2 * with_intervals * metric_count))
    cdef double[:, ::1] cells = table
    for row, step in enumerate(listed):
        metrics, intervals, stride = step.metrics, step.intervals, step.stride
        cells[row, 0], cells[row, 1], column = step.contact_s, step.toe_off_s, 2
        for name, is_metric in kinds:
            value = found_in(metrics if is_metric else stride, name)
            cells[row, column] = NAN if value is None else <double>value
            column += 1
            if is_metric and with_intervals:
                cells[row, column], cells[row, column + 1] = found_in(intervals, name) or NO_INTERVAL
                column += 2
    return table


cdef inline object found_in(mapping, name):
    return (<dict>mapping).get(name) if type(mapping) is dict else mapping.get(name)
