#include "trace/sweep.hpp"

#include <numeric>

namespace air {
namespace {

// Some four large sectors wait for each other in turn, so a part is divided if so many of its size would be
// more than one thread's share. The number is not tuned.
constexpr size_t kChain = 4;
// A run is cut so that Ctrl-C is noticed.
constexpr size_t kMostEdges = size_t{1} << 16;
// Fewer take less time than to wake one.
constexpr size_t kVerticesPerThread = 256;

}  // namespace

Sweep::Sweep(const Lists<Edge>& edges, std::span<const u32> starts, unsigned threads) {
  std::vector<u32> bounds{0};
  if (threads > 1) bounds.insert(bounds.end(), starts.begin(), starts.end());
  bounds.push_back(u32(edges.size()));
  parts_.resize(bounds.size() - 1);
  std::vector<size_t> sizes(parts_.size());
  const List<u32> part_of(edges.size());
  threads_ = threads = unsigned(std::min<size_t>(threads, edges.size() / kVerticesPerThread + 1));
  parallel_for(parts_.size(), threads, [&](size_t k, unsigned) {
    size_t size = 0;
    for (u32 vertex = bounds[k]; vertex < bounds[k + 1]; ++vertex)
      size += edges[vertex].size(), part_of[vertex] = u32(k);
    sizes[k] = size;
  });
  edges_ = std::reduce(sizes.begin(), sizes.end());
  parallel_for(parts_.size(), threads, [&](size_t k, unsigned) {
    const u32 first = bounds[k], count = bounds[k + 1] - first;
    const std::span own(edges.data() + first, count);
    auto& [order, levels, edges_before, sources] = parts_[k];
    std::vector<u32> level_of(count);
    if (threads > 1) {
      std::vector<u8> is_source(k);
      for (u32 place = 0; place < count; ++place) {
        u32 level = 0;
        for (const Edge& edge : own[place]) {
          if (edge.source < first) {
            is_source[part_of[edge.source]] = true;
          } else {
            level = std::max(level, level_of[edge.source - first] + 1);
          }
        }
        level_of[place] = level;
      }
      for (u32 other = 0; other < k; ++other) {
        if (is_source[other]) sources.push_back(other);
      }
    }
    const bool is_divided = threads > 1 && kChain * threads * sizes[k] > edges_;
    if (!is_divided) std::ranges::fill(level_of, 0);
    levels.resize(count ? std::ranges::max(level_of) + 3 : 2);
    for (u32 place = 0; place < count; ++place) levels[level_of[place] + 2] += !own[place].empty();
    std::partial_sum(levels.begin(), levels.end(), levels.begin());
    order.resize(levels.back());
    edges_before.resize(levels.back() + 1);
    for (u32 place = 0; place < count; ++place) {
      if (own[place].empty()) continue;
      const u32 at = levels[level_of[place] + 1]++;
      order[at] = first + place;
      edges_before[at + 1] = own[place].size();
    }
    std::partial_sum(edges_before.begin(), edges_before.end(), edges_before.begin());
    if (!is_divided) levels.clear();
  });
}

void Sweep::run(Direction direction, size_t edges,
                const std::function<void(std::span<const u32>, unsigned)>& task) const {
  // An empty run only joins others.
  std::vector<std::span<const u32>> runs;
  std::vector<std::pair<u32, u32>> links;
  std::vector<u32> last;  // The run with which each part ends.
  for (const Part& part : parts_) {
    for (u32 source : part.sources) links.emplace_back(last[source], u32(runs.size()));
    runs.emplace_back();
    const size_t* const before = part.edges_before.data();
    u32 done = 0;
    // Adds the vertices up to `end` in so many runs, which follow each other or lie side by side.
    const auto add = [&](u32 end, size_t count, bool is_level) {
      const u32 fork = u32(runs.size() - 1);
      for (size_t k = 1, first = before[done], all = before[end] - first; k <= count && done < end; ++k) {
        const u32 next = u32(std::lower_bound(before + done, before + end, first + k * all / count) - before);
        links.emplace_back(is_level ? fork : u32(runs.size() - 1), u32(runs.size()));
        runs.emplace_back(part.order.data() + done, next - done);
        done = next;
      }
      if (!is_level) return;
      for (u32 run = fork + 1; run < runs.size(); ++run) links.emplace_back(run, u32(runs.size()));
      runs.emplace_back();
    };
    const auto add_in_turn = [&](u32 end) { add(end, (before[end] - before[done]) / kMostEdges + 1, false); };
    for (size_t k = 1; k < part.levels.size(); ++k) {
      const size_t count = (before[part.levels[k]] - before[part.levels[k - 1]]) / edges;
      if (count < 2) continue;
      add_in_turn(part.levels[k - 1]);
      add(part.levels[k], std::min<size_t>(count, 2 * threads_), true);
    }
    add_in_turn(u32(part.order.size()));
    last.push_back(u32(runs.size() - 1));
  }
  const auto turned = [&](size_t k) { return u32(direction == kUp ? k : runs.size() - 1 - k); };
  std::vector<std::vector<u32>> followers(runs.size());
  for (const auto& [a, b] : links)
    followers[std::min(turned(a), turned(b))].push_back(std::max(turned(a), turned(b)));
  parallel_graph(followers, threads_, [&](size_t k, unsigned thread) {
    if (const auto run = runs[turned(k)]; !run.empty()) task(run, thread);
  });
}

}  // namespace air
