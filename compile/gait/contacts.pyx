"""Contact and toe-off from a signal that is high in stance."""

cimport cython
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t


@cython.final
cdef class ContactDetector:
    """Stance begins once the signal passes `firm`, and is dated from where it crossed `edge`.

    `contact` is the first since `start_stride` and `toe_off` the last, so a bounce is one stance.
    """

    def __init__(self, double edge, double firm):
        self.edge, self.firm = edge, firm
        self.previous = self.rose_at = self.contact = self.toe_off = NAN

    cdef void update(self, int64_t tick, double level) noexcept nogil:
        """NaN stands for no signal. A crossing that it hides stays NaN."""
        cdef double before = self.previous
        self.previous = level
        if isnan(level):
            self.rose_at = NAN
            self.loaded = False
        elif level > self.edge:
            if before <= self.edge:
                self.rose_at = tick - (level - self.edge) / (level - before)
            if level > self.firm and not self.loaded:
                self.loaded, self.toe_off = True, NAN
                if isnan(self.contact):
                    self.contact = self.rose_at
        elif self.loaded:
            self.loaded = False
            self.toe_off = tick - (level - self.edge) / (level - before)

    cdef void start_stride(self) noexcept nogil:
        self.contact = self.toe_off = NAN
