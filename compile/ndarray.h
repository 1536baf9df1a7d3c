/* NumPy arrays at the price of a few loads, for calls that are made once a sample.
 *
 * The buffer protocol and np.empty add 130 ns to an inference, which is a quarter of the call.
 * NumPy's own headers would make it a build dependency, which armv7 would have to compile. So this
 * declares the little that is used of NumPy's binary interface, on which every compiled extension
 * relies and which is the same in NumPy 1 and 2. pyproject.toml allows no other, and
 * `ndarray_import` checks both the version and the layout.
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
    PyObject *weak_references;
} ndarray;

enum { NDARRAY_CONTIGUOUS = 0x1, NDARRAY_WRITEABLE = 0x400 };
enum { API_ABI_VERSION = 0, API_ARRAY_TYPE = 2, API_NEW_FROM_DTYPE = 94, NEWEST_NUMPY_ABI = 2 };

static void **numpy_api;

/* The object as an array of that type, or NULL if it is anything else. */
static inline ndarray *ndarray_of(PyObject *object, PyObject *dtype) {
    if (!PyObject_TypeCheck(object, (PyTypeObject *)numpy_api[API_ARRAY_TYPE])) return NULL;
    if (((ndarray *)object)->dtype == dtype) return (ndarray *)object;
    /* Unpickled arrays have their own copy of the dtype object. */
    int same = PyObject_RichCompareBool(((ndarray *)object)->dtype, dtype, Py_EQ);
    if (same < 0) PyErr_Clear();
    return same > 0 ? (ndarray *)object : NULL;
}

/* The memory of an array that the caller has made itself. */
static inline void *ndarray_data(PyObject *array) { return ((ndarray *)array)->data; }

static inline PyObject *ndarray_empty(int dimensions, const Py_ssize_t *shape, PyObject *dtype) {
    typedef PyObject *maker(void *type, PyObject *dtype, int dimensions, const Py_ssize_t *shape,
                            void *strides, void *data, int flags, PyObject *parent);
    Py_INCREF(dtype); /* the new array takes over this reference */
    return ((maker *)numpy_api[API_NEW_FROM_DTYPE])(numpy_api[API_ARRAY_TYPE], dtype, dimensions,
                                                    shape, NULL, NULL, 0, NULL);
}

/* An array to fill, which is one of the two in the list `spares` if nothing else refers to it and it
 * is as it was made. The built-in `zip` reuses its tuple in the same way. There are two because a
 * caller usually still holds the last result when it asks for the next. */
static inline PyObject *ndarray_reused(PyObject *spares, int dimensions, const Py_ssize_t *shape,
                                       PyObject *dtype) {
    int usable = NDARRAY_CONTIGUOUS | NDARRAY_WRITEABLE, unused = 0;
    for (int i = 0; i < 2; i++) {
        PyObject *spare = PyList_GET_ITEM(spares, i);
        if (spare != Py_None && Py_REFCNT(spare) > 1) continue;
        unused = i;
        const ndarray *array = (ndarray *)spare;
        int fits = spare != Py_None && array->dtype == dtype && array->dimensions == dimensions &&
                   (array->flags & usable) == usable && !array->weak_references;
        for (int axis = 0; fits && axis < dimensions; axis++)
            fits = array->shape[axis] == shape[axis];
        if (fits) return Py_NewRef(spare);
    }
    PyObject *made = ndarray_empty(dimensions, shape, dtype);
    if (made) PyList_SetItem(spares, unused, Py_NewRef(made));
    return made;
}

/* Whether an array's fields, read as above, are what NumPy itself reports. */
static inline int ndarray_layout_holds(PyObject *numpy) {
    PyObject *object = PyObject_CallMethod(numpy, "zeros", "((ii))", 2, 3);
    PyObject *dtype = object ? PyObject_GetAttrString(object, "dtype") : NULL;
    Py_buffer view;
    int holds = 0, flags = NDARRAY_CONTIGUOUS | NDARRAY_WRITEABLE;
    if (dtype && !PyObject_GetBuffer(object, &view, PyBUF_STRIDES)) {
        const ndarray *array = (ndarray *)object;
        holds = array->data == view.buf && array->dimensions == 2 && array->dtype == dtype &&
                (array->flags & flags) == flags && array->shape[1] == view.shape[1] &&
                array->strides[0] == view.strides[0] && !array->weak_references;
        PyBuffer_Release(&view);
    }
    Py_XDECREF(dtype);
    Py_XDECREF(object);
    return holds;
}

static inline int ndarray_import(void) {
    PyObject *numpy = PyImport_ImportModule("numpy._core._multiarray_umath");
    if (!numpy) { /* before NumPy 1.26.1 */
        PyErr_Clear();
        numpy = PyImport_ImportModule("numpy.core._multiarray_umath");
    }
    PyObject *capsule = numpy ? PyObject_GetAttrString(numpy, "_ARRAY_API") : NULL;
    numpy_api = capsule ? PyCapsule_GetPointer(capsule, NULL) : NULL;
    int fits = numpy_api &&
               ((unsigned (*)(void))numpy_api[API_ABI_VERSION])() >> 24 <= NEWEST_NUMPY_ABI &&
               ndarray_layout_holds(numpy);
    Py_XDECREF(capsule);
    Py_XDECREF(numpy);
    if (!fits && !PyErr_Occurred())
        PyErr_SetString(PyExc_ImportError, "This limbload needs NumPy 1 or 2. Upgrade limbload.");
    return fits ? 0 : -1;
}

#endif
