// core/estimators/least_squares.py and robust.py, and the sums of core/readings/batch.py
#include "binding.hpp"
#include "dense.hpp"

namespace {

// In place, from the lower triangle. False unless the matrix is positive definite.
bool factorise(double *matrix, Index size) {
  for (Index i = 0; i < size; ++i) {
    double *row = matrix + i * size;
    for (Index j = 0; j < i; ++j) row[j] = (row[j] - dot(row, matrix + j * size, j)) / matrix[j * size + j];
    double pivot = row[i] - dot(row, row, i);
    if (!(pivot > 0)) return false;
    row[i] = std::sqrt(pivot);
    std::fill(row + i + 1, row + size, 0);
  }
  return true;
}

Object cholesky(const Floats &covariance) {
  Index size = covariance.length();
  covariance.expect({size, size});
  Floats root = covariance.copy();
  return factorise(root.data, size) ? std::move(root) : Object::shared(Py_None);
}
KERNEL(cholesky);

Floats in_units_of(const Floats &root, const Floats &jacobians) {
  Index size = jacobians.length(), width = jacobians.length(1), count = jacobians.length(2), all = width * count;
  root.expect({size, size});
  Floats design = Floats::zeros({size, width, count});
  add_product(design.data, all, {root.data, 1, size}, jacobians.data, all, size, size, all);
  return design;
}
KERNEL(in_units_of);

Floats through(const Floats &state, const Floats &jacobians) {
  Index width = jacobians.length(1), count = jacobians.length(2);
  jacobians.expect({state.size, width, count});
  Floats values = Floats::zeros({width, count});
  add_product(values.data, 0, {state.data, 0}, jacobians.data, values.size, 1, state.size, values.size);
  return values;
}
KERNEL(through);

WIDE void add_squares(double *sums, const double *values, Index terms, Index count) {
  for (; terms--; values += count) {
    for (Index at = 0; at < count; ++at) sums[at] += values[at] * values[at];
  }
}

Floats squared_lengths(const Floats &values) {
  Floats sums =
      values.rank() == 2 ? Floats::zeros({values.length(1)}) : Floats::zeros({values.length(1), values.length(2)});
  add_squares(sums.data, values.data, values.length(), sums.size);
  return sums;
}
KERNEL(squared_lengths);

// The sum of the products of three, in interleaved parts so that it can use wide registers.
WIDE double weighted_dot(const double *first, const double *second, const double *weights, Index count) {
  constexpr Index kParts = 8;
  double parts[kParts] = {}, sum = 0;
  Index at = 0;
  for (; at + kParts <= count; at += kParts) {
    for (Index i = 0; i < kParts; ++i) parts[i] += first[at + i] * weights[at + i] * second[at + i];
  }
  for (; at < count; ++at) sum += first[at] * weights[at] * second[at];
  for (double part : parts) sum += part;
  return sum;
}

Object solve_normal(const Floats &prior_root, const Floats &design, const Floats &residuals, const Floats &weights,
                    double most) {
  Index size = prior_root.length(), width = residuals.length(), count = residuals.length(1);
  prior_root.expect({size, size});
  design.expect({size, width, count});
  Index step = weights.step(width, count);
  auto product = [&](const double *first, const double *second) {
    double sum = 0;
    for (Index i = 0; i < width; ++i) {
      sum += weighted_dot(first + i * count, second + i * count, weights.data + i * step, count);
    }
    return sum;
  };
  Scratch factor(size * size), projected(size);
  double trace = 0;
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) factor[i * size + j] = product(design.row(i), design.row(j));
    trace += factor[i * size + i]++;
  }
  if (!(trace < most) || !factorise(factor.data(), size)) return Object::shared(Py_None);
  auto substitute = [&](double *values) {
    for (Index i = 0; i < size; ++i) values[i] = (values[i] - dot(&factor[i * size], values, i)) / factor[i * size + i];
  };
  for (Index i = 0; i < size; ++i) projected[i] = product(design.row(i), residuals.data);
  substitute(projected.data());
  Floats root = prior_root.copy(), change = Floats::empty({size});
  for (Index i = 0; i < size; ++i) {
    substitute(root.row(i));
    change[i] = dot(root.row(i), projected.data(), size);
  }
  return several(change, root);
}
KERNEL(solve_normal);

Object plausibility(const Floats &residuals, const Floats &doubts, const Floats &spreads, const Floats &gates,
                    const Flags &trusted) {
  Index width = residuals.length(), count = residuals.length(1);
  doubts.expect({width, count});
  need(spreads.size == count && gates.size == count && trusted.size == count);
  Floats variances = doubts.copy(), surprises = Floats::zeros({count});
  for (Index i = 0; i < width; ++i) {
    double *own = variances.row(i), *misses = residuals.row(i);
    for (Index at = 0; at < count; ++at) surprises[at] += square(misses[at]) / (own[at] += spreads[at]);
  }
  Floats tails = Floats::empty({count}), fits = Floats::empty({count});
  for (Index at = 0; at < count; ++at) {
    double excess = trusted[at] ? 0 : surprises[at] / gates[at];
    tails[at] = 1 / std::max(excess, 1.0);
    fits[at] = 0.5 / std::max(excess, 0.5);
  }
  return several(variances, surprises, tails, fits);
}
KERNEL(plausibility);

Object cut_gains(const Floats &scores, const Floats &tails, const Floats &fits, const Floats &admission,
                 const Floats &doubts, const Ints &dimensions, const Floats &spreads, const Floats &persistences) {
  Index width = doubts.length(), count = doubts.length(1), step = admission.step(count, 1);
  persistences.expect({width, count});
  for (Index size : {scores.size, tails.size, fits.size, dimensions.size, spreads.size}) need(size == count);
  Floats weights = Floats::empty({count}), precisions = Floats::empty({width, count});
  double most = 0;
  for (Index at = 0; at < count; ++at) {
    double doubt = 0, share = scores[at] * tails[at], used = scores[at] * fits[at];
    for (Index i = 0; i < width; ++i) doubt += doubts.row(i)[at];
    most = std::max(most, doubt /= dimensions[at]);
    weights[at] = admission[at * step] * share / (spreads[at] + (1 - share) * doubt);
    double precision = admission[at * step] * used / (spreads[at] + (1 - used) * doubt);
    for (Index i = 0; i < width; ++i) precisions.row(i)[at] = precision / persistences.row(i)[at];
  }
  return several(weights, precisions, most);
}
KERNEL(cut_gains);

}  // namespace
