from libc.stdint cimport int64_t


cdef struct Faults:
    int flags
    int64_t latest


cdef inline int hold(Faults* faults, int64_t tick, int flags, int span_ticks) noexcept nogil:
    """A fault spoils every window that holds it, so keep its flag for the window's span."""
    if flags:
        faults.flags |= flags
        faults.latest = tick
    elif tick - faults.latest >= span_ticks:
        faults.flags = 0
    return faults.flags
