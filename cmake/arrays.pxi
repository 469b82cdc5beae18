# How the kernels see an array. Cython's own memoryviews take a microsecond each to make, which was most of a step.

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t

cnp.import_array()

cdef struct View:
    void* array
    char* data
    int64_t shape[3]
    int64_t strides[3]


cdef inline View view_of(object given, int kind, int axes, int needs) except *:
    """It does not keep the array alive. `needs` is 1 if it is written, and 2 if its last axis is also contiguous."""
    cdef View view
    cdef int axis
    if not cnp.PyArray_Check(given):
        raise TypeError(f"a kernel needs an array; got {type(given)}")
    cdef cnp.ndarray array = <cnp.ndarray>given
    if cnp.PyArray_NDIM(array) != axes or not cnp.PyArray_ISNOTSWAPPED(array) or (
        cnp.PyArray_TYPE(array) != kind and not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), kind)
    ):
        raise ValueError(f"a kernel needs {axes} axes of another type; got {given.ndim} of {given.dtype}")
    view.array, view.data = <void*>given, cnp.PyArray_BYTES(array)
    for axis in range(3):
        view.shape[axis] = cnp.PyArray_DIM(array, axis) if axis < axes else 1
        view.strides[axis] = cnp.PyArray_STRIDE(array, axis) if axis < axes else 0
    if needs and not cnp.PyArray_ISWRITEABLE(array):
        raise ValueError("a kernel needs an array that it can write to")
    if needs > 1 and view.strides[axes - 1] != sizeof(double) and not cnp.PyArray_IS_C_CONTIGUOUS(array):
        raise ValueError("a kernel needs an array whose last axis is contiguous")
    return view


cdef inline object array_of(View view):
    if view.array == NULL:
        raise TypeError("a kernel cannot give a part of an array to numpy")
    return <object>view.array


cdef inline object new_array(bint zeroed, int kind, int axes, int64_t first, int64_t second, int64_t third):
    cdef cnp.npy_intp shape[3]
    shape[0], shape[1], shape[2] = first, second, third
    return cnp.PyArray_ZEROS(axes, shape, kind, 0) if zeroed else cnp.PyArray_EMPTY(axes, shape, kind, 0)


cdef inline View part_of(View view, int axis, int64_t start, int64_t stop) NOEXCEPT:
    """As a slice gives. A `stop` of -1 is the end."""
    view.array = NULL
    view.data += start * view.strides[axis]
    view.shape[axis] = (view.shape[axis] if stop < 0 else stop) - start
    return view


cdef inline View row_of(View view, int64_t index) NOEXCEPT:
    view.array = NULL
    view.data += index * view.strides[0]
    view.shape[0], view.shape[1], view.strides[0], view.strides[1] = (
        view.shape[1], view.shape[2], view.strides[1], view.strides[2]
    )
    return view


cdef inline double* double_at(char* data) NOEXCEPT:
    return <double*>data


cdef inline int64_t* int64_t_at(char* data) NOEXCEPT:
    return <int64_t*>data


cdef inline uint8_t* uint8_t_at(char* data) NOEXCEPT:
    return <uint8_t*>data
