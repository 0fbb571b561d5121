#include "tape/patterns.hpp"

#include <unordered_map>

#include "reconstruct/grid.hpp"

namespace air {

List<u32> Patterns::find(const GraphView& graph, std::span<const u8> is_wanted) {
  // Each pattern also has a bit for each leaf, and is known by the bytes of these.
  const size_t words = graph.leaves / 64 + 1;
  std::vector<u64> bits(words), own(words);
  const auto bytes = [&] {
    return std::string(reinterpret_cast<const char*>(own.data()), words * sizeof(u64));
  };
  std::unordered_map<std::string, u32> numbers{{bytes(), 0}};
  const auto number = [&] {
    const auto [entry, is_new] = numbers.emplace(bytes(), u32(numbers.size()));
    if (is_new) {
      bits.insert(bits.end(), own.begin(), own.end());
      for_each_bit(own, [&](u32 leaf) { held.push_back({leaf, u32(held.size() - starts.back())}); });
      if (held.size() >= kNone) throw std::length_error("the tape has more than two billion steps");
      starts.push_back(u32(held.size()));
    }
    return entry->second;
  };

  const List<u32> patterns(graph.size());
  for (u32 leaf = 0; leaf < graph.leaves; ++leaf) {
    std::ranges::fill(own, 0);
    own[leaf / 64] = u64(is_wanted[leaf]) << leaf % 64;
    patterns[leaf] = number();
  }
  for (u32 vertex = graph.leaves; vertex < graph.size(); ++vertex) {
    // A union is found after its parts, so the last of the sources' patterns mostly holds all the others.
    u32 last = 0;
    for (u32 source : graph[vertex]) last = std::max(last, patterns[source]);
    u64 fresh = 0;
    for (size_t k = 0; k < words; ++k) {
      u64 all = 0;
      for (u32 source : graph[vertex]) all |= bits[patterns[source] * words + k];
      fresh |= (own[k] = all) ^ bits[last * words + k];
    }
    patterns[vertex] = fresh ? number() : last;
    if (vertex % 4096 == 0) poll();
  }
  return patterns;
}

Patterns Patterns::only(std::span<const u8> is_wanted) const {
  Patterns fewer;
  for (u32 pattern = 1; pattern < size(); ++pattern) {
    std::ranges::copy_if((*this)[pattern], std::back_inserter(fewer.held),
                         [&](Held one) { return is_wanted[one.leaf]; });
    fewer.starts.push_back(u32(fewer.held.size()));
  }
  return fewer;
}

std::vector<u32> Patterns::close_up() {
  const Patterns old = std::exchange(*this, {});
  std::unordered_map<std::u32string, u32> known{{U"", 0}};
  std::vector<u32> numbers;
  for (u32 pattern = 0; pattern < old.size(); ++pattern) {
    std::u32string leaves;
    for (const Held one : old[pattern]) leaves.push_back(one.leaf);
    const auto [entry, is_new] = known.emplace(leaves, size());
    numbers.push_back(entry->second);
    if (!is_new) continue;
    for (u32 place = 0; place < leaves.size(); ++place) held.push_back({leaves[place], place});
    starts.push_back(u32(held.size()));
  }
  return numbers;
}

u32 Patterns::place(u32 pattern, u32 leaf) const {
  const auto own = (*this)[pattern];
  const auto found = std::ranges::lower_bound(own, leaf, {}, &Held::leaf);
  require(found != own.end() && found->leaf == leaf);
  return found->place;
}

}  // namespace air
