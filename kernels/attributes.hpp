// The attributes of a Python record, read when they are declared and written back by `store` if they have changed.
#pragma once

#include "binding.hpp"

inline Object attribute(PyObject *record, PyObject *name) { return Object(PyObject_GetAttr(record, name)); }

inline void set_attribute(PyObject *record, PyObject *name, const Object &value) {
  checked(PyObject_SetAttr(record, name, value.get()));
}

template <class T>
class Field {
 public:
  Field(PyObject *record, PyObject *name)
      : record_(record), name_(name), value_(From<T>::python(attribute(record, name).get())), stored_(value_) {}
  operator T() const { return value_; }
  T &operator*() { return value_; }
  void store() {
    if (value_ != stored_) set_attribute(record_, name_, to_python(value_));
  }

 private:
  PyObject *record_, *name_;
  T value_, stored_;
};

template <class... T>
void store(Field<T> &...fields) {
  (fields.store(), ...);
}

// Declares a member that stands for the attribute of its name in the member `record`.
#define FIELD(type, name) \
  Field<type> name { record, NAME(name) }
