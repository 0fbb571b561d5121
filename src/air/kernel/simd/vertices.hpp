// The loop that sums the vertices of a graph, at eight points.
#pragma once

#include "simd/lanes.hpp"

namespace air {
namespace {

template <class Lanes>
class VertexLoop : Arithmetic<Lanes> {
  using Sum = typename Lanes::Sum;
  using Vector = typename Lanes::Vector;
  static_assert(kMostEdges <= kFold);

 public:
  [[gnu::flatten, gnu::noinline]] static void substitute(u64 prime, const Vertices& job) {
    const VertexLoop self(prime, job);
    for (const u32 *code = job.code, *const end = job.end; code != end;) {
      const size_t count = code[0];
      const Held *held = job.held + job.starts[code[1]], *const last = job.held + job.starts[code[1] + 1];
      self.prefetch(code);
      code += 2;
      if (count) {
        for (; last - held > 1; held += 2) self.template add_edges<2>(count, code, held);
        if (held != last) self.template add_edges<1>(count, code, held);
        code += 2 * count;
      } else {
        self.prefetch(code);
        for (; held != last; ++held)
          self.store(*(self.sums_[held->leaf] = self.slots_ + code[0] + held->place), Vector{});
        code += 2;
      }
    }
  }

 private:
  VertexLoop(u64 prime, const Vertices& job)
      : Arithmetic<Lanes>(prime), slots_(job.slots), sums_(job.sums), table_(job.table) {}

  // Not every pair ahead is an edge, but a prefetch cannot fault. The processor's own stops at each page of
  // code.
  void prefetch(const u32* pair) const {
    __builtin_prefetch(pair + 8 * kVertexLookAhead);
    __builtin_prefetch(slots_ + pair[kVertexLookAhead]);
    __builtin_prefetch(table_ + pair[kVertexLookAhead + 1]);
  }

  // For so many leaves side by side.
  template <size_t kLeaves>
  void add_edges(size_t count, const u32* edges, const Held* held) const {
    Sum sums[kLeaves];
    const Slot* places[kLeaves];
#pragma GCC unroll 2
    for (size_t k = 0; k < kLeaves; ++k) {
      sums[k] = this->resume(this->load(*sums_[held[k].leaf]));
      places[k] = slots_ + held[k].place;
    }
    for (const u32* const end = edges + 2 * count; edges != end; edges += 2) {
      __builtin_prefetch(table_ + edges[kVertexLookAhead + 1]);
#pragma GCC unroll 2
      for (size_t k = 0; k < kLeaves; ++k) {
        __builtin_prefetch(places[k] + edges[kVertexLookAhead]);
        this->add_slots(sums[k], table_[edges[1]], places[k][edges[0]]);
      }
    }
#pragma GCC unroll 2
    for (size_t k = 0; k < kLeaves; ++k) this->store(*sums_[held[k].leaf], this->finish(sums[k]));
  }

  Slot *const slots_, **const sums_;
  const Slot* const table_;
};

}  // namespace
}  // namespace air
