cimport cython
from libc.stdint cimport int64_t

@cython.locals(dimensions=int64_t[::1], padded=double[:, ::1], width=int64_t, place=Py_ssize_t)
cpdef padded_columns(rows, Py_ssize_t most)

@cython.locals(stamps=int64_t[::1], ids=list, values=list)
cpdef unzipped(measurements)

cpdef bint any_observation_is(kind, measurements) except -1

cpdef bint are_within(const double[:, :] values, double most) except -1

@cython.locals(sums=double[::1])
cpdef squared_lengths(const double[:, :] values)
