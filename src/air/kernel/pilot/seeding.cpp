#include "pilot/seeding.hpp"

#include <limits>

#include "core/threads.hpp"

namespace air {
namespace {

// Few true masters have more dots and numerators than this.
constexpr int kUsualDepth = 2;
// Their equations are held and sorted together, and a checkpoint can be taken between such batches.
constexpr size_t kSeedsAtOnce = 2048;

enum class Change { kNone, kFewer, kMoved, kMore };

int steps_of(Change change) { return (change == Change::kMore) - (change == Change::kFewer); }

struct Neighbourhood {
  Change dots, numerators;
};

// In the order in which they are tried. A seed with a dot less than the integral hands no further dot down to
// the subsectors; moving a numerator lets the other terms of its equations cancel. To move a dot before a
// numerator, or to add either earlier, kept up to 2.5 times the equations at three and four loops. To take
// a numerator away first made the tape of a hexa-box two fifths longer.
constexpr Neighbourhood kNeighbourhoods[] = {
    {Change::kFewer, Change::kNone}, {Change::kNone, Change::kNone},  {Change::kFewer, Change::kMoved},
    {Change::kNone, Change::kMoved}, {Change::kMoved, Change::kNone}, {Change::kMoved, Change::kMoved},
    {Change::kNone, Change::kMore},  {Change::kMore, Change::kNone}};

// The shifts that lower and that raise one index.
constexpr auto kSteps = [] {
  std::array<std::array<Integral, kMaxIndices>, 2> steps{};
  for (int k = 0; k < kMaxIndices; ++k) {
    steps[0][k].index[k] = -1;
    steps[1][k].index[k] = 1;
  }
  return steps;
}();

// Visits each change of the dots of `seed`, if `sign` is 1, or of its numerators, if it is -1. It shifts
// whole integrals, since one whose byte has just been written is slow to hash.
template <class Visit>
void vary(const Integral& seed, int size, int sign, Change change, const Visit& visit) {
  if (change == Change::kNone) return visit(seed);
  const u32 lines = u32(seed.sector()), all = (u32{1} << size) - 1;
  u32 places = sign > 0 ? lines : all & ~lines;
  if (change != Change::kMore) places &= ~seed.equal_to(sign > 0);
  for (; places; places &= places - 1) {
    const int k = std::countr_zero(places);
    if (change == Change::kMore && std::abs(seed.index[k]) + (sign < 0) + 1 >= kMaxPower) continue;
    const Integral changed = seed.shifted(kSteps[(change == Change::kMore) == (sign > 0)][k]);
    if (change == Change::kMoved) {
      vary(changed, size, sign, Change::kMore, visit);
    } else {
      visit(changed);
    }
  }
}

}  // namespace

Seeding::Seeding(const Cut& cut) : cut_(cut) {
  for (const auto& terms : cut.family().templates) {
    for (const TemplateTerm& term : terms) {
      int up = 0;
      for (i8 step : term.shift.index) up += std::max<int>(step, 0);
      widest_ = {std::max(widest_.dots, term.shift.rank()), std::max(widest_.rank, up)};
    }
  }
}

void Seeding::return_to(const Mark& mark) {
  ranks_ = mark.ranks;
  taken_.state().resize(mark.taken);
  taken_.restore();
}

void Seeding::choose(std::vector<Integral> seeds) {
  chosen_ = std::move(seeds);
  if (chosen_.size() <= kSeedsAtOnce) return;
  std::ranges::sort(chosen_, std::greater<>(), [](const Integral& seed) { return weight(seed, false); });
}

std::vector<Equation> Seeding::take() {
  std::vector<Equation> equations;
  equations.reserve(std::min(kSeedsAtOnce, chosen_.size()) * cut_.family().templates.size());
  for (size_t count = 0; count < kSeedsAtOnce && !chosen_.empty(); ++count, chosen_.pop_back()) {
    taken_.insert(chosen_.back());
    for (u32 number = 0; number < cut_.family().templates.size(); ++number) {
      equations.push_back({Equation::kTemplate, 0, number, chosen_.back()});
    }
  }
  return equations;
}

bool Seeding::complete(Layer layer) {
  if (size_t(layer.dots) >= ranks_.size()) ranks_.resize(layer.dots + 1);
  for (int& rank = ranks_[layer.dots]; rank <= layer.rank; ++rank) {
    if (cut_.family().templates.empty()) continue;
    std::vector<Integral> seeds = integrals_in(cut_.sectors(), cut_.family().size, {layer.dots, rank});
    std::erase_if(seeds, [&](const Integral& seed) { return taken_.contains(seed); });
    if (seeds.empty()) continue;
    choose(std::move(seeds));
    return true;
  }
  return false;
}

bool Seeding::widen(const std::vector<Integral>& left) {
  std::vector<Layer> layers;
  for (const Integral& integral : left) {
    if (const Layer layer = Layer::of(integral); layers.empty() || layers.back() != layer)
      layers.push_back(layer);
  }
  std::optional<Layer> layer = next_layer(layers);
  if (layer && cut_.sectors().size() == 1 && approach(left)) return true;
  for (; layer; layer = next_layer(layers)) {
    if (complete(*layer)) return true;
  }
  return false;
}

bool Seeding::approach(const std::vector<Integral>& left) {
  return choose_near(left, std::size(kNeighbourhoods));
}

// Chooses the simplest of the seeds that lie in or beneath the nearest neighbourhood that has any.
bool Seeding::choose_near(const std::vector<Integral>& left, size_t neighbourhoods) {
  if (cut_.family().templates.empty()) return false;
  const int size = cut_.family().size;
  // The degree is the numerators less the dots. A seed of a higher one than all that is left hands that down.
  int degree = std::numeric_limits<int>::min();
  for (const Integral& integral : left) degree = std::max(degree, integral.rank() - integral.dots());
  for (const auto& [dots, numerators] : std::span(kNeighbourhoods).first(neighbourhoods)) {
    Numbering<Integral> near;
    std::vector<Layer> layers;  // Of the near seeds.
    // The layer of a neighbour is known, and to count it would cost more than all else.
    const auto add = [&](const Integral& seed, Layer layer) {
      if (layer.rank < next_rank(layer.dots)) return;
      if (near.insert_if(seed, [&] { return !taken_.contains(seed); }) == layers.size())
        layers.push_back(layer);
    };
    for (const Integral& seed : left) {
      const Layer layer{seed.dots() + steps_of(dots), seed.rank() + steps_of(numerators)};
      vary(seed, size, 1, dots, [&](const Integral& dotted) {
        vary(dotted, size, -1, numerators, [&](const Integral& one) { add(one, layer); });
      });
    }
    for (u32 k = 0; k < near.size(); ++k) {
      const Integral seed = near[k];
      const Layer layer = layers[k];
      vary(seed, size, 1, Change::kFewer,
           [&](const Integral& one) { add(one, {layer.dots - 1, layer.rank}); });
      vary(seed, size, -1, Change::kFewer,
           [&](const Integral& one) { add(one, {layer.dots, layer.rank - 1}); });
      check_seeds(near.size());
      if (k % 4096 == 0) poll();
    }
    if (!near.size()) continue;
    // Earlier equations are preferred. Against an order by dots plus numerators, this one keeps a tenth to a
    // quarter fewer at three and four loops.
    const Layer least = std::ranges::min(layers, {}, [&](Layer one) {
      return std::tuple(one.rank, std::max(degree, one.rank - one.dots), one.dots);
    });
    std::vector<Integral> seeds;
    for (u32 k = 0; k < near.size(); ++k) {
      if (layers[k] == least) seeds.push_back(near[k]);
    }
    choose(std::move(seeds));
    return true;
  }
  return false;
}

std::optional<Layer> Seeding::next_layer(std::vector<Layer> left) const {
  // The narrowest reach comes first, since most integrals give way to seeds with a dot less.
  std::vector<Layer> reaches{{-1, 0}, {0, 0}, {0, 1}, {1, 0}};
  if (widest_.dots > 1 || widest_.rank > 1) reaches.push_back(widest_);
  // At degenerate kinematics the last layers may never close. That shows as masters of an unusual kind, so
  // these must withstand more.
  const size_t usual = reaches.size();
  reaches.insert(reaches.end(), {{1, 1}, {0, 2}, {2, 0}});
  for (size_t k = 0; k < reaches.size(); ++k) {
    const Layer reach = reaches[k];
    if (k == usual) {
      std::erase_if(left, [&](Layer layer) {
        return !(cut_.prefers_dots() ? layer.rank : layer.dots) && layer.dots + layer.rank <= kUsualDepth;
      });
    }
    std::optional<Layer> best;
    for (const Layer& layer : left) {
      for (int dots = 0; dots <= layer.dots + reach.dots; ++dots) {
        const int rank = next_rank(dots);
        if (rank > layer.rank + reach.rank) continue;
        if (!best || std::pair(dots + rank, dots) < std::pair(best->dots + best->rank, best->dots)) {
          best = {dots, rank};
        }
      }
    }
    if (best) return best;
  }
  return std::nullopt;
}

}  // namespace air
