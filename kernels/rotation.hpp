// Vectors and matrices in three dimensions, and the functions of core/rotations.py for one of them.
#pragma once

#include "dense.hpp"

struct Vector {
  double x, y, z;
  static Vector at(const double *numbers) { return {numbers[0], numbers[1], numbers[2]}; }
  void put(double *numbers) const { numbers[0] = x, numbers[1] = y, numbers[2] = z; }
  Vector operator+(Vector other) const { return {x + other.x, y + other.y, z + other.z}; }
  Vector operator-(Vector other) const { return {x - other.x, y - other.y, z - other.z}; }
  Vector operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
  double dot(Vector other) const { return x * other.x + y * other.y + z * other.z; }
  Vector cross(Vector other) const {
    return {y * other.z - z * other.y, z * other.x - x * other.z, x * other.y - y * other.x};
  }
};

// Its rows.
struct Matrix {
  Vector x, y, z;
  static Matrix at(const double *numbers, Index step = 3) {
    return {Vector::at(numbers), Vector::at(numbers + step), Vector::at(numbers + 2 * step)};
  }
  void put(double *numbers, Index step = 3) const { x.put(numbers), y.put(numbers + step), z.put(numbers + 2 * step); }
  Matrix transposed() const { return {{x.x, y.x, z.x}, {x.y, y.y, z.y}, {x.z, y.z, z.z}}; }
  Matrix operator+(const Matrix &other) const { return {x + other.x, y + other.y, z + other.z}; }
  Matrix operator-(const Matrix &other) const { return {x - other.x, y - other.y, z - other.z}; }
  Matrix operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
  Vector operator*(Vector other) const { return {x.dot(other), y.dot(other), z.dot(other)}; }
  Matrix operator*(const Matrix &other) const;
};

constexpr Matrix kIdentity{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

namespace rotation {

inline Matrix skew(Vector v) { return {{0, -v.z, v.y}, {v.z, 0, -v.x}, {-v.y, v.x, 0}}; }
Matrix matrix_of(Vector angles);
Vector angles_of(const Matrix &matrix);
std::pair<Matrix, Matrix> exp_and_jacobian(Vector vector);
inline Matrix exp(Vector vector) { return exp_and_jacobian(vector).first; }
Vector log(const Matrix &matrix);

}  // namespace rotation
