#include "trace/recorder.hpp"

#include <bit>
#include <numeric>

#include "core/memory.hpp"
#include "core/threads.hpp"
#include "pilot/integral.hpp"
#include "simd/dispatch.hpp"

namespace air {

Recorder::Recorder(Program inputs, const std::array<Prime, 2>& primes,
                   const std::array<std::vector<u64>, 2>& values)
    : primes_(primes), program_(std::move(inputs)), inputs_(program_.size()) {
  for (u32 value = 0; value < inputs_; ++value)
    residues_.push_back({values[0].at(value), values[1].at(value)});
  restore();
  zero_ = integer(0);
  one_ = integer(1);
}

Recorder::Recorder(const Recorder& trunk, u32 shared)
    : primes_(trunk.primes_),
      trunk_(&trunk),
      first_(shared),
      inputs_(std::max({trunk.inputs_, trunk.zero_ + 1, trunk.one_ + 1})),
      zero_(trunk.zero_),
      one_(trunk.one_) {
  require(!trunk.trunk_ && inputs_ <= shared && shared <= trunk.size());
  restore();
}

void Recorder::restore() {
  small_integers_.fill(kNone);
  index_all(0);
}

u64 Recorder::fingerprint() const {
  u64 sum = inputs_;
  for (const auto& [first, second] : residues_) sum = mix(sum ^ first, second);
  return sum;
}

size_t Recorder::slot(const Residues& residues) const {
  const u64 mask = slots_.size() - 1, hashed = hash(residues[0]);
  const auto differs = [&](u64 entry) {
    if (tag(entry) != tag(hashed)) return true;
    const Residues& other = residues_of(u32(entry));
    return other[0] != residues[0] || other[1] != residues[1];
  };
  size_t at = hashed & mask;
  while (slots_[at] != kEmpty && differs(slots_[at])) at = (at + 1) & mask;
  return at;
}

void Recorder::index(u32 value) {
  const Residues& residues = residues_of(value);
  if (u64& found = slots_[slot(residues)]; found == kEmpty) found = tag(hash(residues[0])) | value;
}

// Of its trunk's values a branch looks up only the inputs; the merger finds the other repeats.
void Recorder::index_all(size_t slots) {
  slots = std::max({slots, kLeastSlots, std::bit_ceil(4 * (size_t(inputs_) + program_.size()) / 3 + 2)});
  slots_ = decltype(slots_)();
  if (slots >> 20) check_memory(slots * sizeof(u64));
  slots_.reserve(slots);
  prefer_huge_pages(slots_.data(), slots * sizeof(u64));
  slots_.assign(slots, kEmpty);
  for (u32 value = 0; trunk_ && value < inputs_; ++value) index(value);
  for (u32 k = 0; k < residues_.size(); ++k) {
    if (k + kAhead < residues_.size()) prefetch_slot(residues_[k + kAhead]);
    index(first_ + k);
    if (k % 65536 == 65535) poll();
  }
}

void Recorder::prefetch_slot(const Residues& residues) const {
  __builtin_prefetch(&slots_[hash(residues[0]) & (slots_.size() - 1)]);
}

u32 Recorder::close(const Residues& residues) {
  const u32 value = first_ + program_.close();
  residues_.push_back(residues);
  if (4 * (size_t(inputs_) + program_.size()) > 3 * slots_.size()) {
    index_all((slots_.size() >> 22 ? 2 : 4) * slots_.size());
  } else {
    index(value);
  }
  return value;
}

std::vector<u32> Recorder::take_over(const Recorder& branch) {
  std::vector<u32> numbers(branch.residues_.size());
  for (u32 k = 0; k < numbers.size(); ++k) {
    if (k + kAhead < numbers.size()) prefetch_slot(branch.residues_[k + kAhead]);
    if (k % 65536 == 0) poll();
    if ((numbers[k] = known(branch.residues_[k])) != kNone) continue;
    for (u32 operand : branch.program_[k]) program_.operands.push_back(branch.renumbered(operand, numbers));
    numbers[k] = close(branch.residues_[k]);
  }
  return numbers;
}

u32 Recorder::known(const Residues& residues) {
  if (const u32 found = u32(slots_[slot(residues)]); found != kNone) return found;
  const i64 number = primes_[0].centred(residues[0]);
  if (number != primes_[1].centred(residues[1])) {
    if (!residues[0] || !residues[1]) throw Unlucky();
    return kNone;
  }
  const u32 value = close(residues);
  integers_.push_back({value, number});
  return value;
}

u32 Recorder::input(u64 residue) const {
  const size_t mask = slots_.size() - 1;
  for (size_t at = hash(residue) & mask; slots_[at] != kEmpty; at = (at + 1) & mask) {
    if (this->residue(u32(slots_[at])) == residue) return u32(slots_[at]);
  }
  throw std::invalid_argument("a coefficient is not among the inputs");
}

u32 Recorder::integer(i64 number) {
  u32 uncached = kNone;
  u32& value = number >= -128 && number < 128 ? small_integers_[number + 128] : uncached;
  if (value == kNone) value = known({primes_[0].of(number), primes_[1].of(number)});
  return value;
}

Recorder::Residues Recorder::announce(std::span<const Pair> pairs) const {
  if (is_copy(pairs)) return {};
  const Prime first = primes_[0], second = primes_[1];
  u128 here = 0, there = 0;
  for (const auto& [a, b] : pairs) {
    const Residues &x = residues_of(a), &y = residues_of(b);
    first.accumulate(here, x[0], y[0]);
    second.accumulate(there, x[1], y[1]);
  }
  const Residues residues{first.total(here), second.total(there)};
  prefetch_slot(residues);
  return residues;
}

u32 Recorder::dot(std::span<const Pair> pairs, const Residues& residues) {
  if (is_copy(pairs)) return pairs[0].first == one_ ? pairs[0].second : pairs[0].first;
  if (const u32 found = known(residues); found != kNone) return found;
  for (const auto& [a, b] : pairs) {
    program_.operands.push_back(a);
    program_.operands.push_back(b);
  }
  return close(residues);
}

u32 Recorder::times(u32 a, u32 b) {
  const Pair pair{a, b};
  return dot({&pair, 1});
}

u32 Recorder::invert(u32 value) {
  const Residues residues{primes_[0].invert(residues_of(value)[0]), primes_[1].invert(residues_of(value)[1])};
  if (const u32 found = known(residues); found != kNone) return found;
  program_.operands.push_back(value);
  return close(residues);
}

Recorder::Recording Recorder::finish(std::span<u32> outputs, u32 anchor) && {
  residues_ = decltype(residues_)();
  slots_ = decltype(slots_)();
  return_freed_memory();
  const u32 count = size();
  anchor = std::max(anchor, inputs_);
  std::vector<u8> needed(count);
  for (u32 output : outputs) needed[output] = true;
  for (u32 value = count; value-- > anchor;) {
    if (!needed[value]) continue;
    for (u32 operand : program_[value]) needed[operand] = true;
    if (value % 65536 == 0) poll();
  }

  // The operands are rewritten in place. With those before the anchor set aside, the writing never overtakes
  // the reading.
  const Buffer<u32> starts = std::move(program_.starts);
  const Buffer<u32> aside(std::span<const u32>(program_.operands.data(), starts[anchor]));
  Recording recording{{{1, 0}, std::move(program_.operands)}, {}};
  Program& program = recording.program;
  const ProgramView early{starts, aside}, late{starts, std::as_const(program.operands)};
  program.operands.resize(0);
  std::vector<u32> number(count, kNone);
  const auto write = [&](u32 value, std::span<const u32> operands) {
    for (u32 operand : operands) program.operands.push_back(number[operand]);
    number[value] = program.close();
  };
  std::vector<std::pair<u32, u32>> stack;
  const auto fetch = [&](u32 root) {
    in_dependency_order(
        early, root, stack, [&](u32 value) { return number[value] != kNone; },
        [&](u32 value) { write(value, early[value]); });
  };
  for (u32 value = 0; value < inputs_; ++value) fetch(value);
  for (u32 value = anchor; value < count; ++value) {
    if (value % 65536 == 0) poll();
    if (!needed[value]) continue;
    for (u32 operand : late[value]) {
      if (number[operand] == kNone) fetch(operand);
    }
    write(value, late[value]);
  }
  for (u32& output : outputs) {
    fetch(output);
    output = number[output];
  }
  for (const auto& [value, integer] : integers_) {
    if (number[value] != kNone) recording.integers.emplace_back(number[value], integer);
  }
  return recording;
}

}  // namespace air
