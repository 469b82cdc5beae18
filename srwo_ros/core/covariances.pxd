cimport cython
cimport libc.math as math

cdef double MAX_VARIANCE, MIN_VARIANCE, _ASYMMETRY, _LEAST_EIGENVALUE

@cython.locals(usable=cython.uchar[::1], root=double[:, ::1])
cpdef positive_definite(const double[:, :, :] stack)

@cython.locals(whiteners=double[:, :, ::1], root=double[:, ::1], total=double, size=Py_ssize_t)
cpdef whiteners_of(const double[:, :, :] stack)

@cython.locals(lower=double, upper=double)
cdef bint _is_in_range(const double[:, :] matrix) except -1

@cython.locals(total=double)
cdef bint _factorise(const double[:, :] matrix, double share, double[:, ::1] root) except -1
