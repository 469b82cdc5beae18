cimport cython
from libc.stdint cimport int64_t

from srwo_ros.core.readings.form cimport Form
from srwo_ros.core.readings.readings cimport Readings

@cython.locals(found=int64_t[::1], missing=Py_ssize_t)
cpdef tuple rows_of(list ids, dict rows)

@cython.locals(stamps=int64_t[:], row=Py_ssize_t, form=Form)
cpdef void count_heard(
    int64_t[:] counts,
    int64_t[:] first_seen,
    int64_t[:] last_seen,
    int64_t[:] dimensions,
    Readings readings,
    const int64_t[:] rows,
    now,
) except *
