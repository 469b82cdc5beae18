cimport cython

cdef double MAX_MAGNITUDE
cdef object _new_tuple


@cython.final
cdef class Recipe:
    cdef readonly tuple frames
    cdef object _layout, _last, _numbers, _constants
    cdef tuple _kept
    cdef list _terms

    cpdef list measurements(self, block)
    @cython.locals(terms=list, total=double, number=double, factor=double, place=Py_ssize_t)
    cdef tuple _values(self, tuple numbers)
