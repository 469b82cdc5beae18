// core/hypotheses: rows.py and correction.py
#include "bank.hpp"
#include "binding.hpp"

namespace {

constexpr double kCondition = 1e-11, kVoid = 1e6, kHarmless = 1e-12;
constexpr int kOutlierPasses = 3;

// Sets `out`, or its transpose, to left (rows x inner) times the transpose of `sparse` (columns x inner).
void times_transposed(double *out, const double *left, const double *sparse, Index rows, Index inner, Index columns,
                      bool transposed) {
  std::fill_n(out, rows * columns, 0);
  Index down = transposed ? 1 : columns, across = transposed ? rows : 1;
  for (Index j = 0; j < columns; ++j) {
    for (Index at = 0; at < inner; ++at) {
      if (double factor = sparse[j * inner + at]) {
        for (Index i = 0; i < rows; ++i) out[i * down + j * across] += left[i * inner + at] * factor;
      }
    }
  }
}

using Fact = std::tuple<double, double, bool, bool, bool, bool, double, bool, bool, Index, Index>;
using Part = std::tuple<PyObject *, Floats, Indices>;

Object linearise(const Floats &means, const Floats &motions, const Ints &modes, const std::vector<Fact> &facts,
                 const std::vector<Part> &parts, bool taken_back) {
  Index count = means.length(), size = means.length(1), states = motions.length(1), channels = modes.length(1);
  Index rows = facts.size(), done = 0;
  motions.expect({count, states}), modes.expect({count, channels}), need(states < size);
  Floats residuals = Floats::empty({count, rows}), jacobians = Floats::zeros({count, rows, size});
  for (const auto &[given, slopes, positions] : parts) {
    Index height = slopes.length(-2), width = slopes.length(-1), step = slopes.step(count, height * width);
    Floats values = given == Py_None ? Floats::empty({0}) : Floats(given);
    need(width <= states && (given == Py_None || values.size == count * height));
    for (Index position : positions) {
      Index row = within(done++, rows);
      auto [reading, lag, is_angle, has_offset, has_scale, shares, least, fallible, always, slot, channel] = facts[row];
      within(position, height), within(slot, size - kError);
      for (Index at = 0; at < count; ++at) {
        const double *mean = means.row(at), *slope = &slopes[at * step + position * width];
        double *jacobian = jacobians.row(at) + row * size, calibration = mean[slot + kCalibration];
        double expected = values.size ? values[at * height + position] : dot(slope, mean, width);
        double since = lag ? dot(slope, motions.row(at), width) * lag : 0;
        expected -= taken_back ? 0 : since;
        Index mode = fallible ? modes.row(at)[within(channel, channels)] : Index(kSound);
        double attached = mode != kDetached, erring = always || mode != kSound;
        double gain = attached * (1 + calibration * has_scale);
        double offset = attached * (calibration * has_offset + mean[states] * shares);
        double residual = reading - expected * gain - offset - erring * mean[slot + kError];
        residuals.row(at)[row] = is_angle ? wrap_angle(residual) : residual;
        for (Index i = 0; i < width; ++i) jacobian[i] = slope[i] * gain;
        jacobian[slot + kCalibration] =
            attached * (has_offset + has_scale * (expected + since) * (std::abs(expected) > least));
        jacobian[slot + kError] = erring;
        jacobian[states] = attached * shares;
      }
    }
  }
  need(done == rows);
  return several(residuals, jacobians);
}
KERNEL(linearise);

// One hypothesis' readings against what it foresaw.
struct Weighing {
  Weighing(const Indices &channels, const Scratch &gates)
      : channels(channels),
        gates(gates),
        rows(channels.size()),
        spread(rows * rows),
        sum(spread),
        inverse(spread),
        weighted(rows),
        misses(rows),
        surprises(rows) {}

  void solve(const double *noise, const double *residuals) {
    for (Index i = 0; i < rows * rows; ++i) sum[i] = spread[i] + noise[i];
    log_determinant = invert(sum.data(), inverse.data(), rows);
    for (Index i = 0; i < rows; ++i) {
      weighted[i] = dot(&inverse[i * rows], residuals, rows);
      misses[i] = weighted[i] / precision(i);
    }
    for (Index i = 0; i < rows; ++i) {
      surprises[i] = 0;
      for (Index j = 0; j < rows; ++j) surprises[i] += channels[i] == channels[j] ? weighted[j] * misses[j] : 0;
    }
  }

  double precision(Index row) const { return std::abs(inverse[row * rows + row]); }

  // Returns how many channels were outliers.
  double tame(double *noise, const double *residuals) {
    double outliers = 0;
    for (int pass = 0; pass < kOutlierPasses; ++pass) {
      double worst = 0;
      for (Index i = 0; i < rows; ++i) worst = std::max(worst, surprises[i] / gates[i]);
      if (!(worst > 1)) break;
      for (Index i = 0; i < rows; ++i) {
        double excess = surprises[i] / gates[i];
        if (excess > 1 && excess >= worst * (pass < kOutlierPasses - 1) * (1 - 1e-9)) {
          noise[i * rows + i] += surprises[i] / precision(i);
          outliers += 1.0 / std::count(channels.begin(), channels.end(), channels[i]);
        }
      }
      solve(noise, residuals);
    }
    return outliers;
  }

