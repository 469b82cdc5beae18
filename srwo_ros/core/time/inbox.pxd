cimport cython

cdef Py_ssize_t MAX_PER_SOURCE_PER_TICK, MAX_WAITING


cdef class Slot:
    cdef readonly list measurements, actions
    cdef public object counts, before, dropped


cdef class Inbox:
    cdef readonly dict slots
    cdef public object now, closed, done
    cdef public set late
    cdef object _grid, _knows, _index, _after, _until
    cdef Py_ssize_t _waiting

    @cython.locals(slot=Slot, is_late=bint, crowded=bint)
    cpdef object add(self, measurement)
    @cython.locals(slot=Slot)
    cpdef Slot slot(self, index)
    @cython.locals(slot=Slot)
    cpdef list remove(self, index)
    @cython.locals(room=bint)
    cdef bint _has_room(self, Slot slot, index, source_id) except -1
