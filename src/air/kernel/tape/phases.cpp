#include "tape/phases.hpp"

#include <atomic>

namespace air {
namespace {

// Smaller pieces batch fewer inversions, and larger ones outgrow the cache. These sizes are estimates, and
// were not tuned.
constexpr size_t kPieces = 32, kFewestOperands = size_t{1} << 16, kMostOperands = size_t{1} << 20;
// So many words take about as long to replay as a thread takes to wake.
constexpr size_t kFewestWordsToShare = 8192;

// When a value is computed: its phase, then the inversions before it in its piece and phase, and then the
// sums since the last of those. None can reach 2^21, as a piece has fewer values, and a program fewer pieces.
constexpr int kInversion = 21, kPhase = 42;
static_assert(kMostOperands < u64{1} << kInversion);

u64 next(u64 time, int field) { return ((time >> field) + 1) << field; }

struct Timed {
  u64 time;
  u32 length, value;
  // Sums of one length take the same branches.
  u128 rank() const { return u128(time) << 64 | u64(length) << 32 | value; }
};

}  // namespace

Phases::Phases(const ProgramView& program, u32 symbols, std::span<u8> is_needed, unsigned threads)
    : symbols_(symbols), slots_(symbols) {
  require(symbols <= program.size() && is_needed.size() == program.size());
  size_t total = 0;
  for (u32 value = program.size(); value-- > symbols;) {
    if (!is_needed[value]) continue;
    slots_ = std::max(slots_, value + 1);
    total += program[value].size();
    for (u32 operand : program[value]) require(operand < value), is_needed[operand] = 1;
  }
  poll();

  const size_t room = std::clamp(total / kPieces, kFewestOperands, kMostOperands);
  const List<u64> times(slots_);
  std::vector<u32> firsts{symbols};
  size_t filled = 0;
  for (u32 value = symbols; value < slots_; ++value) {
    if (!is_needed[value]) continue;
    const auto operands = program[value];
    if (operands.empty()) {
      integers_.push_back(value);
      continue;
    }
    if (filled >= room) firsts.push_back(value), filled = 0, poll();
    filled += operands.size();
    length_ += operands.size() == 1 ? 3 : operands.size() / 2;
    u64 own = 0, foreign = 0;
    for (const u32 first = firsts.back(); u32 operand : operands) {
      own = std::max(own, operand >= first ? times[operand] : 0);
      foreign = std::max(foreign, operand >= first ? 0 : times[operand]);
    }
    const u64 ready = std::max(own, foreign ? next(foreign, kPhase) : 0);
    times[value] = operands.size() == 1 ? next(ready, kInversion) : ready + 1;
  }
  firsts.push_back(slots_);

  words_.resize(firsts.size() - 1);
  std::vector<std::vector<std::pair<size_t, size_t>>> begins(words_.size());  // A phase, and its first word.
  parallel_for(words_.size(), threads, [&](size_t piece, unsigned) {
    std::vector<Timed> order;
    size_t size = kLookAhead;
    for (u32 value = firsts[piece]; value < firsts[piece + 1]; ++value) {
      if (!times[value]) continue;
      order.push_back({times[value], u32(program[value].size()), value});
      size += 2 + program[value].size();
    }
    std::ranges::sort(order, {}, [](const Timed& one) { return one.rank(); });
    std::vector<u32>& words = words_[piece];
    words.reserve(size);
    size_t head = 0;
    for (u64 last = ~u64{0}; const auto& [time, length, value] : order) {
      if (time >> kPhase != last >> kPhase) begins[piece].emplace_back(time >> kPhase, words.size());
      if (length > 1 || time != last) head = words.size(), words.push_back(length > 1 ? kDot : kInvert);
      words[head] += (length + 1) / 2 << 2;
      words.push_back(value);
      words.insert(words.end(), program[value].begin(), program[value].end());
      last = time;
    }
    begins[piece].emplace_back(0, words.size());
    words.resize(words.size() + kLookAhead);
  });
  for (size_t piece = 0; piece < words_.size(); ++piece) {
    for (size_t k = 0; k + 1 < begins[piece].size(); ++k) {
      const auto [phase, begin] = begins[piece][k];
      if (phase >= phases_.size()) phases_.resize(phase + 1);
      phases_[phase].push_back(Part(words_[piece]).subspan(begin, begins[piece][k + 1].second - begin));
    }
  }
  // The longest first, so that the threads end together.
  for (std::vector<Part>& parts : phases_) std::ranges::stable_sort(parts, std::greater<>(), &Part::size);
}

u32 Phases::play(const Prime& prime, const Slot* point, const Encoded& integers, Slot* slots,
                 unsigned threads) const {
  std::copy_n(point, symbols_, slots);
  backend(prime.p).encode(prime.p, slots, symbols_);
  for (size_t k = 0; k < integers_.size(); ++k)
    std::ranges::fill(slots[integers_[k]].lane, integers.data()[k]);
  std::atomic<u32> failed = 0;
  for (const std::vector<Part>& parts : phases_) {
    const bool is_shared = parts.size() > 1 && parts[1].size() >= kFewestWordsToShare;
    parallel_for(parts.size(), is_shared ? threads : 1, [&](size_t k, unsigned) {
      Batch batch{};
      batch.width = 1;
      batch.code = parts[k].data();
      batch.end = batch.code + parts[k].size();
      batch.slots = slots;
      batch.prefetch = true;
      failed |= backend(prime.p).replay(prime.p, batch);
    });
  }
  return failed;
}

}  // namespace air