  const Indices &channels;
  const Scratch &gates;
  Index rows;
  Scratch spread, sum, inverse, weighted, misses, surprises;
  double log_determinant = 0;
};

Object weigh(const Floats &covariances, const Ints &modes, const Floats &residuals, const Floats &jacobians,
             const Floats &noise, const Indices &channels, const Scratch &gates,
             const std::vector<std::tuple<Index, Index>> &at_rest) {
  Index count = covariances.length(), size = covariances.length(1), rows = channels.size();
  covariances.expect({count, size, size}), residuals.expect({count, rows}), jacobians.expect({count, rows, size});
  noise.expect({rows, rows}), need(modes.length() == count && gates.size() == channels.size());
  Floats gains = Floats::zeros({count, rows, size}), crossed = Floats::zeros({count, rows, size});
  Floats noises = Floats::empty({count, rows, rows}), likelihoods = Floats::empty({count});
  Floats misses = Floats::empty({count, rows}), surprises = misses.copy(), shares = misses.copy();
  double outlier_cost = TUNED(OUTLIER_COST), surprise = TUNED(SURPRISE);
  Weighing seen(channels, gates);
  for (Index at = 0; at < count; ++at) {
    const double *residual = residuals.row(at);
    double *own = noises.row(at), cost = 0;
    add_product(crossed.row(at), size, {jacobians.row(at), size}, covariances.row(at), size, rows, size, size);
    times_transposed(seen.spread.data(), crossed.row(at), jacobians.row(at), rows, size, rows, false);
    std::copy_n(noise.data, rows * rows, own);
    for (Index i = 0; i < rows; ++i) {
      shares.row(at)[i] = own[i * rows + i] += kCondition * std::abs(seen.spread[i * rows + i]);
    }
    seen.solve(own, residual);
    for (auto [row, speed] : at_rest) {
      if (modes.row(at)[within(speed, modes.length(1))] == kSound) continue;
      own[within(row, rows) * (rows + 1)] += kVoid;
      double misfit = square(seen.weighted[row]) / seen.precision(row);
      cost += 0.5 * (misfit * (misfit < surprise) - std::log(kVoid * seen.precision(row)));
      seen.solve(own, residual);
    }
    std::copy_n(seen.misses.data(), rows, misses.row(at));
    std::copy_n(seen.surprises.data(), rows, surprises.row(at));
    cost += outlier_cost * seen.tame(own, residual);
    for (Index i = 0; i < rows; ++i) shares.row(at)[i] /= own[i * rows + i];
    add_product(gains.row(at), size, {seen.inverse.data(), rows}, crossed.row(at), size, rows, rows, size);
    likelihoods[at] = 0.5 * (seen.log_determinant - std::abs(dot(residual, seen.weighted.data(), rows))) - cost;
  }
  return several(gains, crossed, noises, likelihoods, misses, surprises, shares);
}
KERNEL(weigh);

Object update(const Floats &covariances, const Floats &residuals, const Floats &jacobians, const Floats &gains,
              const Floats &crossed, const Floats &noises) {
  Index count = covariances.length(), size = covariances.length(1), rows = residuals.length(1);
  covariances.expect({count, size, size}), residuals.expect({count, rows}), noises.expect({count, rows, rows});
  for (const Floats *each : {&jacobians, &gains, &crossed}) each->expect({count, rows, size});
  Floats shrunk = covariances.stacked_alike(0, {}), steps = Floats::zeros({count, size});
  Scratch left(size * rows), whole;
  for (Index at = 0; at < count; ++at) {
    View gain{gains.row(at), 1, size};
    double *covariance = shrunk.row(at);
    std::copy_n(covariances.row(at), size * size, covariance);
    add_product(covariance, size, gain, crossed.row(at), size, size, rows, size, -1);
    // What is left is kept transposed, so that its rows are long.
    times_transposed(left.data(), covariance, jacobians.row(at), size, size, rows, true);
    whole = left;
    add_product(left.data(), size, {noises.row(at), 1, rows}, gains.row(at), size, rows, rows, size, -1);
    // Of the best gain, only rounding is left. Where that is harmless, a zero saves the second product.
    for (Index i = 0; i < size * rows; ++i) left[i] = std::abs(left[i]) < kHarmless * std::abs(whole[i]) ? 0 : left[i];
    add_product(covariance, size, {left.data(), 1, size}, gains.row(at), size, size, rows, size, -1);
    add_product(steps.row(at), 0, {residuals.row(at), 0}, gains.row(at), size, 1, rows, size);
  }
  return several(shrunk, steps);
}
KERNEL(update);

Object surprised(const Floats &surprises, const Indices &channels, const Ints &modes, const Ints &graces,
                 const Flags &contested, std::int64_t stamp) {
  Index count = modes.length(), rows = channels.size();
  graces.expect({count}), contested.expect({count}), need(surprises.length() >= count && surprises.length(1) == rows);
  Indices first, parents, ending;
  Scratch limits(rows, TUNED(SURPRISE));
  for (Index i = 0; i < rows; ++i) limits[i] += 2 * (std::count(channels.begin(), channels.end(), channels[i]) - 1);
  for (Index at = 0; at < count; ++at) {
    for (Index i = 0; i < rows; ++i) {
      if (channels[i] < 0 || !(surprises.row(at)[i] > limits[i])) continue;
      if (!at) {
        first.push_back(channels[i]);
      } else if (graces[at] <= stamp && !contested[at] &&
                 modes.row(at)[within(channels[i], modes.length(1))] != kSound) {
        parents.push_back(at), ending.push_back(channels[i]);
        break;
      }
    }
  }
  return several(first, parents, ending);
}
KERNEL(surprised);

}  // namespace
