cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef class Form:
    cdef public str refusal
    cdef readonly Py_ssize_t length, dimension
    cdef readonly uint64_t states
    cdef readonly bint nonlinear, trusted, correlated
    cdef readonly object sensor
    cdef public object calibration, description
    cdef const double[:, :] observation, whitener
    cdef const uint8_t[:] angles
    cdef object _covariance
    cdef Form _trusted_twin

    cdef void set_matrices(
        self, const double[:, :] observation, const double[:, :] whitener, const uint8_t[:] angles
    ) except *
    cpdef object covariance(self)
    @cython.locals(twin=Form)
    cpdef Form as_trusted(self)
    @cython.locals(own=double, state=Py_ssize_t, value=Py_ssize_t)
    cdef bint has_observation_of(self, Form other) except -1
    @cython.locals(own=double, theirs=double)
    cdef bint is_like(self, Form other) except -1


@cython.locals(observations=double[:, :, :], whiteners=double[:, :, :], angles=uint8_t[:, :])
@cython.locals(sizes=int64_t[:], form=Form, size=Py_ssize_t, bit=uint64_t, state=Py_ssize_t, value=Py_ssize_t)
cpdef list forms_of(batch, tuple state_names)


cdef class Stacker:
    cdef Py_ssize_t _states, _visible, _kept_readings
    cdef dict _kept

    cpdef object stacked(self, list forms, Py_ssize_t width)
    @cython.locals(observations=double[:, :, :], whiteners=double[:, :, :], angles=uint8_t[:, :])
    @cython.locals(sizes=int64_t[:], nonlinear=uint8_t[:], trusted=uint8_t[:])
    @cython.locals(form=Form, correlated=bint)
    cdef object _stack(self, list forms, Py_ssize_t width)
