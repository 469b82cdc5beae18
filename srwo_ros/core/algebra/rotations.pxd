cimport cython
cimport libc.math as math

cdef double _TINY, _HALF_TURN

@cython.locals(own=double[:, :, ::1])
cpdef matrices_of(const double[:, :] angles)

@cython.locals(angles=double[:, ::1], up=double, left=double)
cpdef angles_of_each(const double[:, :, :] matrices)

@cython.locals(both=double[:, :, ::1], versine=double, across=double, square=double)
cpdef exponentials(const double[:, :] vectors)

@cython.locals(vectors=double[:, ::1], cosine=double, sine=double, along=double, length=double, skewed=double)
@cython.locals(most=Py_ssize_t)
cpdef logarithms(const double[:, :, :] matrices)
