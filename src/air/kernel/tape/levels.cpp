#include "tape/levels.hpp"

#include <numeric>

#include "core/threads.hpp"

namespace air {
namespace {

// In multiply-adds.
constexpr u32 kInversion = 16;

// The tape with values in the place of slots, so that only true dependencies order its instructions.
class Graph {
 public:
  struct Value {
    u32 level = 0, last_use = 0;  // Symbols and constants have level 0.
  };
  struct Instruction {
    u32 head, first;  // The second is a place in `operands`.
    u32 number;       // Of an output.
    u32 size() const { return (head & 3) == kDot ? head >> 2 << 1 : 1; }
    u32 cost() const { return (head & 3) == kDot ? head >> 2 : (head & 3) == kInvert ? kInversion : 1; }
  };

  Graph(const Tape& tape, size_t capacity)
      : given(tape.symbols() + u32(tape.loads().size())), values(given), capacity_(capacity) {
    std::vector<u32> held(tape.slots());
    std::iota(held.begin(), held.begin() + tape.symbols(), 0);
    for (u32 value = tape.symbols(); const auto& load : tape.loads()) held[load.first] = value++;
    operands.reserve(tape.words().size());
    for (const u32 *code = tape.words().data(), *const end = code + tape.words().size(); code != end;) {
      const u32 head = *code++, count = head >> 2;
      if ((head & 3) == kDot) {
        held[*code] = add(head, {code + 1, 2 * size_t(count)}, held);
      } else if ((head & 3) == kInvert) {
        for (u32 k = 0; k < count; ++k)
          held[code[2 * k]] = add(1 << 2 | kInvert, {code + 2 * k + 1, 1}, held);
      } else {
        add(head, {code + 1, 1}, held, *code);
      }
      code += 2 * size_t(count) + ((head & 3) != kInvert);
    }
  }

  size_t levels() const { return loads_.size(); }
  Value& result(u32 instruction) { return values[given + instruction]; }
  std::span<const u32> operands_of(const Instruction& one) const {
    return {&operands[one.first], one.size()};
  }

  const u32 given;
  std::vector<Value> values;  // Those that are given, and then one for each instruction.
  std::vector<Instruction> instructions;
  Buffer<u32> operands;

 private:
  u32 add(u32 head, std::span<const u32> slots, const std::vector<u32>& held, u32 number = 0) {
    const Instruction one{head, u32(operands.size()), number};
    u32 level = 0;
    for (u32 slot : slots) {
      operands.push_back(held[slot]);
      level = std::max(level, values[held[slot]].level);
    }
    level = with_room(level + 1, one.cost());
    for (u32 operand : operands_of(one)) values[operand].last_use = std::max(values[operand].last_use, level);
    instructions.push_back(one);
    values.push_back({level, level});
    if (values.size() % 65536 == 0) poll();
    return u32(values.size() - 1);
  }

  // The first level from this one on that is not full.
  u32 with_room(u32 level, u32 cost) {
    for (; level < levels() && loads_[level] >= capacity_; level = next_[level]) {
      if (const u32 next = next_[level]; next < levels() && loads_[next] >= capacity_)
        next_[level] = next_[next];
    }
    if (level == levels()) {
      loads_.push_back(0);
      next_.push_back(level + 1);
    }
    loads_[level] += cost;
    return level;
  }

  size_t capacity_;
  std::vector<size_t> loads_{0};
  std::vector<u32> next_{1};  // All levels between are full.
};

}  // namespace

Levels::Levels(const Tape& tape, size_t capacity) {
  Graph graph(tape, capacity);
  for (const auto& load : tape.loads()) constants.push_back(load.second);

  // The longest come first, and neighbours take the same branches.
  borders.resize(graph.levels());
  std::vector<u64> order(graph.instructions.size());
  for (u32 k = 0; k < order.size(); ++k) ++borders[graph.result(k).level];
  std::partial_sum(borders.begin(), borders.end(), borders.begin());
  std::vector<u32> next = borders;
  for (u32 k = 0; k < order.size(); ++k) {
    const Graph::Instruction& one = graph.instructions[k];
    const u32 rank = (one.head & 3) == kDot ? ~one.cost() - 1 : (one.head & 3) == kInvert ? 0 : kNone;
    order[next[graph.result(k).level - 1]++] = u64(rank) << 32 | k;
  }

  std::vector<u32> slot_of(graph.values.size()), free;
  std::vector<std::vector<u32>> ending(graph.levels());
  std::iota(slot_of.begin(), slot_of.begin() + (slots = graph.given), 0);
  words.reserve(graph.operands.size() + 2 * order.size());
  starts.reserve(order.size());
  for (size_t level = 1; level < graph.levels(); ++level) {
    const std::span own(order.data() + borders[level - 1], order.data() + borders[level]);
    std::ranges::sort(own);
    for (const u64 key : own) {
      const Graph::Instruction& one = graph.instructions[u32(key)];
      const bool is_output = (one.head & 3) == kOutput;
      if (words.size() + one.size() + 3 >= kNone) throw std::length_error("the tape has too many steps");
      starts.push_back(u32(words.size()));
      words.push_back(one.head);
      if (!is_output) {
        if (free.empty()) free.push_back(slots++);
        ending[graph.result(u32(key)).last_use].push_back(slot_of[graph.given + u32(key)] = free.back());
        free.pop_back();
      }
      words.push_back(is_output ? one.number : slot_of[graph.given + u32(key)]);
      for (u32 operand : graph.operands_of(one)) words.push_back(slot_of[operand]);
    }
    free.insert(free.end(), ending[level].begin(), ending[level].end());
    ending[level] = {};
    if (level % 64 == 0) poll();
  }
}

}  // namespace air
