// Writes the terms of an equation, in any arithmetic of identities.hpp.
#pragma once

#include <map>

#include "pilot/identities.hpp"

namespace air {

template <class Arithmetic>
class EquationWriter {
  using Value = typename Arithmetic::Value;

 public:
  // Where the terms of interest lie, as seen from the sector of the seed. It only saves work.
  enum Where { kAnywhere, kOnCut, kOffCut };

  EquationWriter(const Identities& identities, Arithmetic& arithmetic)
      : identities_(identities), arithmetic_(arithmetic) {}

  // The terms whose integral is `wanted`. A map's image may hold the seed a second time.
  template <class Filter>
  const Terms<Value>& write(const Equation& equation, const Filter& wanted, Where where = kAnywhere) {
    const Integral& seed = equation.seed;
    terms_.clear();
    if (equation.kind == Equation::kTemplate) {
      const u32 zeros = seed.equal_to(0), lines = where == kOnCut ? seed.equal_to(1) : 0;
      for (const TemplateTerm& term : identities_.families[seed.family].templates[equation.number]) {
        if ((term.needs & zeros) | (term.lowers & lines)) continue;
        const Integral integral = seed.shifted(term.shift);
        if (wanted(integral)) keep(integral, coefficient(term, seed));
      }
    } else if (equation.kind == Equation::kSyzygy) {
      const SectorTemplate<Value>& sum = sum_of(equation);
      const size_t end = where == kOnCut ? sum.on_cut : sum.terms.size();
      for (size_t k = where == kOffCut ? sum.on_cut : 0; k < end; ++k) {
        const auto& term = sum.terms[k];
        const Integral integral = seed.shifted(term.shift);
        if (wanted(integral)) keep(integral, coefficient(sum, term, seed));
      }
    } else if (equation.kind == Equation::kMap) {
      write_image(equation.number, seed, wanted);
      if (wanted(seed)) keep(seed, arithmetic_.integer(-1));
    } else {
      for (const auto& [integral, residue] : identities_.given[equation.number]) {
        if (wanted(integral)) keep(integral, arithmetic_.input(residue));
      }
    }
    return terms_;
  }

  // By group and number. The identities have them as residues; any other arithmetic must supply its own.
  std::map<std::pair<u32, u16>, SectorTemplate<Value>> syzygies;

 private:
  static constexpr size_t kMostKeptTerms = size_t{1} << 20;

  void keep(const Integral& integral, Value value) {
    if (!arithmetic_.is_zero(value)) terms_.emplace_back(integral, value);
  }

  const SectorTemplate<Value>& sum_of(const Equation& equation) const {
    if constexpr (std::is_same_v<Arithmetic, Residues>) {
      return identities_.syzygies[equation.number][equation.syzygy].sum.value();
    } else {
      return syzygies.at({equation.number, equation.syzygy});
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

  template <class Filter>
  void write_image(u32 number, const Integral& seed, const Filter& wanted) {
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
    for (const auto& [shift, value] : image_of(numerator)) {
      const Integral integral = lines.shifted(shift);
      if (wanted(integral)) keep(integral, factor == one ? value : times(arithmetic_, value, factor));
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
  Terms<Value> terms_;
  std::vector<std::pair<Value, Value>> pairs_;
  Products<Value> products_;
  std::map<Integral, Terms<Value>> images_;
  size_t kept_terms_ = 0;
};

}  // namespace air
