from libc.math cimport sqrt

# Two neighbouring doubles as one vector, for loops in which the compiler finds none by itself.
cdef extern from * nogil:
    """
    typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
    static inline Pair pair_of(double first, double second) { return (Pair){first, second}; }
    """
    ctypedef double Pair
    Pair pair_of(double first, double second)


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline double cosine(const double* a, const double* b) noexcept nogil:
    return dot(a, b) / sqrt(dot(a, a) * dot(b, b))


cdef inline void cross(const double* a, const double* b, double* result) noexcept nogil:
    result[0] = a[1] * b[2] - a[2] * b[1]
    result[1] = a[2] * b[0] - a[0] * b[2]
    result[2] = a[0] * b[1] - a[1] * b[0]


cdef inline void assign(double* target, const double* source, double factor) noexcept nogil:
    target[0], target[1], target[2] = factor * source[0], factor * source[1], factor * source[2]


cdef inline void add(double* target, const double* source, double factor) noexcept nogil:
    target[0] += factor * source[0]
    target[1] += factor * source[1]
    target[2] += factor * source[2]


cdef inline void blend(double* mean, const double* value, double share) noexcept nogil:
    mean[0] += share * (value[0] - mean[0])
    mean[1] += share * (value[1] - mean[1])
    mean[2] += share * (value[2] - mean[2])


cdef inline bint normalise(double* vector) noexcept nogil:
    """Scale to length 1. False if the vector is too short to have a direction."""
    cdef double length = sqrt(dot(vector, vector))
    if length < 1e-12:
        return False
    assign(vector, vector, 1 / length)
    return True


cdef inline void reject(double* vector, const double* unit) noexcept nogil:
    """Remove the part that lies along `unit`."""
    cdef double along = dot(vector, unit)
    vector[0] -= along * unit[0]
    vector[1] -= along * unit[1]
    vector[2] -= along * unit[2]
