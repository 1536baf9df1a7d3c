cdef extern from "ndarray.h":
    enum:
        NDARRAY_CONTIGUOUS, NDARRAY_ALIGNED, NDARRAY_WRITEABLE

    ctypedef struct ndarray:
        char* data
        int dimensions
        Py_ssize_t* shape
        Py_ssize_t* strides
        int flags

    int ndarray_import() except -1  # once in each module, before the other two
    ndarray* ndarray_of(object candidate, object dtype)
    object ndarray_empty(int dimensions, const Py_ssize_t* shape, object dtype)
