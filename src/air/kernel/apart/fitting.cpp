#include "apart/fitting.hpp"

#include <algorithm>

#include "apart/content.hpp"

namespace air {
namespace {

// For each fraction of an outline, the partial fractions that it splits into, if earlier primes tell them.
// Their residues are modulo the prime of the check.
std::vector<PartialFractions> known_fractions(const Alphabet& alphabet, const Outline& outline,
                                              const Remainders* remainders,
                                              std::span<const std::span<const u64>> words) {
  std::vector<PartialFractions> known(outline.fractions.size()), images;
  if (!remainders) return known;
  for (const auto& image : words) images.push_back(unpacked(image, alphabet.factors.size()));
  Content content(*remainders, images);
  const Prime& prime = remainders->check;
  size_t next = 0;
  for (size_t k = 0; k < known.size(); ++k) {
    bool is_certain = true;
    for (; next < images[0].size() &&
           std::ranges::equal(alphabet.by_kind(images[0][next].poles).kinematic, outline.fractions[k].poles);
         ++next) {
      if (!(is_certain = is_certain && content.find(next, true))) continue;
      const u64 scale = prime.scaled(prime.invert(content.at_check(content.of_content())));
      std::vector<u64>& values = known[k].emplace_back(images[0][next]).numerator.values;
      for (size_t place = 0; place < values.size(); ++place)
        values[place] = prime.mul_scaled(content.at_check(content.of_number(place)), scale);
    }
    if (!is_certain) known[k].clear();
  }
  // The coefficient has failed its check, so one of them was not so certain.
  if (std::ranges::none_of(known, &PartialFractions::empty)) known.assign(known.size(), {});
  return known;
}

// Those that are known, or else the others.
std::vector<const Outline::Fraction*> chosen(const Outline& outline,
                                             const std::vector<PartialFractions>& known, bool is_known) {
  std::vector<const Outline::Fraction*> fractions;
  for (size_t k = 0; k < known.size(); ++k) {
    if (known[k].empty() != is_known) fractions.push_back(&outline.fractions[k]);
  }
  return fractions;
}

// One thread's share. A side of its system is one power of d in the numerator of one fraction in d.
class Fitter {
 public:
  Fitter(const Splitter& splitter, const Fitting& fitting)
      : splitter_(splitter), fitting_(fitting), remainder_(splitter, fitting.points, fitting.length) {}

  std::optional<Image> fit(const Samples& samples, Decomposer& decomposer) {
    const Alphabet& alphabet = splitter_.alphabet;
    const Outline outline = Outline::unpack(samples.outline, alphabet.monomials, alphabet.factors.size());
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

    std::vector<PartialFractions> known =
        known_fractions(alphabet, outline, fitting_.earlier, samples.earlier);
    set_sides(samples, kinematic);
    remainder_.subtract(chosen(outline, known, true), numbers_of(outline, known));
    std::vector<u64> numbers;
    if (!remainder_.solve(blocks_of(alphabet, chosen(outline, known, false)), numbers)) return {};

    PartialFractions all;
    for (size_t k = 0, first = 0; k < known.size(); ++k) {
      if (known[k].empty()) {
        add_solved(outline.fractions[k], std::span(numbers).subspan(first), mixed, all);
        first += outline.fractions[k].monomials.size() * first_sides_.back();
      }
      std::ranges::move(known[k], std::back_inserter(all));
    }
    if (value_at(splitter_, all, fitting_.check) != samples.at_check) return {};
    return packed(all);
  }

 private:
  size_t power_of(const Samples& samples, size_t row) const {
    return samples.shifts[splitter_.alphabet.dimension] + fitting_.stride * (samples.degree - row);
  }

  void set_sides(const Samples& samples, std::span<const Pole> poles) {
    const Prime prime = splitter_.prime;
    const size_t rows = samples.degree + 1, points = samples.values.size() / rows;
    const std::vector<u32> shifts(samples.shifts.begin(), samples.shifts.end());
    row_.resize(points / kLanes);
    remainder_.reset(first_sides_.back(), row_.size(), poles, splitter_.alphabet.term(shifts, 0).key);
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

  std::vector<u64> numbers_of(const Outline& outline, const std::vector<PartialFractions>& known) const {
    std::vector<u64> numbers;
    for (size_t k = 0, sides = first_sides_.back(); k < known.size(); ++k) {
      if (known[k].empty()) continue;
      const std::vector<Key>& monomials = outline.fractions[k].monomials;
      const size_t first = numbers.size();
      numbers.resize(first + monomials.size() * sides);
      for (const auto& [poles, numerator] : known[k]) {
        for (size_t row = 0; row < numerator.rows.size(); ++row) {
          const auto own = std::ranges::lower_bound(monomials, numerator.rows[row].key, std::greater<>());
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

  void add_solved(const Outline::Fraction& fraction, std::span<const u64> numbers,
                  std::span<const Pole> mixed, PartialFractions& all) const {
    for (size_t k = 0; k < in_d_.size(); ++k) {
      Polynomial numerator;
      for (size_t row = 0; row < fraction.monomials.size(); ++row) {
        const size_t first = row * first_sides_.back() + first_sides_[k];
        numerator.append(fraction.monomials[row],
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

std::vector<std::optional<Image>> fit(Splitter& splitter, const Fitting& fitting,
                                      std::span<const Samples> coefficients, unsigned threads) {
  std::vector<std::optional<Image>> images(coefficients.size());
  std::vector<std::optional<Fitter>> fitters(threads);
  splitter.for_each(images.size(), threads, [&](size_t k, unsigned thread, Decomposer& decomposer) {
    if (!fitters[thread]) fitters[thread].emplace(splitter, fitting);
    images[k] = fitters[thread]->fit(coefficients[k], decomposer);
  });
  return images;
}

Demand demand_of(const Alphabet& alphabet, std::string_view bytes, const Remainders* remainders,
                 std::span<const std::span<const u64>> images) {
  const Outline outline = Outline::unpack(bytes, alphabet.monomials, alphabet.factors.size());
  return demand_of(
      blocks_of(alphabet, chosen(outline, known_fractions(alphabet, outline, remainders, images), false)));
}

}  // namespace air
