// The module srwo_ros._kernels. srwo_ros/core/compiled.py says how it is used.
#define SRWO_IMPORTS_NUMPY
#include "binding.hpp"

namespace {

std::vector<PyMethodDef> &methods() {
  static std::vector<PyMethodDef> all;
  return all;
}

}  // namespace

void fail(const char *text) {
  PyErr_SetString(PyExc_ValueError, text);
  throw Raised{};
}

PyObject *contiguous(PyObject *given, int type, bool changed) {
  if (PyArray_CheckExact(given)) {
    auto *array = reinterpret_cast<PyArrayObject *>(given);
    if (PyArray_TYPE(array) == type && (changed ? PyArray_ISCARRAY(array) : PyArray_ISCARRAY_RO(array))) {
      Py_INCREF(given);
      return given;
    }
  }
  return PyArray_FROM_OTF(given, type, changed ? NPY_ARRAY_INOUT_ARRAY2 : NPY_ARRAY_IN_ARRAY | NPY_ARRAY_FORCECAST);
}

bool offer(const char *name, PyObject *(*function)(PyObject *, PyObject *const *, Py_ssize_t)) {
  auto erased = reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(function));
  methods().push_back({name, erased, METH_FASTCALL, nullptr});
  return true;
}

double tuned(PyObject *name) {
  static PyObject *tuning = nullptr;
  if (!tuning) tuning = Object(PyImport_ImportModule("srwo_ros.core.tuning")).release();
  return From<double>::python(Object(PyObject_GetAttr(tuning, name)).get());
}

PyMODINIT_FUNC PyInit__kernels() {
  import_array();
  methods().push_back({});
  static PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernels", nullptr, -1, methods().data(), {}, {}, {}, {}};
  return PyModule_Create(&module);
}
