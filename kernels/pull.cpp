// core/estimators/pull.py
#include "binding.hpp"
#include "dense.hpp"

namespace {

Object add_pull(const Floats &total, const Floats &variance, const Floats &correction, const Floats &before,
                const Floats &after) {
  Index size = correction.size, step = total.step(size, 1);
  before.expect({size, size}), after.expect({size, size}), need(variance.size == total.size);
  Floats totals = correction.copy(), variances = correction.copy();
  double kept = 1 - TUNED(PULL_GAIN);
  for (Index i = 0; i < size; ++i) {
    totals[i] += kept * total[i * step];
    variances[i] = kept * kept * variance[i * step] + std::abs(before.row(i)[i] - after.row(i)[i]);
  }
  return several(totals, variances);
}
KERNEL(add_pull);

void give_way(const Changed &covariances, const Floats &total, const Floats &variance, const Flags &allowed) {
  Index count = covariances.length(), size = covariances.length(1);
  covariances.expect({count, size, size});
  need(total.size <= size && variance.size == total.size && allowed.size == total.size);
  double gate = TUNED(PULL_GATE), gain = TUNED(PULL_GAIN);
  for (Index i = 0; i < total.size; ++i) {
    double excess = square(total[i]) - gate * variance[i];
    for (Index at = 0; at < count && allowed[i] && excess > 0; ++at) {
      double &own = covariances.row(at)[i * (size + 1)];
      own += std::min(gain * excess, std::abs(own));
    }
  }
}
KERNEL(give_way);

}  // namespace
