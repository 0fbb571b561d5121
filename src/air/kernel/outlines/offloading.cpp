#include "outlines/offloading.hpp"

#include <cstring>
#include <unordered_map>

#include "core/buffer.hpp"
#include "core/threads.hpp"

namespace air {
namespace {

#include "gpu/plan.cuh"

struct KeyHash {
  size_t operator()(Key key) const { return u64(key) ^ u64(key >> 64); }
};

// A coefficient's system with its blocks. On the card all lines have the same length.
struct BlockedFit {
  BlockedFit(const Splitter& splitter, const Fitting& fitting, const Samples& samples, Decomposer& decomposer)
      : system(splitter, fitting, samples, decomposer), terms(system.unknown()) {
    for (Blocks left(splitter.alphabet, terms, fitting.order); !left.empty();) {
      const PoleBlock& block = blocks.emplace_back(left.next());
      groups = std::max(groups, block.groups());
      length = std::max(length, block.length());
    }
  }

  OutlineSystem system;
  std::vector<Term> terms;
  std::vector<PoleBlock> blocks;
  size_t groups = 1, length = 1;
  Image image;
};

// Some fits that go to the card together, and share the rows of their poles and monomials.
class Load {
 public:
  // For fits with up to so many groups of lines, of up to this length.
  Load(const Splitter& splitter, const Fitting& fitting, const Lines& lines, size_t groups, size_t length)
      : splitter_(splitter),
        fitting_(fitting),
        lines_(lines),
        length_(length),
        points_(groups * length * kLanes),
        variables_(splitter.alphabet.monomials.variables()),
        inverses_(variables_ + splitter.factors.size()),
        bases_(inverses_ + splitter.factors.size()),
        values_(bases_ * points_) {
    append(plan::Head{});
  }

  size_t bytes() const { return sizeof(u64) * (words_.size() + values_ + scratch_ + numbers_); }

  // The most that a fit can add to them.
  size_t bytes_for(const BlockedFit& fit) const {
    const size_t sides = fit.system.sides().count;
    size_t rows = 2 + fit.blocks.size(), terms = 0, largest = 0;
    for (const std::vector<Term>& some : {fit.system.known(), fit.terms}) {
      terms += some.size();
      for (size_t k = 0; k < some.size(); ++k) rows += !k || some[k].poles != some[k - 1].poles;
    }
    for (const PoleBlock& block : fit.blocks) largest = std::max(largest, block.unknowns.size());
    return sizeof(u64) *
           ((rows + terms + sides) * points_of(fit.groups) + (largest + terms) * sides + largest * largest);
  }

  void add(BlockedFit& fit) {
    const Sides& sides = fit.system.sides();
    const size_t points = points_of(fit.groups), known = numbers_;
    std::vector<plan::Step> steps{terms_of(fit.system.known(), sides.count, points)};
    steps[0].points_left = points;
    members_.push_back({&fit, known, numbers_});
    size_t largest = 0;
    for (auto block = fit.blocks.begin(); block != fit.blocks.end(); ++block) {
      const size_t used = steps.back().points_left;
      const auto terms = std::span(fit.terms).subspan(block->unknowns[0], block->unknowns.size());
      plan::Step& step = steps.emplace_back(terms_of(terms, sides.count, used));
      step.later = row(powers_of(block->later, variables_, 0), used);
      step.order = block->order;
      step.binomials = words_.size();
      for (u64 weight : binomials(splitter_.prime, block->order)) append(splitter_.prime.scaled(weight));
      step.groups = block->groups();
      for (auto later = block + 1; later != fit.blocks.end(); ++later)
        step.points_left = std::max<u64>(step.points_left, points_of(later->groups()));
      largest = std::max(largest, terms.size());
    }
    const u32 factor = row(powers_of(*sides.term.poles, inverses_, sides.term.monomial), points);
    fits_.push_back({values_, sides.count, points, factor, append_all(steps), steps.size(), matrices_});
    values_ += sides.count * points;
    matrices_ += largest * (largest + sides.count);
    scratch_ += largest * (largest + sides.count);
  }

