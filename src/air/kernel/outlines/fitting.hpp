// Partial fractions from samples and from their outline, with no expanded numerator in between.
//
// At each point of the kinematics a coefficient is a function of d, which is split first. The number in
// front of each of its fractions is a sum of the outline's terms, so one linear system gives them all.
// Fractions whose numbers are certain from earlier primes are known, and need no points.
#pragma once

#include "apart/spelling.hpp"
#include "outlines/remainder.hpp"

namespace air {

// A coefficient's outline, and its images modulo the earlier primes.
struct Known {
  std::string_view outline;
  std::vector<std::string_view> images;
};

struct Samples {
  Known known;
  std::vector<i32> orders;  // Of each factor in the denominator.
  std::vector<i32> shifts;  // Of each symbol, in a monomial that is left out of the numerator.
  // Rows with a value for each point of the first slots. The numerator is the sum of each times a polynomial
  // in d^stride, and `powers` has a row with the coefficients of each of these, the lowest first.
  std::span<const u64> values, powers;
  size_t rows;
  u64 at_check;  // The whole coefficient.
};

struct Fitting {
  std::span<const u64> points, check;  // Rows of symbols.
  std::span<const u32> slots;          // The list of outlines/lines.hpp, of which the points are.
  BlockOrder order;
  u32 stride;                         // Of the powers of d.
  std::optional<Remainders> earlier;  // If there are earlier primes; the present one is its check.
};

// The system of one coefficient. A side is one power of d in the numerator of one fraction in d. Numbers have
// a row for each of some terms, and a column for each side, and are plain.
class OutlineSystem {
 public:
  // The decomposer must outlast it.
  OutlineSystem(const Splitter& splitter, const Fitting& fitting, const Samples& samples,
                Decomposer& decomposer);
  OutlineSystem(const OutlineSystem&) = delete;

  const Sides& sides() const { return sides_; }
  std::vector<Term> known() const;
  std::vector<u64> known_numbers() const;
  std::vector<Term> unknown() const;
  // From the numbers of the unknown terms.
  Image image(std::span<const u64> numbers);

 private:
  size_t power_of(size_t column) const;
  size_t columns() const { return samples_.powers.size() / samples_.rows; }
  void add_sides(const Polynomial& table);
  size_t first_side(const Poles& poles, size_t powers) const;
  void add_solved(const PartialFraction& fraction, std::span<const u64> numbers, PartialFractions& all) const;

  const Splitter& splitter_;
  const Fitting& fitting_;
  const Samples& samples_;
  const PartialFractions outline_;
  const Poles poles_;
  Poles kinematic_;
  std::span<const PartialFraction> in_d_;
  std::vector<size_t> first_sides_{0};
  Sides sides_;
  std::vector<PartialFractions> known_;
};

// An image is empty unless it has its value at the check.
std::vector<Image> fit(Splitter& splitter, const Fitting& fitting, const std::vector<Samples>& coefficients,
                       unsigned threads);

// Returns what the next prime needs. The first is a list of slots. The second has for each coefficient its
// unknown terms, those of its largest block, the slots that it needs, and those of the list that it takes.
// For one whose largest block would take more bytes than `memory`, they may be too few.
std::pair<std::vector<u32>, std::vector<u64>> demands(const Splitter& splitter,
                                                      const std::optional<Remainders>& earlier,
                                                      const std::vector<Known>& coefficients,
                                                      BlockOrder order, size_t memory, unsigned threads);

}  // namespace air
