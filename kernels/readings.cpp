// core/readings: packing.py, averaging.py, batch.py and integration.py
#include "binding.hpp"
#include "rotation.hpp"

#include <numeric>

namespace {

// Appends the numbers of a reading. Returns how many: none, if it is unusable.
Index append(PyObject *value, Index most, Scratch &numbers) {
  if (PyTuple_CheckExact(value) || PyList_CheckExact(value)) {
    Sequence items(value);
    if (items.size() <= most &&
        std::all_of(items.begin(), items.end(), [](PyObject *x) { return PyFloat_CheckExact(x); })) {
      for (PyObject *item : items) numbers.push_back(PyFloat_AS_DOUBLE(item));
      return items.size();
    }
  }
  try {
    Floats array(value);
    if (array.size > most) return 0;
    numbers.insert(numbers.end(), array.data, array.data + array.size);
    return array.size;
  } catch (const Raised &) {
    for (PyObject *kind : {PyExc_TypeError, PyExc_ValueError, PyExc_OverflowError}) {
      if (PyErr_ExceptionMatches(kind)) return PyErr_Clear(), 0;
    }
    throw;
  }
}

Object pad(const Sequence &values, Index most) {
  Index count = values.size(), width = 1;
  Ints dimensions = Ints::empty({count});
  Scratch numbers;
  numbers.reserve(3 * count);
  for (Index at = 0; at < count; ++at)
    width = std::max<Index>(width, dimensions[at] = append(values[at], most, numbers));
  Floats padded = Floats::zeros({width, count});
  for (Index at = 0, next = 0; at < count; ++at) {
    for (Index i = 0; i < dimensions[at]; ++i) padded.row(i)[at] = numbers[next++];
  }
  return several(padded, dimensions);
}
KERNEL(pad);

bool are_within(const Floats &values, double most) {
  return std::all_of(values.data, values.data + values.size, [=](double value) { return std::abs(value) <= most; });
}
KERNEL(are_within);

Object group(const Ints &rows, const Ints &stamps) {
  Index count = rows.size;
  rows.expect({count}), stamps.expect({count});
  Ints order = Ints::empty({count});
  std::iota(order.data, order.data + count, 0);
  auto is_before = [&](Index a, Index b) { return std::pair(rows[a], stamps[a]) < std::pair(rows[b], stamps[b]); };
  if (!std::is_sorted(order.data, order.data + count, is_before))
    std::stable_sort(order.data, order.data + count, is_before);
  Indices starts;
  bool tied = false;
  for (Index at = 0; at < count; ++at) {
    if (!at || rows[order[at]] != rows[order[at - 1]]) {
      starts.push_back(at);
    } else {
      tied |= stamps[order[at]] == stamps[order[at - 1]];
    }
  }
  starts.push_back(count);
  Ints bounds = Ints::empty({Index(starts.size())}), newest = Ints::empty({bounds.size - 1});
  std::copy(starts.begin(), starts.end(), bounds.data);
  for (Index at = 0; at < newest.size; ++at) newest[at] = order[starts[at + 1] - 1];
  return several(order, bounds, newest, tied);
}
KERNEL(group);

Object group_means(const Ints &stamps, const Floats &values, const Ints &bounds, const Flags &angles) {
  Index count = stamps.size, width = values.length(), groups = bounds.size - 1;
  values.expect({width, count}), angles.expect({width, groups});
  Ints times = Ints::empty({groups});
  Floats means = Floats::empty({width, groups});
  for (Index at = 0; at < groups; ++at) {
    Index last = within(bounds[at + 1] - 1, count), first = within(bounds[at], last + 1), size = last + 1 - first;
    npy_uint64 sum = 0;
    for (Index j = first; j < last; ++j) sum += npy_uint64(stamps[j]) - stamps[last];
    // Rounded down, as Python does.
    times[at] = stamps[last] + Index(sum) / size - (Index(sum) % size < 0);
    for (Index i = 0; i < width; ++i) {
      double newest = values.row(i)[last], offsets = 0;
      for (Index j = first; j < last; ++j) {
        offsets += angles.row(i)[at] ? wrap_angle(values.row(i)[j] - newest) : values.row(i)[j] - newest;
      }
      means.row(i)[at] = newest + offsets / size;
    }
  }
  return several(times, means);
}
KERNEL(group_means);

constexpr Index kAxes = 6;

Object integrate(const Floats &known, const Ints &stamps, Index end, double start, double period, const Floats &lever,
                 const Floats &spin) {
  Index count = known.length();
  known.expect({count, kAxes}), stamps.expect({count - 1}), lever.expect({3}), spin.expect({3});
  Vector arm = Vector::at(lever.data), turn{}, push{}, coning{}, sculling{};
  auto sample = [&](Index at) {
    const double *row = known.row(std::min(at, count - 1));
    Vector rate = Vector::at(row) + Vector::at(spin.data);
    return std::pair(Vector::at(row), Vector::at(row + 3) - rate.cross(rate.cross(arm)));
  };
  Vector turn_miss{}, push_miss{};
  double time = start, longest = -INFINITY;
  for (Index at = 0; at < count; ++at) {
    double next = at + 1 < count ? (stamps[at] - end) / 1e9 : 0, length = next - time, held = at ? 0 : start + period;
    auto [rate, force] = sample(at);
    auto [next_rate, next_force] = sample(at + 1);
    Vector turned = (next_rate + rate) * (length / 2) + rate * held,
           pushed = (next_force + force) * (length / 2) + force * held;
    turn_miss = turn_miss + turned * (1 / period) - next_rate * (1.0 / count);
    push_miss = push_miss + pushed * (1 / period) - next_force * (1.0 / count);
    pushed = pushed - (next_rate - rate).cross(arm);
    turn = turn + turned, push = push + pushed;
    coning = coning + turn.cross(turned), sculling = sculling + turn.cross(pushed) + push.cross(turned);
    time = next, longest = std::max(longest, length);
  }
  Floats means = Floats::empty({kAxes}), strays = Floats::empty({kAxes});
  Vector shortfall = (turn * turn.dot(push) - push * turn.dot(turn)) * (1.0 / 24);
  ((turn + coning * 0.5) * (1 / period)).put(means.data);
  ((push + shortfall + sculling * 0.5) * (1 / period)).put(means.data + 3);
  turn_miss.put(strays.data), push_miss.put(strays.data + 3);
  for (Index i = 0; i < kAxes; ++i) strays[i] *= strays[i];
  return several(means, strays, longest);
}
KERNEL(integrate);

Floats bends(const Floats &series, Index block, Index fresh) {
  Index count = series.length();
  series.expect({count, kAxes}), need(block > 0 && count > 3 * block && fresh > 0);
  Floats seen = Floats::zeros({2, kAxes});
  Index near = std::min(fresh, count - 2), far = std::min(fresh, count - 3 * block);
  Scratch sums(count);
  for (Index i = 0; i < kAxes; ++i) {
    auto at = [&](Index j) { return series.row(j)[i]; };
    for (Index j = 1; j < count; ++j) sums[j] = sums[j - 1] + (at(j) - at(0));
    for (Index j = count - near; j < count; ++j)
      seen[i] += square((at(j) - at(j - 1)) - (at(j - 1) - at(j - 2))) / near / 6;
    for (Index j = count - far; j < count; ++j) {
      seen[kAxes + i] +=
          square(sums[j] - sums[j - 3 * block] - 3 * (sums[j - block] - sums[j - 2 * block])) / far / block / 6;
    }
  }
  return seen;
}
KERNEL(bends);

Object listed(const Ints &stamps, const Floats &values, PyObject *given, Index index, Index size) {
  Index start = index, end = index + 1;
  if (given != Py_None) {
    Ints bounds(given);
    start = bounds[within(index, bounds.size - 1)], end = bounds[index + 1];
  }
  values.expect({values.length(), stamps.size});
  need(0 <= start && start <= end && end <= stamps.size && size <= values.length());
  std::vector<Scratch> series;
  for (Index i = 0; i < size; ++i) series.emplace_back(values.row(i) + start, values.row(i) + end);
  return several(Indices(stamps.data + start, stamps.data + end), series);
}
KERNEL(listed);

Scratch unwhitened(const Floats &whiteners, Index index, Index size) {
  Index width = whiteners.length(), count = whiteners.length(2);
  whiteners.expect({width, width, count}), within(index, count), need(size <= width);
  Scratch variances;
  for (Index i = 0; i < size; ++i) variances.push_back(square(1 / whiteners.row(i)[i * count + index]));
  return variances;
}
KERNEL(unwhitened);

}  // namespace
