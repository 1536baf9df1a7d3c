from libc.math cimport sqrt


cdef struct Skew:
    double square
    double cube_ripple, cube  # smoothed twice, or it would swing with each stride


cdef inline void skew_add(Skew* self, double value, double share) noexcept nogil:
    """Take a value of a signal with no mean, and forget `share` of the past."""
    cdef double quicker = 2 * share / (1 + share)
    self.square += share * (value * value - self.square)
    self.cube_ripple += quicker * (value * value * value - self.cube_ripple)
    self.cube += quicker * (self.cube_ripple - self.cube)


cdef inline double skew_of(const Skew* self) noexcept nogil:
    return self.cube / (self.square * sqrt(self.square) + 1e-12)


cdef inline void skew_negate(Skew* self) noexcept nogil:
    self.cube_ripple, self.cube = -self.cube_ripple, -self.cube
