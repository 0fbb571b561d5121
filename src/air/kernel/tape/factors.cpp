#include "tape/factors.hpp"

#include <atomic>

namespace air {
namespace {

constexpr u64 kStepsPerInverse = 3;

// Writes the instructions of a part.
class Writer {
 public:
  explicit Writer(size_t words) { words_.reserve(words + kLookAhead); }

  // An inversion joins the one before it, unless it `is_new`.
  void add(u32 value, std::span<const u32> operands, bool is_new) {
    const bool is_sum = operands.size() > 1;
    if (is_sum || is_new) head_ = words_.size(), words_.push_back(is_sum ? kDot : kInvert);
    words_[head_] += u32(operands.size() + 1) / 2 << 2;
    words_.push_back(value);
    for (u32 operand : operands) words_.push_back(operand);
    steps_ += is_sum ? operands.size() / 2 : kStepsPerInverse;
  }

  Part finish() {
    words_.resize(words_.size() + kLookAhead);
    return Part::of(std::move(words_), steps_);
  }

 private:
  std::vector<u32> words_;
  size_t head_ = 0;
  u64 steps_ = 0;
};

// A value's time is the inversions before it in its part, and then the sums since the last of those. `times`
// comes and goes as zeros.
Part compile(const ProgramView& program, std::span<const u32> values, const List<u64>& times) {
  // Sums of one length take the same branches.
  std::vector<std::pair<u64, u64>> order;
  size_t words = 0;
  for (u32 value : values) {
    const auto operands = program[value];
    require(operands.size() == 1 || operands.size() % 2 == 0);
    u64 ready = 0;
    for (u32 operand : operands) ready = std::max(ready, times[operand < values[0] ? value : operand]);
    times[value] = (operands.size() == 1 ? ready | ~u32{0} : ready) + 1;
    order.emplace_back(times[value], u64(operands.size()) << 32 | value);
    words += 2 + operands.size();
  }
  std::ranges::sort(order);
  Writer writer(words);
  for (u64 last = 0; const auto& [time, value] : order) {
    writer.add(u32(value), program[u32(value)], std::exchange(last, time) != time);
    times[u32(value)] = 0;
  }
  return writer.finish();
}

Part sifted(const Part& part, std::span<u8> is_needed) {
  // A value with its operands behind it, and the instruction that has them.
  struct Entry {
    const u32* value;
    u32 size, instruction;
  };
  thread_local std::vector<Entry> kept;
  std::vector<Entry>& entries = kept;
  entries.clear();
  for (const u32 *code = part.words->data(), *const end = code + part.words->size() - kLookAhead;
       code != end;) {
    const u32 count = *code >> 2, number = u32(entries.size());
    if ((*code++ & 3) == kDot) {
      entries.push_back({code, 2 * count, number});
      code += 1 + 2 * count;
    } else {
      for (u32 k = 0; k < count; ++k, code += 2) entries.push_back({code, 1, number});
    }
  }
  size_t words = 0;
  bool inverts_in_vain = false;
  for (size_t k = entries.size(); k--;) {
    const auto [value, size, instruction] = entries[k];
    if (!is_needed[*value]) {
      inverts_in_vain |= size == 1;
      continue;
    }
    for (u32 operand : std::span(value + 1, size)) mark(is_needed[operand]);
    words += 2 + size;
  }
  if (!words) return {};
  // A few sums too many cost less than a copy. They read slots that nothing has written, and nothing reads
  // theirs.
  if (!inverts_in_vain && 8 * (words + kLookAhead) >= 7 * part.words->size()) return part;
  Writer writer(words);
  for (u32 last = kNone; const auto& [value, size, instruction] : entries) {
    if (is_needed[*value])
      writer.add(*value, {value + 1, size}, std::exchange(last, instruction) != instruction);
  }
  return writer.finish();
}

}  // namespace

Factors::Factors(const ProgramView& program, u32 symbols, unsigned threads)
    : symbols_(symbols), slots_(program.size()) {
  require(symbols <= program.size() && !program.starts[symbols]);
  for (u32 value = symbols; value < program.size(); ++value) {
    if (program[value].empty()) integers_.push_back(value);
  }
  const List<u64> times(program.size());
  code_ = Parts(program, program.starts, threads,
                [&](std::span<const u32> values) { return compile(program, values, times); });
}

Factors Factors::pruned(std::span<u8> is_needed, unsigned threads) const {
  Factors factors = *this;
  factors.code_ =
      code_.backwards(threads, [&](const Part& part, unsigned) { return sifted(part, is_needed); });
  std::erase_if(factors.integers_, [&](u32 value) { return !is_needed[value]; });
  return factors;
}

u32 Factors::play(const Prime& prime, const Slot* point, const Encoded& integers, Slot* slots,
                  unsigned threads) const {
  std::copy_n(point, symbols_, slots);
  backend(prime.p).encode(prime.p, slots, symbols_);
  for (size_t k = 0; k < integers_.size(); ++k)
    std::ranges::fill(slots[integers_[k]].lane, integers.data()[k]);
  std::atomic<u32> failed = 0;
  code_.forwards(threads, [&](const Part& part, unsigned) {
    Batch batch{};
    batch.width = 1;
    batch.code = part.words->data();
    batch.end = batch.code + part.words->size() - kLookAhead;
    batch.slots = slots;
    batch.prefetch = true;
    if (const u32 zeros = backend(prime.p).replay(prime.p, batch)) failed |= zeros;
  });
  return failed;
}

bool Factors::play_one(const Prime& prime, std::span<const u64> point, std::span<const u64> integers,
                       u64* values, unsigned threads) const {
  for (u32 k = 0; k < symbols_; ++k) values[k] = prime.scaled(point[k]);
  for (size_t k = 0; k < integers_.size(); ++k) values[integers_[k]] = prime.scaled(integers[k]);
  std::atomic<bool> has_failed = false;
  code_.forwards(threads, [&, prime](const Part& part, unsigned) {
    for (const u32 *code = part.words->data(), *const end = code + part.words->size() - kLookAhead;
         code != end;) {
      const u32 count = *code >> 2;
      if ((*code++ & 3) == kDot) {
        const u32 result = *code++;
        u128 sum = 0;
        for (u32 k = 0; k < count; ++k, code += 2) prime.accumulate(sum, values[code[0]], values[code[1]]);
        values[result] = prime.reduce(sum);
        continue;
      }
      for (u32 k = 0; k < count; ++k, code += 2) {
        if (!values[code[1]]) return has_failed.store(true);
        values[code[0]] = prime.scaled(prime.scaled(prime.invert(values[code[1]])));
      }
    }
  });
  return has_failed;
}

}  // namespace air
