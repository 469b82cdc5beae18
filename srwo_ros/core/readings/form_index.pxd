cimport cython
from libc.stdint cimport int64_t

from srwo_ros.core.readings.form cimport Form

cdef Py_ssize_t _LEAST_ROOM


cdef class FormIndex:
    cdef dict _entries, _forms
    cdef list _settled, _lacks_sensor, _lacks_covariance, _sensors
    cdef Py_ssize_t _room

    @cython.locals(form=Form, entry=Py_ssize_t)
    cpdef list find(self, list ids, const int64_t[:] lengths, measurements, dict unknown)


cdef object _key_of(given)
