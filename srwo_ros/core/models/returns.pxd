cimport cython
cimport libc.math as math

@cython.locals(total=double)
cdef double _sum(const double[::1] numbers) except? -1

cdef bint _has_negative_variance(const double[::1] covariances, Py_ssize_t size) except -1

cdef list _arrays(method, returned, dict shapes)
