// core/trust: `take_readings` of monitor.py, with what it calls in repeats.py and noise.py
#include "dense.hpp"
#include "attributes.hpp"

namespace {

constexpr double kUnclipped = 8, kClip = 9, kRecentGain = 0.12, kGapIntervals = 5, kMinVariance = 1e-24;
constexpr Index kStride = 3;

struct Repeats {
  PyObject *record;
  FIELD(Index, since);
  FIELD(Index, run);
  FIELD(double, count);
  FIELD(double, repeats);
  FIELD(double, evidence);
  FIELD(bool, contradicted);
  Scratch last = From<Scratch>::python(attribute(record, NAME(last)).get());
  double frozen = TUNED(FROZEN_EVIDENCE), memory = TUNED(NOISE_MEMORY);

  void interrupt() { last.clear(), *run = 0, *evidence = 0, *contradicted = false; }

  void add(Index stamp, const Scratch &values) {
    if (values == last) {
      ++*run;
      *evidence += std::log((count + run + 1) / (repeats + run));
      return;
    }
    double counted = evidence > frozen ? 0 : *run, kept = std::min(memory / (count + counted + 1), 1.0);
    *count = (count + counted + 1) * kept, *repeats = (repeats + counted) * kept;
    interrupt();
    last = values, *since = stamp;
  }

  void finish() {
    store(since, run, count, repeats, evidence, contradicted);
    set_attribute(record, NAME(last), to_python(std::move(last)));
  }
};

struct Noise {
  PyObject *record;
  FIELD(bool, is_angle);
  FIELD(Index, readings);
  FIELD(double, samples);
  FIELD(double, near);
  FIELD(double, far);
  FIELD(double, recent);
  FIELD(double, evidence);
  FIELD(bool, risen);
  FIELD(bool, resumed);
  FIELD(bool, unsettled);
  Indices stamps = From<Indices>::python(attribute(record, NAME(stamps)).get());
  Scratch history = From<Scratch>::python(attribute(record, NAME(history)).get());
  double enough = TUNED(NOISE_EVIDENCE), jump = TUNED(JUMP), memory = TUNED(NOISE_MEMORY);
  double ratio = TUNED(SCATTER_RATIO), alarm = TUNED(SCATTER_EVIDENCE);

  void add(Index stamp, double value, bool resting) {
    need(stamps.size() == history.size());
    if (!stamps.empty()) {
      if (is_angle) value = history.back() + std::remainder(value - history.back(), 2 * kPi);
      double gap = span(stamps.back(), stamp), usual = span(stamps[0], stamps.back()) / (stamps.size() - 1);
      if (!(gap > 0) || (stamps.size() > 1 && gap > kGapIntervals * usual)) {
        stamps.clear(), history.clear();
        *resumed = gap > TUNED(OUTAGE_SECONDS) * 1e9;
      }
    }
    if (stamps.size() > 2 * kStride) stamps.erase(stamps.begin()), history.erase(history.begin());
    stamps.push_back(stamp), history.push_back(value);
    *unsettled |= ++*readings <= 2 * enough || resumed;
    Index last = stamps.size() - 1;
    if (last < 2 || (resting && samples >= enough - 1)) return;
    if (double close = bend(last - 2, last - 1, last); close > kMinVariance) {
      if (samples >= kUnclipped && close > jump * near) set_attribute(record, NAME(jumped), to_python(stamp));
      learn(close, last == 2 * kStride ? bend(0, kStride, last) : close, span(stamps[last - 1], stamp) * 1e-9);
    }
  }

  // In nanoseconds.
  static double span(Index from, Index to) { return Index(npy_uint64(to) - npy_uint64(from)); }

  double bend(Index before, Index middle, Index after) const {
    double share = span(stamps[before], stamps[middle]) / span(stamps[before], stamps[after]);
    double miss = history[middle] - history[before] - share * (history[after] - history[before]);
    return miss * miss / (1 + share * share + square(1 - share));
  }

  void learn(double close, double wide, double interval) {
    *unsettled |= risen || samples <= 2 * enough;
    if (samples >= kUnclipped) {
      double step = std::min((close / near * (1 - 1 / ratio) - std::log(ratio)) / 2, alarm / 5);
      *evidence = clip(evidence + step, 0, 1.5 * alarm);
      *risen = evidence > (risen ? 0 : alarm);
      *unsettled |= risen;
      *recent += kRecentGain * (std::min(close, kClip * std::max(*recent, *near)) - recent);
      close = std::min(close, kClip * near), wide = std::min(wide, kClip * near);
    }
    if (risen && samples >= enough) {
      double growth = std::exp(std::min(interval / TUNED(SCATTER_SECONDS), 1.0));
      *near *= growth, *far *= growth;
    } else if (risen) {
      *near = *far = recent;
      *samples = kUnclipped, *evidence = 0, *risen = false;
    } else {
      *samples = std::min(samples + 1, memory);
      *near += (close - near) / samples;
      *far += (wide - far) / samples;
      if (samples <= kUnclipped) *recent = near;
    }
  }

  void finish() {
    store(readings, samples, near, far, recent, evidence, risen, resumed, unsettled);
    set_attribute(record, NAME(stamps), to_python(std::move(stamps)));
    set_attribute(record, NAME(history), to_python(std::move(history)));
  }
};

struct Value {
  PyObject *record;
  FIELD(Index, position);
  FIELD(bool, varies);
  Object noise = attribute(record, NAME(noise));
};

bool take_readings(PyObject *channel, const Indices &stamps, const std::vector<Scratch> &series, bool may_be_zero,
                   bool resting) {
  Object own_repeats = attribute(channel, NAME(repeats));
  Sequence own_values(attribute(channel, NAME(values)).get());
  Repeats repeats{own_repeats.get()};
  std::vector<Value> values;
  for (PyObject *value : own_values) {
    values.push_back({value});
    need(series[within(values.back().position, series.size())].size() == stamps.size());
  }
  double zero = TUNED(ZERO_RATE);
  Scratch numbers(values.size());
  Indices live;
  for (size_t at = 0; at < stamps.size(); ++at) {
    for (size_t i = 0; i < values.size(); ++i) numbers[i] = series[values[i].position][at];
    if (may_be_zero && std::all_of(numbers.begin(), numbers.end(), [&](double x) { return std::abs(x) <= zero; })) {
      repeats.interrupt();
    } else {
      repeats.add(stamps[at], numbers);
      live.push_back(at);
    }
  }
  repeats.finish();
  bool unsettled = false;
  for (Value &value : values) {
    Noise noise{value.noise.get()};
    for (Index at : live) {
      double number = series[value.position][at];
      if (number != 0 && !value.varies) *value.varies = *noise.unsettled = true;
      noise.add(stamps[at], number, resting);
    }
    unsettled |= noise.unsettled;
    store(value.varies), noise.finish();
  }
  return unsettled;
}
KERNEL(take_readings);

}  // namespace
