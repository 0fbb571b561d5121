#include "pilot/high_rank.hpp"

#include <map>

#include "pilot/cut.hpp"
#include "pilot/layers.hpp"

namespace air {
namespace {

// A subsector goes on with syzygies down to this rank; the layers below are seeded anyway.
constexpr int kLeastRank = 3;
// The system for those of the next degree is ten times as large, and so are their equations.
constexpr int kUsualDegree = 2, kRankForNextDegree = 4;
// On five families of two loops a tube cost 0.8 to 1.8 times as much as whole layers at the ranks 9 and 10.
constexpr int kFarRank = 11;
constexpr int kLeastCap = kUsualDegree;
// What a tube leaves within so many numerators beyond its width is near enough to the corner.
constexpr int kSlack = 3;
constexpr size_t kFewLeft = 32;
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

int pinched_rank(const Integral& integral, u32 pinched) {
  int rank = 0;
  for (; pinched; pinched &= pinched - 1) rank -= integral.index[__builtin_ctz(pinched)];
  return rank;
}

// By rank, up to one beyond the highest. What a layer leaves lies in those below, so the caps never rise.
std::vector<int> least_caps(const Terms<u64>& left, int highest, u32 pinched) {
  std::vector<int> caps(highest + 2, pinched ? kLeastCap : kMaxPower);
  for (const auto& [integral, value] : left) {
    if (!integral.dots())
      caps[integral.rank()] = std::max(caps[integral.rank()], pinched_rank(integral, pinched));
  }
  for (size_t rank = caps.size(); rank-- > 1;) caps[rank - 1] = std::max(caps[rank - 1], caps[rank]);
  if (caps.size() > 1) caps.back() = caps[caps.size() - 2];
  return caps;
}

// A tube is narrowest along an axis, so one numerator after the other goes, the lowest power first.
Path path_of(Integral step) {
  Path path{step};
  for (; step.rank(); path.push_back(step))
    ++*std::ranges::max_element(step.index, {}, [](i8 index) { return index ? index : -kMaxPower - 1; });
  std::ranges::reverse(path);
  return path;
}

// How many numerators an integral has beside a path.
int distance(const Integral& integral, int rank, const Path& path) {
  const Integral& step = path[std::min<size_t>(rank, path.size() - 1)];
  int sum = 0;
  for (int k = 0; k < kMaxIndices; ++k) sum += std::max(0, step.index[k] - integral.index[k]);
  return sum;
}

// Gives paths to the far integrals, down to the rank at which they are half of a layer.
void add_paths(Outlook::Source& source, std::vector<Integral> far, int numerators) {
  std::ranges::stable_sort(far, std::greater<>(), &Integral::rank);
  Numbering<Integral> steps;
  for (Integral end : far) {
    const int rank = end.rank();
    for (i8& index : end.index) index = std::min<i8>(index, 0);
    if (steps.contains(end)) continue;
    for (const Integral& step : source.paths.emplace_back(path_of(end))) steps.insert(step);
    if (2 * (source.paths.size() - 1) <= layer_size(numerators, rank)) continue;
    source.layers = rank;
    std::erase_if(source.paths, [&](const Path& path) { return int(path.size()) <= rank + 1; });
    return;
  }
}

}  // namespace

Outlook Outlook::of(const Terms<u64>& sum, std::span<const Family> families) {
  std::map<u64, std::pair<Source, std::vector<Integral>>> sectors;
  Outlook outlook;
  for (const auto& [one, value] : sum) {
    if (one.family >= families.size() || one.rank() < kLeastRank) continue;
    auto& [source, far] = sectors[one.sector()];
    const bool is_high = !one.dots() && one.rank() >= families[one.family].high_rank;
    outlook.has_high_rank |= is_high;
    if (is_high && one.rank() >= kFarRank) {
      far.push_back(one);
    } else {
      int& rank = is_high ? source.layers : source.plain;
      rank = std::max(rank, one.rank());
    }
  }
  for (auto& [sector, parts] : sectors) {
    Source& source = outlook.sources.emplace_back(parts.first);
    source.sector = sector;
    add_paths(source, parts.second, families[sector >> 32].size - __builtin_popcount(u32(sector)));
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

void HighRank::restore() {
  find_up_to(std::exchange(degree_, -1));
  prepare(cut_.rows());
}

void HighRank::find_up_to(int degree) {
  while (degree_ < degree)
    find_syzygies(identities_, prime_, corner_, ++degree_, vanishes_, cut_.threads(), syzygies());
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
  const u64 own = corner_.sector();
  std::vector<Tube> tubes;
  std::vector<Region> regions;
  int layered = -1, plain = -1;
  for (const Outlook::Source& source : outlook.sources) {
    if (source.sector >> 32 != own >> 32 || own & ~source.sector) continue;
    const u32 pinched = u32(source.sector & ~own);
    for (const Path& path : source.paths) tubes.push_back({path, pinched});
    // Tubes leave what is near the corner to layers.
    const int height = std::max(source.layers, source.paths.empty() ? -1 : 0);
    if (height >= 0) regions.push_back({height, pinched});
    layered = std::max(layered, height);
    plain = std::max(plain, source.plain);
  }
  // With no such target above it, the sector has its share from plain seeds or from a symmetry.
  const int least = cut_.family().high_rank - 1;
  if (regions.empty() && rank < least) return false;
  if (regions.empty()) regions.push_back({rank, 0});
  if (!tubes.empty() && !seed_tubes(left, tubes, regions, plain, inserted)) return true;
  if (plain <= std::max(layered, kSlack) || plain >= least) seed_regions(left, regions, inserted);
  return true;
}

// Each integral is the task of the nearest region. One cap for all would fill what lies between them too.
void HighRank::seed_regions(Terms<u64>& left, std::vector<Region> regions,
                            const std::function<void()>& inserted) {
  std::ranges::stable_sort(regions, {},
                           [](Region one) { return std::pair(-one.rank, std::popcount(one.pinched)); });
  std::vector<Region> widest;
  for (const Region region : regions) {
    if (std::ranges::all_of(widest, [&](Region other) { return other.pinched & ~region.pinched; }))
      widest.push_back(region);
  }
  std::vector<Terms<u64>> shares(widest.size());
  for (const auto& term : left) {
    const auto nearest = std::ranges::min_element(widest, {}, [&](Region one) {
      const int beyond = std::max(0, term.first.rank() - one.rank);
      return beyond + std::max(0, pinched_rank(term.first, one.pinched) - kLeastCap);
    });
    shares[nearest - widest.begin()].push_back(term);
  }
  seed_layers(shares[0], widest[0].pinched, layers, inserted);
  for (size_t k = 1; k < widest.size(); ++k) {
    std::vector<int> done;
    seed_layers(cut_.reduce(shares[k]), widest[k].pinched, done, inserted);
  }
  left = cut_.reduce(left);
}

// Adds the integrals that have `rank` numerators more than `seed`, and a pinched rank within the cap.
void HighRank::add_capped(const Integral& seed, int rank, u32 pinched, int cap,
                          std::vector<Integral>& found) const {
  std::vector<int> capped, others;
  for (int k = 0; k < cut_.family().size; ++k) {
    if (!corner_.index[k]) (pinched >> k & 1 ? capped : others).push_back(k);
  }
  Integral one = seed;
  for (int part = 0; part <= std::min(rank, cap - pinched_rank(seed, pinched)); ++part) {
    spread(one, capped, part, -1, [&] {
      spread(one, others, rank - part, -1, [&] {
        found.push_back(one);
        check_seeds(found.size());
      });
    });
  }
}

void HighRank::seed_layers(Terms<u64> left, u32 pinched, std::vector<int>& done,
                           const std::function<void()>& inserted) {
  for (auto caps = least_caps(left, highest_rank(left, false), pinched);;
       std::ranges::for_each(caps, [](int& cap) { ++cap; })) {
    // The equations of one rank more may cancel in their highest terms.
    int high;
    bool is_whole = true;
    for (int rank = 0; (high = highest_rank(left, false)) >= kLeastRank && rank <= high + 1; ++rank) {
      const int cap = std::min(rank, caps[std::min<size_t>(rank, caps.size() - 1)]);
      is_whole &= cap == rank;
      if (size_t(rank) == done.size()) done.push_back(-1);
      if (done[rank] >= cap) continue;
      seed_layer(rank, pinched, cap, inserted);
      done[rank] = cap;
      left = cut_.reduce(left);
    }
    if (high < kLeastRank || is_whole) return;
  }
}

// It stops when the layer is reduced up to the cap. An equation is seldom new unless those at the seeds with
// a numerator less were, so the others come last.
void HighRank::seed_layer(int rank, u32 pinched, int cap, const std::function<void()>& inserted) {
  const int most_degree = std::min(cap, kUsualDegree + (rank >= kRankForNextDegree));
  std::vector<Integral> open;
  add_capped(corner_, rank, pinched, cap, open);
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
    add_capped(corner_, rank - degree, pinched, cap - degree, seeds);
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

// The seeds of one syzygy whose equations have this rank, and that lie on all sides of the path.
std::vector<Integral> HighRank::tube_seeds(const Tube& tube, int degree, int rank) const {
  const int size = cut_.family().size, own = rank - degree;
  const int beside = std::min(own, tube.widths[rank] + kUsualDegree - degree);
  std::vector<Integral> seeds;
  if (beside < 0 || own - beside >= int(tube.path.size())) return seeds;
  Integral step = tube.path[std::min<size_t>(own, tube.path.size() - 1)];
  for (int k = 0; step.rank() > own - beside; k = (k + 1) % size) step.index[k] += step.index[k] < 0;
  add_capped(corner_.shifted(step), beside, tube.pinched, tube.caps[rank] - degree, seeds);
  return seeds;
}

// Most equations of a tube are implied by the others. Those that are likely to be new go first, so that the
// rest need only be tested.
void HighRank::seed_rank(std::span<const Tube> tubes, int rank, Seeds& seeds) {
  std::vector<Equation> promising, others;
  for (u16 number = 0; number < syzygies().size(); ++number) {
    for (const Tube& tube : tubes) {
      if (size_t(rank) >= tube.widths.size() || tube.widths[rank] < 0) continue;
      for (const Integral& seed : tube_seeds(tube, syzygies()[number].degree, rank)) {
        Integral lower{seed.index, number};
        if (const size_t known = seeds.taken.size(); seeds.taken.insert(lower) < known) continue;
        bool is_promising = true;
        for (i8& index : lower.index) {
          if (index >= 0) continue;
          ++index;
          is_promising &= seeds.useful.contains(lower) || !seeds.taken.contains(lower);
          --index;
        }
        (is_promising ? promising : others).push_back({Equation::kSyzygy, number, group_, seed});
      }
    }
  }
  const size_t before = cut_.rows().size();
  prepare(promising);
  prepare(others);
  cut_.insert(promising, true);
  cut_.insert(others, true);
  for (const Equation& row : std::span(cut_.rows()).subspan(before))
    seeds.useful.insert({row.seed.index, row.syzygy});
}

// A tube is widened until only integrals near the corner are left to it, and where that makes no difference
// its cap rises. This marks the ranks of one such step, and returns whether it has taken one.
bool HighRank::widen(Tube& tube, const Terms<u64>& share, int highest, std::vector<bool>& is_wider) const {
  const int high = highest_rank(share, false);
  std::vector<int>& widths = tube.widths;
  if (high <= kSlack) return false;
  if (widths.empty()) {
    widths.assign(std::max(high, std::min<int>(highest, tube.path.size() - 1)) + 1, -1);
    tube.caps = least_caps(share, int(widths.size()) - 1, tube.pinched);
  }
  const int top = int(widths.size()) - 1, width = widths[std::min(high, top)] + 1;
  if (high <= width + kSlack) return false;
  const std::pair now(share.size(), high);
  tube.idle = std::exchange(tube.left, now) == now ? tube.idle + 1 : 0;
  if (tube.idle > kMostIdle) return false;
  const auto is_far = [&](const auto& term) { return term.first.rank() > width + kSlack; };
  // A few need more seeds only next to them. At the tip a longer tube costs less than a wider one.
  const bool is_few = width && size_t(std::ranges::count_if(share, is_far)) <= kFewLeft;
  if (is_few && high == top && widths.size() < tube.caps.size()) {
    widths.push_back(width - 1);
    return is_wider[top + 1] = true;
  }
  const bool is_capped = tube.pinched && tube.idle >= kIdleForCap;
  for (int rank = is_few && !is_capped ? high - kBelowFew : 0;
       rank <= (is_few ? std::min(top, high + kUsualDegree) : top); ++rank) {
    if (widths[rank] >= width && !is_capped) continue;
    widths[rank] = std::max(widths[rank], width);
    tube.caps[rank] += is_capped;
    is_wider[rank] = true;
  }
  return true;
}

// Whatever is left is the task of the nearest tube, unless a region is as near, or plain seeds go to its
// rank. It returns whether layers may do for the rest: they would not where neither width nor cap has helped.
bool HighRank::seed_tubes(Terms<u64>& left, std::vector<Tube>& tubes, std::span<const Region> regions,
                          int plain, const std::function<void()>& inserted) {
  const int highest = highest_rank(left, false);
  for (Seeds seeds;; left = cut_.reduce(left)) {
    std::vector<Terms<u64>> shares(tubes.size());
    for (const auto& term : left) {
      const int rank = term.first.rank();
      const auto nearest = std::ranges::min_element(tubes, {}, [&](const Tube& tube) {
        return std::pair(distance(term.first, rank, tube.path), tube.path.size());
      });
      const int beside = distance(term.first, rank, nearest->path);
      const auto holds = [&](Region one) {
        return rank <= one.rank && pinched_rank(term.first, one.pinched) <= std::max(beside, kLeastCap);
      };
      if (rank > plain && std::ranges::none_of(regions, holds))
        shares[nearest - tubes.begin()].push_back(term);
    }
    std::vector<bool> is_wider(std::max(highest, highest_rank(left, false)) + 2);
    bool is_open = false;
    for (size_t k = 0; k < tubes.size(); ++k) is_open |= widen(tubes[k], shares[k], highest, is_wider);
    if (!is_open) return std::ranges::none_of(tubes, [](const Tube& tube) { return tube.idle > kMostIdle; });
    find_up_to(kUsualDegree);
    for (size_t rank = 0; rank < is_wider.size(); ++rank) {
      if (!is_wider[rank]) continue;
      seed_rank(tubes, int(rank), seeds);
      inserted();
    }
  }
}

}  // namespace air
