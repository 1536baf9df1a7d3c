"""Undo an IMU's rotation by integrating its gyroscope."""

import numpy as np

from limbload.compile.errors import LimbloadError


def without_rotation(time_s, readings):
    """Acceleration and angular rate, shape (n, 6), in the sensor's axes at the first sample."""
    cdef const double[::1] times = np.ascontiguousarray(time_s, dtype=np.float64)
    block = np.ascontiguousarray(readings, dtype=np.float64)
    if block.shape != (len(times), 6):
        raise LimbloadError(f"Expected shape ({len(times)}, 6), not {block.shape}.")
    result = np.empty_like(block)
    cdef const double[:, ::1] rows = block
    cdef double[:, ::1] fixed = result
    cdef double[4] q = [1, 0, 0, 0]
    cdef Py_ssize_t i
    with nogil:
        for i in range(times.shape[0]):
            if i:
                turn(q, &rows[i - 1, 3], &rows[i, 3], times[i] - times[i - 1])
            rotate(q, &rows[i, 0], &fixed[i, 0])
            rotate(q, &rows[i, 3], &fixed[i, 3])
    return result
