// core/trust/records.py, variance.py and redundancy.py
#include "attributes.hpp"
#include "dense.hpp"

namespace {

enum Tally { kScore, kMemory, kMisses, kNoise, kLastValue, kRepeats, kCheck, kAdmission, kTallies };
enum Moment { kBias, kRecent, kPower, kJitter, kLastResidual, kMoments };
enum Spread { kDeclared, kVariance, kMean, kDifference, kLastMiss, kSpreads };

double spread_of(double noise, double allowed) { return std::max(std::min(noise, 4 * noise - (4 * allowed - 1)), 1.0); }

Floats spreads_of(const Floats &noise) {
  Floats spreads = noise.copy();
  double allowed = TUNED(SPREAD_ALLOWED);
  for (Index at = 0; at < noise.size; ++at) spreads[at] = spread_of(noise[at], allowed);
  return spreads;
}
KERNEL(spreads_of);

Floats sound_now(const Floats &scores, const Floats &relapses, const Floats &noise, const Ints &rows) {
  need(relapses.size == scores.size && noise.size == scores.size);
  Floats beliefs = Floats::empty({rows.size});
  double allowed = TUNED(SPREAD_ALLOWED);
  for (Index at = 0; at < rows.size; ++at) {
    Index row = within(rows[at], scores.size);
    beliefs[at] = scores[row] * (1 - relapses[row]) / spread_of(noise[row], allowed);
  }
  return beliefs;
}
KERNEL(sound_now);

Floats persistences_of(const Floats &power, const Floats &jitter) {
  need(power.size == jitter.size);
  Floats persistences = power.copy();
  double least = TUNED(LEAST_JITTER), most = TUNED(MAX_PERSISTENCE);
  for (Index at = 0; at < power.size; ++at) {
    double own = std::min(power[at], 1.0);
    persistences[at] = clip(own * ((own + own) / (jitter[at] + least) - 1), 1, most);
  }
  return persistences;
}
KERNEL(persistences_of);

// One source's figures in a block of the table.
struct Moments {
  double *start;
  Index per_moment, per_value;
  Moments(const Floats &block, Index source)
      : start(block.data + source), per_moment(block.length(1) * block.length(2)), per_value(block.length(2)) {}
  double &operator()(int moment, Index value) const { return start[moment * per_moment + value * per_value]; }
};

Object learn_residuals(const Changed &tallies, const Changed &moments, const Floats &residuals, const Floats &gates,
                       const Floats &checks, const Flags &unmoved, const Floats &values, const Ints &dimensions,
                       const Floats &spreads, const Floats &persistences, const Floats &changes) {
  Index width = residuals.length(), count = residuals.length(1);
  tallies.expect({kTallies, count});
  moments.expect({kMoments, moments.length(1), count});
  for (const Floats *each : {&residuals, &values, &persistences}) each->expect({width, count});
  for (Index size : {gates.size, checks.size, unmoved.size, dimensions.size, spreads.size}) need(size == count);
  need(width <= moments.length(1));
  double novelty = TUNED(LEAST_NOVELTY), longest = TUNED(RECORD_MEMORY), recent_memory = TUNED(RECENT_MEMORY);
  double recent_gain = 2 / (recent_memory + 1), miss_memory = TUNED(MISS_MEMORY), spread_memory = TUNED(SPREAD_MEMORY);
  Indices ended;
  Floats former = Floats::empty({width, count});
  for (Index at = 0; at < count; ++at) {
    Moments own(moments, at);
    auto tally = [&](Tally which) -> double & { return tallies.row(which)[at]; };
    double size = 0, bias = 0, check = checks[at];
    for (Index i = 0; i < width; ++i) size += square(residuals.row(i)[at]), bias += square(own(kBias, i));
    double fit = gates[at] / std::max(size, gates[at]), shrink = std::sqrt(fit);
    double news = unmoved[at] && size > bias && fit == 1 ? novelty * check : check;
    tally(kMemory) = std::min(tally(kMemory) + news, longest);
    double gain = news / std::max(tally(kMemory), 1.0), early = std::min(gain, 0.2), change = 0, jitter = 0, sum = 0;
    for (Index i = 0; i < width; ++i) {
      double miss = residuals.row(i)[at] * shrink, step = square((miss - own(kLastResidual, i)) * std::sqrt(0.5));
      former.row(i)[at] = own(kBias, i) += gain * (miss - own(kBias, i));
      own(kRecent, i) += std::max(gain, news * recent_gain) * (miss - own(kRecent, i));
      change += square(own(kRecent, i) - own(kBias, i)) / persistences.row(i)[at];
      if (fit == 1) {
        own(kPower, i) += early * (miss * miss - own(kPower, i));
        own(kJitter, i) += early * (step - own(kJitter, i));
      }
      own(kLastResidual, i) = miss;
      jitter += step, sum += values.row(i)[at];
    }
    if (change > changes[within(dimensions[at], changes.size)]) {
      if (tally(kMemory) > recent_memory) ended.push_back(at);
      for (Index i = 0; i < width; ++i) own(kBias, i) = own(kRecent, i);
      tally(kMemory) = recent_memory;
    }
    tally(kMisses) += std::max(early, check / miss_memory) * (1 - fit - tally(kMisses));
    tally(kNoise) += check / spread_memory * (jitter * spreads[at] / dimensions[at] - tally(kNoise));
    tally(kRepeats) = (tally(kRepeats) + 1) * (sum == tally(kLastValue));
    tally(kLastValue) = sum;
  }
  return several(ended, former);
}
KERNEL(learn_residuals);

Floats score_records(const Floats &tallies, const Floats &biases, const Floats &persistences, const Floats &chances,
                     const Flags &nonlinear, double excused) {
  Index width = biases.length(), count = biases.length(1);
  tallies.expect({kTallies, count});
  persistences.expect({width, count});
  need(chances.size == count && nonlinear.size == count);
  double tolerances[] = {std::max(square(TUNED(BIAS_TOLERANCE)), excused),
                         std::max(square(TUNED(LANDMARK_TOLERANCE)), excused)};
  double needed = 1 - TUNED(MISSES_ALLOWED);
  Floats scores = Floats::empty({count});
  for (Index at = 0; at < count; ++at) {
    double bias = 0, persistence = 0;
    for (Index i = 0; i < width; ++i) {
      bias += square(biases.row(i)[at]);
      persistence = std::max(persistence, persistences.row(i)[at]);
    }
    double allowed = chances[at] * persistence / std::max(tallies.row(kMemory)[at], 1.0) + tolerances[!!nonlinear[at]];
    double hits = std::min((1 - tallies.row(kMisses)[at]) / needed, 1.0);
    scores[at] = square(allowed / std::max(bias, allowed)) * (hits * square(hits));
  }
  return scores;
}
KERNEL(score_records);

Floats learn_moments(const Changed &moments, const Floats &earlier, const Floats &scales, const Floats &before,
                     const Floats &after, const Floats &limits, double most, double recent_gain) {
  Index width = after.length(), count = after.length(1);
  moments.expect({kSpreads, moments.length(1), count});
  for (const Floats *each : {&scales, &before, &after}) each->expect({width, count});
  need(earlier.size == count && limits.size == count && width <= moments.length(1));
  Floats gains = Floats::empty({count});
  for (Index at = 0; at < count; ++at) {
    Moments own(moments, at);
    double gain = gains[at] = (earlier[at] > 0) / std::max(earlier[at], 1.0), limit = limits[at];
    double recent = std::max(gain, recent_gain * (earlier[at] > 0)), reach = std::sqrt(limit);
    for (Index i = 0; i < width; ++i) {
      double miss = clip(after.row(i)[at], -most, most), scale = scales.row(i)[at];
      own(kDeclared, i) = 1 / square(scale == 0 ? 1 : scale);
      own(kVariance, i) += gain * (clip(before.row(i)[at] * miss, -limit, limit) - own(kVariance, i));
      own(kMean, i) += gain * (clip(miss, -reach, reach) - own(kMean, i));
      own(kDifference, i) += recent * (std::log(square(miss - own(kLastMiss, i)) / 2 + 1 / most) - own(kDifference, i));
      own(kLastMiss, i) = miss;
    }
  }
  return gains;
}
KERNEL(learn_moments);

Floats by_others(const Floats &reads, const Floats &support, const Ints &rows) {
  Index size = reads.length();
  reads.expect({size, support.size});
  for (Index at = 0; at < rows.size; ++at) within(rows[at], support.size);
  Floats shares = Floats::zeros({rows.size});
  for (Index state = 0; state < size; ++state) {
    double *own = reads.row(state), all = dot(own, support.data, support.size);
    for (Index at = 0; at < rows.size; ++at) shares[at] = std::max(shares[at], own[rows[at]] * all);
  }
  for (Index at = 0; at < rows.size; ++at) shares[at] = clip(shares[at] - support[rows[at]], 0, 1);
  return shares;
}
KERNEL(by_others);

}  // namespace
