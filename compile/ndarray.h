/* NumPy arrays at the price of a few loads, for calls that are made once a sample.
 *
 * The buffer protocol and np.empty together take longer than an inference. NumPy's own headers
 * would make it a build dependency, which armv7 would have to compile. The start of an array
 * object and the numbering of the C API are the same in the binary interfaces of NumPy 1 and 2.
 */
#ifndef LIMBLOAD_NDARRAY_H
#define LIMBLOAD_NDARRAY_H

#include <Python.h>

typedef struct {
    PyObject_HEAD
    char *data;
    int dimensions;
    Py_ssize_t *shape, *strides;
    PyObject *base, *dtype;
    int flags;
} ndarray;

enum { NDARRAY_CONTIGUOUS = 0x1, NDARRAY_ALIGNED = 0x100, NDARRAY_WRITEABLE = 0x400 };
enum { API_ABI_VERSION = 0, API_ARRAY_TYPE = 2, API_NEW_FROM_DTYPE = 94 };

static void **numpy_api;

static inline int ndarray_import(void) {
    PyObject *module = PyImport_ImportModule("numpy._core._multiarray_umath");
    if (!module) { /* before NumPy 1.26.1 */
        PyErr_Clear();
        module = PyImport_ImportModule("numpy.core._multiarray_umath");
    }
    PyObject *capsule = module ? PyObject_GetAttrString(module, "_ARRAY_API") : NULL;
    numpy_api = capsule ? PyCapsule_GetPointer(capsule, NULL) : NULL;
    Py_XDECREF(capsule);
    Py_XDECREF(module);
    if (!numpy_api) return -1;
    if (((unsigned (*)(void))numpy_api[API_ABI_VERSION])() >> 24 > 2) {
        PyErr_SetString(PyExc_ImportError, "This limbload needs NumPy 1 or 2. Upgrade limbload.");
        return -1;
    }
    return 0;
}

/* The object as an array of one of NumPy's built-in types, or NULL if it is anything else. */
static inline ndarray *ndarray_of(PyObject *object, PyObject *dtype) {
    if (!PyObject_TypeCheck(object, (PyTypeObject *)numpy_api[API_ARRAY_TYPE])) return NULL;
    /* Unpickled arrays have their own copy of the dtype object. */
    int same = PyObject_RichCompareBool(((ndarray *)object)->dtype, dtype, Py_EQ);
    if (same < 0) PyErr_Clear();
    return same > 0 ? (ndarray *)object : NULL;
}

static inline PyObject *ndarray_empty(int dimensions, const Py_ssize_t *shape, PyObject *dtype) {
    typedef PyObject *maker(void *type, PyObject *dtype, int dimensions, const Py_ssize_t *shape,
                            void *strides, void *data, int flags, PyObject *parent);
    Py_INCREF(dtype); /* the new array takes over this reference */
    return ((maker *)numpy_api[API_NEW_FROM_DTYPE])(numpy_api[API_ARRAY_TYPE], dtype, dimensions,
                                                    shape, NULL, NULL, 0, NULL);
}

#endif
