from limbload.compile.dsp.vectors cimport Pair


cdef enum:
    MAX_SECTIONS = 4
    MAX_FILTER_CHANNELS = 8


cdef struct Sections:
    int count
    double coefficients[MAX_SECTIONS][6]
    double state[MAX_SECTIONS][2][MAX_FILTER_CHANNELS]


cdef int sections_init(Sections* self, object sos) except -1
cdef void sections_settle(Sections* self, const double* values, int channels) noexcept nogil


cdef inline void sections_step(Sections* self, double* values, int channels) noexcept nogil:
    """Filter one sample in place: transposed direct form II, in SciPy's order of operations."""
    cdef int section, i
    cdef Pair xs, ys
    cdef Pair* first
    cdef Pair* second
    cdef double x, y, b0, b1, b2, a1, a2
    for section in range(self.count):
        b0, b1 = self.coefficients[section][0], self.coefficients[section][1]
        b2, a1 = self.coefficients[section][2], self.coefficients[section][4]
        a2 = self.coefficients[section][5]
        first, second = <Pair*>self.state[section][0], <Pair*>self.state[section][1]
        for i in range(channels // 2):
            xs = (<Pair*>values)[i]
            ys = b0 * xs + first[i]
            first[i], second[i] = b1 * xs - a1 * ys + second[i], b2 * xs - a2 * ys
            (<Pair*>values)[i] = ys
        if channels % 2:
            i = channels - 1
            x = values[i]
            y = b0 * x + self.state[section][0][i]
            self.state[section][0][i] = b1 * x - a1 * y + self.state[section][1][i]
            self.state[section][1][i] = b2 * x - a2 * y
            values[i] = y
