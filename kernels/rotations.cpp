// core/rotations.py
#include "binding.hpp"
#include "rotation.hpp"

Matrix Matrix::operator*(const Matrix &other) const {
  Matrix columns = other.transposed();
  return {columns * x, columns * y, columns * z};
}

namespace rotation {

constexpr double kTiny = 1e-30, kHalfTurn = -0.9999;

Matrix matrix_of(Vector angles) {
  double cr = std::cos(angles.x), cp = std::cos(angles.y), cy = std::cos(angles.z);
  double sr = std::sin(angles.x), sp = std::sin(angles.y), sy = std::sin(angles.z);
  double ahead = cy * sp, aside = sy * sp;
  return {{cy * cp, ahead * sr - sy * cr, ahead * cr + sy * sr},
          {sy * cp, aside * sr + cy * cr, aside * cr - cy * sr},
          {-sp, cp * sr, cp * cr}};
}

Vector angles_of(const Matrix &m) {
  double yaw = std::atan2(m.y.x, m.x.x), cos = std::cos(yaw), sin = std::sin(yaw);
  double roll = std::atan2(sin * m.x.z - cos * m.y.z, cos * m.y.y - sin * m.x.y);
  return {roll, std::atan2(-m.z.x, std::hypot(m.x.x, m.y.x)), yaw};
}

std::pair<Matrix, Matrix> exp_and_jacobian(Vector vector) {
  double angle = std::sqrt(vector.dot(vector) + kTiny), sine = std::sin(angle),
         versine = 2 * square(std::sin(angle / 2));
  Matrix axis = skew(vector * (1 / angle)), twice = axis * axis;
  return {kIdentity + axis * sine + twice * versine, kIdentity + axis * (versine / angle) + twice * (1 - sine / angle)};
}

Vector log(const Matrix &m) {
  Vector axis = Vector{m.z.y - m.y.z, m.x.z - m.z.x, m.y.x - m.x.y} * 0.5;
  double sine = std::sqrt(axis.dot(axis) + kTiny), cosine = (m.x.x + m.y.y + m.z.z - 1) / 2;
  if (!(cosine < kHalfTurn)) return axis * (std::atan2(sine, cosine) / sine);
  Matrix outer = m + m.transposed() - kIdentity * (2 * cosine);
  Vector row = outer.x.x >= std::max(outer.y.y, outer.z.z) ? outer.x : outer.y.y >= outer.z.z ? outer.y : outer.z;
  return row * (std::atan2(sine, cosine) / std::copysign(std::sqrt(row.dot(row)), row.dot(axis)));
}

}  // namespace rotation

namespace kernels {

template <Matrix (*function)(Vector)>
Floats for_vectors(const Floats &vectors) {
  need(vectors.length(-1) == 3);
  Floats matrices = vectors.stacked_alike(0, {3});
  for (Index at = 0; at < vectors.size; at += 3) function(Vector::at(&vectors[at])).put(&matrices[3 * at]);
  return matrices;
}

template <Vector (*function)(const Matrix &)>
Floats for_matrices(const Floats &matrices) {
  need(matrices.length(-1) == 3 && matrices.length(-2) == 3);
  Floats vectors = matrices.stacked_alike(1, {});
  for (Index at = 0; at < vectors.size; at += 3) function(Matrix::at(&matrices[3 * at])).put(&vectors[at]);
  return vectors;
}

constexpr auto matrix_of = for_vectors<rotation::matrix_of>;
constexpr auto exp = for_vectors<rotation::exp>;
constexpr auto angles_of = for_matrices<rotation::angles_of>;
constexpr auto log = for_matrices<rotation::log>;

KERNEL(matrix_of);
KERNEL(exp);
KERNEL(angles_of);
KERNEL(log);

}  // namespace kernels
