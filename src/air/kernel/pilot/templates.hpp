// The templates of a family, and a sieve for the few of their terms that count at a seed.
#pragma once

#include <bit>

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
  struct Term {
    u32 place;  // In its template.
    u32 shift;  // Its number among the distinct shifts of all templates.
    // If the coefficient is a multiple of one index, that index and the factor; else kNone.
    u32 index;
    u64 factor;
  };

  explicit Sieve(const std::vector<Template>& templates) {
    for (const Template& terms : templates) {
      for (u32 place = 0; place < terms.size(); ++place) {
        if (place % 64 == 0) words_.emplace_back().first = u32(terms_.size());
        add(terms[place], place, words_.back());
      }
      starts_.push_back(u32(words_.size()));
    }
  }

  const std::vector<Integral>& shifts() const { return shifts_.keys(); }

  // Calls visit(term) in the template's order. `zeros` and `ones` have a bit for each such index of the seed.
  template <class Visit>
  void sift(u32 number, u32 zeros, u32 ones, Where where, const Visit& visit) const {
    for (u32 k = starts_[number]; k < starts_[number + 1]; ++k) {
      const Word& word = words_[k];
      u64 live = word.all & ~any_of(word.needs, zeros);
      if (where == Where::kOnCut) live &= ~any_of(word.lowers, ones);
      if (where == Where::kOffCut) live &= any_of(word.lowers, ones) | word.steep;
      for (; live; live &= live - 1) visit(terms_[word.first + std::countr_zero(live)]);
    }
  }

 private:
  using ByIndex = std::array<u64, kMaxIndices + 1>;
  // A bit for each of up to 64 terms of one template.
  struct Word {
    u32 first = 0;
    u64 all = 0, steep = 0;     // The latter lower an index by more than one.
    ByIndex needs{}, lowers{};  // Those that have this index as a factor, and those that lower it.
  };

  static u64 any_of(const ByIndex& terms, u32 indices) {
    u64 found = 0;
    for (; indices; indices &= indices - 1) found |= terms[std::countr_zero(indices)];
    return found;
  }

  void add(const TemplateTerm& term, u32 place, Word& word) {
    const u64 bit = u64{1} << place % 64;
    word.all |= bit;
    for (int k = 0; k < kMaxIndices; ++k) {
      if (term.shift.index[k] < 0) word.lowers[k] |= bit;
      if (term.shift.index[k] < -1) word.steep |= bit;
    }
    terms_.push_back({place, shifts_.insert(term.shift), kNone, 0});
    if (term.monomials.size() != 1) return;
    const auto& [factor, indices] = term.monomials[0];
    for (u8 index : indices) word.needs.at(index) |= bit;
    if (indices.size() == 1) terms_.back() = {place, terms_.back().shift, indices[0], factor};
  }

  Numbering<Integral> shifts_;
  std::vector<Term> terms_;
  std::vector<Word> words_;
  std::vector<u32> starts_{0};  // Of each template, its first word.
};

}  // namespace air
