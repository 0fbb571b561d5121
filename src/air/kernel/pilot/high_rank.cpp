#include "pilot/high_rank.hpp"

#include "pilot/layers.hpp"

namespace air {
namespace {

// A subsector goes on with syzygies down to this rank; the layers below are seeded anyway.
constexpr int kLeastRank = 3;
// The system for those of the next degree is ten times as large, and so are their equations.
constexpr int kUsualDegree = 2, kRankForNextDegree = 4;
constexpr int kFarRank = 11;
constexpr int kLeastCap = kUsualDegree;
// What a tube leaves within so many numerators beyond its width is near enough to the corner.
constexpr int kSlack = 3;
constexpr size_t kMostPaths = 8, kFewLeft = 32;
constexpr int kBelowFew = 3, kIdleForCap = 2, kMostIdle = 4;

int highest_rank(const Terms<u64>& sum, bool dotted) {
  int rank = -1;
  for (const auto& [integral, value] : sum) {
    if ((integral.dots() > 0) == dotted) rank = std::max(rank, integral.rank());
  }
  return rank;
}

size_t layer_size(int numerators, int rank) {
  double size = 1;
  for (int k = 1; k < numerators; ++k) size = size * (rank + k) / k;
  return size_t(std::min(size, 1e18));
}

}  // namespace

Outlook Outlook::of(const Terms<u64>& sum, std::span<const Family> families) {
  Outlook outlook;
  outlook.lines.assign(families.size(), ~u32{0});
  for (const auto& [one, value] : sum) {
    if (one.family >= families.size() || one.dots() || one.rank() < families[one.family].high_rank) continue;
    outlook.has_high_rank = true;
    outlook.lines[one.family] &= u32(one.sector());
  }
  std::ranges::replace(outlook.lines, ~u32{0}, 0);
  Numbering<Integral> ends;
  for (auto [integral, value] : sum) {
    if (integral.family >= families.size() || integral.rank() < kFarRank) continue;
    for (i8& index : integral.index) index = std::min<i8>(index, 0);
    ends.insert(integral);
    if (ends.size() > kMostPaths) return outlook;
  }
  // A tube is narrowest along an axis, so one numerator after the other goes, the lowest power first.
  for (Integral step : ends.keys()) {
    auto& path = outlook.paths.emplace_back(1, step);
    for (; step.rank(); path.push_back(step))
      ++*std::ranges::max_element(step.index, {}, [](i8 index) { return index ? index : -kMaxPower - 1; });
    std::ranges::reverse(path);
  }
  return outlook;
}

HighRank::HighRank(Identities& identities, u32 group, Cut& cut, const Prime& prime, IntegralFilter vanishes)
    : identities_(identities),
      group_(group),
      cut_(cut),
      prime_(prime),
      vanishes_(std::move(vanishes)),
      corner_(corner_of(cut.sectors()[0])) {}

void HighRank::find_up_to(int degree) {
  while (degree_ < degree) find_syzygies(identities_, prime_, corner_, ++degree_, vanishes_, syzygies());
}

void HighRank::prepare(std::span<const Equation> equations) {
  Residues residues{prime_};
  for (const Equation& equation : equations) {
    if (equation.kind != Equation::kSyzygy) continue;
    if (Syzygy& one = syzygies().at(equation.syzygy); !one.sum)
      one.sum = combine(cut_.family(), corner_, one.steps, one.factors, vanishes_, residues);
  }
}

bool HighRank::seed(Terms<u64>& left, const Outlook& outlook, const std::function<void()>& inserted) {
  if (!outlook.has_high_rank || cut_.sectors().size() > 1) return false;
  // Where a higher sector has handed down dots at the full rank, there is nothing left to save.
  const int rank = highest_rank(left, false);
  if (rank < kLeastRank || rank <= highest_rank(left, true) || !has_syzygies(cut_.family())) return false;
  pinched_ = outlook.lines[corner_.family] & ~u32(corner_.sector());
  if (outlook.paths.empty() || seed_tubes(left, outlook, inserted)) seed_layers(left, inserted);
  return true;
}

int HighRank::pinched_rank(const Integral& integral) const {
  int rank = 0;
  for (u32 bits = pinched_; bits; bits &= bits - 1) rank -= integral.index[__builtin_ctz(bits)];
  return rank;
}

// By rank, up to one beyond the highest. What a layer leaves lies in those below, so the caps never rise.
std::vector<int> HighRank::least_caps(const Terms<u64>& left) const {
  std::vector<int> caps(highest_rank(left, false) + 2, pinched_ ? kLeastCap : kMaxPower);
  for (const auto& [integral, value] : left) {
    if (!integral.dots()) caps[integral.rank()] = std::max(caps[integral.rank()], pinched_rank(integral));
  }
  for (size_t rank = caps.size(); rank-- > 1;) caps[rank - 1] = std::max(caps[rank - 1], caps[rank]);
  if (caps.size() > 1) caps.back() = caps[caps.size() - 2];
  return caps;
}

// Adds the integrals that have `rank` numerators more than `seed`, and a pinched rank within the cap.
void HighRank::add_capped(const Integral& seed, int rank, int cap, std::vector<Integral>& found) const {
  std::vector<int> pinched, others;
  for (int k = 0; k < cut_.family().size; ++k) {
    if (!corner_.index[k]) (pinched_ >> k & 1 ? pinched : others).push_back(k);
  }
  Integral one = seed;
  for (int part = 0; part <= std::min(rank, cap - pinched_rank(seed)); ++part) {
    spread(one, pinched, part, -1, [&] {
      spread(one, others, rank - part, -1, [&] {
        found.push_back(one);
        check_seeds(found.size());
      });
    });
  }
}

void HighRank::seed_layers(Terms<u64>& left, const std::function<void()>& inserted) {
  for (std::vector<int> caps = least_caps(left);; std::ranges::for_each(caps, [](int& cap) { ++cap; })) {
    // The equations of one rank more may cancel in their highest terms.
    int high;
    bool is_whole = true;
    for (int rank = 0; (high = highest_rank(left, false)) >= kLeastRank && rank <= high + 1; ++rank) {
      const int cap = std::min(rank, caps[std::min<size_t>(rank, caps.size() - 1)]);
      is_whole &= cap == rank;
      if (size_t(rank) == layers.size()) layers.push_back(-1);
      if (layers[rank] >= cap) continue;
      seed_layer(rank, cap, inserted);
      layers[rank] = cap;
      left = cut_.reduce(left);
    }
    if (high < kLeastRank || is_whole) return;
  }
}

// It stops when the layer is reduced up to the cap. An equation is seldom new unless those at the seeds with
// a numerator less were, so the others come last.
void HighRank::seed_layer(int rank, int cap, const std::function<void()>& inserted) {
  const int most_degree = std::min(cap, kUsualDegree + (rank >= kRankForNextDegree));
  std::vector<Integral> open;
  add_capped(corner_, rank, cap, open);
  Terms<u64> sum;
  for (size_t k = 0; cap < rank && k < open.size(); ++k) sum.emplace_back(open[k], hash(k) % prime_.p);
  const auto is_reduced = [&] {
    while (!open.empty() && cut_.is_reducible(open.back())) open.pop_back();
    // Under a cap a rule may lead to integrals of the same rank beyond it.
    if (open.empty() && !sum.empty()) {
      sum = cut_.reduce(sum);
      std::erase_if(sum, [&](auto& t) { return t.first.rank() < rank; });
    }
    return open.empty() && sum.empty();
  };
  Numbering<Integral> useful;  // A seed, with the number of its syzygy for a family.
  for (const Equation& row : cut_.rows()) {
    if (row.kind == Equation::kSyzygy) useful.insert({row.seed.index, row.syzygy});
  }
  const auto is_promising = [&](u16 number, const Integral& seed) {
    Integral lower{seed.index, number};
    for (i8& index : lower.index) {
      if (index >= 0) continue;
      ++index;
      if (!useful.contains(lower)) return false;
      --index;
    }
    return seed.rank() > 0;
  };
  const auto take = [&](u16 number, bool promising) {
    const int degree = syzygies()[number].degree;
    if (degree > rank) return;
    std::vector<Equation> equations;
    std::vector<Integral> seeds;
    add_capped(corner_, rank - degree, cap - degree, seeds);
    for (const Integral& seed : seeds) {
      if (is_promising(number, seed) == promising)
        equations.push_back({Equation::kSyzygy, number, group_, seed});
    }
    prepare(equations);
    cut_.insert(equations, !promising);
    inserted();
  };
  for (u16 number = 0; number < syzygies().size() && !is_reduced(); ++number) take(number, true);
  for (u16 number = 0; !is_reduced(); ++number) {
    while (number == syzygies().size() && degree_ < most_degree) find_up_to(degree_ + 1);
    if (number == syzygies().size()) break;
    take(number, false);
  }
}

// The seeds of one syzygy whose equations have this rank, and that lie on all sides of the paths.
std::vector<Integral> HighRank::tube_seeds(const Outlook& outlook, int degree, int rank,
                                           const Tube& tube) const {
  const int size = cut_.family().size, own = rank - degree;
  const int beside = std::min(own, tube.widths[rank] + kUsualDegree - degree);
  std::vector<Integral> seeds;
  for (const auto& path : outlook.paths) {
    if (beside < 0 || path[0].family != corner_.family || own - beside >= int(path.size())) continue;
    Integral step = path[std::min<size_t>(own, path.size() - 1)];
    for (int k = 0; step.rank() > own - beside; k = (k + 1) % size) step.index[k] += step.index[k] < 0;
    if (const Integral seed = corner_.shifted(step); seed.sector() == corner_.sector())
      add_capped(seed, beside, tube.caps[rank] - degree, seeds);
  }
  return seeds;
}

// Most equations of a tube are implied by the others. Those that are likely to be new go first, so that the
// rest need only be tested.
void HighRank::seed_tube(const Outlook& outlook, int rank, Tube& tube) {
  std::vector<Equation> promising, others;
  for (u16 number = 0; number < syzygies().size(); ++number) {
    for (const Integral& seed : tube_seeds(outlook, syzygies()[number].degree, rank, tube)) {
      Integral lower{seed.index, number};
      if (const size_t known = tube.taken.size(); tube.taken.insert(lower) < known) continue;
      bool is_promising = true;
      for (i8& index : lower.index) {
        if (index >= 0) continue;
        ++index;
        is_promising &= tube.useful.contains(lower) || !tube.taken.contains(lower);
        --index;
      }
      (is_promising ? promising : others).push_back({Equation::kSyzygy, number, group_, seed});
    }
  }
  const size_t before = cut_.rows().size();
  prepare(promising);
  prepare(others);
  cut_.insert(promising, true);
  cut_.insert(others, true);
  for (const Equation& row : std::span(cut_.rows()).subspan(before))
    tube.useful.insert({row.seed.index, row.syzygy});
}

// The tubes are widened until only integrals near the corner are left, and where that makes no difference
// their cap rises. It returns whether whole layers may do for the rest: they would not where neither has
// helped.
bool HighRank::seed_tubes(Terms<u64>& left, const Outlook& outlook, const std::function<void()>& inserted) {
  const int free = cut_.family().size - __builtin_popcount(u32(corner_.sector()) | pinched_);
  const int highest = highest_rank(left, false);
  Tube tube{{}, {}, std::vector<int>(highest + 1, -1), least_caps(left)};
  std::vector<int>& widths = tube.widths;
  for (int idle = 0, high; (high = highest_rank(left, false)) > kSlack;) {
    const int top = int(widths.size()) - 1, width = widths[std::min(high, top)] + 1;
    if (high <= width + kSlack) break;
    if (outlook.paths.size() * layer_size(free, width) > layer_size(free, top)) break;
    find_up_to(kUsualDegree);
    const auto is_far = [&](const auto& term) { return term.first.rank() > width + kSlack; };
    const size_t far = std::ranges::count_if(left, is_far), before = left.size();
    // A few need more seeds only next to them. At the tip a longer tube costs less than a wider one.
    const bool is_few = width && far <= kFewLeft;
    if (is_few && high == top && top == highest) {
      widths.push_back(width - 1);
      seed_tube(outlook, top + 1, tube);
    } else {
      const bool is_capped = pinched_ && idle >= kIdleForCap;
      for (int rank = is_few && !is_capped ? high - kBelowFew : 0;
           rank <= (is_few ? std::min(top, high + kUsualDegree) : top); ++rank) {
        if (widths[rank] >= width && !is_capped) continue;
        widths[rank] = std::max(widths[rank], width);
        tube.caps[rank] += is_capped;
        seed_tube(outlook, rank, tube);
        inserted();
      }
    }
    left = cut_.reduce(left);
    idle = left.size() == before && highest_rank(left, false) == high ? idle + 1 : 0;
    if (idle > kMostIdle) return false;
  }
  return true;
}

}  // namespace air
