cimport cython

cpdef list split_cells(str line, str separator)
cpdef list row_of(str line, str separator)
@cython.locals(row=list, line=str, start=str, stamp=str, last_stamp=str, place=Py_ssize_t, first=Py_ssize_t)
cpdef list tallies_of(list lines, str separator, Py_ssize_t stamp_column, Py_ssize_t source_column)
