// Code in parts, which threads take as soon as those that they read are done: that of a long program, or of a
// graph.
//
// The values are cut into pieces. Most blocks of an elimination need nothing from each other, but nearly
// every piece needs the end of the one before it. So each is divided again, by the *phase* of its values,
// which is later than that of their operands from other pieces.
#pragma once

#include "core/lists.hpp"
#include "trace/program.hpp"

namespace air {

// Tapes may share its words. One that is pruned away has no steps.
struct Part {
  std::shared_ptr<const std::vector<u32>> words;
  u64 steps = 0;  // Its multiply-adds.

  static Part of(std::vector<u32> words, u64 steps) {
    return {std::make_shared<const std::vector<u32>>(std::move(words)), steps};
  }
};

class Parts {
 public:
  Parts() = default;
  // Value v costs costs[v + 1] - costs[v], and is left out if that is nothing. `make` gets the values of each
  // part in rising order. The parts of one piece are made one after the other.
  Parts(const ProgramView& values, std::span<const u32> costs, unsigned threads,
        const std::function<Part(std::span<const u32>)>& make);

  // Visits each part after those that it reads, with the number of its thread.
  void forwards(unsigned threads, const std::function<void(const Part&, unsigned)>& visit) const;
  // Changes each part after those that read it.
  Parts backwards(unsigned threads, const std::function<Part(const Part&, unsigned)>& change) const;

  u64 steps() const { return steps_; }
  size_t bytes() const;

 private:
  // As `parallel_graph` takes them. Backwards, the parts are numbered from the end.
  struct Followers {
    std::vector<std::vector<u32>> forwards, backwards;
  };

  unsigned sharing(unsigned threads) const;

  std::vector<Part> parts_;
  std::shared_ptr<const Followers> followers_;
  u64 steps_ = 0;
};

// For a flag that threads may set side by side.
inline void mark(u8& flag) {
  if (!as_atomic(flag).load(std::memory_order_relaxed)) as_atomic(flag).store(1, std::memory_order_relaxed);
}

}  // namespace air
