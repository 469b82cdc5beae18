cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.vectors cimport Quat, Vec


@cython.final
cdef class Pose:
    cdef readonly Vec translation
    cdef readonly Quat rotation

    cpdef Pose then(self, Pose inner)
    cpdef Pose inverse(self)
    cpdef Pose towards(self, Pose other, double share)
    cpdef Pose moved(self, Vec step, Vec turn)
    cpdef Pose tilted_towards(self, Pose other, double most)


cpdef Pose pose_at(Vec position, Vec angles)
@cython.locals(x=double, y=double, z=double, w=double)
cdef Quat _normalised(Quat rotation)
@cython.locals(x=double, y=double, z=double, w=double)
cdef Vec _vector_of(Quat rotation)
