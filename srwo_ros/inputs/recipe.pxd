cimport cython

cdef double MAX_MAGNITUDE
cdef object _new_tuple, NANOSECONDS, AHEAD


@cython.final
cdef class Recipe:
    cdef readonly tuple frames
    cdef object _layout, _last, _numbers
    cdef list _constants, _terms

    @cython.locals(joined=bytes, size=Py_ssize_t, row=Py_ssize_t)
    cpdef list of_block(self, block)
    @cython.locals(size=Py_ssize_t, shared=list, raw=bytes)
    cpdef list of_messages(self, list messages, outline)
    @cython.locals(numbers=tuple, terms=list, total=double, number=double, factor=double, place=Py_ssize_t)
    cdef _measurement(self, stamp, bytes data, Py_ssize_t start)


@cython.locals(offset=Py_ssize_t, piece=bytes)
cdef bint _has(bytes data, Py_ssize_t start, list pieces) except -1
