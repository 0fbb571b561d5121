#include "pilot/pilot.hpp"

#include <map>

#include "core/memory.hpp"
#include "core/threads.hpp"

namespace air {
namespace {

// Fewer terms than this are not worth starting a thread for.
constexpr size_t kParallelTerms = 300;
constexpr size_t kEquationsPerTask = 8192;
constexpr double kSecondsPerReport = 0.1;

class Sum {
 public:
  explicit Sum(const Prime& prime) : prime_(prime) {}
  u32 place(const Integral& integral) {
    const u32 number = integrals_.insert(integral);
    if (number == sums_.size()) sums_.push_back(0);
    return number;
  }
  void add(u32 place, u64 a, u64 b) { prime_.accumulate(sums_[place], a, b); }
  template <class Filter>
  Terms<u64> terms(const Filter& wanted) const {
    Terms<u64> result;
    for (u32 number = 0; number < sums_.size(); ++number) {
      if (!wanted(integrals_[number])) continue;
      if (const u64 value = prime_.total(sums_[number])) result.emplace_back(integrals_[number], value);
    }
    return result;
  }

 private:
  Prime prime_;
  Numbering<Integral> integrals_;
  std::vector<u128> sums_;
};

}  // namespace

Pilot::Pilot(std::vector<Family> families, std::vector<SectorMap> maps, const std::vector<Group>& groups,
             const Prime& prime, bool prefer_dots, unsigned threads)
    : identities_{std::move(families), std::move(maps), {}, {}},
      prime_(prime),
      prefer_dots_(prefer_dots),
      threads_(threads) {
  for (Family& family : identities_.families) {
    if (family.size > kMaxIndices) throw std::length_error("a family has more than 31 indices");
    family.sieve = Sieve(family.templates);
  }
  std::map<u32, std::vector<u32>, std::greater<>> levels;
  identities_.syzygies.resize(groups.size());
  const auto is_zero = [this](const Integral& integral) { return vanishes(integral); };
  for (const auto& [sectors, map] : groups) {
    const u32 group = u32(states_.size());
    for (u64 sector : sectors) {
      sectors_.insert(sector);
      group_of_sector_.push_back(group);
    }
    auto block = !map ? std::make_unique<Block>(identities_, group, prime, prefer_dots, sectors, is_zero,
                                                checkpoints_, allowance_)
                      : nullptr;
    const u32 height = 2 * __builtin_popcount(u32(sectors.at(0))) + map.has_value();
    states_.push_back({std::move(block), sectors[0], map.value_or(kNone), height, {}, {}});
    levels[height].push_back(group);
  }
  for (auto& [height, level] : levels) levels_.push_back(std::move(level));
}

void Pilot::resume() {
  if (!checkpoints_.load) return;
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    if (states_[group].block) states_[group].block->resume();
    finish(states_[group]);
  });
}

void Pilot::save() {
  for (const SectorState& state : states_) {
    if (state.block && checkpoints_.save) state.block->save();
  }
}

u32 Pilot::group_of(const Integral& integral) const {
  const u32 sector = sectors_.find(integral.sector());
  if (sector == kNone) return kNone;
  for (const ZeroCondition& condition : identities_.families[integral.family].conditions) {
    if (condition.holds(integral)) return kNone;
  }
  return group_of_sector_[sector];
}

u32 Pilot::height(const Integral& integral) const {
  const u32 group = group_of(integral);
  return group == kNone ? kNone : states_[group].height;
}

void Pilot::finish(SectorState& state) {
  if (state.block && is_memory_short()) {
    state.block->release();
    return_freed_memory();
  }
  const size_t done = ++done_;
  if (!report || now() - reported_ < kSecondsPerReport) return;
  reported_ = now();
  report(done);
}

std::vector<Integral> Pilot::survey(int depth) {
  std::vector<std::vector<Integral>> found(states_.size());
  done_ = 0;
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    if (const auto& block = states_[group].block) {
      block->seed_to(depth);
      found[group] = block->survey();
    }
    finish(states_[group]);
  });
  std::vector<Integral> masters;
  for (const auto& some : found) masters.insert(masters.end(), some.begin(), some.end());
  return masters;
}

size_t Pilot::add_given(Terms<u64> terms) {
  candidates_.push_back({Equation::kGiven, 0, u32(identities_.given.size()), {}});
  identities_.given.push_back(std::move(terms));
  return candidates_.size() - 1;
}

size_t Pilot::add_symmetry(u32 map, const Integral& integral) {
  candidates_.push_back({Equation::kMap, 0, map, integral});
  return candidates_.size() - 1;
}

size_t Pilot::add_redundant(u32 group, int depth) {
  const size_t first = candidates_.size();
  if (const auto& block = states_.at(group).block) {
    block->seed_to(depth);
    for (const Equation& equation : block->redundant(depth)) candidates_.push_back(equation);
  }
  return first;
}

void Pilot::deliver(const Terms<u64>& terms) {
  for (const auto& term : terms) {
    if (const u32 group = group_of(term.first); group != kNone) states_[group].inbox.push_back(term);
  }
}

Terms<u64> Pilot::merged(const Terms<u64>& terms) const {
  Sum sum(prime_);
  for (const auto& [integral, value] : terms) sum.add(sum.place(integral), value, 1);
  return sum.terms([](const Integral&) { return true; });
}

