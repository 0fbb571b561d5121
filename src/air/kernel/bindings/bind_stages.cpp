#include "bindings/bind.hpp"
#include "stages/sector.hpp"

using namespace air;

namespace {

using Bytes = std::span<const u8>;
using Numbers = std::span<const u32>;
using Words = std::span<const u64>;

std::vector<Integral> integrals_in(Bytes bytes) {
  require(bytes.size() % sizeof(Integral) == 0);
  std::vector<Integral> integrals(bytes.size() / sizeof(Integral));
  std::ranges::copy(bytes, reinterpret_cast<u8*>(integrals.data()));
  return integrals;
}

using Templates = std::vector<std::vector<std::tuple<std::vector<i8>, std::vector<u8>, u32>>>;

auto rules_of(std::tuple<Numbers, Numbers, Words, Words, Numbers> given,
              std::tuple<Numbers, Numbers, Numbers, Bytes, Bytes, Words> selected,
              std::tuple<Words, Numbers, Bytes, Words> own, const Templates& templates, const Prime& prime) {
  const auto& [program, operands, residues, slopes, integers] = given;
  const auto& [starts, columns, values, integrals, masters, sectors] = selected;
  const auto& [group, rows, held, factors] = own;
  const std::array lists{integrals_in(integrals), integrals_in(masters), integrals_in(held)};
  const Level level{{to_view(program, operands), residues, slopes, integers},
                    starts,
                    columns,
                    values,
                    lists[0],
                    lists[1],
                    sectors};
  Share share{group, rows, lists[2], factors, {}};
  for (const auto& terms : templates) {
    share.templates.emplace_back();
    for (const auto& [steps, places, value] : terms) {
      require(steps.size() <= kMaxIndices);
      std::ranges::copy(steps,
                        share.templates.back().emplace_back(Integral{}, places, value).shift.index.begin());
    }
  }
  Rules rules = sector_rules(level, share, prime);
  const auto* const bytes = reinterpret_cast<const u8*>(rules.integrals.data());
  return std::tuple(std::move(rules.pruned.program.starts), std::move(rules.pruned.program.operands),
                    rules.pruned.leaves, rules.pruned.origins, rules.starts, rules.sources, rules.values,
                    std::vector{u64(rules.terms)}, rules.flow, rules.named,
                    std::vector(bytes, bytes + rules.integrals.size() * sizeof(Integral)));
}

}  // namespace

void air::bind_stages(nb::module_& module) { module.def("sector_rules", rules_of, Unlocked()); }
