cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

@cython.locals(found=double[:, ::1], surprise=double, excess=double)
cpdef plausibility(
    const double[:, :] residuals,
    const double[:, :] doubts,
    const double[:] spreads,
    const double[:] gates,
    const unsigned char[:] trusted,
)

@cython.locals(found=double[:, ::1], largest=double, doubt=double, admitted=double, share=double, used=double)
cpdef cut_gains(
    const double[:] scores,
    const double[:] tails,
    const double[:] fits,
    const double[:] admission,
    const double[:, :] doubts,
    const int64_t[:] dimensions,
    const double[:] spreads,
    const double[:, :] persistences,
)

@cython.locals(left=double[:, :], square=double)
cpdef left_over(
    residuals,
    const double[:, :, :] jacobians,
    const unsigned char[:, :] marks,
    const double[:] step,
    const double[:] weights,
    const double[:] gates,
)

@cython.locals(rows=double[:, ::1], row=Py_ssize_t, root=double)
cpdef weighted_rows(const double[:, :, :] jacobians, const double[:, :] residuals, const double[:, :] precisions)

cpdef void note_correction(
    double[:] corrections, double[:] reductions, const double[:] step, const double[:, :] before, const double[:, :] after
) except *
