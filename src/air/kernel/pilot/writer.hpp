// Writes the terms of an equation, in any arithmetic of identities.hpp.
#pragma once

#include <map>

#include "pilot/identities.hpp"

namespace air {

// `Locate` gives the column of an integral, or kNone if its term is not wanted.
template <class Arithmetic, class Locate>
class EquationWriter {
  using Value = typename Arithmetic::Value;

 public:
  EquationWriter(const Identities& identities, Arithmetic& arithmetic, Locate locate,
                 Where where = Where::kAnywhere)
      : identities_(identities), arithmetic_(arithmetic), locate_(locate), where_(where) {}

  // Calls take(column, value) for each term. A map's image may hold the seed a second time.
  template <class Take>
  void write(const Equation& equation, const Take& take) {
    const Integral& seed = equation.seed;
    const auto keep = [&](u32 column, const auto& value_of) {
      if (column == kNone) return;
      if (const Value value = value_of(); !arithmetic_.is_zero(value)) take(column, value);
    };
    if (equation.kind == Equation::kTemplate) {
      const Family& family = identities_.families[seed.family];
      if (!visits_ || !(seed == seed_)) go_to(seed, family);
      family.sieve.sift(equation.number, zeros_, ones_, where_, [&](const Sieve::Term& term) {
        Neighbour& neighbour = neighbours_[term.shift];
        if (neighbour.visit != visits_)
          neighbour = {visits_, locate_(seed.shifted(family.sieve.shifts()[term.shift]))};
        keep(neighbour.column, [&] { return coefficient(family, equation.number, term); });
      });
    } else if (equation.kind == Equation::kSyzygy) {
      const SectorTemplate<Value>& sum = sum_of(equation);
      const size_t end = where_ == Where::kOnCut ? sum.on_cut : sum.terms.size();
      for (size_t k = where_ == Where::kOffCut ? sum.on_cut : 0; k < end; ++k)
        keep(locate_(seed.shifted(sum.terms[k].shift)), [&] { return coefficient(sum, sum.terms[k], seed); });
    } else if (equation.kind == Equation::kMap) {
      write_image(equation.number, seed, keep);
      keep(locate_(seed), [&] { return arithmetic_.integer(-1); });
    } else {
      for (const auto& term : identities_.given[equation.number])
        keep(locate_(term.first), [&] { return arithmetic_.input(term.second); });
    }
  }

  // Where most templates will be written at one seed, this saves asking for each term whether it is located.
  void locate_neighbours(const Integral& seed) {
    if (visits_ && seed == seed_) return;
    const Family& family = identities_.families[seed.family];
    go_to(seed, family);
    family.sieve.sift_shifts(zeros_, ones_, where_, [&](u32 shift) {
      neighbours_[shift] = {visits_, locate_(seed.shifted(family.sieve.shifts()[shift]))};
    });
  }

  // The identities have them as residues; any other arithmetic must supply its own.
  const SyzygySums<Value>* syzygies = nullptr;

 private:
  static constexpr bool kIsPlain = std::is_same_v<Arithmetic, Residues>;
  static constexpr size_t kMostKeptTerms = size_t{1} << 20;

  // The templates at one seed share most of their integrals, so each is located once.
  struct Neighbour {
    size_t visit;
    u32 column;
  };
  void go_to(const Integral& seed, const Family& family) {
    seed_ = seed;
    zeros_ = seed.equal_to(0) & ((u32{1} << family.size) - 1);
    ones_ = seed.equal_to(1);
    ++visits_;
    if (neighbours_.size() < family.sieve.shifts().size()) neighbours_.resize(family.sieve.shifts().size());
    for (int k = 0; k < family.size; ++k) indices_[k] = multiplier(seed.index[k]);
    indices_[kMaxIndices] = multiplier(1);
  }

  // Residues are scaled, so that a product with them takes one reduction.
  Value multiplier(int index) {
    if constexpr (kIsPlain) return arithmetic_.prime.scaled(arithmetic_.integer(index));
    return arithmetic_.integer(index);
  }

  Value coefficient(const Family& family, u32 number, const Sieve::Term& term) {
    const auto parts = family.sieve.parts(term);
    if (parts.empty()) [[unlikely]]
      return coefficient(family.templates[number][term.place], seed_);
    if constexpr (kIsPlain) {
      u128 sum = u128(parts[0].factor) * indices_[parts[0].index];
      for (const auto& [factor, index] : parts.subspan(1))
        arithmetic_.prime.accumulate(sum, factor, indices_[index]);
      return arithmetic_.prime.reduce(sum);
    } else {
      pairs_.clear();
      for (const auto& [factor, index] : parts)
        pairs_.emplace_back(arithmetic_.input(factor), indices_[index]);
      return arithmetic_.dot(pairs_);
    }
  }

