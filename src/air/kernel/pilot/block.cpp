#include "pilot/block.hpp"

#include <ranges>
#include <set>

namespace air {
namespace {

// Templates too few to close have masters without end.
constexpr int kMaxSurveyDepth = 5;
// Fewer new rows than this take little memory, and later sums may need them.
constexpr size_t kRowsWorthForgetting = 10'000;

}  // namespace

Block::Block(Identities& identities, u32 group, const Prime& prime, bool prefer_dots,
             std::vector<u64> sectors, IntegralFilter vanishes, const Checkpoints& checkpoints,
             std::atomic<i64>& allowance, Gate& gate)
    : cut_(identities, prime, prefer_dots, std::move(sectors), gate),
      seeding_(cut_),
      high_rank_(identities, group, cut_, prime, std::move(vanishes)),
      allowance_(allowance),
      gate_(gate),
      checkpoints_(checkpoints),
      checkpoint_(checkpoints, "sector-" + std::to_string(cut_.sectors().at(0))) {}

auto Block::state() { return std::tuple_cat(cut_.state(), seeding_.state(), high_rank_.state()); }

void Block::save_if(bool condition) {
  if (!condition || saved_ == cut_.seeded()) return;
  checkpoint_.save(state());
  saved_ = cut_.seeded();
}

void Block::save() { save_if(is_whole_); }

void Block::resume() {
  if (!checkpoint_.load(state())) return;
  high_rank_.restore();
  cut_.restore();
  seeding_.restore();
  saved_ = cut_.seeded();
}

void Block::insert_chosen() {
  for (std::vector<Equation> equations; !(equations = seeding_.take()).empty();) {
    if ((allowance_ -= i64(equations.size())) < 0) throw std::length_error("too many equations are seeded");
    cut_.insert(equations);
    after_batch();
  }
}

void Block::after_batch() {
  save_if(checkpoint_.is_due());
  gate_.pass();
}

void Block::drop_reducible_masters() {
  dropped_ += std::erase_if(masters_, [&](const Integral& master) { return cut_.is_reducible(master); });
}

void Block::seed_to(int depth) {
  const size_t before = cut_.seeded();
  is_whole_ = false;
  for (int sum = 0; sum <= depth; ++sum) {
    for (int dots = 0; dots <= std::min(sum, 1); ++dots) {
      while (seeding_.complete({dots, sum - dots})) insert_chosen();
    }
  }
  if (cut_.seeded() > before) drop_reducible_masters();
  is_whole_ = true;
  save_if(checkpoints_.is_long());
}

// A known master has withstood its layers, even if these have been forgotten since.
std::vector<Integral> Block::unproven(const Terms<u64>& left) const {
  std::vector<Integral> integrals;
  integrals.reserve(left.size());
  for (const auto& [integral, value] : left) {
    if (!is_master(integral)) integrals.push_back(integral);
  }
  return integrals;
}

// It ends with the reduction of the whole sum, whose origins can then be asked for.
Terms<u64> Block::masters_of(const Terms<u64>& sum, const Outlook& outlook) {
  const size_t before = cut_.seeded();
  is_whole_ = false;
  Terms<u64> left = cut_.reduce(sum);
  const bool is_changed = high_rank_.seed(left, outlook, [&] { after_batch(); });
  for (; seeding_.widen(unproven(left)); left = cut_.reduce(left)) insert_chosen();
  if (cut_.seeded() > before) drop_reducible_masters();
  for (const Integral& master : unproven(left))
    masters_.insert(std::ranges::lower_bound(masters_, master, std::less<>()), master);
  if (is_changed || cut_.seeded() > before) left = cut_.reduce(sum);
  is_whole_ = true;
  return left;
}

Block::Reduced Block::reduce(const Terms<u64>& sum, const Outlook& outlook, bool select) {
  return reduce([&] { return masters_of(sum, outlook); }, select);
}

Block::Reduced Block::shed(const Terms<u64>& sum, const IntegralFilter& is_worth_seeds, bool select) {
  const auto rest = [&] {
    const size_t before = cut_.seeded();
    is_whole_ = false;
    Terms<u64> left = cut_.reduce(sum);
    for (std::vector<Integral> worth;; left = cut_.reduce(left), worth.clear()) {
      std::ranges::copy_if(left | std::views::keys, std::back_inserter(worth), is_worth_seeds);
      if (!seeding_.shed(worth)) break;
      insert_chosen();
    }
    is_whole_ = true;
    return cut_.seeded() > before ? cut_.reduce(sum) : left;
  };
  return reduce(rest, select);
}

Block::Reduced Block::reduce(const std::function<Terms<u64>()>& rest, bool select) {
  const size_t rows = cut_.rows().size(), dropped = dropped_;
  const Seeding::Mark mark = seeding_.mark();
  const std::vector<int> layers = high_rank_.layers;
  Reduced reduced{rest(), {}};
  std::vector<bool> kept(cut_.rows().size());
  selected_.resize(kept.size());
  const Sparse origins = cut_.origins();
  reduced.multiples.reserve(origins.size());
  for (const Entry& entry : origins) {
    reduced.multiples.emplace_back(cut_.rows()[entry.column], u64(entry.value));
    kept[entry.column] = true;
    if (select) selected_[entry.column] = true;
  }
  // The rows that have exposed a false master must stay, whether or not this sum needs them.
  if (dropped == dropped_ && cut_.rows().size() >= rows + kRowsWorthForgetting) {
    std::fill_n(kept.begin(), rows, true);
    cut_.keep(kept);
    seeding_.return_to(mark);
    high_rank_.layers = layers;
    selected_.resize(rows);
    selected_.resize(cut_.rows().size(), select);
    saved_ = 0;
  }
  if (8 * kept.size() > 9 * rows) cut_.shrink();
  save_if(checkpoints_.is_long());
  return reduced;
}

std::vector<Integral> Block::survey() {
  std::set<Layer> waiting{{0, 0}, {0, 1}, {1, 0}}, done;
  u64 factor = 1;
  while (!waiting.empty()) {
    Terms<u64> sum;
    for (const Layer& layer : std::exchange(waiting, {})) {
      if (layer.dots + layer.rank > kMaxSurveyDepth || !done.insert(layer).second) continue;
      for (const Integral& integral : integrals_in(cut_.sectors(), cut_.family().size, layer)) {
        factor = hash(factor);
        if (cut_.holds(integral)) sum.emplace_back(integral, factor % cut_.prime().p);
      }
    }
    for (const auto& [master, value] : masters_of(sum, {})) {
      const auto [dots, rank] = Layer::of(master);
      if (rank) waiting.insert({dots, rank + 1});
      if (dots) waiting.insert({dots + 1, rank});
    }
  }
  cut_.shrink();
  save_if(checkpoints_.is_long());
  return masters_;
}

std::vector<Equation> Block::redundant(int depth) const {
  Numbering<Integral> seeds;
  for (int dots = 0; dots <= 1; ++dots) {
    for (int rank = 0; dots + rank <= depth; ++rank) {
      for (const Integral& seed : integrals_in(cut_.sectors(), cut_.family().size, {dots, rank}))
        seeds.insert(seed);
    }
  }
  const size_t templates = cut_.family().templates.size();
  std::vector<bool> is_row(seeds.size() * templates);
  for (const Equation& row : cut_.rows()) {
    const u32 seed = row.kind == Equation::kTemplate ? seeds.find(row.seed) : kNone;
    if (seed != kNone) is_row[seed * templates + row.number] = true;
  }
  std::vector<Equation> found;
  for (size_t k = 0; k < is_row.size(); ++k) {
    if (!is_row[k]) found.push_back({Equation::kTemplate, 0, u32(k % templates), seeds[u32(k / templates)]});
  }
  return found;
}

}  // namespace air
