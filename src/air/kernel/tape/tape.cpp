#include "tape/tape.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/threads.hpp"

namespace air {
namespace {

// Slots within this size stay in a second-level cache, and prefetching them only costs.
constexpr size_t kNearBytes = size_t{1} << 20;
// Code of so many words is worth sharing. Copying takes as long as a few samples, and memory besides.
constexpr size_t kLongCode = size_t{1} << 22, kHugeCode = size_t{1} << 27;

}  // namespace

class Tape::Compiler {
 public:
  Compiler(Tape& tape, const ProgramView& program, std::span<const u32> outputs)
      : tape_(tape),
        program_(program),
        values_(program.size()),
        first_output_(program.size(), kNone),
        next_output_(outputs.size()) {
    for (u32 number = 0; number < outputs.size(); ++number) {
      ++values_.at(outputs[number]).uses;
      next_output_[number] = std::exchange(first_output_[outputs[number]], number);
    }
    for (u32 value = program.size(); value--;) {
      if (!values_[value].uses) continue;
      for (u32 operand : program[value]) {
        require(operand < value);
        ++values_[operand].uses;
      }
    }
  }

  void run() {
    fold_constants();
    // An inversion costs hundreds of products, so all that do not wait for each other are done as one, first.
    for (const std::vector<u32>& level : inversions_) {
      for (u32 value : level) compute(program_[value][0]);
      flush();
      invert(level);
      poll();
    }
    for (u32 value = 0; value < program_.size(); ++value) {
      if (values_[value].uses) compute(value);
      if (value % 65536 == 0) poll();
    }
    flush();
  }

 private:
  static constexpr size_t kWindow = 256;

  void fold_constants() {
    auto constants = std::make_shared<Constants>();
    std::vector<u32> constant(program_.size(), kNone), depth(program_.size());
    const auto pin = [&](u32 value, u32 slot) {
      values_[value].slot = slot;
      ++values_[value].uses;
      emit_outputs(value);
    };
    const auto load = [&](u32 value) {
      if (constant[value] == kNone || values_[value].slot != kNone) return;
      tape_.loads_.emplace_back(tape_.slots_, u32(constants->loaded.size()));
      constants->loaded.push_back(constant[value]);
      pin(value, tape_.slots_++);
    };
    for (u32 symbol = 0; symbol < tape_.symbols_; ++symbol) pin(symbol, tape_.slots_++);
    for (u32 value = tape_.symbols_; value < program_.size(); ++value) {
      if (!values_[value].uses) continue;
      const auto operands = program_[value];
      if (std::ranges::all_of(operands, [&](u32 operand) { return constant[operand] != kNone; })) {
        if (operands.empty()) constants->integers.push_back(value);
        for (u32 operand : operands) constants->program.operands.push_back(constant[operand]);
        constant[value] = constants->program.close();
        if (first_output_[value] != kNone) load(value);
        continue;
      }
      for (u32 operand : operands) {
        load(operand);
        depth[value] = std::max(depth[value], depth[operand]);
      }
      if (operands.size() > 1) continue;
      if (depth[value] == inversions_.size()) inversions_.emplace_back();
      inversions_[depth[value]++].push_back(value);
    }
    for (u32 value = 0; value < program_.size(); ++value) {
      if (constant[value] != kNone && values_[value].slot == kNone) values_[value].uses = 0;
    }
    tape_.constants_ = std::move(constants);
  }

  // The slot freed last is the one most likely to be in the cache.
  u32 allocate(u32 value) {
    if (free_.empty()) return values_[value].slot = tape_.slots_++;
    values_[value].slot = free_.back();
    free_.pop_back();
    return values_[value].slot;
  }
  void release(u32 value) {
    if (!--values_[value].uses) free_.push_back(values_[value].slot);
  }

  void emit_outputs(u32 value) {
    for (u32 number = first_output_[value]; number != kNone; number = next_output_[number]) {
      tape_.code_->words.insert(tape_.code_->words.end(), {1 << 2 | kOutput, number, values_[value].slot, 0});
      tape_.close_instruction();
      release(value);
    }
  }

  void compute(u32 root) {
    in_dependency_order(
        program_, root, stack_,
        [&](u32 value) { return values_[value].slot != kNone || values_[value].wave; },
        [&](u32 value) {
          u32 wave = 0;
          for (u32 operand : program_[value]) wave = std::max(wave, values_[operand].wave);
          values_[value].wave = ++wave;
          window_.push_back({wave, u32(program_[value].size()), value});
          if (window_.size() == kWindow) flush();
        });
  }

