// Leaves out of the code of a graph what its outputs do not need, and gives the rest new slots. Those of a
// pruned tape then lie close together, which makes it a fifth quicker.
//
// It goes backwards, so a vertex gets its slots at its last use, and frees them where it is made. Parts run
// side by side, so what one of them frees serves only vertices that stay inside it.
#pragma once

#include "tape/parts.hpp"
#include "tape/patterns.hpp"

namespace air {

class Sifter {
 public:
  // The old code has so many `slots`, of which the first are those of the `leaves`.
  // Its pattern k is now patterns[numbers[k]].
  Sifter(const Patterns& patterns, std::span<const u32> numbers, u32 leaves, u32 slots, u32 factors,
         unsigned threads);

  // Returns the new first slot of a vertex that is an output, and has this new pattern.
  u32 keep(u32 slot, u32 pattern) { return use(slot, patterns_.width(pattern), spaces_[0]); }
  // Takes the instructions of a part, after those of the parts that read it.
  Part sift(std::span<const u32> words, unsigned thread);

  u32 slots() const { return u32(count_); }
  const List<u8>& is_factor() const { return is_factor_; }
  // For each pattern, how many edges have a source of it.
  std::vector<u64> edges() const;

 private:
  // Of one thread.
  struct alignas(64) Space {
    std::vector<std::vector<u32>> free;  // Runs of slots, by their length.
    std::vector<u32> edges, words;
  };

  u32 use(u32 slot, u32 width, Space& space);

  const Patterns& patterns_;
  const std::span<const u32> numbers_;
  const List<u32> moved_;  // For the first slot of each old run, two more than the new one.
  const List<u8> is_factor_;
  std::vector<Space> spaces_;
  const u32 leaves_;
  std::atomic<size_t> count_;
};

}  // namespace air
