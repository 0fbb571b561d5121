#include "trace/substitution.hpp"

#include <numeric>

namespace air {
namespace {

// Users are counted up to the first. The second stands for those of a target, which is never merged.
constexpr u16 kMostUsers = 256, kKept = 1 << 15;
// Measured: the share of a merged vertex's edges that its user does not have already, and the cost of making
// an edge.
constexpr double kFresh = 0.5, kScalar = 1.5;
// Many coefficients of a master vanish although a path leads to it, which the count of paths does not show.
constexpr double kGain = 2;
constexpr size_t kMostTargetsPerLeaf = 4;
// So many edges take some 30 microseconds to count, to merge and to expand: more than it takes to wake a
// thread.
constexpr size_t kEdgesToCount = 1024, kEdgesToMerge = 128, kEdgesToExpand = 64;
// Merging needs only rough sizes of wide sets. Exact ones would be a fifth of all memory.
constexpr u32 kLeavesToMerge = 127;
constexpr size_t kAhead = 2;
constexpr u32 kVerticesPerBucket = 1024;

// For each vertex, a set of small numbers. Its size stands before its bits.
class Sets {
 public:
  Sets(size_t vertices, size_t numbers) : stride_(numbers / 64 + 2), words_(vertices * stride_) {}

  void prefetch(u32 vertex) const { __builtin_prefetch(of(vertex)); }

  // Any number of threads may add to one set, as long as none reads it.
  void add(u32 vertex, size_t number) { include(of(vertex)[1 + number / 64], u64{1} << number % 64); }
  void unite(u32 vertex, u32 other) {
    for (size_t k = 1; k < stride_; ++k) include(of(vertex)[k], of(other)[k]);
  }
  // Makes a vertex the union of its sources, and returns the sum of their sizes.
  size_t gather(u32 vertex, std::span<const Edge> edges) {
    size_t sum = 0;
    u64* const own = of(vertex);
    for (const size_t stride = stride_; const Edge& edge : edges) {
      const u64* const other = of(edge.source);
      sum += other[0];
      for (size_t k = 1; k < stride; ++k) own[k] |= other[k];
    }
    return sum;
  }
  // Returns the size of a set that is whole.
  size_t close(u32 vertex) {
    for (size_t k = 1; k < stride_; ++k) of(vertex)[0] += std::popcount(of(vertex)[k]);
    return of(vertex)[0];
  }

  // Leaves share their bits beyond the first `most`, so large sets come out too small.
  static Sets of_leaves(const Graph& graph, u32 most = kNone) {
    Sets sets(graph.edges.size(), std::min(graph.leaves, most));
    for (u32 leaf = 0; leaf < graph.leaves; ++leaf) sets.add(leaf, leaf % most), sets.close(leaf);
    return sets;
  }

 private:
  u64* of(u32 vertex) const { return words_.data() + vertex * stride_; }
  static void include(u64& word, u64 bits) {
    if (bits & ~as_atomic(word).load(std::memory_order_relaxed))
      as_atomic(word).fetch_or(bits, std::memory_order_relaxed);
  }

  size_t stride_;
  List<u64> words_;
};

// A sum to which each thread adds on a cache line of its own.
class Tally {
 public:
  explicit Tally(unsigned threads) : counts_(kSpacing * threads) {}
  void add(unsigned thread, size_t count) { counts_[kSpacing * thread] += count; }
  double total() const { return double(std::reduce(counts_.begin(), counts_.end())); }

