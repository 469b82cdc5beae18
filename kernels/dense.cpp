#include "dense.hpp"

namespace {

constexpr Index kLanes = 4, kMostTerms = 32;
using Lanes = double __attribute__((vector_size(kLanes * sizeof(double))));

// Adds the rows, each times its factor, to `kCount` units of `out` from `column` on. The sums stay in registers.
template <class Unit, int kCount>
[[gnu::always_inline]] inline void add_terms(double *out, const double *factors, const double *const *rows, Index terms,
                                             Index &column) {
  struct [[gnu::packed, gnu::may_alias]] Unaligned {
    Unit value;
  };
  auto *sums = reinterpret_cast<Unaligned *>(out + column);
  Unit kept[kCount];
  for (int i = 0; i < kCount; ++i) kept[i] = sums[i].value;
  for (Index term = 0; term < terms; ++term) {
    auto *entries = reinterpret_cast<const Unaligned *>(rows[term] + column);
    for (int i = 0; i < kCount; ++i) kept[i] += factors[term] * entries[i].value;
  }
  for (int i = 0; i < kCount; ++i) sums[i].value = kept[i];
  column += kCount * sizeof(Unit) / sizeof(double);
}

}  // namespace

WIDE void add_product(double *out, Index out_step, View left, const double *right, Index right_step, Index rows,
                      Index inner, Index columns, double sign) {
  double factors[kMostTerms];
  const double *chosen[kMostTerms];
  for (Index row = 0; row < rows; ++row, out += out_step) {
    for (Index at = 0; at < inner;) {
      Index terms = 0, column = 0;
      for (; at < inner && terms < kMostTerms; ++at) {
        factors[terms] = sign * left.data[row * left.down + at * left.across];
        chosen[terms] = right + at * right_step;
        terms += factors[terms] != 0;
      }
      if (!terms) continue;
      while (column + 4 * kLanes <= columns) add_terms<Lanes, 4>(out, factors, chosen, terms, column);
      if (column + 3 * kLanes <= columns) add_terms<Lanes, 3>(out, factors, chosen, terms, column);
      while (column + kLanes <= columns) add_terms<Lanes, 1>(out, factors, chosen, terms, column);
      if (column + 3 == columns) add_terms<double, 3>(out, factors, chosen, terms, column);
      while (column < columns) add_terms<double, 1>(out, factors, chosen, terms, column);
    }
  }
}

void transform_block(double *covariance, Index size, Index start, Index rows, Index from, Index inner,
                     const double *jacobian, Scratch &scratch) {
  scratch.assign((2 * rows + inner) * size, 0);
  double *across = scratch.data(), *down = across + rows * size, *columns = down + rows * size;
  add_product(across, size, {jacobian, inner}, covariance + from * size, size, rows, inner, size);
  std::copy_n(across, rows * size, covariance + start * size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < inner; ++j) columns[j * size + i] = covariance[i * size + from + j];
  }
  add_product(down, size, {jacobian, inner}, columns, size, rows, inner, size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < rows; ++j) covariance[i * size + start + j] = down[j * size + i];
  }
}

void symmetrise(double *matrix, Index size) {
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < i; ++j) {
      matrix[i * size + j] = matrix[j * size + i] = (matrix[i * size + j] + matrix[j * size + i]) * 0.5;
    }
  }
}

double invert(double *matrix, double *inverse, Index size) {
  std::fill_n(inverse, size * size, 0);
  for (Index i = 0; i < size; ++i) inverse[i * size + i] = 1;
  double logarithm = 0;
  for (Index k = 0; k < size; ++k) {
    Index best = k;
    for (Index i = k + 1; i < size; ++i)
      best = std::abs(matrix[i * size + k]) > std::abs(matrix[best * size + k]) ? i : best;
    if (best != k) {
      for (double *each : {matrix, inverse})
        std::swap_ranges(each + k * size, each + (k + 1) * size, each + best * size);
    }
    double pivot = matrix[k * size + k];
    if (pivot == 0) fail("a matrix is singular");
    logarithm -= std::log(std::abs(pivot));
    for (Index i = k + 1; i < size; ++i) {
      if (double factor = matrix[i * size + k] / pivot) {
        for (Index j = k + 1; j < size; ++j) matrix[i * size + j] -= factor * matrix[k * size + j];
        for (Index j = 0; j < size; ++j) inverse[i * size + j] -= factor * inverse[k * size + j];
      }
    }
  }
  for (Index k = size - 1; k >= 0; --k) {
    double *row = inverse + k * size, scale = 1 / matrix[k * size + k];
    add_product(row, size, {matrix + k * size + k + 1, size}, row + size, size, 1, size - k - 1, size, -1);
    for (Index j = 0; j < size; ++j) row[j] *= scale;
  }
  return logarithm;
}
