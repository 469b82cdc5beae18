// core/copying.py
#include "binding.hpp"

#include <structmember.h>

namespace {

Object twin_of(PyObject *record) {
  PyTypeObject *kind = Py_TYPE(record);
  for (PyTypeObject *own = kind; own != &PyBaseObject_Type; own = own->tp_base) {
    if (!(own->tp_flags & Py_TPFLAGS_HEAPTYPE) || own->tp_dictoffset) fail("a record with slots is needed");
  }
  Object twin(PyBaseObject_Type.tp_alloc(kind, 0));
  for (PyTypeObject *own = kind; own != &PyBaseObject_Type; own = own->tp_base) {
    for (PyMemberDef *member = own->tp_members; member && member->name; ++member) {
      auto slot = [&](PyObject *object) -> PyObject *& {
        return *reinterpret_cast<PyObject **>(reinterpret_cast<char *>(object) + member->offset);
      };
      if (member->type == T_OBJECT_EX) slot(twin.get()) = Py_XNewRef(slot(record));
    }
  }
  return twin;
}
KERNEL(twin_of);

}  // namespace
