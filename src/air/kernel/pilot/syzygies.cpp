#include "pilot/syzygies.hpp"

#include "core/threads.hpp"
#include "pilot/echelon.hpp"

namespace air {
namespace {

// All shifts that lower the indices at `positions` by `degree` in total.
void monomials(Integral shift, std::span<const int> positions, int degree, std::vector<Integral>& found) {
  if (!degree) return found.push_back(shift);
  for (size_t k = 0; k < positions.size(); ++k) {
    Integral lower = shift;
    --lower.index[positions[k]];
    monomials(lower, positions.subspan(k), degree - 1, found);
  }
}

bool divides(const Integral& factor, const Integral& shift) {
  for (int k = 0; k < kMaxIndices; ++k) {
    if (factor.index[k] < shift.index[k]) return false;
  }
  return true;
}

// Rows over integrals. A column that comes up later is larger, so that a row which brings one takes no step.
// On three families of two loops that took 0.5 to 0.75 of the time of eliminating the rare columns first.
struct Rows {
  Numbering<Integral> columns;
  std::vector<Sparse> all;
};

// Adds a row that stands for a syzygy on the cut, at the seed that lies `shift` beyond the corner.
void add_on_cut(Rows& rows, const Syzygy& syzygy, const Integral& corner, const Integral& shift) {
  Sparse& row = rows.all.emplace_back();
  for (size_t k = 0; k < syzygy.steps.size(); ++k) {
    Integral column = corner.shifted(syzygy.steps[k].shift).shifted(shift);
    if (column.sector() != corner.sector()) continue;
    column.family = syzygy.steps[k].number;
    row.push_back({rows.columns.insert(column), syzygy.factors[k]});
  }
}

}  // namespace

bool has_syzygies(const Family& family) {
  for (const auto& terms : family.templates) {
    for (const TemplateTerm& term : terms) {
      for (const Monomial& monomial : term.monomials) {
        if (monomial.indices.size() > 1) return false;
        for (int k = 0; k < family.size; ++k) {
          if (term.shift.index[k] > (!monomial.indices.empty() && monomial.indices[0] == k)) return false;
        }
      }
    }
  }
  return family.conditions.empty();
}

void find_syzygies(const Identities& identities, const Prime& prime, const Integral& corner, int degree,
                   const IntegralFilter& vanishes, unsigned threads, std::vector<Syzygy>& found) {
  const Family& family = identities.families[corner.family];
  std::vector<int> all, numerators;
  for (int k = 0; k < family.size; ++k) {
    all.push_back(k);
    if (!corner.index[k]) numerators.push_back(k);
  }
  const auto rank_on_cut = [&](const Integral& shift) {
    int sum = 0;
    for (int k : numerators) sum -= shift.index[k];
    return sum;
  };
  // This order is kept by multiplication. So a multiple of a dependent row is dependent, and says nothing
  // new.
  std::vector<Integral> shifts;
  for (int total = 0; total <= degree; ++total) {
    const size_t begin = shifts.size();
    monomials({}, all, total, shifts);
    std::stable_sort(shifts.begin() + begin, shifts.end(),
                     [&](const Integral& a, const Integral& b) { return rank_on_cut(a) < rank_on_cut(b); });
  }
  std::erase_if(shifts, [&](const Integral& shift) { return vanishes(corner.shifted(shift)); });

  Residues residues{prime};
  Rows dotted;
  EquationWriter writer(identities, residues, [&](const Integral& integral) {
    return integral.dots() && !vanishes(integral) ? dotted.columns.insert(integral) : kNone;
  });
  std::vector<Syzygy::Step> steps;
  for (const Integral& shift : shifts) {
    for (u32 number = 0; number < family.templates.size(); ++number) {
      steps.push_back({number, shift});
      Sparse& row = dotted.all.emplace_back();
      writer.write({Equation::kTemplate, 0, number, corner.shifted(shift)},
                   [&](u32 column, u64 value) { row.push_back({column, value}); });
    }
  }

  Echelon echelon(prime, dotted.columns.size());
  std::vector<u32> independent;
  std::vector<std::vector<Integral>> leads(family.templates.size());
  std::vector<Syzygy> fresh;
  std::vector<Sparse> taken;
  const std::vector<Sparse>& rows = dotted.all;
  for (u32 k = 0; k < rows.size(); ++k) {
    if (k % 256 == 0) poll();
    const auto& [number, shift] = steps[k];
    if (std::ranges::any_of(leads[number], [&](const Integral& lead) { return divides(lead, shift); }))
      continue;
    if (echelon.insert(rows[k]) != kNone) {
      independent.push_back(k);
      continue;
    }
    leads[number].push_back(shift);
    if (shift.rank() < degree) continue;
    fresh.push_back({degree, {steps[k]}, {1}, {}});
    taken.push_back(echelon.steps());
  }
  parallel_for(fresh.size(), threads, [&](size_t k, unsigned) {
    for (const auto& [row, factor] : echelon.origins(taken[k])) {
      fresh[k].steps.push_back(steps[independent[row]]);
      fresh[k].factors.push_back(factor);
    }
  });

  std::ranges::stable_sort(fresh, {}, [](const Syzygy& syzygy) { return syzygy.steps.size(); });
  Rows on_cut;
  for (const Syzygy& syzygy : found) {
    shifts.clear();
    for (int total = 0; total + syzygy.degree <= degree; ++total) monomials({}, numerators, total, shifts);
    for (const Integral& shift : shifts) add_on_cut(on_cut, syzygy, corner, shift);
  }
  for (const Syzygy& syzygy : fresh) add_on_cut(on_cut, syzygy, corner, {});
  Echelon implied(prime, on_cut.columns.size());
  const std::vector<Sparse>& operators = on_cut.all;
  const size_t known = operators.size() - fresh.size();
  for (size_t k = 0; k < operators.size() && !fresh.empty(); ++k) {
    if (k % 256 == 0) poll();
    if (implied.insert(operators[k]) == kNone || k < known) continue;
    found.push_back(std::move(fresh[k - known]));
  }
}

}  // namespace air
