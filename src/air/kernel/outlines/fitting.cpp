#include "outlines/fitting.hpp"

#include <algorithm>

#include "core/threads.hpp"

namespace air {
namespace {

// For each fraction of an outline, the partial fractions that it splits into, if earlier primes tell them.
// Their residues are modulo the prime of the check.
std::vector<PartialFractions> known_fractions(const Alphabet& alphabet, const PartialFractions& outline,
                                              const std::optional<Remainders>& remainders,
                                              const Known& given) {
  std::vector<PartialFractions> known(outline.size());
  if (!remainders) return known;
  Images images(alphabet, *remainders, given.images);
  const PartialFractions& fractions = images.fractions();
  const Prime& prime = remainders->check;
  for (size_t k = 0, next = 0; k < known.size(); ++k) {
    bool is_certain = true;
    for (; next < fractions.size() &&
           std::ranges::equal(alphabet.by_kind(fractions[next].poles).kinematic, outline[k].poles);
         ++next) {
      if (!(is_certain = is_certain && images.find_content(next, true))) continue;
      const u64 scale = prime.scaled(prime.invert(images.content.at_check));
      for (size_t place = 0; u64& value : known[k].emplace_back(fractions[next]).numerator.values) {
        images.load(next, place++);
        value = prime.mul_scaled(images.content.integer_at_check(), scale);
      }
    }
    if (!is_certain) known[k].clear();
  }
  // The coefficient has failed its check, so one of them was not so certain.
  if (std::ranges::none_of(known, &PartialFractions::empty)) known.assign(known.size(), {});
  return known;
}

// Of the fractions that are known, or else of the others.
std::vector<Term> terms_of(const PartialFractions& outline, const std::vector<PartialFractions>& known,
                           bool is_known) {
  std::vector<Term> terms;
  for (size_t k = 0; k < known.size(); ++k) {
    if (known[k].empty() == is_known) continue;
    for (const Polynomial::Row& row : outline[k].numerator.rows)
      terms.push_back({&outline[k].poles, row.key});
  }
  return terms;
}

// Replaces the demands by what the blocks turn out to need on random lines, where some sums have to wait.
void rehearse(const Splitter& splitter, std::span<Demand> demands, const auto& with_terms, size_t memory,
              unsigned threads) {
  std::vector<u32> in_blocks;
  Demand ample;
  for (u32 k = 0; k < demands.size(); ++k) {
    const size_t largest = demands[k].largest;
    if (largest == demands[k].terms || largest * largest * sizeof(u64) > memory) continue;
    in_blocks.push_back(k);
    const size_t groups = std::max(ample.lengths.size(), 2 * demands[k].lengths.size());
    ample.lengths.assign(groups,
                         std::max(demands[k].lengths[0], ample.lengths.empty() ? 2 : ample.lengths[0]));
  }
  if (in_blocks.empty()) return;
  std::ranges::sort(in_blocks, std::greater<>(), [&](u32 k) { return demands[k].terms; });
  const Lines lines(list_slots({&ample, 1}).first);
  PointValues values(splitter, lines.random_points(splitter.alphabet.symbols.size(), splitter.prime));
  const Poles none;
  const Sides sides{{}, 0, ample.slots(), 0, {}, {&none, 0}};
  parallel_for(in_blocks.size(), threads, [&](size_t k, unsigned) {
    with_terms(in_blocks[k], [&](std::span<const Term> terms) {
      Remainder remainder(splitter, lines, values, sides, threads);
      if (remainder.solve(terms, BlockOrder::kBySize)) demands[in_blocks[k]] = remainder.demand();
    });
  });
}

}  // namespace

OutlineSystem::OutlineSystem(const Splitter& splitter, const Fitting& fitting, const Samples& samples,
                             Decomposer& decomposer)
    : splitter_(splitter),
      fitting_(fitting),
      samples_(samples),
      outline_(splitter.alphabet.unpacked(samples.known.outline)),
      poles_(poles_of(samples.orders)) {
  const Alphabet& alphabet = splitter.alphabet;
  const size_t rows = samples.rows, symbols = alphabet.symbols.size();
  require(alphabet.dimension < symbols && fitting.check.size() == symbols &&
          fitting.points.size() == fitting.slots.size() / 2 * kLanes * symbols);
  require(samples.orders.size() == alphabet.factors.size() && samples.shifts.size() == symbols);
  require(rows && !samples.powers.empty() && samples.powers.size() % rows == 0);
  require(samples.values.size() % (kLanes * rows) == 0 &&
          samples.values.size() / rows * symbols <= fitting.points.size());
  const Denominator denominator = alphabet.by_kind(poles_);
  kinematic_.assign(denominator.kinematic.begin(), denominator.kinematic.end());
  sides_ = {samples.values,
            rows,
            samples.values.size() / rows / kLanes,
            0,
            {},
            {&kinematic_, alphabet.term(samples.shifts, 0).key}};
  in_d_ = decomposer.powers_of_d(denominator.in_d, power_of(columns() - 1) + 1);
  for (const auto& [own, table] : in_d_) add_sides(table);
  known_ = known_fractions(alphabet, outline_, fitting.earlier, samples.known);
}

size_t OutlineSystem::power_of(size_t column) const {
  return samples_.shifts[splitter_.alphabet.dimension] + fitting_.stride * column;
}

// The table has the numerators of one fraction in d, for each power of d above the poles.
void OutlineSystem::add_sides(const Polynomial& table) {
  const Prime& prime = splitter_.prime;
  u32 longest = 0;
  for (size_t column = 0; column < columns(); ++column) {
    const auto own = std::ranges::find(table.rows, Key(power_of(column)), &Polynomial::Row::key);
    if (own == table.rows.end()) continue;
    longest = std::max(longest, own->size);
    sides_.weights.resize((sides_.count + longest) * sides_.rows);
    for (size_t place = sides_.count * sides_.rows; const u64 scaled : table[own - table.rows.begin()]) {
      for (size_t row = 0; row < sides_.rows; ++row, ++place) {
        const u64 share = prime.mul_scaled(samples_.powers[row * columns() + column], scaled);
        sides_.weights[place] = prime.add(sides_.weights[place], share);
      }
    }
  }
  first_sides_.push_back(sides_.count += longest);
}

std::vector<Term> OutlineSystem::known() const { return terms_of(outline_, known_, true); }

std::vector<Term> OutlineSystem::unknown() const { return terms_of(outline_, known_, false); }

std::vector<u64> OutlineSystem::known_numbers() const {
  std::vector<u64> numbers;
  for (size_t k = 0; k < known_.size(); ++k) {
    if (known_[k].empty()) continue;
    const auto& monomials = outline_[k].numerator.rows;
    const size_t first = numbers.size();
    numbers.resize(first + monomials.size() * sides_.count);
    for (const auto& [poles, numerator] : known_[k]) {
      for (size_t row = 0; row < numerator.rows.size(); ++row) {
        const auto own = std::ranges::lower_bound(monomials, numerator.rows[row].key, std::greater<>(),
                                                  &Polynomial::Row::key);
        if (own == monomials.end()) throw Unlucky();
        const size_t side = first_side(poles, numerator[row].size());
        std::ranges::copy(numerator[row], &numbers[first + (own - monomials.begin()) * sides_.count + side]);
      }
    }
  }
  return numbers;
}

size_t OutlineSystem::first_side(const Poles& poles, size_t powers) const {
  const auto in_d = splitter_.alphabet.by_kind(poles).in_d;
  for (size_t k = 0; k < in_d_.size(); ++k) {
    if (std::ranges::equal(in_d_[k].poles, in_d) && first_sides_[k] + powers <= first_sides_[k + 1])
      return first_sides_[k];
  }
  throw Unlucky();
}

Image OutlineSystem::image(std::span<const u64> numbers) {
  PartialFractions all;
  for (size_t k = 0; k < known_.size(); ++k) {
    if (known_[k].empty()) {
      add_solved(outline_[k], numbers, all);
      numbers = numbers.subspan(outline_[k].numerator.rows.size() * sides_.count);
    }
    std::ranges::move(known_[k], std::back_inserter(all));
  }
  if (value_at(splitter_, all, fitting_.check) != samples_.at_check) return {};
  return splitter_.alphabet.packed(all);
}

void OutlineSystem::add_solved(const PartialFraction& fraction, std::span<const u64> numbers,
                               PartialFractions& all) const {
  const auto mixed = splitter_.alphabet.by_kind(poles_).mixed;
  for (size_t k = 0; k < in_d_.size(); ++k) {
    Polynomial numerator;
    for (size_t row = 0; row < fraction.numerator.rows.size(); ++row) {
      numerator.append(
          fraction.numerator.rows[row].key,
          numbers.subspan(row * sides_.count + first_sides_[k], first_sides_[k + 1] - first_sides_[k]));
    }
    if (numerator.is_zero()) continue;
    Poles poles(mixed.begin(), mixed.end());
    for (const Poles* more : {&fraction.poles, &in_d_[k].poles})
      poles.insert(poles.end(), more->begin(), more->end());
    all.push_back({std::move(poles), std::move(numerator)});
  }
}

std::vector<Image> fit(Splitter& splitter, const Fitting& fitting, const std::vector<Samples>& coefficients,
                       unsigned threads) {
  std::vector<Image> images(coefficients.size());
  const Lines lines(fitting.slots);
  PointValues values(splitter, lines.sorted(fitting.points));
  splitter.for_each(images.size(), threads, [&](size_t k, unsigned, Decomposer& decomposer) {
    OutlineSystem system(splitter, fitting, coefficients[k], decomposer);
    Remainder remainder(splitter, lines, values, system.sides(), threads);
    remainder.subtract(system.known(), system.known_numbers());
    if (const auto numbers = remainder.solve(system.unknown(), fitting.order))
      images[k] = system.image(*numbers);
  });
  return images;
}

std::pair<std::vector<u32>, std::vector<u64>> demands(const Splitter& splitter,
                                                      const std::optional<Remainders>& earlier,
                                                      const std::vector<Known>& coefficients,
                                                      BlockOrder order, size_t memory, unsigned threads) {
  const Alphabet& alphabet = splitter.alphabet;
  const auto with_terms = [&](size_t k, const auto& use) {
    const PartialFractions outline = alphabet.unpacked(coefficients[k].outline);
    use(terms_of(outline, known_fractions(alphabet, outline, earlier, coefficients[k]), false));
  };
  std::vector<Demand> all(coefficients.size());
  parallel_for(coefficients.size(), threads, [&](size_t k, unsigned) {
    with_terms(k, [&](std::span<const Term> terms) { all[k] = demand_of(alphabet, terms, order); });
  });
  if (order == BlockOrder::kBySize) rehearse(splitter, all, with_terms, memory, threads);
  auto [slots, taken] = list_slots(all);
  std::vector<u64> counts;
  for (size_t k = 0; k < all.size(); ++k)
    counts.insert(counts.end(), {all[k].terms, all[k].largest, all[k].slots(), taken[k]});
  return {std::move(slots), std::move(counts)};
}

}  // namespace air
