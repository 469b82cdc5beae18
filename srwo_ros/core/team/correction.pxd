cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

from srwo_ros.core.models.geometry cimport sight

cdef double _ALIKE, _CONDITION, MISREAD_CHANCE, SURPRISE, WILD_SPREAD, DETACHED, STEPPED, MISLABELLED
cdef Py_ssize_t FAULT, IS_ANGLE, RANK, SCALE, SUSPECT, USED

@cython.locals(expected=double[:, ::1], slopes=double[:, :, ::1], slots=int64_t[:, ::1], other=double[::1])
@cython.locals(row=Py_ssize_t, mode=double)
cpdef sightings_of(
    double[:, :, ::1] figures,
    const double[:, :] modes,
    const int64_t[:] parts,
    Py_ssize_t observer,
    const double[:] mount,
    Py_ssize_t suspect,
    const int64_t[:, :] targets,
    const double[:, :] markers,
)

@cython.locals(likelihoods=double[::1], rows=double[:, :, ::1], gains=double[:, :, ::1], roots=double[:, :, ::1])
@cython.locals(places=int64_t[:, ::1], mine=int64_t[:, ::1], projected=double[::1])
@cython.locals(jacobian=double[:, ::1], directions=double[:, ::1], root=double[:, ::1])
@cython.locals(spread=double[:, ::1], inner=double[:, ::1], seen=double[:, ::1])
@cython.locals(residuals=double[::1], whitened=double[::1], pulls=double[::1], shifts=double[::1])
@cython.locals(own=Py_ssize_t, shared=Py_ssize_t, rank=Py_ssize_t, is_out=bint)
@cython.locals(astray=double, square=double, fit=double, best=double, total=double)
cpdef weigh_reading(
    double[:, :, ::1] figures,
    const double[:, :] modes,
    const double[:, :] facts,
    double[:, ::1] covariance,
    double[:, ::1] named,
    const double[:, :] expected,
    const double[:, :, :] slopes,
    const int64_t[:, :] slots,
    const int64_t[:, :] terms,
    const int64_t[:] parties,
    const double[:] reading,
    const double[:, :] noise,
    double[::1] found,
    bint is_trial,
)

cdef void _correct_errors(
    double[:, ::1] covariance,
    double[:, ::1] named,
    double[:, ::1] rows,
    int64_t[:, ::1] places,
    double[:, ::1] root,
    double[:, ::1] gains,
    double[::1] scratch,
) except *

@cython.locals(true=double, gain=double, factor=double)
cdef void _rows_of(
    Py_ssize_t each,
    double[:, ::1] figures,
    const double[:, :] modes,
    const double[:, :] expected,
    const double[:, :, :] slopes,
    const int64_t[:, :] slots,
    const int64_t[:, :] terms,
    const double[:, :] noise,
    double[:, ::1] rows,
    int64_t[:, ::1] places,
    double[::1] misses,
) except *

@cython.locals(gap=double, size=double)
cdef bint _is_alike(double[:, :, ::1] rows, int64_t[:, ::1] places) except -1

@cython.locals(total=double)
cdef void _spread_of(
    double[:, ::1] covariance,
    double[:, ::1] rows,
    int64_t[:, ::1] places,
    const double[:, :] noise,
    double[:, ::1] spread,
) except *

@cython.locals(source=Py_ssize_t)
cdef void _gain_of(
    double[:, ::1] covariance, double[:, ::1] rows, int64_t[:, ::1] places, double[:, ::1] root, double[:, ::1] gains
) except *

@cython.locals(square=double, left=double, total=double)
cdef double _whiten(
    double[:, ::1] spread, Py_ssize_t count, double[::1] residuals, double[:, ::1] root, double[::1] whitened
) except? -1

@cython.locals(left=double)
cdef void _solve(double[:, ::1] root, double[::1] given, double[::1] whitened) except *

cdef void _seen_by(
    double[:, ::1] directions,
    Py_ssize_t row,
    double[:, ::1] rows,
    int64_t[:, ::1] places,
    double[:, ::1] root,
    double[::1] seen,
) except *

@cython.locals(total=double)
cdef double _dot(double[::1] first, double[::1] second) except? -1

cdef void _add(
    double[:, ::1] targets, Py_ssize_t target, double[:, ::1] sources, Py_ssize_t source, double factor
) except *

@cython.locals(factor=double)
cdef void _take(
    double[:, ::1] figures,
    Py_ssize_t rank,
    double[:, ::1] gains,
    double[::1] whitened,
    double[:, ::1] seen,
    double[:, ::1] inner,
    double[::1] shifts,
) except *
