cimport cython
from libc.stdint cimport int64_t

cdef double CONTEST, LEAST_SAY, NOISE_EVIDENCE, PROBATION, RECORD_MEMORY
cdef Py_ssize_t _PRESENCE, _SUPPORT, _MATURITY, _CONFIRMATION, _EARNED, _VOTING
cdef int64_t RECORD_TICKS

@cython.locals(absence=double[::1], steps=int64_t[::1], row=Py_ssize_t)
cpdef void note_heard(table, const int64_t[:] rows) except *
@cython.locals(absence=double[::1], patience=double[::1], shares=double[::1])
cpdef presence(table)


@cython.final
cdef class Redundancy:
    cdef object _table, _array
    cdef readonly object admission
    cdef const int64_t[:] _rows
    cdef int64_t[::1] _steps
    cdef double[:, ::1] _reads, _figures
    cdef double[::1] _absence, _agreement, _dissent, _confirmation
    cdef Py_ssize_t _unconfirmed

    @cython.locals(shares=double[::1])
    cdef void _note_presence(self) except *
    @cython.locals(shares=double[::1], longest=double[::1], row=Py_ssize_t, is_young=bint, most=double)
    cdef _admit(self)
    @cython.locals(confirmation=double)
    cdef void _note_votes(self) except *
    @cython.locals(shares=double[::1], checks=double[::1], total=double)
    cdef void _pool_tentative(self) except *
    @cython.locals(confirmation=double)
    cdef double _tentative(self, Py_ssize_t place) except? -1
    @cython.locals(vouched=double[::1], row=Py_ssize_t, progress=double, dissenters=Py_ssize_t)
    cpdef Py_ssize_t credit(self, const double[:] scores, const double[:] strict, const double[:] fits) except -1
    @cython.locals(total=double, agreeing=double)
    cpdef bint may_be_contested(self) except -1
    @cython.locals(shares=double[::1], total=double, row=Py_ssize_t)
    cdef _by_others(self, const double[:] support)
