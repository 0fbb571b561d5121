#include "pilot/pilot.hpp"

#include <map>
#include <ranges>

#include "core/memory.hpp"
#include "core/threads.hpp"
#include "pilot/block.hpp"

namespace air {
namespace {

// Fewer terms than this are not worth starting a thread for.
constexpr size_t kParallelTerms = 300;
// Each piece of a tail sums its own terms, so there are no more pieces than the threads can use.
constexpr size_t kFewestTermsPerPiece = 8192, kMostTermsPerPiece = size_t{1} << 20, kTermsPerEquation = 16;
constexpr size_t kTermsPerShard = 16384;
// From this share of the memory on, whatever can be made again is freed.
constexpr double kShortOfMemory = 0.5;
constexpr double kSecondsPerReport = 0.1;

}  // namespace

Pilot::Pilot(std::vector<Family> families, std::vector<SectorMap> maps, const std::vector<Group>& groups,
             const Prime& prime, bool prefer_dots, double long_image, unsigned threads)
    : identities_{std::move(families), std::move(maps), {}, {}},
      prime_(prime),
      prefer_dots_(prefer_dots),
      long_image_(long_image),
      threads_(threads),
      gate_(threads) {
  for (Family& family : identities_.families) {
    if (family.size > kMaxIndices) throw std::length_error("a family has more than 31 indices");
    family.sieve = Sieve(family.templates);
  }
  std::map<u32, std::vector<u32>, std::greater<>> levels;
  identities_.syzygies.resize(groups.size());
  for (const auto& [sectors, map] : groups) {
    const u32 group = u32(states_.size());
    for (u64 sector : sectors) {
      sectors_.insert(sector);
      group_of_sector_.push_back(group);
    }
    auto block = map ? nullptr : make_block(group, sectors);
    const u32 height = 2 * __builtin_popcount(u32(sectors.at(0))) + map.has_value();
    states_.push_back(
        {std::move(block), sectors[0], sectors.size() == 1, map.value_or(kNone), height, {}, {}, {}});
    levels[height].push_back(group);
  }
  levels_.push_back(0);
  for (const auto& [height, level] : levels) {
    order_.insert(order_.end(), level.begin(), level.end());
    levels_.push_back(u32(order_.size()));
  }
  if (threads > 1) find_followers();
}

Pilot::~Pilot() = default;

std::unique_ptr<Block> Pilot::make_block(u32 group, std::vector<u64> sectors) {
  const auto is_zero = [this](const Integral& integral) { return vanishes(integral); };
  return std::make_unique<Block>(identities_, group, prime_, prefer_dots_, std::move(sectors), is_zero,
                                 checkpoints_, allowance_, gate_);
}

// A group is followed by the image of its corner, by the sectors with a line less, and by any other subsector
// that lies under none of those.
void Pilot::find_followers() {
  std::vector<u32> place_of(order_.size());
  std::vector<u64> sectors;
  for (u32 group : order_) place_of[group] = u32(sectors.size()), sectors.push_back(states_[group].sector);
  followers_.resize(order_.size());
  parallel_runs(order_.size(), 256, threads_, [&](size_t begin, size_t end) {
    for (size_t place = begin; place < end; ++place) {
      const auto follow = [&](u64 sector) {
        const u32 found = sectors_.find(sector),
                  other = found == kNone ? 0 : place_of[group_of_sector_[found]];
        if (other > place) followers_[place].push_back(other);
        return other > place;
      };
      const u32 map = states_[order_[place]].map;
      u64 covered = 0, image = 0;
      for (u64 lines = u32(sectors[place]); lines; lines &= lines - 1) {
        if (follow(sectors[place] ^ (lines & -lines))) covered |= lines & -lines;
        if (map != kNone) image |= u64{1} << identities_.maps[map].images[std::countr_zero(lines)][0].first;
      }
      if (map != kNone) require(follow(u64(identities_.maps[map].family) << 32 | image));
      const u64 free = u32(sectors[place]) & ~covered;
      for (size_t other = place + 1; free && other < sectors.size(); ++other) {
        if ((sectors[other] | free) == sectors[place]) followers_[place].push_back(u32(other));
      }
    }
  });
}

void Pilot::resume() {
  if (!checkpoints_.load) return;
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    work_on(u32(group), [](SectorState& state) {
      if (state.block) state.block->resume();
    });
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

void Pilot::work_on(u32 group, const std::function<void(SectorState&)>& work) {
  SectorState& state = states_[group];
  {
    const std::lock_guard turn(gate_);
    work(state);
    Echelon::free_workspace();
    if (state.block && memory_share() > kShortOfMemory) {
      state.block->release();
      return_freed_memory();
    }
  }
  const size_t done = ++done_;
  if (!report || now() - reported_ < kSecondsPerReport) return;
  reported_ = now();
  report(done);
}

// Otherwise the blocks that are no longer used would stay, and those in use be freed each time.
void Pilot::release_if_short(const std::function<bool(u32)>& is_in_use) {
  if (memory_share() <= kShortOfMemory) return;
  bool has_freed = false;
  for (u32 group = 0; group < states_.size(); ++group) {
    if (const auto& block = states_[group].block; block && block->is_held() && !is_in_use(group))
      block->release(), has_freed = true;
  }
  if (has_freed) return_freed_memory(), check_memory();
}

std::vector<Integral> Pilot::survey(int depth) {
  std::vector<std::vector<Integral>> found(states_.size());
  done_ = 0;
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    work_on(u32(group), [&](SectorState& state) {
      if (state.map != kNone) return;
      state.block->seed_to(depth);
      found[group] = state.block->survey();
    });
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

std::vector<size_t> Pilot::add_redundant(const std::vector<std::pair<u32, int>>& depths) {
  std::vector<std::vector<Equation>> found(depths.size());
  parallel_for(depths.size(), threads_, [&](size_t k, unsigned) {
    if (states_.at(depths[k].first).map != kNone) return;
    const auto& block = states_[depths[k].first].block;
    const std::lock_guard turn(gate_);
    block->seed_to(depths[k].second);
    found[k] = block->redundant(depths[k].second);
  });
  std::vector<size_t> firsts;
  size_t count = candidates_.size();
  for (const auto& some : found) firsts.push_back(std::exchange(count, count + some.size()));
  candidates_.resize(count);
  parallel_for(found.size(), threads_, [&](size_t k, unsigned) {
    std::ranges::copy(std::exchange(found[k], {}), candidates_.data() + firsts[k]);
  });
  return firsts;
}

// It drops the terms of the sender, and those that vanish.
void Pilot::deliver(const Terms<u64>& terms, u32 sender) {
  Numbering<u64> groups;
  std::vector<Terms<u64>> shares;
  for (const auto& term : terms) {
    const u32 group = group_of(term.first);
    if (group == kNone || group == sender) continue;
    const u32 number = groups.insert(group);
    if (number == shares.size()) shares.emplace_back();
    shares[number].push_back(term);
  }
  for (u32 k = 0; k < shares.size(); ++k) {
    const std::lock_guard lock(inbox_locks_[groups[k] % inbox_locks_.size()]);
    states_[groups[k]].inbox.push_back(std::move(shares[k]));
  }
}

// A large inbox is divided by the hashes of its integrals, so that each thread has sums of its own.
Terms<u64> Pilot::merged(std::vector<Terms<u64>> inbox, unsigned threads) const {
  size_t count = 0;
  for (const Terms<u64>& terms : inbox) count += terms.size();
  std::vector<Terms<u64>> shards(std::clamp<size_t>(count / kTermsPerShard, 1, (threads + 7) / 8));
  parallel_for(shards.size(), threads, [&](size_t shard, unsigned) {
    Sum sum(prime_);
    for (const Terms<u64>& terms : inbox) {
      for (const auto& [integral, value] : terms) {
        if (shards.size() == 1 || hash(hash(integral)) % shards.size() == shard)
          sum.add(sum.place(integral), value, 1);
      }
    }
    shards[shard] = sum.terms();
  });
  for (size_t k = 1; k < shards.size(); ++k)
    shards[0].insert(shards[0].end(), shards[k].begin(), shards[k].end());
  return std::move(shards[0]);
}

// Delivers the sum of so many multiples of equations, but for its part in `group`.
void Pilot::hand_on(size_t count, const std::function<Multiple(size_t)>& multiple, u32 group,
                    unsigned threads) {
  const auto length = [&](size_t k) {
    const Equation equation = multiple(k).first;
    if (equation.kind != Equation::kSyzygy) return kTermsPerEquation;
    return identities_.syzygies[equation.number][equation.syzygy].sum->terms.size();
  };
  size_t terms = 0;
  for (size_t k = 0, step = count / 64 + 1; k < count; k += step) terms += step * length(k);
  const size_t pieces = terms / std::clamp(terms / threads, kFewestTermsPerPiece, kMostTermsPerPiece) + 1;
  parallel_runs(count, count / pieces + 1, threads, [&](size_t begin, size_t end) {
    Residues residues{prime_};
    Sum sum(prime_);
    // A first sieve, which is cheaper than finding the group of each term.
    const u64 own = group == kNone ? ~u64{0} : states_[group].sector;
    EquationWriter writer(
        identities_, residues,
        [&](const Integral& integral) { return integral.sector() == own ? kNone : sum.place(integral); },
        group == kNone ? Where::kAnywhere : Where::kOffCut);
    size_t written = 0;
    for (size_t k = begin; k < end; ++k) {
      const auto [equation, factor] = multiple(k);
      writer.write(equation, [&, factor = factor](u32 place, u64 value) {
        sum.add(place, value, factor);
        ++written;
      });
      if (k % 1024 == 0) poll();
    }
    handed_on_ += written;
    deliver(sum.terms(), group);
  });
}

// The images of many numerators fill whole layers of the other sector. So the sector's own equations take
// such integrals to fewer numerators first. `share` becomes what is left to map.
std::vector<Pilot::Multiple> Pilot::shed(u32 group, Terms<u64>& share) {
  SectorState& state = states_[group];
  if (!state.is_lone) return {};
  const auto is_long = [&](const Integral& one) {
    return one.dots() && identities_.maps[state.map].terms(one) > long_image_;
  };
  const bool has_long = std::ranges::any_of(share | std::views::keys, is_long);
  if (has_long && !state.block) {
    state.block = make_block(group, {state.sector});
    if (checkpoints_.load) state.block->resume();
  }
  // An integral has one needed equation. So all sums that select meet the same pivots.
  if (!state.block || !(has_long || flow_.select)) return {};
  const auto is_worth_seeds = [&](const Integral& one) { return !state.mapped.size() && is_long(one); };
  Block::Reduced reduced = state.block->shed(share, is_worth_seeds, flow_.select);
  share = std::move(reduced.left);
  return std::move(reduced.multiples);
}

void Pilot::reduce_group(u32 group, unsigned threads) {
  if (states_[group].inbox.empty()) return void(++done_);
  std::vector<Multiple> multiples;
  work_on(group, [&](SectorState& state) {
    Terms<u64> share = merged(std::exchange(state.inbox, {}), threads);
    if (state.map == kNone) {
      Block::Reduced reduced = state.block->reduce(share, flow_.outlook, flow_.select);
      state.masters = std::move(reduced.left);
      multiples = std::move(reduced.multiples);
      return;
    }
    multiples = shed(group, share);
    // In an order that does not depend on the threads. Neighbours in it share the images of their numerators.
    std::ranges::sort(share, std::less<>(), &Terms<u64>::value_type::first);
    for (const auto& [integral, value] : share) {
      multiples.push_back({{Equation::kMap, 0, state.map, integral}, value});
      if (flow_.select) state.mapped.insert(integral);
    }
  });
  hand_on(multiples.size(), [&](size_t k) { return multiples[k]; }, group, threads);
}

void Pilot::begin(const Terms<u64>& sum, bool select) {
  release_if_short([](u32) { return false; });
  deliver(sum, kNone);
  flow_ = {Outlook::of(sum, identities_.families), select, 0};
  done_ = 0;
}

void Pilot::descend(size_t levels) {
  levels = std::min(levels, this->levels());
  for (; flow_.levels < levels; ++flow_.levels) {
    const std::span level(&order_[levels_[flow_.levels]], order_.data() + levels_[flow_.levels + 1]);
    size_t load = 0;
    for (u32 group : level) {
      for (const Terms<u64>& terms : states_[group].inbox) load += terms.size();
    }
    if (threads_ > 1 && (load >= kParallelTerms || flow_.outlook.has_high_rank)) break;
    for (u32 group : level) poll(), reduce_group(group, 1);
  }
  if (flow_.levels >= levels) return;
  const u32 first = levels_[std::exchange(flow_.levels, levels)], end = levels_[levels];
  std::vector<std::vector<u32>> followers(end - first);
  for (u32 place = first; place < end; ++place) {
    for (u32 other : followers_[place]) {
      if (other < end) followers[place - first].push_back(other - first);
    }
  }
  parallel_graph(followers, threads_, [&](size_t k, unsigned) { reduce_group(order_[first + k], threads_); });
}

Terms<u64> Pilot::waiting(int lines) {
  size_t level = 0;
  while (level < levels() && int(states_[order_[levels_[level]]].height / 2) > lines) ++level;
  descend(level);
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    if (auto& inbox = states_[group].inbox; inbox.size() > 1) inbox = {merged(std::move(inbox), 1)};
  });
  Terms<u64> all;
  for (const SectorState& state : states_)
    std::ranges::copy(state.inbox | std::views::join, std::back_inserter(all));
  return all;
}

Terms<u64> Pilot::end() {
  descend(levels());
  Terms<u64> masters;
  for (u32 group : order_) {
    // Terms that had come too late would be missing from the sum.
    require(states_[group].inbox.empty());
    std::ranges::copy(std::exchange(states_[group].masters, {}), std::back_inserter(masters));
  }
  return masters;
}

Terms<u64> Pilot::reduce(const Terms<u64>& sum, bool select) {
  begin(sum, select);
  return end();
}

Terms<u64> Pilot::reduce_candidates(size_t first, std::span<const u64> factors, bool select) {
  hand_on(
      factors.size(), [&](size_t k) { return Multiple(candidate(first + k), factors[k]); }, kNone, threads_);
  return reduce({}, select);
}

Terms<u64> Pilot::reduce_on_cuts(size_t number) {
  const Equation& equation = candidate(number);
  Residues residues{prime_};
  Sum sum(prime_);
  EquationWriter(identities_, residues, [&](const Integral& integral) {
    const bool is_on_cut = height(integral) == 2u * std::popcount(u32(equation.seed.sector()));
    return is_on_cut ? sum.place(integral) : kNone;
  }).write(equation, [&](u32 place, u64 value) { sum.add(place, value, 1); });
  std::map<u32, Terms<u64>> shares;
  for (const auto& term : sum.terms()) shares[group_of(term.first)].push_back(term);
  Terms<u64> masters;
  release_if_short([&](u32 group) { return shares.contains(group); });
  const std::lock_guard turn(gate_);
  for (const auto& [group, share] : shares)
    std::ranges::copy(states_[group].block->reduce(share, {}, false).left, std::back_inserter(masters));
  return masters;
}

bool Pilot::is_master(const Integral& integral) const {
  const u32 group = group_of(integral);
  return group != kNone && states_[group].block && states_[group].block->is_master(integral);
}

void Pilot::clear_selection() {
  for (SectorState& state : states_) {
    state.inbox.clear();
    state.masters.clear();
    state.mapped = {};
    if (state.block) state.block->clear_selection();
  }
}

List<Selected> Pilot::selection(size_t spare) {
  std::vector<std::vector<Selected>> shares(states_.size());
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    const SectorState& state = states_[group];
    const std::lock_guard turn(gate_);
    if (state.block) shares[group] = state.block->selection();
    Echelon::free_workspace();
    for (u32 k = 0; k < state.mapped.size(); ++k) {
      shares[group].push_back({{Equation::kMap, 0, state.map, state.mapped[k]}, state.mapped[k]});
    }
  });
  return_freed_memory();
  std::vector<size_t> starts(states_.size());
  size_t count = 0;
  for (size_t level = levels(); level--;) {
    for (u32 place = levels_[level]; place < levels_[level + 1]; ++place)
      starts[order_[place]] = std::exchange(count, count + shares[order_[place]].size());
  }
  check_memory(count * sizeof(Selected));
  List<Selected> rows(count + spare);
  parallel_for(states_.size(), threads_, [&](size_t group, unsigned) {
    std::ranges::copy(std::exchange(shares[group], {}), rows.begin() + starts[group]);
  });
  return rows;
}

void Pilot::retire() {
  if (memory_share() < kFillingUp) return;
  save();
  for (SectorState& state : states_) state.block.reset(), state.mapped = {};
  candidates_ = {};
  return_freed_memory();
}

size_t Pilot::equations() const {
  size_t count = 0;
  for (const SectorState& state : states_) count += state.block ? state.block->equations() : 0;
  return count;
}

}  // namespace air
