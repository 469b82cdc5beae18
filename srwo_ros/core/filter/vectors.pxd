cimport cython
cimport libc.math as math

ctypedef (double, double, double) Vec
ctypedef (double, double, double, double) Quat

cdef double TAU

cpdef double wrap(double angle)
cdef Vec unit(Py_ssize_t axis)
cdef double component(Vec vector, Py_ssize_t axis)
cdef Vec plus(Vec first, Vec second)
cpdef Vec minus(Vec first, Vec second)
cdef Vec times(Vec vector, double factor)
cdef Vec masked(Vec vector, Vec mask)
cdef double dot(Vec first, Vec second)
cdef Vec cross(Vec first, Vec second)
@cython.locals(axis=Vec)
cpdef Vec rotate(Quat rotation, Vec vector)
cdef Quat inverse(Quat rotation)
cdef Vec unrotate(Quat rotation, Vec vector)
@cython.locals(first=Vec, second=Vec)
cpdef Quat compose(Quat outer, Quat inner)
cpdef Quat turn_by(Vec vector)
@cython.locals(axis=Vec)
cdef Vec turn_of(Quat rotation)
@cython.locals(yaw=Quat, pitch=Quat, roll=Quat)
cpdef Quat from_angles(Vec angles)
@cython.locals(heading=Vec)
cdef Vec to_angles(Quat rotation)
cdef Vec levelling(Vec direction)
