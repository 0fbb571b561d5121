// The templates of a family, and a sieve for the few of their terms that count at a seed.
#pragma once

#include <bit>
#include <span>

#include "core/errors.hpp"
#include "pilot/integral.hpp"

namespace air {

// coefficient * the product of the listed indices.
struct Monomial {
  u64 coefficient;
  std::vector<u8> indices;
};

struct TemplateTerm {
  Integral shift;
  std::vector<Monomial> monomials;
};
using Template = std::vector<TemplateTerm>;

// Where the terms of interest lie, as seen from the sector of the seed. It only saves work.
enum class Where { kAnywhere, kOnCut, kOffCut };

// Most terms vanish at a given seed, or lie on the wrong side of its cut. To ask each of them would cost a
// mispredicted branch, so they are struck out 64 at a time.
class Sieve {
 public:
  // A multiple of one index, or of the last place, which stands for the constant.
  struct Part {
    u64 factor;
    u32 index;
  };
  struct Term {
    u32 place;  // In its template.
    u32 shift;  // Its number among the distinct shifts of all templates.
    // A coefficient that is linear in the indices is the sum of these parts; another has none.
    u32 begin, end;
  };

  explicit Sieve(const std::vector<Template>& templates) {
    std::vector<u32> needs;  // By shift: the indices that all its terms have as factors.
    for (const Template& terms : templates) {
      for (u32 place = 0; place < terms.size(); ++place) {
        if (place % 64 == 0) words_.emplace_back().first = u32(terms_.size());
        const u32 factors = add(terms[place], place);
        words_.back().add(place % 64, terms[place].shift, factors);
        needs.resize(shifts_.size(), factors);
        needs[terms_.back().shift] &= factors;
      }
      starts_.push_back(u32(words_.size()));
    }
    for (u32 shift = 0; shift < shifts_.size(); ++shift) {
      if (shift % 64 == 0) words_.emplace_back().first = shift;
      words_.back().add(shift % 64, shifts_[shift], needs[shift]);
    }
  }

  const std::vector<Integral>& shifts() const { return shifts_.keys(); }
  std::span<const Part> parts(const Term& term) const {
    return {parts_.data() + term.begin, parts_.data() + term.end};
  }

  // Calls visit(term) in the template's order. `zeros` and `ones` have a bit for each such index of the seed.
  template <class Visit>
  void sift(u32 number, u32 zeros, u32 ones, Where where, const Visit& visit) const {
    for (u32 k = starts_[number]; k < starts_[number + 1]; ++k) {
      for (u64 live = words_[k].live(zeros, ones, where); live; live &= live - 1)
        visit(terms_[words_[k].first + std::countr_zero(live)]);
    }
  }
  // Calls visit(shift) with the number of each shift that the terms of any template may have.
  template <class Visit>
  void sift_shifts(u32 zeros, u32 ones, Where where, const Visit& visit) const {
    for (size_t k = starts_.back(); k < words_.size(); ++k) {
      for (u64 live = words_[k].live(zeros, ones, where); live; live &= live - 1)
        visit(words_[k].first + std::countr_zero(live));
    }
  }

 private:
  using ByIndex = std::array<u64, kMaxIndices + 1>;
  // A bit for each of up to 64 terms of one template, or of as many shifts.
  struct Word {
    u32 first = 0;
    u64 all = 0, steep = 0;     // The latter lower an index by more than one.
    ByIndex needs{}, lowers{};  // Those that have this index as a factor, and those that lower it.

    void add(int place, const Integral& shift, u32 factors) {
      const u64 bit = u64{1} << place;
      all |= bit;
      for (int k = 0; k < kMaxIndices; ++k) {
        if (factors >> k & 1) needs[k] |= bit;
        if (shift.index[k] < 0) lowers[k] |= bit;
        if (shift.index[k] < -1) steep |= bit;
      }
    }
    u64 live(u32 zeros, u32 ones, Where where) const {
      const u64 some = all & ~any_of(needs, zeros);
      if (where == Where::kAnywhere) return some;
      return some & (where == Where::kOnCut ? ~any_of(lowers, ones) : any_of(lowers, ones) | steep);
    }
  };

  static u64 any_of(const ByIndex& terms, u32 indices) {
    u64 found = 0;
    for (; indices; indices &= indices - 1) found |= terms[std::countr_zero(indices)];
    return found;
  }

  // Returns the indices that are factors of the whole coefficient.
  u32 add(const TemplateTerm& term, u32 place) {
    const u32 begin = u32(parts_.size());
    u32 factors = ~u32{0};
    bool is_linear = true;
    for (const auto& [coefficient, indices] : term.monomials) {
      u32 own = 0;
      for (u8 index : indices) require(index < kMaxIndices), own |= u32{1} << index;
      factors &= own;
      is_linear &= indices.size() <= 1;
      parts_.push_back({coefficient, indices.empty() ? u32{kMaxIndices} : indices[0]});
    }
    if (!is_linear) parts_.resize(begin);
    terms_.push_back({place, shifts_.insert(term.shift), begin, u32(parts_.size())});
    return factors;
  }

  Numbering<Integral> shifts_;
  std::vector<Part> parts_;
  std::vector<Term> terms_;
  std::vector<Word> words_;     // Those of the templates, and then those of the shifts.
  std::vector<u32> starts_{0};  // Of each template, its first word.
};

}  // namespace air
