// core/hypotheses/prediction.py
#include "bank.hpp"
#include "binding.hpp"

namespace {

using Scaled = std::vector<std::tuple<Index, Index, Index, double>>;
using Rates = std::vector<std::tuple<Index, Index, double>>;
using Predicted = std::tuple<Floats, Floats, Floats>;

// The monitored figures' part of the transition, from the left and from the right. `drifts` is the period at each
// error.
WIDE void fade(const double *__restrict before, double *__restrict after, const double *kept, const double *drifts,
               double *__restrict row, Index size) {
  for (Index i = 0; i < size; ++i, before += size, after += size) {
    const double *next = drifts[i] ? before + size : before;
    for (Index j = 0; j < size; ++j) row[j] = kept[i] * before[j] + drifts[i] * next[j];
    for (Index j = 0; j < size; ++j) after[j] = row[j] * kept[j] + drifts[j] * row[j + 1];
  }
}

Object carry(const Floats &means, const Floats &covariances, const Ints &modes, const Predicted &predicted,
             const Floats &table, const Ints &owners, const Rates &rates, const Scaled &scaled, double period) {
  const auto &[moved, jacobians, noises] = predicted;
  Index count = means.length(), size = means.length(1), states = moved.length(1), channels = modes.length(1);
  covariances.expect({count, size, size}), moved.expect({count, states}), modes.expect({count, channels});
  table.expect({2, kModes, size}), owners.expect({size}), need(size > states && (size - states - 1) % kSlots == 0);
  Index jacobian_step = jacobians.step(count, states * states), noise_step = noises.step(count, states * states);
  Floats new_means = Floats::empty({count, size}), spreads = Floats::empty({count, size, size});
  Scratch kept(size, 1), added(size), factors(states), drifts(size), row(size + 1), scratch;
  for (Index i = states + 1; i < size; i += kSlots) drifts[i + kError] = period;
  for (Index at = 0; at < count; ++at) {
    const double *before = means.row(at), *noise = &noises[at * noise_step];
    double *mean = new_means.row(at), *spread = spreads.row(at);
    auto mode = [&](Index channel) { return within(modes.row(at)[within(channel, channels)], kModes); };
    std::copy_n(moved.row(at), states, mean);
    for (Index i = states; i < size; ++i) {
      Index place = mode(owners[i]) * size + i;
      kept[i] = table.row(0)[place], added[i] = table.row(1)[place], mean[i] = before[i] * kept[i];
    }
    for (Index i = states + 1; i < size; i += kSlots) mean[i + kError] += period * before[i + kDrift];
    for (auto [slot, state, least] : rates) {
      if (mode(owners[within(slot, size)]) == kDetached) {
        added[slot] += std::max(noises[within(state, states) * (states + 1)], least);
      }
    }
    std::fill(factors.begin(), factors.end(), 1);
    for (auto [channel, state, slot, share] : scaled) {
      double scale = std::max(1 + before[within(slot, size)], 0.1);
      factors[within(state, states)] /= std::pow(scale, share * (mode(channel) != kDetached));
    }
    fade(covariances.row(at), spread, kept.data(), drifts.data(), row.data(), size);
    transform_block(spread, size, 0, states, 0, states, &jacobians[at * jacobian_step], scratch);
    for (Index i = 0; i < states; ++i) {
      for (Index j = 0; j < states; ++j) spread[i * size + j] += noise[i * states + j] * factors[j] * factors[i];
    }
    for (Index i = states; i < size; ++i) spread[i * size + i] += added[i];
    symmetrise(spread, size);
  }
  return several(new_means, spreads);
}
KERNEL(carry);

Object age(const Ints &modes, const Floats &weights, const Floats &steadiness, const Ints &foundings,
           const Scratch &costs, const Indices &needed, bool standing, double period, std::int64_t stamp) {
  Index count = weights.size, channels = costs.size();
  modes.expect({count, channels}), steadiness.expect({count, channels}), foundings.expect({count});
  Floats charged = weights.copy(), steady = steadiness.copy();
  Ints founded = foundings.copy();
  double idle = TUNED(IDLE_PACE);
  for (Index at = 0; at < count; ++at) {
    double cost = 0;
    for (Index i = 0; i < channels; ++i) {
      auto mode = modes.row(at)[i];
      cost += (mode != kSound) * costs[i];
      steady.row(at)[i] = (steady.row(at)[i] + period * (mode == kDrifting || standing ? idle : 1)) * (mode != kSound);
    }
    charged[at] -= cost;
    for (Index i : needed) founded[at] = modes.row(at)[within(i, channels)] != kSound ? stamp : founded[at];
  }
  return several(charged, steady, founded);
}
KERNEL(age);

}  // namespace
