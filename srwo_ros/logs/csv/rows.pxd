cimport cython
cimport libc.math as math

from srwo_ros.logs.csv.lines cimport row_of

cdef double _NAN
cdef object _new_tuple


@cython.final
cdef class RowReader:
    cdef object _table, _sizes, _survey, _refuse, _stamp
    cdef str _separator, _stamp_cell
    cdef Py_ssize_t _width, _stamp_column, _source_column, _target_column
    cdef dict _groups, _sources
    cdef list _value_columns
    cdef bint _comma, _is_stray

    cpdef list arrivals(self, Py_ssize_t first_line, list lines)
    @cython.locals(source_id=str)
    cdef void _read_long(self, list row, Py_ssize_t line, list arrivals) except *
    cdef void _read_wide(self, list row, Py_ssize_t line, list arrivals) except *
    cdef tuple _arrival(self, source_id, tuple values, target)
    cdef list _fitted(self, list row)
    cdef tuple _source(self, str cell)
    cdef _size(self, source_id)
    cdef void _read_stamp(self, str cell) except *
    @cython.locals(count=Py_ssize_t, place=Py_ssize_t)
    cdef tuple _values(self, list row, list columns)


@cython.locals(last=Py_UCS4)
cdef bint _is_unused(str cell) except -1
@cython.locals(number=double)
cdef double _number(str cell, bint has_decimal_comma) except? -1
cdef double _float(str text) except? -1
