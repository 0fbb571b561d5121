#include "apart/fitting.hpp"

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

// Those that are known, or else the others.
std::vector<const PartialFraction*> chosen(const PartialFractions& outline,
                                           const std::vector<PartialFractions>& known, bool is_known) {
  std::vector<const PartialFraction*> fractions;
  for (size_t k = 0; k < known.size(); ++k) {
    if (known[k].empty() != is_known) fractions.push_back(&outline[k]);
  }
  return fractions;
}

// One thread's share. A side of its system is one power of d in the numerator of one fraction in d.
class Fitter {
 public:
  Fitter(const Splitter& splitter, const Fitting& fitting)
      : splitter_(splitter), fitting_(fitting), remainder_(splitter, fitting.points, fitting.length) {}

  Image fit(const Samples& samples, Decomposer& decomposer) {
    const Alphabet& alphabet = splitter_.alphabet;
    const size_t rows = samples.degree + 1, symbols = alphabet.symbols.size();
    require(samples.orders.size() == alphabet.factors.size() && samples.shifts.size() == symbols);
    require(samples.values.size() % (kLanes * fitting_.length * rows) == 0 &&
            samples.values.size() / rows * symbols <= fitting_.points.size());
    const PartialFractions outline = alphabet.unpacked(samples.known.outline);
    const Poles poles = poles_of(samples.orders);
    const auto [mixed, kinematic, in_d] = alphabet.by_kind(poles);
    const size_t top = power_of(samples, 0);
    in_d_ = decomposer.powers_of_d(in_d, top + 1);
    first_sides_.assign(1, 0);
    for (const auto& [own, table] : in_d_) {
      u32 longest = 0;
      for (const Polynomial::Row& row : table.rows)
        longest = std::max(longest, row.key <= Key(top) ? row.size : 0);
      first_sides_.push_back(first_sides_.back() + longest);
    }

    std::vector<PartialFractions> known = known_fractions(alphabet, outline, fitting_.earlier, samples.known);
    set_sides(samples, kinematic);
    remainder_.subtract(chosen(outline, known, true), numbers_of(outline, known));
    std::vector<u64> numbers;
    if (!remainder_.solve(blocks_of(alphabet, chosen(outline, known, false)), numbers)) return {};

    PartialFractions all;
    for (size_t k = 0, first = 0; k < known.size(); ++k) {
      if (known[k].empty()) {
        add_solved(outline[k], std::span(numbers).subspan(first), mixed, all);
        first += outline[k].numerator.rows.size() * first_sides_.back();
      }
      std::ranges::move(known[k], std::back_inserter(all));
    }
    if (value_at(splitter_, all, fitting_.check) != samples.at_check) return {};
    return alphabet.packed(all);
  }

 private:
  size_t power_of(const Samples& samples, size_t row) const {
    return samples.shifts[splitter_.alphabet.dimension] + fitting_.stride * (samples.degree - row);
  }

  void set_sides(const Samples& samples, std::span<const Pole> poles) {
    const Prime prime = splitter_.prime;
    const size_t rows = samples.degree + 1, points = samples.values.size() / rows;
    row_.resize(points / kLanes);
    remainder_.reset(first_sides_.back(), row_.size(), poles, splitter_.alphabet.term(samples.shifts, 0).key);
    // Each side is a sum of the rows of the samples.
    std::vector<std::pair<const u64*, u64>> terms;
    for (size_t k = 0; k < in_d_.size(); ++k) {
      const Polynomial& table = in_d_[k].numerator;
      for (size_t side = first_sides_[k]; side < first_sides_[k + 1]; ++side) {
        terms.clear();
        for (size_t row = 0, entry = 0, power = side - first_sides_[k]; row < rows; ++row) {
          const Key key = power_of(samples, row);
          while (entry < table.rows.size() && table.rows[entry].key > key) ++entry;
          if (entry < table.rows.size() && table.rows[entry].key == key && power < table[entry].size())
            terms.emplace_back(&samples.values[row * points], table[entry][power]);
        }
        for (size_t point = 0; point < points; ++point) {
          u128 sum = 0;
          for (const auto& [values, factor] : terms) sum += u128(values[point]) * factor;
          row_[point / kLanes].lane[point % kLanes] = prime.reduce(sum);
        }
        remainder_.set(side, row_);
      }
    }
  }

