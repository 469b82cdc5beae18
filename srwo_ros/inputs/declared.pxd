cimport cython

cdef double MIN_VARIANCE, _ALIGNED


@cython.locals(mended=double[:, ::1], variance=double, is_unknown=bint, is_huge=bint, is_correlated=bint)
@cython.locals(plain=list, row=Py_ssize_t, column=Py_ssize_t, axis=Py_ssize_t, other=Py_ssize_t)
cpdef usable(const double[:, :] declared, const double[:, :] turn, list axes, double guess, say)

cpdef list axes_used(const double[:, :] turn)

@cython.locals(turned=double[:, ::1], total=double, first=Py_ssize_t, second=Py_ssize_t, i=Py_ssize_t, j=Py_ssize_t)
cdef _turned(const double[:, ::1] covariance, const double[:, :] turn, list axes)
