// A straight-line program, as in air/trace/program.py: a value with no operands is a leaf, one with one
// operand is its inverse, and any other is a sum of products of pairs.
#pragma once

#include <span>
#include <vector>

#include "core/buffer.hpp"
#include "core/prime.hpp"

namespace air {

// A program whose arrays belong to someone else.
struct ProgramView {
  std::span<const u32> starts, operands;

  u32 size() const { return u32(starts.size() - 1); }
  std::span<const u32> operator[](u32 value) const {
    return {operands.data() + starts[value], operands.data() + starts[value + 1]};
  }
};

struct Program {
  Buffer<u32> starts{1, 0}, operands;

  ProgramView view() const { return {starts, operands}; }
  u32 size() const { return view().size(); }
  std::span<const u32> operator[](u32 value) const { return view()[value]; }

  // Makes a value of the operands pushed since the last one.
  u32 close() {
    if (operands.size() >= kNone) throw std::length_error("the tape has more than two billion steps");
    starts.push_back(u32(operands.size()));
    return size() - 1;
  }

  // Fills in `values`, which holds the leaves.
  void evaluate(const Prime& prime, std::span<u64> values) const {
    for (u32 value = 0; value < size(); ++value) {
      const auto in = (*this)[value];
      if (in.size() == 1) values[value] = prime.invert(values[in[0]]);
      if (in.size() <= 1) continue;
      u128 sum = 0;
      for (size_t k = 0; k < in.size(); k += 2) prime.accumulate(sum, values[in[k]], values[in[k + 1]]);
      values[value] = prime.total(sum);
    }
  }
};

// Visits `root` after all that it depends on, except what is `done`; a visit must make its value done.
template <class Done, class Visit>
void in_dependency_order(const ProgramView& program, u32 root, std::vector<std::pair<u32, u32>>& stack,
                         const Done& done, const Visit& visit) {
  if (!done(root)) stack.emplace_back(root, program.starts[root]);
  while (!stack.empty()) {
    auto& [value, next] = stack.back();
    const u32 end = program.starts[value + 1];
    while (next < end && done(program.operands[next])) ++next;
    if (next < end) {
      const u32 operand = program.operands[next];
      stack.emplace_back(operand, program.starts[operand]);
    } else {
      visit(value);
      stack.pop_back();
    }
  }
}

}  // namespace air
