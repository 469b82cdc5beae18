// core/trust/table.py, and the columns that redundancy.py and selection.py keep in it
#include "binding.hpp"

namespace {

void count_heard(const Changing<Ints> &counts, const Changing<Ints> &first_seen, const Changing<Ints> &last_seen,
                 const Changing<Ints> &sizes, const Ints &rows, const Ints &stamps, const Ints &dimensions,
                 std::int64_t now) {
  for (Index size : {first_seen.size, last_seen.size, sizes.size}) need(size == counts.size);
  need(stamps.size == rows.size && dimensions.size == rows.size);
  for (Index at = 0; at < rows.size; ++at) {
    Index row = within(rows[at], counts.size);
    if (!counts[row]++) first_seen[row] = now;
    last_seen[row] = stamps[at], sizes[row] = dimensions[at];
  }
}
KERNEL(count_heard);

void note_heard(const Changed &absence, const Ints &rows, double elapsed) {
  for (Index row = 0; row < absence.size; ++row) absence[row] += elapsed;
  for (Index at = 0; at < rows.size; ++at) absence[within(rows[at], absence.size)] = 0;
}
KERNEL(note_heard);

Indices due_for_review(const Ints &counts, const Flags &unreviewed, const Ints &rows, std::int64_t readings) {
  need(unreviewed.size == counts.size && readings > 0);
  Indices due;
  for (Index at = 0; at < rows.size; ++at) {
    if (unreviewed[within(rows[at], counts.size)] || counts[rows[at]] % readings == 1) due.push_back(at);
  }
  return due;
}
KERNEL(due_for_review);

}  // namespace
