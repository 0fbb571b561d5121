// Arithmetic that writes itself down as a program.
//
// Each value carries its residues at two random points, modulo two 61-bit primes. Values with the same two
// residues are the same function, so each is recorded once, however it was reached, and zeros are not at all.
#pragma once

#include <array>

#include "core/checkpoints.hpp"
#include "trace/program.hpp"

namespace air {

class Recorder {
 public:
  using Value = u32;
  using Pair = std::pair<u32, u32>;
  using Residues = std::array<u64, 2>;

  // Goes on from `inputs`, whose values at the two points are given.
  Recorder(Program inputs, const std::array<Prime, 2>& primes, const std::array<std::vector<u64>, 2>& values);

  // A recorder for another thread, whose values follow the first `shared` of this one. It reads those, so
  // nothing may be recorded here while it is in use.
  Recorder branch(u32 shared) const { return Recorder(*this, shared); }
  // Takes over the values of a branch, and gives those in `lists` of edges their numbers here.
  template <class Lists>
  void merge(Recorder branch, Lists& lists) {
    const std::vector<u32> numbers = take_over(branch);
    for (auto& list : lists) {
      for (auto& edge : list) edge.value = branch.renumbered(edge.value, numbers);
    }
  }

  // The input that has this residue at the first point.
  u32 input(u64 residue) const;
  u32 integer(i64 number);
  u32 dot(std::span<const Pair> pairs) { return dot(pairs, announce(pairs)); }
  // The same in two steps. The first begins to fetch what the second looks up.
  Residues announce(std::span<const Pair> pairs) const;
  u32 dot(std::span<const Pair> pairs, const Residues& residues);
  u32 times(u32 a, u32 b);
  u32 invert(u32 value);
  bool is_zero(u32 value) const { return value == zero_; }

  void prefetch(u32 value) const { __builtin_prefetch(&residues_of(value)); }
  u64 residue(u32 value) const { return residues_of(value)[0]; }
  const Prime& prime() const { return primes_[0]; }
  u32 size() const { return first_ + program_.size(); }

  struct Recording {
    Program program;
    std::vector<std::pair<u32, i64>> integers;
  };
  // The inputs, and what `outputs` need; these are renumbered. Values from `anchor` on keep their order, and
  // earlier ones move to just before their first use.
  Recording finish(std::span<u32> outputs, u32 anchor) &&;

 private:
  Recorder(const Recorder& trunk, u32 shared);
  const Residues& residues_of(u32 value) const {
    return value < first_ ? trunk_->residues_[value] : residues_[value - first_];
  }
  u32 renumbered(u32 value, std::span<const u32> numbers) const {
    return value < first_ ? value : numbers[value - first_];
  }
  std::vector<u32> take_over(const Recorder& branch);
  size_t slot(const Residues& residues) const;
  u32 known(const Residues& residues);
  u32 close(const Residues& residues);
  void index(u32 value);
  void index_all(size_t slots);
  void prefetch_slot(const Residues& residues) const;
  bool is_copy(std::span<const Pair> pairs) const {
    return pairs.size() == 1 && (pairs[0].first == one_ || pairs[0].second == one_);
  }
  // A slot has a value in its low half, and a part of its hash above: a miss seldom looks at the residues.
  static constexpr u64 kEmpty = ~u64{0}, kAhead = 16;
  static constexpr size_t kLeastSlots = 1024;
  static u64 tag(u64 hashed) { return hashed >> 32 << 32; }

  std::array<Prime, 2> primes_;
  const Recorder* trunk_ = nullptr;
  u32 first_ = 0;  // The value with which the program and the residues begin.
  Program program_;
  u32 inputs_, zero_ = kNone, one_ = kNone;
  std::array<u32, 256> small_integers_;  // From -128 on, or kNone.
  Buffer<Residues> residues_;
  std::vector<u64> slots_;
  struct Integer {
    u32 value;
    i64 number;
  };
  std::vector<Integer> integers_;

 public:
  // For a checkpoint; `restore` must follow a load.
  auto state() { return std::tie(program_.starts, program_.operands, residues_, integers_); }
  void restore();
  // Tells what has been recorded from anything else.
  u64 fingerprint() const;
};

}  // namespace air
