// core/arrays.py
#include "binding.hpp"

#include <cstring>

namespace {

PyArrayObject *as_array(const Object &object) { return reinterpret_cast<PyArrayObject *>(object.get()); }

Object in_c_order(PyObject *given) {
  if (!PyArray_Check(given)) fail("an array is needed");
  return Object(reinterpret_cast<PyObject *>(PyArray_GETCONTIGUOUS(reinterpret_cast<PyArrayObject *>(given))));
}

// Of the type and shape of `model`, but for one axis.
Object resized(PyArrayObject *model, int axis, Index length) {
  Index shape[NPY_MAXDIMS];
  std::copy_n(PyArray_DIMS(model), PyArray_NDIM(model), shape);
  shape[within(axis, PyArray_NDIM(model))] = length;
  return Object(PyArray_SimpleNew(PyArray_NDIM(model), shape, PyArray_TYPE(model)));
}

bool is_plain(PyArrayObject *array) { return PyArray_ISNUMBER(array) && PyArray_ISNOTSWAPPED(array); }

std::vector<Object> take_each(const Sequence &arrays, const Ints &index, Index which) {
  std::vector<Object> taken;
  taken.reserve(arrays.size());
  for (PyObject *given : arrays) {
    Object kept = in_c_order(given);
    PyArrayObject *array = as_array(kept);
    int axis = within(which < 0 ? which + PyArray_NDIM(array) : which, PyArray_NDIM(array));
    if (!is_plain(array)) {
      taken.emplace_back(PyArray_TakeFrom(array, index.get(), axis, nullptr, NPY_RAISE));
      continue;
    }
    Index length = PyArray_DIM(array, axis), outer = 1, bytes = PyArray_ITEMSIZE(array);
    for (int each = 0; each < axis; ++each) outer *= PyArray_DIM(array, each);
    for (int each = axis + 1; each < PyArray_NDIM(array); ++each) bytes *= PyArray_DIM(array, each);
    for (Index at = 0; at < index.size; ++at) within(index[at], length);
    char *to = PyArray_BYTES(as_array(taken.emplace_back(resized(array, axis, index.size))));
    for (const char *from = PyArray_BYTES(array); outer--; from += length * bytes) {
      // A size that the compiler knows is copied without a call.
      if (bytes == 8) {
        for (Index at = 0; at < index.size; ++at, to += 8) std::memcpy(to, from + index[at] * 8, 8);
      } else {
        for (Index at = 0; at < index.size; ++at, to += bytes) std::memcpy(to, from + index[at] * bytes, bytes);
      }
    }
  }
  return taken;
}
KERNEL(take_each);

std::vector<Object> join_each(const std::vector<Sequence> &groups) {
  need(!groups.empty());
  std::vector<Object> joined;
  for (Index column = 0; column < groups[0].size(); ++column) {
    std::vector<Object> parts;
    Index length = 0;
    for (const Sequence &group : groups) {
      PyArrayObject *part = as_array(parts.emplace_back(in_c_order(group[column]))), *first = as_array(parts[0]);
      int rank = PyArray_NDIM(part);
      need(rank && rank == PyArray_NDIM(first) && is_plain(part) && PyArray_EquivArrTypes(part, first));
      need(std::equal(PyArray_DIMS(part) + 1, PyArray_DIMS(part) + rank, PyArray_DIMS(first) + 1));
      length += PyArray_DIM(part, 0);
    }
    char *to = PyArray_BYTES(as_array(joined.emplace_back(resized(as_array(parts[0]), 0, length))));
    for (const Object &part : parts)
      to = std::copy_n(PyArray_BYTES(as_array(part)), PyArray_NBYTES(as_array(part)), to);
  }
  return joined;
}
KERNEL(join_each);

}  // namespace
