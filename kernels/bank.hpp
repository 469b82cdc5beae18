// The layout of core/hypotheses/bank.py.
#pragma once

#include "dense.hpp"

enum Figure { kCalibration, kError, kDrift, kSlots };
enum Mode { kSound, kStepped, kDrifting, kDetached, kModes };

inline Scratch probabilities_of(const Floats &weights) {
  need(weights.size > 0);
  Scratch odds(weights.size);
  double best = *std::max_element(weights.data, weights.data + weights.size), sum = 0;
  for (Index at = 0; at < weights.size; ++at) sum += odds[at] = std::exp(weights[at] - best);
  for (double &each : odds) each /= sum;
  return odds;
}