  // By wave, so that neighbours overlap in the processor, and by length, so that they take the same branches.
  void flush() {
    std::ranges::sort(window_);
    std::vector<u32>& code = tape_.code_->words;
    for (const auto& [wave, size, value] : window_) {
      const auto operands = program_[value];
      const size_t head = code.size();
      code.resize(head + 2 + size);
      code[head] = size / 2 << 2 | kDot;
      for (size_t k = 0; k < size; k += 2) {
        Value &first = values_[operands[k]], &second = values_[operands[k + 1]];
        const bool is_swapped = first.used_at < second.used_at;
        code[head + 2 + k + is_swapped] = first.slot;
        code[head + 3 + k - is_swapped] = second.slot;
        first.used_at = second.used_at = u32(head);
        release(operands[k]);
        release(operands[k + 1]);
      }
      code[head + 1] = allocate(value);
      values_[value].used_at = u32(head);
      values_[value].wave = 0;
      tape_.close_instruction();
      emit_outputs(value);
    }
    window_.clear();
  }

  void invert(const std::vector<u32>& values) {
    tape_.code_->words.push_back(u32(values.size() << 2 | kInvert));
    for (u32 value : values)
      tape_.code_->words.insert(tape_.code_->words.end(),
                                {allocate(value), values_[program_[value][0]].slot});
    tape_.close_instruction();
    for (u32 value : values) {
      release(program_[value][0]);
      emit_outputs(value);
    }
  }

