cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.vectors cimport Quat

cdef double MAX_MAGNITUDE, _SHORTEST, _LONGEST
cdef object _new_tuple, NANOSECONDS, AHEAD


@cython.final
cdef class Recipe:
    cdef readonly tuple frames
    cdef object _layout, _last, _vectors, _orientation
    cdef Quat _to_world, _unmount
    cdef list _constants, _terms

    @cython.locals(joined=bytes, size=Py_ssize_t, row=Py_ssize_t)
    cpdef list of_block(self, block)
    @cython.locals(size=Py_ssize_t, shared=list, raw=bytes)
    cpdef list of_messages(self, list messages, outline)
    @cython.locals(numbers=tuple, terms=list, total=double, number=double, factor=double, place=Py_ssize_t)
    cdef _measurement(self, stamp, bytes data, Py_ssize_t start)
    @cython.locals(x=double, y=double, z=double, w=double, length=double, base=Quat)
    cdef _angles(self, tuple quaternion)


@cython.locals(offset=Py_ssize_t, piece=bytes)
cdef bint _has(bytes data, Py_ssize_t start, list pieces) except -1