 private:
  static constexpr size_t kSpacing = 8;
  std::vector<size_t> counts_;
};

}  // namespace

void Substitution::sweep(Sweep::Direction direction, size_t edges, const auto& fetch,
                         const auto& visit) const {
  sweep_->run(direction, edges, [&](std::span<const u32> vertices, unsigned thread) {
    const auto vertex = [&](size_t place) {
      return vertices[direction == Sweep::kUp ? place : vertices.size() - 1 - place];
    };
    // A vertex's list, its edges and their sources lie far apart, and each leads to the next. The place
    // wraps round until the pipeline is full.
    for (size_t place = -3 * kAhead; place != vertices.size(); ++place) {
      if (place + 3 * kAhead < vertices.size()) __builtin_prefetch(&edges_[vertex(place + 3 * kAhead)]);
      if (place + 2 * kAhead < vertices.size()) __builtin_prefetch(edges_[vertex(place + 2 * kAhead)].data());
      if (place + kAhead < vertices.size()) std::ranges::for_each(edges_[vertex(place + kAhead)], fetch);
      if (place < vertices.size()) visit(vertex(place), thread);
    }
  });
}

void Substitution::prepare() {
  if (!users_.empty()) return;
  sweep_.emplace(edges_, graph_.parts, threads_);
  users_ = List<u16>(edges_.size());
  for (u32 target : graph_.targets) users_[target] = kKept;
  const auto fetch = [&](const Edge& edge) { __builtin_prefetch(&users_[edge.source]); };
  sweep(Sweep::kDown, kEdgesToCount, fetch, [&](u32 vertex, unsigned) {
    if (!users_[vertex]) edges_[vertex] = {};
    for (const Edge& edge : edges_[vertex]) {
      auto& users = as_atomic(users_[edge.source]);
      for (u16 count = users.load(std::memory_order_relaxed); count < kMostUsers;) {
        if (users.compare_exchange_weak(count, count + 1, std::memory_order_relaxed)) break;
      }
    }
  });
}

double Substitution::steps() {
  prepare();
  Tally count(threads_);
  Sets reached = Sets::of_leaves(graph_);
  const auto fetch = [&](const Edge& edge) { reached.prefetch(edge.source); };
  sweep(Sweep::kUp, kEdgesToCount, fetch, [&](u32 vertex, unsigned thread) {
    count.add(thread, reached.gather(vertex, edges_[vertex]));
    reached.close(vertex);
  });
  return count.total();
}

bool Substitution::is_cheaper_transposed() {
  if (graph_.targets.size() > kMostTargetsPerLeaf * graph_.leaves) return false;
  const double forward = steps();
  Tally backward(threads_);
  const auto is_ahead = [&] { return kGain * backward.total() < forward; };
  // As many targets at a time as there are leaves, so that their sets take no more memory.
  for (std::span<const u32> rest = graph_.targets; !rest.empty() && is_ahead();) {
    const auto some = rest.first(std::min<size_t>(rest.size(), graph_.leaves | 63));
    rest = rest.subspan(some.size());
    Sets reached(edges_.size(), some.size());
    const auto fetch = [&](const Edge& edge) { reached.prefetch(edge.source); };
    for (size_t k = 0; k < some.size(); ++k) reached.add(some[k], k);
    sweep(Sweep::kDown, kEdgesToCount, fetch, [&](u32 vertex, unsigned thread) {
      backward.add(thread, edges_[vertex].size() * reached.close(vertex));
      for (const Edge& edge : edges_[vertex]) reached.unite(edge.source, vertex);
    });
  }
  return is_ahead();
}

void Substitution::transpose() {
  prepare();
  const u32 count = u32(graph_.targets.size()), last = u32(count + edges_.size() - 1);
  const u32 one = recorders_.for_tasks(1)(0, 0).integer(1);
  struct Turned {
    u32 vertex;
    Edge edge;
  };
  const auto give = [&](size_t source, auto put) {
    const auto add = [&](u32 old, u32 value) {
      put((last - old) / kVerticesPerBucket, {last - old, {u32(source), value}});
    };
    if (source < count) return add(graph_.targets[source], one);
    for (const Edge& edge : edges_[last - source]) add(edge.source, edge.value);
  };
  const auto buckets = scatter<Turned>(last + 1, last / kVerticesPerBucket + 1, threads_, give);
  parallel_runs(edges_.size(), kVerticesPerBucket, threads_, [&](size_t begin, size_t end) {
    std::fill(&edges_[begin], edges_.data() + end, List<Edge>());
  });
  edges_.resize(last + 1);
  Store store(threads_);
  parallel_for(buckets.size(), threads_, [&](size_t bucket, unsigned thread) {
    std::array<u32, kVerticesPerBucket> sizes{}, filled{};
    for (const Turned& turned : buckets[bucket]) ++sizes[turned.vertex % kVerticesPerBucket];
    for (const auto& [vertex, edge] : buckets[bucket]) {
      const u32 k = vertex % kVerticesPerBucket;
      if (!filled[k]) edges_[vertex] = store.make<Edge>(sizes[k], thread);
      edges_[vertex][filled[k]++] = edge;
    }
  });
  graph_.targets.resize(std::exchange(graph_.leaves, count));
  for (u32 k = 0; k < graph_.targets.size(); ++k) graph_.targets[k] = last - k;
  std::ranges::reverse(graph_.parts);
  for (u32& start : graph_.parts) start = last + 1 - start;
  users_ = {};
}

void Substitution::shorten() {
  prepare();
  const auto recorder_of = recorders_.for_tasks(edges_.size());
  Sets support = Sets::of_leaves(graph_, kLeavesToMerge);
  const List<bool> merged(edges_.size());
  std::vector<SparseSums> all_sums(threads_);
  Store store(threads_);
  const auto merged_edges = [&](u32 vertex, unsigned thread) -> std::span<const Edge> {
    const List<Edge>& edges = edges_[vertex];
    if (std::ranges::none_of(edges, [&](const Edge& edge) { return merged[edge.source]; })) return edges;
    Recorder recorder = recorder_of(vertex, thread);
    SparseSums& sums = all_sums[thread];
    for (const auto& [source, value] : edges) {
      if (merged[source]) __builtin_prefetch(edges_[source].data());
      recorder.prefetch(value);
    }
    for (const auto& [source, value] : edges) {
      if (!merged[source]) {
        sums.collect(source, value, recorder.integer(1));
        continue;
      }
      for (const Edge& inner : edges_[source]) {
        recorder.prefetch(inner.value);
        support.prefetch(inner.source);
        sums.collect(inner.source, value, inner.value);
      }
    }
    return sums.take_all(recorder);
  };
  // A vertex without edges is zero, and so goes from its users.
  for (u32 vertex = graph_.leaves; vertex < edges_.size(); ++vertex) merged[vertex] = users_[vertex] < kKept;
  const auto fetch = [&](const Edge& edge) {
    support.prefetch(edge.source);
    if (merged[edge.source]) __builtin_prefetch(&edges_[edge.source]);
  };
  sweep(Sweep::kUp, kEdgesToMerge, fetch, [&](u32 vertex, unsigned thread) {
    // Also those that stay as they are move, so that the old slabs become free.
    const List<Edge>& edges = edges_[vertex] = store.keep(merged_edges(vertex, thread), thread);
    const double cost = double(support.gather(vertex, edges)), width = double(support.close(vertex));
    const double uses = users_[vertex];
    merged[vertex] &= uses * (kScalar * double(edges.size()) + kFresh * cost) < cost + uses * width;
  });
  users_ = {};
}

Lists<Edge> Substitution::expand() {
  prepare();
  const auto recorder_of = recorders_.for_tasks(edges_.size());
  std::vector<Sums> all_sums(threads_);
  Store store(threads_);
  // The edges of each vertex give way to its terms, which have the leaves for sources.
  for (u32 leaf = 0; leaf < graph_.leaves; ++leaf)
    edges_[leaf] = store.keep<Edge>(std::array{Edge{leaf, recorder_of(leaf, 0).integer(1)}}, 0);
  const auto fetch = [&](const Edge& edge) { __builtin_prefetch(&edges_[edge.source]); };
  sweep(Sweep::kUp, kEdgesToExpand, fetch, [&](u32 vertex, unsigned thread) {
    Recorder recorder = recorder_of(vertex, thread);
    for (const auto& [source, value] : edges_[vertex]) {
      __builtin_prefetch(edges_[source].data());
      recorder.prefetch(value);
    }
    Sums& sums = all_sums[thread];
    for (const auto& [source, value] : edges_[vertex]) {
      for (const Edge& term : edges_[source]) {
        recorder.prefetch(term.value);
        sums.collect(term.source, value, term.value);
      }
    }
    edges_[vertex] = store.keep<Edge>(sums.take_all(recorder), thread);
  });
  Lists<Edge> rows;
  for (u32 target : graph_.targets) rows.push_back(edges_[target]);
  edges_ = Lists<Edge>();
  return rows;
}

}  // namespace air
