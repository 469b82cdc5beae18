cimport cython
from libc.stdint cimport int64_t, uint64_t

from srwo_ros.core.readings.form cimport Form, Stacker

cdef double MAX_MAGNITUDE


cdef class Readings:
    cdef readonly list source_ids, forms
    cdef readonly object stamps, values
    cdef readonly Stacker stacker
    cdef object _batch

    cpdef object batch(self)
    @cython.locals(places=int64_t[:], at=Py_ssize_t)
    cpdef Readings take(self, index)
    @cython.locals(states=uint64_t, form=Form)
    cpdef object states(self)
    @cython.locals(values=double[:, :], form=Form, refusal=str)
    cpdef Readings usable(self, list drops)


cdef void _correct(double[:] values, const double[:] offsets, const double[:] scales) except *
