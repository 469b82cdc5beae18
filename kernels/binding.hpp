// Offers a C++ function to Python, converting its arguments and its result by their types.
#pragma once

#include "array.hpp"

#include <array>
#include <new>
#include <tuple>
#include <vector>

// A list or a tuple, with its items borrowed.
class Sequence : public Object {
 public:
  explicit Sequence(PyObject *given) : Object(PySequence_Fast(given, "a sequence is needed")) {}
  Index size() const { return PySequence_Fast_GET_SIZE(get()); }
  PyObject *operator[](Index at) const { return PySequence_Fast_GET_ITEM(get(), within(at, size())); }
  PyObject **begin() const { return PySequence_Fast_ITEMS(get()); }
  PyObject **end() const { return begin() + size(); }
};

template <class T>
T checked(T value) {
  if (value == -1 && PyErr_Occurred()) throw Raised{};
  return value;
}

template <class T>
struct From {
  static T python(PyObject *given) {
    if constexpr (std::is_same_v<T, bool>) {
      return checked(PyObject_IsTrue(given));
    } else if constexpr (std::is_integral_v<T>) {
      return checked(PyLong_AsLongLong(given));
    } else if constexpr (std::is_same_v<T, double>) {
      return checked(PyFloat_AsDouble(given));
    } else {
      return T(given);
    }
  }
};

template <class T>
struct From<std::vector<T>> {
  static std::vector<T> python(PyObject *given) {
    Sequence items(given);
    std::vector<T> values;
    values.reserve(items.size());
    for (PyObject *item : items) values.push_back(From<T>::python(item));
    return values;
  }
};

template <class... T>
struct From<std::tuple<T...>> {
  static std::tuple<T...> python(PyObject *given) {
    Sequence items(given);
    return python(items.begin(), items.size());
  }
  static std::tuple<T...> python(PyObject *const *items, Index count) {
    if (count != sizeof...(T)) fail("the number of arguments, or of a tuple's items, is wrong");
    return each(items, std::index_sequence_for<T...>{});
  }
  template <size_t... at>
  static std::tuple<T...> each(PyObject *const *items, std::index_sequence<at...>) {
    return std::tuple<T...>{From<T>::python(items[at])...};
  }
};

using Indices = std::vector<Index>;

inline Object to_python(Object &&value) { return std::move(value); }
inline Object to_python(bool value) { return Object(PyBool_FromLong(value)); }
inline Object to_python(Index value) { return Object(PyLong_FromLongLong(value)); }
inline Object to_python(double value) { return Object(PyFloat_FromDouble(value)); }

template <class T>
Object to_python(std::vector<T> &&values) {
  Object list(PyList_New(values.size()));
  Index at = 0;
  for (T &value : values) PyList_SetItem(list.get(), at++, to_python(std::move(value)).release());
  return list;
}

// The result of a function that returns several things.
template <class... T>
Object several(T &&...values) {
  Object tuple(PyTuple_New(sizeof...(T)));
  Index at = 0;
  ((void)PyTuple_SetItem(tuple.get(), at++, to_python(std::move(values)).release()), ...);
  return tuple;
}

template <class Result, class... Arguments>
Object invoked(Result (*function)(Arguments...), PyObject *const *given, Index count) {
  auto arguments = From<std::tuple<std::decay_t<Arguments>...>>::python(given, count);
  if constexpr (std::is_void_v<Result>) {
    std::apply(function, arguments);
    return Object::shared(Py_None);
  } else {
    return to_python(std::apply(function, arguments));
  }
}

template <auto function>
PyObject *wrapped(PyObject *, PyObject *const *given, Py_ssize_t count) {
  try {
    return invoked(function, given, count).release();
  } catch (const Raised &) {
    return nullptr;
  } catch (const std::bad_alloc &) {
    return PyErr_NoMemory();
  }
}

bool offer(const char *name, PyObject *(*function)(PyObject *, PyObject *const *, Py_ssize_t));
double tuned(PyObject *name);

// It replaces the Python function of the same name that is marked `@compiled`, which says what it does.
#define KERNEL(name) [[maybe_unused]] const bool offered_##name = offer(#name, wrapped<name>)

// An identifier as a Python string, made once.
#define NAME(name)                                            \
  [] {                                                        \
    static PyObject *key = PyUnicode_InternFromString(#name); \
    return key;                                               \
  }()

// A constant of srwo_ros.core.tuning, as it is at this moment.
#define TUNED(name) tuned(NAME(name))