  std::vector<u64> numbers_of(const PartialFractions& outline,
                              const std::vector<PartialFractions>& known) const {
    std::vector<u64> numbers;
    for (size_t k = 0, sides = first_sides_.back(); k < known.size(); ++k) {
      if (known[k].empty()) continue;
      const auto& monomials = outline[k].numerator.rows;
      const size_t first = numbers.size();
      numbers.resize(first + monomials.size() * sides);
      for (const auto& [poles, numerator] : known[k]) {
        for (size_t row = 0; row < numerator.rows.size(); ++row) {
          const auto own = std::ranges::lower_bound(monomials, numerator.rows[row].key, std::greater<>(),
                                                    &Polynomial::Row::key);
          if (own == monomials.end()) throw Unlucky();
          const size_t side = first_side(poles, numerator[row].size());
          std::ranges::copy(numerator[row], &numbers[first + (own - monomials.begin()) * sides + side]);
        }
      }
    }
    return numbers;
  }

  size_t first_side(const Poles& poles, size_t powers) const {
    const auto in_d = splitter_.alphabet.by_kind(poles).in_d;
    for (size_t k = 0; k < in_d_.size(); ++k) {
      if (std::ranges::equal(in_d_[k].poles, in_d) && first_sides_[k] + powers <= first_sides_[k + 1])
        return first_sides_[k];
    }
    throw Unlucky();
  }

  void add_solved(const PartialFraction& fraction, std::span<const u64> numbers, std::span<const Pole> mixed,
                  PartialFractions& all) const {
    for (size_t k = 0; k < in_d_.size(); ++k) {
      Polynomial numerator;
      for (size_t row = 0; row < fraction.numerator.rows.size(); ++row) {
        const size_t first = row * first_sides_.back() + first_sides_[k];
        numerator.append(fraction.numerator.rows[row].key,
                         numbers.subspan(first, first_sides_[k + 1] - first_sides_[k]));
      }
      if (numerator.is_zero()) continue;
      Poles poles(mixed.begin(), mixed.end());
      for (const Poles* more : {&fraction.poles, &in_d_[k].poles})
        poles.insert(poles.end(), more->begin(), more->end());
      all.push_back({std::move(poles), std::move(numerator)});
    }
  }

  const Splitter& splitter_;
  const Fitting& fitting_;
  Remainder remainder_;
  std::span<const PartialFraction> in_d_;
  std::vector<size_t> first_sides_;
  std::vector<Slot> row_;
};

}  // namespace

std::vector<Image> fit(Splitter& splitter, const Fitting& fitting, const std::vector<Samples>& coefficients,
                       unsigned threads) {
  const size_t symbols = splitter.alphabet.symbols.size();
  require(fitting.length && splitter.alphabet.dimension < symbols && fitting.check.size() == symbols &&
          fitting.points.size() % (kLanes * symbols) == 0);
  std::vector<Image> images(coefficients.size());
  std::vector<std::optional<Fitter>> fitters(threads);
  splitter.for_each(images.size(), threads, [&](size_t k, unsigned thread, Decomposer& decomposer) {
    if (!fitters[thread]) fitters[thread].emplace(splitter, fitting);
    images[k] = fitters[thread]->fit(coefficients[k], decomposer);
  });
  return images;
}

std::vector<u64> demands(const Alphabet& alphabet, const std::optional<Remainders>& earlier,
                         const std::vector<Known>& coefficients, unsigned threads) {
  std::vector<u64> counts(4 * coefficients.size());
  parallel_for(coefficients.size(), threads, [&](size_t k, unsigned) {
    const PartialFractions outline = alphabet.unpacked(coefficients[k].outline);
    const auto unknown = chosen(outline, known_fractions(alphabet, outline, earlier, coefficients[k]), false);
    const auto [terms, lines, length, largest] = demand_of(blocks_of(alphabet, unknown));
    std::ranges::copy(std::array{terms, lines, length, largest}, &counts[4 * k]);
  });
  return counts;
}

}  // namespace air
