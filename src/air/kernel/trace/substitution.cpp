#include "trace/substitution.hpp"

#include <algorithm>

#include "core/threads.hpp"

namespace air {
namespace {

// Counts as the users of a target, which is never merged or freed.
constexpr u32 kKept = u32{1} << 30;
// Measured: the share of a merged vertex's edges that its user does not have already, and the cost of making
// an edge.
constexpr double kFresh = 0.5, kScalar = 1.5;
// Many coefficients of a master vanish although a path leads to it, which the count of paths does not show.
constexpr double kGain = 2;
constexpr size_t kMostTargetsPerLeaf = 4;

}  // namespace

u32 Sums::take(u32 key, Recorder& recorder) {
  const u32 value = recorder.dot(products_[key]);
  products_[key].clear();
  return value;
}

Edges Sums::take_all(Recorder& recorder) {
  Edges edges;
  edges.reserve(keys_.size());
  std::ranges::sort(keys_);
  // All residues first, so that the look-ups of their values wait for the memory together.
  residues_.clear();
  for (u32 key : keys_) residues_.push_back(recorder.announce(products_[key]));
  for (size_t k = 0; k < keys_.size(); ++k) {
    const u32 value = recorder.dot(products_[keys_[k]], residues_[k]);
    products_[keys_[k]].clear();
    if (!recorder.is_zero(value)) edges.push_back({keys_[k], value});
  }
  keys_.clear();
  return edges;
}

std::vector<u32> Substitution::count_users(std::span<const u32> targets) const {
  std::vector<u32> users(edges_.size());
  for (u32 target : targets) users[target] = kKept;
  for (size_t vertex = edges_.size(); vertex--;) {
    if (!users[vertex]) continue;
    for (const Edge& edge : edges_[vertex]) ++users[edge.source];
  }
  return users;
}

bool Substitution::is_cheaper_transposed(std::span<const u32> targets) const {
  if (targets.size() > kMostTargetsPerLeaf * leaves) return false;
  const std::vector<u32> users = count_users(targets);
  // One bit for each of up to 64 masters or targets at a time.
  std::vector<u64> reached;
  double forward = 0, backward = 0;
  for (u32 first = 0; first < leaves; first += 64, poll()) {
    reached.assign(edges_.size(), 0);
    for (u32 k = first; k < std::min(leaves, first + 64); ++k) reached[k] = u64{1} << (k - first);
    for (u32 vertex = leaves; vertex < edges_.size(); ++vertex) {
      if (!users[vertex]) continue;
      for (const Edge& edge : edges_[vertex]) {
        reached[vertex] |= reached[edge.source];
        forward += __builtin_popcountll(reached[edge.source]);
      }
    }
  }
  for (size_t first = 0; first < targets.size() && kGain * backward < forward; first += 64, poll()) {
    reached.assign(edges_.size(), 0);
    for (size_t k = first; k < std::min(targets.size(), first + 64); ++k)
      reached[targets[k]] |= u64{1} << (k - first);
    for (size_t vertex = edges_.size(); vertex--;) {
      if (!reached[vertex]) continue;
      backward += double(edges_[vertex].size()) * __builtin_popcountll(reached[vertex]);
      for (const Edge& edge : edges_[vertex]) reached[edge.source] |= reached[vertex];
    }
  }
  return kGain * backward < forward;
}

std::vector<u32> Substitution::transpose(std::span<const u32> targets) {
  const std::vector<u32> users = count_users(targets);
  const u32 last = u32(targets.size() + edges_.size() - 1), one = recorder_.integer(1);
  std::vector<Edges> turned(last + 1);
  for (u32 vertex = 0; vertex < edges_.size(); ++vertex) turned[last - vertex].reserve(users[vertex] % kKept);
  for (u32 k = 0; k < targets.size(); ++k) turned[last - targets[k]].push_back({k, one});
  for (u32 vertex = u32(edges_.size()); vertex--;) {
    for (const auto& [source, value] : std::exchange(edges_[vertex], {})) {
      if (users[vertex]) turned[last - source].push_back({last - vertex, value});
    }
    if (vertex % 4096 == 0) poll();
  }
  edges_ = std::move(turned);
  std::vector<u32> ends(std::exchange(leaves, u32(targets.size())));
  for (u32 k = 0; k < ends.size(); ++k) ends[k] = last - k;
  return ends;
}

void Substitution::shorten(std::span<const u32> targets) {
  const std::vector<u32> users = count_users(targets);
  const size_t words = leaves / 64 + 1;
  std::vector<u64> support(edges_.size() * words);
  std::vector<u32> width(edges_.size(), 1);
  std::vector<bool> merged(edges_.size());
  const u32 one = recorder_.integer(1);
  for (u32 master = 0; master < leaves; ++master)
    support[master * words + master / 64] = u64{1} << master % 64;

  for (u32 vertex = leaves; vertex < edges_.size(); ++vertex) {
    Edges& edges = edges_[vertex];
    if (!users[vertex]) edges = Edges();
    if (std::ranges::any_of(edges, [&](const Edge& edge) { return merged[edge.source]; })) {
      for (const auto& [source, value] : edges) {
        if (!merged[source]) {
          sums_.collect(source, value, one);
          continue;
        }
        for (const Edge& inner : edges_[source]) sums_.collect(inner.source, value, inner.value);
      }
      edges = sums_.take_all(recorder_);
    }
    double cost = 0;
    for (const Edge& edge : edges) {
      cost += width[edge.source];
      for (size_t k = 0; k < words; ++k) support[vertex * words + k] |= support[edge.source * words + k];
    }
    width[vertex] = 0;
    for (size_t k = 0; k < words; ++k) width[vertex] += __builtin_popcountll(support[vertex * words + k]);
    const double uses = users[vertex];
    merged[vertex] = users[vertex] < kKept &&
                     uses * (kScalar * double(edges.size()) + kFresh * cost) < cost + uses * width[vertex];
    if (vertex % 1024 == 0) poll();
  }
}

std::vector<Edges> Substitution::expand(std::span<const u32> targets) {
  std::vector<u32> users = count_users(targets);
  std::vector<Edges> expanded(edges_.size());
  const auto ahead = [&](u32 vertex, u32 steps) {
    return vertex + steps < edges_.size() ? std::span<const Edge>(edges_[vertex + steps])
                                          : std::span<const Edge>();
  };
  for (u32 master = 0; master < leaves; ++master) expanded[master] = {{master, recorder_.integer(1)}};
  for (u32 vertex = leaves; vertex < edges_.size(); ++vertex) {
    // A source's place, its terms and their residues lie far apart, and each leads to the next.
    for (const Edge& edge : ahead(vertex, 3)) __builtin_prefetch(&expanded[edge.source]);
    for (const Edge& edge : ahead(vertex, 2)) {
      __builtin_prefetch(expanded[edge.source].data());
      __builtin_prefetch(&users[edge.source]);
      recorder_.prefetch(edge.value);
    }
    for (const Edge& edge : ahead(vertex, 1)) {
      const Edges& terms = expanded[edge.source];
      for (size_t k = 0; k < terms.size(); k += 4) recorder_.prefetch(terms[k].value);
    }
    if (!users[vertex]) continue;
    for (const auto& [source, value] : std::exchange(edges_[vertex], {})) {
      for (const Edge& term : expanded[source]) sums_.collect(term.source, value, term.value);
      if (!--users[source]) expanded[source] = Edges();
    }
    expanded[vertex] = sums_.take_all(recorder_);
    if (vertex % 256 == 0) poll();
  }
  std::vector<Edges> rows;
  for (u32 target : targets) rows.push_back(expanded[target]);
  return rows;
}

}  // namespace air
