cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport kinematics
from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.jacobian cimport Jacobian
from srwo_ros.core.filter.kalman cimport Innovation, Kalman
from srwo_ros.core.filter.kinematics cimport Kinematics
from srwo_ros.core.filter.motion cimport Motion
from srwo_ros.core.filter.vectors cimport Vec

cdef Py_ssize_t POSITION, ATTITUDE, VELOCITY, RATES, FORCE
cdef double NEAREST, CREEPING_SPEED, ROLLING_SPEED, STEEP


@cython.final
cdef class Value:
    cdef public object habits
    cdef readonly object name, quantity
    cdef readonly Py_ssize_t place, axis, element
    cdef readonly bint is_angle
    cdef public bint is_sighted
    cdef public Py_ssize_t scale, offset, shared_offset, skid, correlated


@cython.final
cdef class Reading:
    cdef readonly object source_id, stamp, party
    cdef readonly const double[:] values
    cdef readonly const double[:, :] covariance
    cdef readonly Vec lever
    cdef readonly bint trusted


cdef class Channel:
    cdef public bint is_alone
    cdef readonly bint is_rate, is_inertial, is_landmark
    cdef readonly object source_id, key, quantity
    cdef readonly list values
    cdef readonly Py_ssize_t size
    cdef readonly Kinematics body
    cdef public Py_ssize_t number, delay, lever, mount_yaw, iron
    cdef public bint is_driving, is_odometry, is_unsigned
    cdef public double drift
    cdef double _delay
    cdef Vec _lever

    @cython.locals(value=Value, read=double, mean='double[::1]')
    cpdef void compare(self, Kalman kalman, Reading reading, double lag, Innovation work) except *
    cdef void expect(self, double[::1] mean, Reading reading, Innovation work) except *
    @cython.locals(expected=double, speed=double, rolling=double, turning=double)
    cdef double calibrated(self, double[::1] mean, Value value, double true, Jacobian jacobian, Py_ssize_t row) except? -1
    @cython.locals(learned=Vec, mean='double[::1]')
    cdef void aim(self, Kalman kalman, Reading reading, double lag) except *
    cdef void add_errors(self, Kalman kalman, Reading reading, Innovation work) except *
    @cython.locals(square=double, across=double, along=double, first=Py_ssize_t, second=Py_ssize_t)
    cdef double curvature_variance(self, Kalman kalman, Vec line, Vec mask) except? -1
    cdef double steady_value(self, Value value, double true)
    cdef Vec sensor_velocity(self)
    cdef Vec sensor_position(self)
    cdef void by_sensor_position(self, Jacobian jacobian, Py_ssize_t row, Vec gradient) except *
    cdef double delayed_turn(self, Jacobian jacobian, Py_ssize_t row, Vec about) except? -1


cdef class PoseChannel(Channel):
    cdef Py_ssize_t _roll, _pitch, _yaw
    cdef bint _has_field

    @cython.locals(value=Value, angle=double)
    cdef void expect(self, double[::1] mean, Reading reading, Innovation work) except *
    @cython.locals(field=Vec, upright=double, north=Py_ssize_t)
    cdef void add_errors(self, Kalman kalman, Reading reading, Innovation work) except *
    @cython.locals(field=Vec, read='const double[:]')
    cdef double _attitude_error(self, Reading reading, Value value, Vec about) except? -1
    @cython.locals(error=double, first=Py_ssize_t)
    cdef double _iron_at(self, double[::1] mean, double heading, Jacobian jacobian, Py_ssize_t row) except? -1


cdef class LandmarkChannel(Channel):
    cdef readonly Vec anchor
    cdef Vec _mask


cdef class SpeedChannel(Channel):
    cdef bint _in_world

    @cython.locals(value=Value)
    cdef void expect(self, double[::1] mean, Reading reading, Innovation work) except *


cdef class TurnChannel(Channel):
    cdef bint _in_world

    @cython.locals(value=Value)
    cdef void expect(self, double[::1] mean, Reading reading, Innovation work) except *


cdef class ForceChannel(Channel):
    cdef double _gravity
    cdef public Vec spin_up

    @cython.locals(value=Value)
    cdef void expect(self, double[::1] mean, Reading reading, Innovation work) except *


cdef class ModelChannel(Channel):
    cdef Motion _motion
    cdef object _matrix, _sensor

    @cython.locals(value=Value, expected='const double[:]', matrix='const double[:, :]')
    cdef void expect(self, double[::1] mean, Reading reading, Innovation work) except *


cdef double _term(double[::1] mean, Py_ssize_t element, double factor, Jacobian jacobian, Py_ssize_t row) except? -1
