cimport cython

cdef double HELD_INTERVALS, LONGEST_HOLD, _INTERVAL_GAIN, _NEVER


@cython.final
cdef class ProcessNoise:
    cdef readonly double[::1] scales, read_at, intervals

    @cython.locals(twin=ProcessNoise)
    cpdef ProcessNoise copy(self)
    @cython.locals(seen=double, usual=double, step=double)
    cdef void note_reading(self, Py_ssize_t element, double time) except *
    @cython.locals(usual=double)
    cpdef bint is_read(self, Py_ssize_t element, double time) except -1
    @cython.locals(due=double, covered=double)
    cdef double seconds_of_noise(self, Py_ssize_t element, double start, double end) except? -1