  Tape& tape_;
  const ProgramView program_;
  // Together, since a large program's operands are seldom in the cache.
  struct Value {
    u32 uses = 0, slot = kNone, wave = 0, used_at = 0;  // The last is a place in the code.
  };
  std::vector<Value> values_;
  std::vector<u32> first_output_, next_output_, free_;
  // The sums that wait to be written, as wave, size and value. A sum's wave is above those of its operands.
  std::vector<std::array<u32, 3>> window_;
  std::vector<std::vector<u32>> inversions_;
  std::vector<std::pair<u32, u32>> stack_;
};

Tape::Tape(const ProgramView& program, u32 symbols, std::span<const u32> outputs)
    : symbols_(symbols), outputs_(u32(outputs.size())) {
  numbers_.resize(outputs_);
  std::iota(numbers_.begin(), numbers_.end(), 0);
  require(symbols <= program.size());
  code_->words.reserve(program.operands.size() + 2 * size_t(program.size()) + 4 * outputs.size() +
                       kLookAhead);
  prefer_huge_pages(code_->words.data(), code_->words.capacity() * sizeof(u32));
  Compiler(*this, program, outputs).run();
  code_->words.resize(code_->words.size() + kLookAhead);
  analysed_ = outputs_;
}

void Tape::close_instruction() {
  if (code_->words.size() >= kNone) throw std::length_error("the tape has more than two billion steps");
  const u32 head = code_->words[code_->starts.back()];
  length_ += (head & 3) == kDot ? head >> 2 : (head & 3) == kInvert ? 3 * (head >> 2) : 0;
  code_->starts.push_back(u32(code_->words.size()));
}

Tape Tape::pruned(std::span<const u32> kept) const {
  std::vector<u32> number(outputs_, kNone), numbers = numbers_;
  for (u32 k = 0; k < kept.size(); ++k) require(std::exchange(number.at(kept[k]), k) == kNone);
  for (u32& own : numbers) own = own == kNone ? kNone : number[own];
  const size_t whole = code_->words.size();
  const auto shared = [&](size_t analysed) {
    Tape tape = *this;
    tape.outputs_ = u32(kept.size());
    tape.numbers_ = std::move(numbers);
    tape.analysed_ = analysed;
    return tape;
  };
  // The outputs that go first are the simple ones, which have little code of their own.
  if (whole > kLongCode && 4 * kept.size() > 3 * analysed_) return shared(analysed_);

  // Backwards, a slot is live from a reading of it up to its writing. Slots stay as they are.
  std::vector<u8> live(slots_);
  std::vector<u32> instructions, pairs;
  size_t words = 0;
  for (size_t index = code_->starts.size() - 1; index--;) {
    const u32* const code = &code_->words[code_->starts[index]];
    const u32 count = *code >> 2;
    if ((*code & 3) == kDot) {
      if (!std::exchange(live[code[1]], 0)) continue;
      for (u32 k = 0; k < 2 * count; ++k) live[code[2 + k]] = 1;
    } else if ((*code & 3) == kOutput) {
      if (numbers[code[1]] == kNone) continue;
      live[code[2]] = 1;
    } else {
      const size_t before = pairs.size();
      for (u32 k = 0; k < count; ++k) {
        if (!std::exchange(live[code[1 + 2 * k]], 0)) continue;
        live[code[2 + 2 * k]] = 1;
        pairs.insert(pairs.end(), code + 1 + 2 * k, code + 3 + 2 * k);
      }
      if (pairs.size() == before) continue;
      pairs.push_back(u32(pairs.size() - before));
    }
    instructions.push_back(u32(index));
    words += 2 + 2 * size_t(count);
  }

  if (whole > kLongCode && words > (whole > kHugeCode ? whole / 3 : whole / 5 * 4))
    return shared(kept.size());
  Tape tape;
  tape.numbers_.resize(kept.size());
  std::iota(tape.numbers_.begin(), tape.numbers_.end(), 0);
  tape.constants_ = constants_;
  tape.spares_ = spares_;
  tape.analysed_ = kept.size();
  tape.symbols_ = symbols_;
  tape.outputs_ = u32(kept.size());
  tape.slots_ = slots_;
  std::ranges::copy_if(loads_, std::back_inserter(tape.loads_),
                       [&](const auto& load) { return live[load.first]; });
  tape.code_->words.reserve(words + kLookAhead);
  prefer_huge_pages(tape.code_->words.data(), words * sizeof(u32));
  tape.code_->starts.reserve(instructions.size() + 1);
  for (auto index = instructions.rbegin(); index != instructions.rend(); ++index) {
    const u32* const code = &code_->words[code_->starts[*index]];
    if ((*code & 3) == kDot) {
      tape.code_->words.insert(tape.code_->words.end(), code, code + 2 + 2 * (*code >> 2));
    } else if ((*code & 3) == kOutput) {
      tape.code_->words.insert(tape.code_->words.end(), {code[0], numbers[code[1]], code[2], 0});
    } else {
      const u32 size = pairs.back();
      tape.code_->words.push_back(size / 2 << 2 | kInvert);
      tape.code_->words.insert(tape.code_->words.end(), pairs.end() - 1 - size, pairs.end() - 1);
      pairs.resize(pairs.size() - 1 - size);
    }
    tape.close_instruction();
  }
  tape.code_->words.resize(tape.code_->words.size() + kLookAhead);
  return tape;
}

std::vector<u64> Tape::constants(const Prime& prime, std::span<const u64> integers) const {
  require(integers.size() == constants_->integers.size());
  const Program& program = constants_->program;
  std::vector<u64> values(program.size());
  for (u32 value = 0, next = 0; value < program.size(); ++value) {
    if (program[value].empty()) values[value] = integers[next++];
  }
  program.evaluate(prime, values);
  std::vector<u64> loaded;
  loaded.reserve(constants_->loaded.size());
  for (u32 value : constants_->loaded) loaded.push_back(values[value]);
  return loaded;
}

Tape::Player::Player(const Tape& tape, const Prime& prime, const Encoded& constants, size_t width)
    : tape_(tape), prime_(prime.p), width_(width), slots_(*tape.spares_, tape.slots_ * width) {
  for (const auto& [slot, constant] : tape.loads_) {
    for (size_t k = 0; k < width; ++k)
      std::ranges::fill(slots_.get()[slot * width + k].lane, constants.data()[constant]);
  }
}

u32 Tape::Player::play(const Slot* point, Batch batch) {
  std::copy_n(point, tape_.symbols_ * width_, slots_.get());
  backend(prime_).encode(prime_, slots_.get(), tape_.symbols_ * width_);
  batch.width = width_;
  batch.code = tape_.code_->words.data();
  batch.end = batch.code + tape_.code_->starts.back();
  batch.prefetch = tape_.slots_ * width_ * sizeof(Slot) > kNearBytes;
  batch.slots = slots_.get();
  return backend(prime_).replay(prime_, batch);
}

}  // namespace air
