// messages/cdr.py, declared.py and recipe.py
#include "binding.hpp"

#include <cmath>
#include <cstring>
#include <string_view>

namespace {

std::string_view bytes_of(PyObject *given) {
  char *data;
  Py_ssize_t size;
  checked(PyBytes_AsStringAndSize(given, &data, &size));
  return {data, size_t(size)};
}

std::uint32_t word(std::string_view raw, size_t at) {
  std::uint32_t value = 0;
  for (size_t i = 0; i < 4; ++i) value = value << 8 | std::uint8_t(raw[at + (raw[1] ? 3 - i : i)]);
  return value;
}

Object gather(const Sequence &raws, Index start, size_t body) {
  constexpr size_t kNames = 12;
  std::string_view first = bytes_of(raws[start]);
  need(2 <= body && body <= first.size());
  bool stamped = body >= kNames;
  Index end = start + 1;
  for (; end < raws.size(); ++end) {
    std::string_view raw = bytes_of(raws[end]);
    if (raw.size() != first.size() || raw.compare(0, 2, first, 0, 2)) break;
    if (stamped && raw.compare(kNames, body - kNames, first, kNames, body - kNames)) break;
  }
  Object joined(PyBytes_FromStringAndSize(nullptr, (end - start) * first.size()));
  Ints stamps = Ints::zeros({end - start});
  for (Index at = 0; at < stamps.size; ++at) {
    std::string_view raw = bytes_of(raws[start + at]);
    raw.copy(PyBytes_AS_STRING(joined.get()) + at * raw.size(), raw.size());
    if (stamped) stamps[at] = std::int32_t(word(raw, 4)) * std::int64_t(1'000'000'000) + word(raw, 8);
  }
  return several(joined, stamps);
}
KERNEL(gather);

Object runs(const std::vector<Floats> &stacks, Index count) {
  Index width = 0;
  need(count > 0);
  for (const Floats &stack : stacks) need(stack.length() == count), width += stack.size / count;
  std::vector<Object> found;
  for (Index start = 0, end = 1; start < count; ++end) {
    auto repeats = [&](const Floats &stack) {
      return !std::memcmp(stack.row(start), stack.row(end), stack.size / count * sizeof(double));
    };
    if (end < count && std::all_of(stacks.begin(), stacks.end(), repeats)) continue;
    Object key(PyBytes_FromStringAndSize(nullptr, width * sizeof(double)));
    char *to = PyBytes_AS_STRING(key.get());
    for (const Floats &stack : stacks) {
      to = std::copy_n(reinterpret_cast<char *>(stack.row(start)), stack.size / count * sizeof(double), to);
    }
    found.push_back(several(Index(start), Index(end), key));
    start = end;
  }
  return to_python(std::move(found));
}
KERNEL(runs);

using Terms = std::vector<std::vector<std::tuple<Index, double>>>;

Object follow(PyObject *joined, Index size, const Terms &terms,
              const std::vector<std::tuple<Index, PyObject *>> &constants, double most) {
  std::string_view all = bytes_of(joined);
  need(size > 0 && all.size() % size == 0);
  Floats values = Floats::zeros({Index(all.size()) / size, Index(terms.size())});
  for (Index row = 0; row < values.length(); ++row) {
    std::string_view raw = all.substr(row * size, size);
    for (auto [at, constant] : constants) {
      std::string_view kept = bytes_of(constant);
      if (raw.substr(within(at, size), kept.size()) != kept) return Object::shared(Py_None);
    }
    double *value = values.row(row), number;
    for (const auto &own : terms) {
      for (auto [at, factor] : own) {
        std::memcpy(&number, &raw[within(at, size - Index(sizeof number) + 1)], sizeof number);
        *value += factor * number;
      }
      if (!(std::abs(*value++) <= most)) return Object::shared(Py_None);
    }
  }
  return std::move(values);
}
KERNEL(follow);

}  // namespace
