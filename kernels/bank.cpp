// core/hypotheses: stacks.py, pruning.py and blame.py
#include "bank.hpp"
#include "binding.hpp"

#include <numeric>

namespace {

// Returns how many there are, and their size.
std::pair<Index, Index> sizes_of(const Floats &covariances) {
  Index count = covariances.length(), size = covariances.length(-1);
  covariances.expect({count, size, size});
  return {count, size};
}

void loosen(Changed &covariances, const Indices &slots, const Scratch &factors, double variance) {
  auto [count, size] = sizes_of(covariances);
  need(slots.size() == factors.size());
  for (Index slot : slots) within(slot, size);
  for (Index at = 0; at < count; ++at) {
    for (size_t i = 0; i < slots.size(); ++i) {
      for (size_t j = 0; j < slots.size(); ++j) {
        covariances.row(at)[slots[i] * size + slots[j]] += variance * factors[i] * factors[j];
      }
    }
  }
}
KERNEL(loosen);

void transform(Changed &covariances, Index row, Index column, const Floats &jacobians) {
  auto [count, size] = sizes_of(covariances);
  Index rows = jacobians.length(-2), inner = jacobians.length(-1), step = jacobians.step(count, rows * inner);
  within(row, size - rows + 1), within(column, size - inner + 1);
  Scratch scratch;
  for (Index at = 0; at < count; ++at) {
    transform_block(covariances.row(at), size, row, rows, column, inner, &jacobians[at * step], scratch);
  }
}
KERNEL(transform);

using Scaled = std::vector<std::tuple<Index, Index, Index, double>>;

void shear(const Floats &means, Changed &covariances, const Ints &modes, const Floats &moves, const Scaled &scaled) {
  auto [count, size] = sizes_of(covariances);
  means.expect({count, size});
  need(modes.length() == count && moves.length() == count);
  for (auto [channel, state, slot, share] : scaled) {
    within(channel, modes.length(1)), within(state, std::min(size, moves.length(1))), within(slot, size);
    for (Index at = 0; at < count; ++at) {
      double *covariance = covariances.row(at), change = -share * moves.row(at)[state];
      double factor = change * (modes.row(at)[channel] != kDetached) / std::max(1 + means.row(at)[slot], 0.1);
      for (Index i = 0; i < size; ++i) covariance[state * size + i] += factor * covariance[slot * size + i];
      for (Index i = 0; i < size; ++i) covariance[i * size + state] += factor * covariance[i * size + slot];
    }
  }
}
KERNEL(shear);

Indices negative(const Floats &covariances) {
  auto [count, size] = sizes_of(covariances);
  Indices found;
  for (Index at = 0; at < count; ++at) {
    double least = 0;
    for (Index i = 0; i < size; ++i) least = std::min(least, covariances.row(at)[i * size + i]);
    if (least < 0) found.push_back(at);
  }
  return found;
}
KERNEL(negative);

Object blend(const Floats &weights, const Flags &contested, const Floats &differences, const Floats &covariances) {
  auto [count, size] = sizes_of(covariances);
  Index states = differences.length(1);
  weights.expect({count}), contested.expect({count}), differences.expect({count, states}), need(states <= size);
  Scratch probabilities = probabilities_of(weights), shares(count), gaps(states);
  double negligible = TUNED(NEGLIGIBLE_CHANCE), most = TUNED(MOST_BLEND), sum = 0;
  for (Index at = 0; at < count; ++at) {
    probabilities[at] *= !at || probabilities[at] > negligible;
    sum += shares[at] = probabilities[at] * !contested[at];
  }
  for (double &share : shares) share /= sum;
  Floats shift = Floats::zeros({states}), spread = Floats::zeros({states, states});
  add_product(shift.data, 0, {shares.data(), 0}, differences.data, states, 1, count, states);
  for (Index i = 0; i < states; ++i) {
    double limit = most * std::sqrt(std::abs(covariances[i * size + i]));
    shift[i] = clip(shift[i], -limit, limit);
  }
  for (Index at = 0; at < count; ++at) {
    if (probabilities[at] == 0) continue;
    for (Index i = 0; i < states; ++i) gaps[i] = differences.row(at)[i] - shift[i];
    for (Index i = 0; i < states; ++i) {
      for (Index j = 0; j < states; ++j) {
        spread.row(i)[j] += shares[at] * covariances.row(at)[i * size + j] + gaps[i] * probabilities[at] * gaps[j];
      }
    }
  }
  symmetrise(spread.data, states);
  return several(shift, spread);
}
KERNEL(blend);

Ints survivors(const Floats &weights, const Ints &modes, const Ints &miscalibrated, const Floats &differences,
               const Floats &covariances, const Indices &angles, const Ints &graces, std::int64_t stamp,
               const Flags &contested) {
  auto [count, size] = sizes_of(covariances);
  Index states = differences.length(1), channels = modes.length(1);
  weights.expect({count}), graces.expect({count}), contested.expect({count});
  modes.expect({count, channels}), miscalibrated.expect({count, channels});
  differences.expect({count, states}), need(count > 0 && states <= size);
  std::vector<bool> is_angle(states);
  for (Index angle : angles) is_angle[within(angle, states)] = true;
  double merge = TUNED(MERGE_VARIANCES), depth = TUNED(BEAM_DEPTH), width = TUNED(BEAM_WIDTH);
  auto are_alike = [&, size = size](Index first, Index second) {
    for (const Ints *each : {&modes, &miscalibrated}) {
      if (!std::equal(each->row(first), each->row(first) + channels, each->row(second))) return false;
    }
    for (Index i = 0; i < states; ++i) {
      double gap = differences.row(second)[i] - differences.row(first)[i];
      double variance = std::min(covariances.row(first)[i * size + i], covariances.row(second)[i * size + i]);
      if (!(square(is_angle[i] ? wrap_angle(gap) : gap) <= merge * variance)) return false;
    }
    return true;
  };
  Indices order(count), chosen;
  std::iota(order.begin(), order.end(), 0);
  // As in numpy, what is not a number goes last.
  std::stable_sort(order.begin(), order.end(), [&](Index first, Index second) {
    return weights[first] > weights[second] || (std::isnan(weights[second]) && !std::isnan(weights[first]));
  });
  double best = weights[order[0]];
  for (Index place = 0, old = 0; place < count; ++place) {
    Index at = order[place];
    bool young = graces[at] > stamp && weights[at] > best - 2 * depth, kept = weights[at] > best - depth;
    for (Index earlier = 0; kept && !young && earlier < place; ++earlier) kept = !are_alike(order[earlier], at);
    old += kept && !young;
    if (!place || young || contested[at] || (kept && old <= width)) chosen.push_back(at);
  }
  Ints index = Ints::empty({Index(chosen.size())});
  std::copy(chosen.begin(), chosen.end(), index.data);
  return index;
}
KERNEL(survivors);

using Limits = std::vector<std::tuple<Index, Index, double>>;

Object suspicions(const Floats &weights, const Ints &modes, const Floats &means, const Indices &owners,
                  const Limits &limits) {
  Index count = weights.size, channels = owners.size(), size = means.length(1);
  modes.expect({count, channels}), means.expect({count, size}), need(channels > 0);
  Index sources = *std::max_element(owners.begin(), owners.end()) + 1;
  Flags faulty = Flags::empty({count, channels}), accused = Flags::zeros({count, sources});
  Scratch probabilities = probabilities_of(weights), chances(sources);
  for (Index at = 0; at < count; ++at) {
    npy_bool *own = faulty.row(at);
    for (Index i = 0; i < channels; ++i) own[i] = modes.row(at)[i] != kSound;
    for (auto [i, slot, limit] : limits)
      own[within(i, channels)] |= std::abs(means.row(at)[within(slot, size)]) > limit;
    for (Index i = 0; i < channels; ++i) accused.row(at)[within(owners[i], sources)] |= own[i];
    for (Index i = 0; i < sources; ++i) chances[i] += probabilities[at] * accused.row(at)[i];
  }
  for (double &chance : chances) chance = std::min(chance, 1.0);
  double odds = TUNED(BLAME_ODDS), unexplained = 0;
  for (Index at = 0; at < count; ++at) {
    bool any = false;
    for (Index i = 0; i < sources; ++i) any |= accused.row(at)[i] && chances[i] <= odds * (1 - chances[i]);
    unexplained += probabilities[at] * any;
  }
  return several(faulty, chances, std::min(unexplained, 1.0));
}
KERNEL(suspicions);

}  // namespace
