"""The yardstick for the kernels: how fast this CPU can multiply and add at all."""

from limbload.compile.inference.engine import available_paths


cdef extern from "peak.h":
    double spin_multiply_adds(const char* path, int rounds)


def multiply_adds(int rounds):
    """Spin on the fastest path's int8 instruction. Returns how many were done: 0 for plain C."""
    path = available_paths()[0].encode()
    return spin_multiply_adds(path, rounds)
