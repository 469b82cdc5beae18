cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

cdef Py_ssize_t DECLARED, VARIANCE, MEAN, DIFFERENCE, LAST
cdef double NOISE_EVIDENCE, NOISE_MEMORY
cdef double _LIMIT, _LOG_BIAS, _LEAST_SAMPLES, _RARE_REPEATS, _RECENT_GAIN, _QUIET, _LOUD

@cython.locals(moments=double[:, :, :], samples=double[:], repeating=double[:], repeats=double[:])
@cython.locals(scales='const double[:, :]', row=Py_ssize_t, gain=double, recent=double, miss=double, limit=double)
@cython.locals(scale=double, product=double, reach=double, change=double)
cpdef void learn(
    table, batch, const int64_t[:] rows, const double[:, :] before, const double[:, :] after, const double[:] limits
) except *

@cython.locals(samples=double[:], baselines=double[:], repeating=double[:], scores=double[:], scatter=double[:, ::1])
@cython.locals(nonlinear='const unsigned char[:]', trusted='const unsigned char[:]', row=Py_ssize_t, factor=double)
@cython.locals(white=double, centred=double, usual=double, baseline=double, is_quiet=bint)
cpdef bint revise_baselines(table, batch, const int64_t[:] rows) except -1

@cython.locals(moments=double[:, :, :], found=double[:, ::1], row=Py_ssize_t, size=Py_ssize_t, white=double)
@cython.locals(centred=double)
cdef _scatter(table, const int64_t[:] rows, const int64_t[:] dimensions)
