cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport kalman as algebra
from srwo_ros.core.filter.jacobian cimport Jacobian
from srwo_ros.core.filter.kalman cimport Innovation, Kalman

cdef Py_ssize_t DRAWS
cdef double _LEAST_VARIANCE, _ROUNDING

cpdef list variances(Kalman kalman, Innovation work)
@cython.locals(jacobian=Jacobian, first=Py_ssize_t, rank=Py_ssize_t, factor=double)
@cython.locals(basis='double[:, ::1]', private='double[::1]', drawn='double[:, ::1]')
cpdef object named(Kalman kalman, Innovation work, Py_ssize_t count, object seed)
@cython.locals(rank=Py_ssize_t, first=Py_ssize_t)
cdef Py_ssize_t _span(Kalman kalman, double[:, ::1] basis, Py_ssize_t most) except -1
cdef bint _orthonormalise(double[:, ::1] basis, Py_ssize_t row) except -1
