cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

cdef Py_ssize_t DRAWS, MAX_ELEMENTS, MAX_STATES
cdef double _CONDITION


@cython.final
cdef class Jacobian:
    cdef int64_t[::1] _rows, _columns
    cdef double[::1] _factors
    cdef Py_ssize_t _count
    cdef readonly Py_ssize_t height, width
    cdef bint is_shared

    cpdef void clear(self, Py_ssize_t height, Py_ssize_t width) except *
    cpdef void add(self, Py_ssize_t row, Py_ssize_t column, double factor) except *
    @cython.locals(total=double)
    cdef double applied(self, Py_ssize_t row, double[::1] vector)
    cdef void scale_row(self, Py_ssize_t row, double factor)
    @cython.locals(row=Py_ssize_t, column=Py_ssize_t, factor=double)
    cdef void multiply(self, double[:, ::1] matrix, double[:, ::1] product) except *
    @cython.locals(row=Py_ssize_t, column=Py_ssize_t, factor=double)
    cdef void complete(self, double[:, ::1] product, double[:, ::1] square)


@cython.final
cdef class Innovation:
    cdef readonly Jacobian jacobian
    cdef readonly int64_t[::1] targets
    cdef readonly double[::1] residual, whitened, correction, reduction
    cdef readonly double[:, ::1] noise, predicted, root, crossed, signature, moved, shared
    cdef readonly double nis, log_determinant

    cdef void add_noise(self, double[:, ::1] gradient, const double[:, ::1] covariance) except *
    cdef void share(self, double[:, ::1] gradient, const double[:, ::1] named) except *
    cpdef void factorise(self, double inflation)


@cython.final
cdef class Kalman:
    cdef readonly double[::1] mean
    cdef readonly double[:, ::1] covariance, directions
    cdef readonly Py_ssize_t size, draws

    cpdef Kalman copy(self)
    @cython.locals(target=Py_ssize_t, first=Py_ssize_t, second=Py_ssize_t)
    cpdef void transform(self, Innovation work) except *
    cpdef void fade(self, Py_ssize_t element, double kept, double variance) except *
    cpdef void renew(self, Py_ssize_t element, double mean, double variance) except *
    cpdef void project(self, Innovation work) except *
    @cython.locals(total=double)
    cdef void _project_shared(self, Innovation work) except *
    @cython.locals(gain=double)
    cpdef void update(self, Innovation work) except *
    cdef void _check(self, Py_ssize_t element) except *


cdef Py_ssize_t _checked_width(double[:, ::1] gradient, const double[:, ::1] errors, Py_ssize_t height) except -1
@cython.locals(total=double, log_determinant=double)
cdef double cholesky(double[:, ::1] matrix, Py_ssize_t size)
@cython.locals(square=double)
cdef double whiten(double[:, ::1] root, double[::1] vector, Py_ssize_t size)
@cython.locals(factor=double)
cdef void _whiten_rows(double[:, ::1] root, double[:, ::1] rows, Py_ssize_t height, Py_ssize_t width)