// The sum of multiples of equations, without its part in `group`.
Terms<u64> Pilot::tail(Multiples multiples, u32 group) const {
  Residues residues{prime_};
  Sum sum(prime_);
  // A first sieve, which is cheaper than finding the group of each term.
  const u64 own = group == kNone ? ~u64{0} : states_[group].sector;
  EquationWriter writer(
      identities_, residues,
      [&](const Integral& integral) { return integral.sector() == own ? kNone : sum.place(integral); },
      group == kNone ? Where::kAnywhere : Where::kOffCut);
  size_t done = 0, count = 0;
  for (const auto& multiple : multiples) {
    writer.write(multiple.first, [&](u32 place, u64 value) {
      sum.add(place, value, multiple.second);
      ++count;
    });
    if (++done % 1024 == 0) poll();
  }
  handed_on_ += count;
  return sum.terms([&](const Integral& integral) {
    const u32 other = group_of(integral);
    return other != kNone && other != group;
  });
}

void Pilot::reduce_level(const std::vector<u32>& level) {
  std::vector<u32> busy;
  size_t load = 0;
  for (u32 group : level) {
    if (!states_[group].inbox.empty()) busy.push_back(group);
    load += states_[group].inbox.size();
  }
  done_ += level.size() - busy.size();
  std::ranges::stable_sort(busy, std::greater<>(), [&](u32 group) { return states_[group].inbox.size(); });
  const unsigned threads = load < kParallelTerms && !flow_.outlook.has_high_rank ? 1 : threads_;
  std::vector<Block::Reduced> reduced(busy.size());
  parallel_for(busy.size(), threads, [&](size_t k, unsigned) {
    SectorState& state = states_[busy[k]];
    const Terms<u64> share = merged(std::exchange(state.inbox, {}));
    if (state.block) reduced[k] = state.block->reduce(share, flow_.outlook, flow_.select);
    for (const auto& [integral, value] : std::span(share).first(state.block ? 0 : share.size())) {
      reduced[k].multiples.push_back({{Equation::kMap, 0, state.map, integral}, value});
      if (flow_.select) state.mapped.insert(integral);
    }
    finish(state);
  });
  // In pieces, so that all threads share the tail of one large sector.
  std::vector<std::pair<Multiples, u32>> pieces;
  for (size_t k = 0; k < busy.size(); ++k) {
    for (Multiples rest = reduced[k].multiples; !rest.empty();
         rest = rest.subspan(pieces.back().first.size()))
      pieces.emplace_back(rest.first(std::min(rest.size(), kEquationsPerTask)), busy[k]);
    flow_.masters.insert(flow_.masters.end(), reduced[k].masters.begin(), reduced[k].masters.end());
  }
  std::vector<Terms<u64>> tails(pieces.size());
  parallel_for(pieces.size(), threads,
               [&](size_t k, unsigned) { tails[k] = tail(pieces[k].first, pieces[k].second); });
  for (auto& terms : tails) deliver(std::exchange(terms, {}));
}

void Pilot::begin(const Terms<u64>& sum, bool select) {
  deliver(sum);
  flow_ = {Outlook::of(sum, identities_.families), select, 0, {}};
  done_ = 0;
}

void Pilot::descend(size_t levels) {
  for (; flow_.levels < std::min(levels, levels_.size()); ++flow_.levels) reduce_level(levels_[flow_.levels]);
}

Terms<u64> Pilot::end() {
  descend(levels_.size());
  return std::move(flow_.masters);
}

Terms<u64> Pilot::reduce(const Terms<u64>& sum, bool select) {
  begin(sum, select);
  return end();
}

Terms<u64> Pilot::reduce_candidates(size_t first, std::span<const u64> factors, bool select) {
  std::vector<Terms<u64>> sums((factors.size() + kEquationsPerTask - 1) / kEquationsPerTask);
  parallel_runs(factors.size(), kEquationsPerTask, threads_, [&](size_t begin, size_t end) {
    std::vector<std::pair<Equation, u64>> multiples;
    for (size_t k = begin; k < end; ++k) multiples.emplace_back(candidate(first + k), factors[k]);
    sums[begin / kEquationsPerTask] = tail(multiples, kNone);
  });
  for (auto& sum : sums) deliver(std::exchange(sum, {}));
  return reduce({}, select);
}

bool Pilot::is_master(const Integral& integral) const {
  const u32 group = group_of(integral);
  return group != kNone && states_[group].block && states_[group].block->is_master(integral);
}

void Pilot::clear_selection() {
  for (SectorState& state : states_) {
    state.mapped = {};
    if (state.block) state.block->clear_selection();
  }
}

std::vector<std::pair<Equation, Integral>> Pilot::selection(size_t spare) {
  std::vector<std::vector<std::pair<Equation, Integral>>> shares(states_.size());
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    const SectorState& state = states_[group];
    if (state.block) shares[group] = state.block->selection();
    for (u32 k = 0; k < state.mapped.size(); ++k) {
      shares[group].push_back({{Equation::kMap, 0, state.map, state.mapped[k]}, state.mapped[k]});
    }
  });
  return_freed_memory();
  size_t count = spare;
  for (const auto& share : shares) count += share.size();
  std::vector<std::pair<Equation, Integral>> rows;
  check_memory(count * sizeof(rows[0]));
  rows.reserve(count);
  for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
    for (u32 group : *level) std::ranges::copy(std::exchange(shares[group], {}), std::back_inserter(rows));
  }
  return rows;
}

size_t Pilot::equations() const {
  size_t count = 0;
  for (const SectorState& state : states_) count += state.block ? state.block->equations() : 0;
  return count;
}

}  // namespace air
