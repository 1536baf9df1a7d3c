cimport cython

from limbload.compile.pipeline.track cimport OTHER, SIGNATURE_POINTS, StepRecord


@cython.final
cdef class Familiarity:
    cdef bint trained[<int>OTHER]
    cdef float mean[<int>OTHER][SIGNATURE_POINTS]
    cdef float spread[<int>OTHER][SIGNATURE_POINTS]
    cdef float atypical[<int>OTHER]
    cdef float unfamiliar[<int>OTHER]

    cdef void judge(self, StepRecord* step) noexcept nogil
