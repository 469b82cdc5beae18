cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

from srwo_ros.core.filter.jacobian cimport Jacobian

cdef Py_ssize_t DRAWS, MAX_ELEMENTS, MAX_STATES
cdef double _CONDITION


@cython.final
cdef class Innovation:
    cdef readonly Jacobian jacobian
    cdef readonly int64_t[::1] targets
    cdef readonly double[::1] residual, whitened, step, correction, reduction
    cdef readonly double[:, ::1] noise, predicted, root, crossed, signature, moved, shared, basis
    cdef readonly double nis, log_determinant

    cdef void add_noise(self, double[:, ::1] gradient, const double[:, ::1] covariance) except *
    cdef void share(self, double[:, ::1] gradient, const double[:, ::1] named) except *
    cpdef void factorise(self, double inflation)
    @cython.locals(first=Py_ssize_t, width=Py_ssize_t, i=Py_ssize_t, j=Py_ssize_t, seen=double)
    cdef void add_evidence(self, int64_t[::1] widths, double share, double[::1] scores, double[:, ::1] information) except *


@cython.final
cdef class Kalman:
    cdef readonly double[::1] mean
    cdef readonly double[:, ::1] covariance, directions
    cdef readonly Py_ssize_t size, draws
    cdef tuple _arrays

    cpdef tuple arrays(self)
    cpdef Kalman copy(self)
    @cython.locals(twin=Kalman)
    cdef Kalman rearranged(self, int64_t[::1] elements)
    @cython.locals(target=Py_ssize_t, first=Py_ssize_t, second=Py_ssize_t)
    cpdef void transform(self, Innovation work) except *
    cpdef void fade(self, Py_ssize_t element, double kept, double variance) except *
    cpdef void renew(self, Py_ssize_t element, double mean, double variance) except *
    cpdef void project(self, Innovation work) except *
    cdef void _project_shared(self, Innovation work) except *
    @cython.locals(gain=double, correction=double, reduction=double)
    cpdef void update(self, Innovation work) except *
    cdef int _check(self, Py_ssize_t element) except -1


cdef Py_ssize_t _checked_width(double[:, ::1] gradient, const double[:, ::1] errors, Py_ssize_t height) except -1
@cython.locals(one=double, two=double, three=double, four=double, draw=Py_ssize_t)
cdef double dot_over_draws(
    double[:, ::1] left, Py_ssize_t i, Py_ssize_t left_first, double[:, ::1] right, Py_ssize_t j, Py_ssize_t right_first
)
@cython.locals(total=double, log_determinant=double)
cdef double cholesky(double[:, ::1] matrix, Py_ssize_t size)
@cython.locals(square=double)
cdef double whiten(double[:, ::1] root, double[::1] vector, Py_ssize_t size)
@cython.locals(i=Py_ssize_t, first=double, second=double, third=double)
cdef void _subtract_product(double[:, ::1] matrix, double[:, ::1] left, double[:, ::1] right, Py_ssize_t height)
@cython.locals(factor=double)
cdef void _whiten_rows(double[:, ::1] root, double[:, ::1] rows, Py_ssize_t height, Py_ssize_t width)
