cimport cython
cimport libc.math as math

@cython.locals(moved=double[:, ::1], jacobians=double[:, :, ::1])
@cython.locals(turn=double, cosine=double, sine=double, east=double, north=double)
cpdef tuple planar_coast(const double[:, :] states, double period, process_noise)
