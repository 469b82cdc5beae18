// Small matrices in C order. They are too small, and too full of zeros, for BLAS to be worth its call.
#pragma once

#include "array.hpp"

#include <cmath>
#include <vector>

// Wider registers where the processor has them. Nothing is fused, so both versions round alike.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

using Scratch = std::vector<double>;

constexpr double kPi = 3.14159265358979323846;

inline double square(double value) { return value * value; }

inline double wrap_angle(double angle) {
  double turned = angle + kPi;
  if (!(turned >= 0 && turned < 2 * kPi)) {
    turned = std::fmod(turned, 2 * kPi);
    turned += turned < 0 ? 2 * kPi : 0;
  }
  return turned - kPi;
}

inline double clip(double value, double least, double most) { return std::min(std::max(value, least), most); }

inline double dot(const double *first, const double *second, Index size) {
  double sum = 0;
  for (Index at = 0; at < size; ++at) sum += first[at] * second[at];
  return sum;
}

// A matrix whose entry (i, j) is at data[i * down + j * across], so that a block or a transpose needs no copy.
struct View {
  const double *data;
  Index down, across = 1;
};

// Adds `sign` times left (rows x inner) times right (inner x columns) to `out`. The zeros of `left` cost nothing.
void add_product(double *out, Index out_step, View left, const double *right, Index right_step, Index rows, Index inner,
                 Index columns, double sign = 1);

// Replaces the rows and columns from `start` on by `jacobian` (rows x inner) times those from `from` on.
void transform_block(double *covariance, Index size, Index start, Index rows, Index from, Index inner,
                     const double *jacobian, Scratch &scratch);

void symmetrise(double *matrix, Index size);

// Returns the logarithm of the size of the inverse's determinant. `matrix` is used up.
double invert(double *matrix, double *inverse, Index size);
