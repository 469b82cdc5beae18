cimport cython
from libc.stdint cimport int64_t

from srwo_ros.core.readings.form cimport Form
from srwo_ros.core.readings.readings cimport Readings

cdef double _OVERFLOWING
cdef int64_t _TRUSTED, _OUTLIER

@cython.locals(readings=Readings, own=int64_t[:], count=Py_ssize_t)
cpdef tuple apart(tuple heard, const int64_t[:] findings)

@cython.locals(form=Form, stamps=list, found=dict)
cpdef list for_the_filter(Readings readings, model, now)

@cython.locals(trace=double)
cpdef bint is_overflowing(const double[:] mean, const double[:, :] covariance) except -1

@cython.locals(scores=double[:], weights=double[:], findings=int64_t[:], onsets=int64_t[:], row=Py_ssize_t)
@cython.locals(least=double, records=list, rows=dict, fresh=list)
cpdef void enter_blames(table, bank) except *

cdef list _newly_at_fault(bank)

@cython.locals(found=int64_t[::1], finding=int64_t, in_crowd=Py_ssize_t)
cpdef tuple verdicts(const int64_t[:] findings, const double[:] weights, const int64_t[:] rows)
