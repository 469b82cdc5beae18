cimport cython

cdef Py_ssize_t PREFIX
cdef object _pack_length, _pack_time


cdef class Step:
    cdef void write(self, bytearray out, value) except *
    cpdef bytes message(self, value)

cdef class Number(Step):
    cdef Py_ssize_t _size
    cdef object _pack
    cdef void write(self, bytearray out, value) except *

cdef class Numbers(Step):
    cdef Py_ssize_t _size
    cdef bint _is_list
    cdef object _kind, _pack
    cdef void write(self, bytearray out, value) except *

cdef class Time(Step):
    cdef void write(self, bytearray out, value) except *

cdef class Text(Step):
    cdef void write(self, bytearray out, value) except *

cdef class Always(Step):
    cdef Step _step
    cdef object _value
    cdef void write(self, bytearray out, value) except *

cdef class Each(Step):
    cdef Step _step
    cdef void write(self, bytearray out, value) except *

cdef class Row(Step):
    cdef list _steps
    @cython.locals(step=Step)
    cdef void write(self, bytearray out, value) except *


cpdef tuple split_stamp(stamp)
cdef void _append(bytearray out, bytes data, Py_ssize_t alignment) except *
