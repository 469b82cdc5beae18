cimport cython

cdef Py_ssize_t MAX_SOURCES
cdef double _INTERVALS, _LEAST_PATIENCE, _GAIN


@cython.final
cdef class _Pace:
    cdef long long heard_at
    cdef double interval

    @cython.locals(seen=double)
    cdef void hear(self, long long stamp)


@cython.final
cdef class Watchdog:
    cdef readonly bint has_expired
    cdef dict _paces
    cdef set _latecomers
    cdef object _deadline

    @cython.locals(pace=_Pace, longest=double)
    cpdef void add(self, stamp, source_ids) except *