  void run(const Card& card, unsigned threads) {
    if (fits_.empty()) return;
    const u64 powers = append_all(powers_);
    for (size_t offset = matrices_; plan::Row& row : rows_) {
      row.offset = std::exchange(offset, offset + row.points);
      row.powers += powers;
    }
    const plan::Head head{append_all(rows_), rows_.size(), append_all(fits_),
                          fits_.size(),      scratch_,     length_};
    std::memcpy(words_.data(), &head, sizeof head);

    Buffer<u64> values, numbers;
    values.resize(values_);
    numbers.resize(numbers_);
    prefer_huge_pages(values.data(), values_ * sizeof(u64));
    PointValues bases(splitter_, padded_points());
    parallel_for(bases_ + fits_.size(), threads, [&](size_t k, unsigned) {
      if (k < bases_) return write_base(bases, k, values.data() + k * points_);
      const auto& [fit, known, unknown] = members_[k -= bases_];
      write_sides(fit->system.sides(), fits_[k].points, values.data() + fits_[k].sides);
      std::ranges::copy(fit->system.known_numbers(), numbers.data() + known);
    });
    if (!card.solve(words_, {values.data(), values_}, {numbers.data(), numbers_})) return;
    parallel_for(fits_.size(), threads, [&](size_t k, unsigned) {
      BlockedFit& fit = *members_[k].fit;
      fit.image = fit.system.image({numbers.begin() + members_[k].unknown, numbers.end()});
    });
  }

 private:
  struct Member {
    BlockedFit* fit;
    size_t known, unknown;  // Where their numbers begin.
  };
  using Powers = std::vector<u64>;  // Bases and exponents in turn.

  size_t points_of(size_t groups) const { return groups * length_ * kLanes; }

  // The first slot of the list stands in for those that were not sampled, and that no equation reads.
  size_t number_of(size_t slot, size_t count) const {
    const std::span<const u32> numbers = lines_.numbers(slot / length_, count);
    return slot % length_ < numbers.size() ? numbers[slot % length_] : 0;
  }
  std::vector<u64> padded_points() const {
    const size_t count = fitting_.slots.size() / 2, size = fitting_.points.size() / count;
    std::vector<u64> points;
    for (size_t slot = 0; slot < points_ / kLanes; ++slot)
      std::ranges::copy(fitting_.points.subspan(number_of(slot, count) * size, size),
                        std::back_inserter(points));
    return points;
  }

  void write_base(PointValues& bases, size_t base, u64* values) const {
    const auto [begin, end] = splitter_.alphabet.borders;
    const size_t factor = (base - variables_) % splitter_.factors.size();
    std::vector<Slot> slots(points_ / kLanes);
    if (base < variables_ || (begin <= factor && factor < end))
      std::copy_n(bases.power(base, 1), slots.size(), slots.data());
    backend(splitter_.prime.p).decode(splitter_.prime.p, slots.data(), slots.size());
    std::memcpy(values, slots.data(), points_ * sizeof(u64));
  }

  void write_sides(const Sides& sides, size_t points, u64* values) const {
    const Prime prime = splitter_.prime;
    std::vector<u64> weights = sides.weights;
    for (u64& weight : weights) weight = prime.scaled(weight);
    const size_t slots = sides.slots;
    for (size_t slot = 0; slot < points / kLanes; ++slot) {
      const u64* const samples = &sides.samples[number_of(slot, slots) * kLanes];
      for (size_t side = 0; side < sides.count; ++side) {
        for (size_t lane = 0; lane < kLanes; ++lane) {
          u128 sum = 0;
          for (size_t row = 0; row < sides.rows; ++row)
            sum += u128(samples[row * slots * kLanes + lane]) * weights[side * sides.rows + row];
          values[side * points + slot * kLanes + lane] = prime.reduce(sum);
        }
      }
    }
  }

  void append(const auto& record) {
    words_.resize(words_.size() + sizeof record / sizeof(u64));
    std::memcpy(&words_.back() + 1 - sizeof record / sizeof(u64), &record, sizeof record);
  }
  u64 append_all(const auto& records) {
    const u64 place = words_.size();
    for (const auto& record : records) append(record);
    return place;
  }