  const SectorTemplate<Value>& sum_of(const Equation& equation) const {
    if constexpr (kIsPlain) {
      return identities_.syzygies[equation.number][equation.syzygy].sum.value();
    } else {
      return syzygies->at({equation.number, equation.syzygy});
    }
  }

  Value coefficient(const SectorTemplate<Value>& sum, const typename SectorTemplate<Value>::Term& term,
                    const Integral& seed) {
    pairs_.clear();
    for (u32 k = term.begin; k < term.end; ++k) {
      const auto& [index, value] = sum.parts[k];
      const int factor = index == sum.kConstant ? 1 : seed.index[index];
      if (factor) pairs_.emplace_back(value, arithmetic_.integer(factor));
    }
    return arithmetic_.dot(pairs_);
  }

  Value coefficient(const TemplateTerm& term, const Integral& seed) {
    pairs_.clear();
    for (const auto& [residue, indices] : term.monomials) {
      Value power = arithmetic_.integer(indices.empty() ? 1 : seed.index[indices[0]]);
      for (size_t k = 1; k < indices.size(); ++k)
        power = times(arithmetic_, power, arithmetic_.integer(seed.index[indices[k]]));
      pairs_.emplace_back(arithmetic_.input(residue), power);
    }
    return arithmetic_.dot(pairs_);
  }

  template <class Keep>
  void write_image(u32 number, const Integral& seed, const Keep& keep) {
    const SectorMap& map = identities_.maps[number];
    Integral lines{{}, map.family}, numerator{{}, number};
    const Value one = arithmetic_.integer(1);
    Value factor = one;
    if (seed.rank() > kMaxPower) throw std::length_error("a symmetry leads to a power beyond -120");
    for (size_t k = 0; k < map.images.size(); ++k) {
      if (seed.index[k] <= 0) {
        numerator.index[k] = seed.index[k];
        continue;
      }
      const auto& [line, inverse] = map.images[k][0];
      lines.index[line] = seed.index[k];
      for (int n = 0; inverse != 1 && n < seed.index[k]; ++n)
        factor = times(arithmetic_, factor, arithmetic_.input(inverse));
    }
    if (kept_terms_ > kMostKeptTerms) {
      images_.clear();
      kept_terms_ = 0;
    }
    for (const auto& term : image_of(numerator)) {
      keep(locate_(lines.shifted(term.first)),
           [&] { return factor == one ? term.second : times(arithmetic_, term.second, factor); });
    }
  }

  // The expanded image of a product of numerators, whose `family` is the number of the map. Many integrals
  // share it, and it takes one multiplication from that of a factor less.
  const Terms<Value>& image_of(const Integral& numerator) {
    if (const auto found = images_.find(numerator); found != images_.end()) return found->second;
    const std::vector<Image>& images = identities_.maps[numerator.family].images;
    size_t last = images.size();
    for (size_t k = 0; k < images.size(); ++k) {
      if (numerator.index[k] && (last == images.size() || images[k].size() <= images[last].size())) last = k;
    }
    if (last == images.size()) return images_[numerator] = {{Integral{}, arithmetic_.integer(1)}};
    Integral rest = numerator;
    ++rest.index[last];
    const Terms<Value>& others = image_of(rest);
    Numbering<Integral> shifts;
    for (const auto& [propagator, residue] : images[last]) {
      const Value factor = arithmetic_.input(residue);
      for (auto [shift, value] : others) {
        if (propagator >= 0) --shift.index[propagator];
        products_.add(shifts.insert(shift), value, factor);
      }
    }
    Terms<Value>& image = images_[numerator];
    products_.take(arithmetic_, [&](u32 key, Value sum) { image.emplace_back(shifts[key], sum); });
    kept_terms_ += image.size();
    return image;
  }

  const Identities& identities_;
  Arithmetic& arithmetic_;
  Locate locate_;
  Where where_;
  Integral seed_;  // The last at which a template was written.
  u32 zeros_ = 0, ones_ = 0;
  std::array<Value, kMaxIndices + 1> indices_;  // Those of that seed, and one.
  size_t visits_ = 0;
  std::vector<Neighbour> neighbours_;
  std::vector<std::pair<Value, Value>> pairs_;
  Products<Value> products_;
  std::map<Integral, Terms<Value>> images_;
  size_t kept_terms_ = 0;
};

}  // namespace air
