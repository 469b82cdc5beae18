// numpy arrays, with their shapes checked, so that a wrong call is a ValueError and never a wild write.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL srwo_array_api
#ifndef SRWO_IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <type_traits>
#include <utility>

using Index = npy_intp;

// Thrown once Python's error has been set.
struct Raised {};

[[noreturn]] void fail(const char *text);

inline void need(bool holds) {
  if (!holds) fail("the arrays' shapes or indices do not fit one another");
}

inline Index within(Index index, Index size) {
  need(0 <= index && index < size);
  return index;
}

// Owns one reference.
class Object {
 public:
  explicit Object(PyObject *owned) : object_(owned) {
    if (!owned) throw Raised{};
  }
  Object(Object &&other) noexcept : object_(other.release()) {}
  ~Object() { Py_XDECREF(object_); }
  static Object shared(PyObject *borrowed) {
    Py_XINCREF(borrowed);
    return Object(borrowed);
  }
  PyObject *get() const { return object_; }
  PyObject *release() { return std::exchange(object_, nullptr); }

 private:
  PyObject *object_;
};

PyObject *contiguous(PyObject *given, int type, bool changed);

// In C order. An argument of another type or layout is copied.
template <class T, int kType>
class Array : public Object {
 public:
  explicit Array(PyObject *given, bool changed = false) : Array(Object(contiguous(given, kType, changed))) {}
  static Array empty(std::initializer_list<Index> shape) { return empty(shape.size(), shape.begin()); }
  static Array zeros(std::initializer_list<Index> shape) {
    Array made = empty(shape);
    std::fill_n(made.data, made.size, T{});
    return made;
  }
  Array copy() const {
    Array made = empty(rank(), PyArray_DIMS(raw()));
    std::copy_n(data, size, made.data);
    return made;
  }
  // A new array, with the last `dropped` axes of this one replaced by `added`.
  Array stacked_alike(int dropped, std::initializer_list<Index> added) const {
    Index shape[NPY_MAXDIMS + 2];
    need(rank() >= dropped && added.size() <= 2);
    Index *end = std::copy(added.begin(), added.end(), std::copy_n(PyArray_DIMS(raw()), rank() - dropped, shape));
    return empty(end - shape, shape);
  }

  int rank() const { return PyArray_NDIM(raw()); }
  Index length(int axis = 0) const { return PyArray_DIM(raw(), within(axis < 0 ? axis + rank() : axis, rank())); }
  void expect(std::initializer_list<Index> shape) const {
    need(rank() == int(shape.size()) && std::equal(shape.begin(), shape.end(), PyArray_DIMS(raw())));
  }
  // The step from each of `count` blocks of `each` numbers to the next: zero, if one stands for all.
  Index step(Index count, Index each) const {
    need(size == each || size == count * each);
    return size == each ? 0 : each;
  }
  T &operator[](Index at) const { return data[at]; }
  // The start of an entry along the first axis.
  T *row(Index at) const { return data + at * row_size_; }

  T *data;
  Index size;

 protected:
  PyArrayObject *raw() const { return reinterpret_cast<PyArrayObject *>(get()); }

 private:
  explicit Array(Object array) : Object(std::move(array)), data(static_cast<T *>(PyArray_DATA(raw()))) {
    for (int axis = 1; axis < rank(); ++axis) row_size_ *= PyArray_DIM(raw(), axis);
    size = rank() ? row_size_ * PyArray_DIM(raw(), 0) : 1;
  }
  static Array empty(int rank, const Index *shape) {
    return Array(Object(PyArray_SimpleNew(rank, const_cast<Index *>(shape), kType)));
  }
  Index row_size_ = 1;
};

using Floats = Array<double, NPY_DOUBLE>;
using Ints = Array<std::int64_t, NPY_INT64>;
using Flags = Array<npy_bool, NPY_BOOL>;

// An argument that is changed in place.
template <class Plain>
class Changing : public Plain {
 public:
  explicit Changing(PyObject *given) : Plain(given, true) {}
  Changing(Changing &&) = default;
  ~Changing() {
    if (this->get()) PyArray_ResolveWritebackIfCopy(this->raw());
  }
};

using Changed = Changing<Floats>;