  Powers powers_of(std::span<const Pole> poles, size_t first_base, Key monomial) const {
    Powers powers;
    for (size_t k = 0; k < variables_; ++k) {
      if (const u32 exponent = splitter_.alphabet.monomials.exponent(monomial, k))
        powers.insert(powers.end(), {k * points_, exponent});
    }
    for (const auto& [factor, order] : poles)
      powers.insert(powers.end(), {(first_base + factor) * points_, order});
    return powers;
  }

  u32 row(const Powers& powers, size_t points) {
    const auto [entry, is_new] = of_powers_.try_emplace(powers, u32(rows_.size()));
    if (is_new) {
      rows_.push_back({0, 0, powers_.size(), powers.size() / 2});
      powers_.insert(powers_.end(), powers.begin(), powers.end());
    }
    return widened(entry->second, points);
  }
  u32 widened(u32 row, u64 points) {
    if (points > rows_[row].points) scratch_ += points - std::exchange(rows_[row].points, points);
    return row;
  }

  plan::Step terms_of(std::span<const Term> terms, size_t sides, size_t points) {
    plan::Step step{};
    step.terms = words_.size();
    u32 poles = 0;
    for (const Poles* last = nullptr; const Term& term : terms) {
      if (std::exchange(last, term.poles) != term.poles) poles = row(powers_of(*last, inverses_, 0), points);
      const auto [entry, is_new] = of_monomials_.try_emplace(term.monomial);
      if (is_new) entry->second = row(powers_of({}, 0, term.monomial), points);
      append(plan::Term{poles, widened(entry->second, points)});
    }
    step.count = words_.size() - step.terms;
    step.numbers = std::exchange(numbers_, numbers_ + step.count * sides);
    return step;
  }

  const Splitter& splitter_;
  const Fitting& fitting_;
  const Lines& lines_;
  size_t length_, points_, variables_, inverses_, bases_;
  size_t values_, scratch_ = 0, matrices_ = 0,
                  numbers_ = 0;  // In words. The matrices begin the scratch space.
  std::vector<u64> words_, powers_;
  std::vector<plan::Row> rows_;
  std::vector<plan::Fit> fits_;
  std::vector<Member> members_;
  std::map<Powers, u32> of_powers_;
  std::unordered_map<Key, u32, KeyHash> of_monomials_;
};

}  // namespace

std::vector<Image> fit_on(const Card& card, Splitter& splitter, const Fitting& fitting,
                          const std::vector<Samples>& coefficients, unsigned threads) {
  require(fitting.order != BlockOrder::kBySize);
  const Lines lines(fitting.slots);
  std::vector<std::optional<BlockedFit>> fits(coefficients.size());
  splitter.for_each(fits.size(), threads, [&](size_t k, unsigned, Decomposer& decomposer) {
    fits[k].emplace(splitter, fitting, coefficients[k], decomposer);
  });
  // Those whose lines are about as long go together.
  std::map<int, std::vector<BlockedFit*>> by_length;
  for (std::optional<BlockedFit>& fit : fits) by_length[std::bit_width(fit->length - 1)].push_back(&*fit);
  for (const auto& [bits, alike] : by_length) {
    const size_t groups = std::ranges::max(alike, {}, &BlockedFit::groups)->groups;
    const Load empty(splitter, fitting, lines, groups,
                     std::ranges::max(alike, {}, &BlockedFit::length)->length);
    std::optional<Load> load = empty;
    for (BlockedFit* const fit : alike) {
      poll();
      const size_t bytes = empty.bytes_for(*fit);
      if (empty.bytes() + bytes > card.room) continue;
      if (load->bytes() + bytes > card.room) {
        load->run(card, threads);
        load.emplace(empty);
      }
      load->add(*fit);
    }
    load->run(card, threads);
  }
  std::vector<Image> images;
  for (std::optional<BlockedFit>& fit : fits) images.push_back(std::move(fit->image));
  return images;
}

}  // namespace air
