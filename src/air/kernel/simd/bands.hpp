// The loop that takes a band of leaves through a graph, at eight points.
#pragma once

#include "simd/lanes.hpp"

namespace air {
namespace {

template <class Lanes>
class BandLoop : Arithmetic<Lanes> {
  using Sum = typename Lanes::Sum;
  using Vector = typename Lanes::Vector;

 public:
  [[gnu::flatten, gnu::noinline]] static void substitute(u64 prime, const BandJob& job) {
    const BandLoop self(prime, job);
    Sum sums[32];
    for (Sum& sum : sums) sum = self.start();
    for (const BandEdge *head = job.edges, *const end = job.end; head != end; head += head->factor + 1) {
      const u32 wanted = head->leaves & job.wanted;
      if (wanted & (wanted - 1)) {
        self.sum_of_many(head, wanted, sums);
      } else if (wanted) {
        self.sum_of_one(head, wanted);
      }
    }
  }

 private:
  BandLoop(u64 prime, const BandJob& job) : Arithmetic<Lanes>(prime), slots_(job.slots), table_(job.table) {}

  // How many of the leaves come before the lowest of `rest`.
  static size_t place(u32 leaves, u32 rest) { return __builtin_popcount(leaves & ~rest & (rest - 1)); }

  // Not every edge ahead names slots, but a prefetch cannot fault.
  void sum_of_one(const BandEdge* head, u32 bit) const {
    const Vector total = this->dot(head->factor, [&](Sum& sum, size_t k) {
      const BandEdge &edge = head[k + 1], &ahead = head[k + kBandLookAhead];
      __builtin_prefetch(table_ + ahead.factor);
      __builtin_prefetch(slots_ + ahead.slot + place(ahead.leaves, bit));
      if (edge.leaves == bit) [[likely]] {
        this->add_slots(sum, table_[edge.factor], slots_[edge.slot]);
      } else if (edge.leaves & bit) {
        this->add_slots(sum, table_[edge.factor], slots_[edge.slot + place(edge.leaves, bit)]);
      }
    });
    this->store(slots_[head->slot + place(head->leaves, bit)], total);
  }

  // Adds one edge, or two whose sources have the same leaves.
  template <size_t kEdges>
  void add_edges(const BandEdge* edges, u32 wanted, Sum* sums) const {
    Vector factors[kEdges];
    const Slot *sources[kEdges], *later[kEdges];
    for (size_t k = 0; k < kEdges; ++k) {
      const BandEdge& ahead = edges[k + kBandLookAhead / 2];
      __builtin_prefetch(table_ + ahead.factor);
      factors[k] = this->load(table_[edges[k].factor]);
      sources[k] = slots_ + edges[k].slot;
      later[k] = slots_ + ahead.slot;
    }
    const auto add_leaf = [&](u32 rest, size_t at) {
      Sum sum = sums[__builtin_ctz(rest)];
      for (size_t k = 0; k < kEdges; ++k) __builtin_prefetch(later[k] + at);
      for (size_t k = 0; k < kEdges; ++k) this->add(sum, factors[k], this->load(sources[k][at]));
      sums[__builtin_ctz(rest)] = sum;
    };
    if (const u32 held = edges->leaves; held & ~wanted) {
      for (u32 rest = held & wanted; rest; rest &= rest - 1) add_leaf(rest, place(held, rest));
    } else {
      size_t at = 0;
      for (u32 rest = held; rest; rest &= rest - 1) add_leaf(rest, at++);
    }
  }

  // The sums come and go as zeros.
  void sum_of_many(const BandEdge* head, u32 wanted, Sum* sums) const {
    for (const BandEdge *edge = head + 1, *const end = edge + head->factor;;) {
      u32 touched = 0;
      for (const BandEdge* const stop = size_t(end - edge) > kFold ? edge + kFold : end; edge != stop;) {
        touched |= edge->leaves;
        if (edge + 1 != stop && edge[0].leaves == edge[1].leaves) {
          add_edges<2>(edge, wanted, sums);
          edge += 2;
        } else {
          add_edges<1>(edge++, wanted, sums);
        }
      }
      if (edge == end) break;
      for (u32 rest = touched & wanted; rest; rest &= rest - 1) {
        Sum& sum = sums[__builtin_ctz(rest)];
        sum = this->resume(this->finish(sum));
      }
    }
    for (u32 rest = wanted; rest; rest &= rest - 1) {
      Sum& sum = sums[__builtin_ctz(rest)];
      this->store(slots_[head->slot + place(head->leaves, rest)], this->finish(sum));
      sum = this->start();
    }
  }

  Slot* slots_;
  const Slot* table_;
};

}  // namespace
}  // namespace air
