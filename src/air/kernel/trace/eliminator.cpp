#include "trace/eliminator.hpp"

#include "core/worklist.hpp"

namespace air {
namespace {

// From this size on, a row's rest is a vertex before the row is used, and so is never scaled term by term.
constexpr size_t kLargeBlock = 64;
constexpr size_t kRowsPerTask = 256;

// The vertices that each row of a block has before those of the columns: its bundle, and before that its
// rest.
u32 vertices_per_row(size_t size, bool bundle) { return bundle ? (size > 1) + (size >= kLargeBlock) : 0; }

}  // namespace

// Solves blocks on one thread. Within a block a column goes by its rank: the first pivot has the highest.
class Eliminator::Factorization {
 public:
  Factorization(const Eliminator& eliminator, Lists<Edge>& edges, Store& store, unsigned thread)
      : eliminator_(eliminator), edges_(edges), store_(store), thread_(thread) {}

  void solve(size_t number, Lists<Edge>& rows, Recorder recorder) {
    const auto block = eliminator_.blocks_[number];
    const u32 size = u32(block.size());
    per_row_ = vertices_per_row(size, eliminator_.bundle_);
    vertex_ = eliminator_.first_vertex_[number];
    lowest_ = vertex_ + per_row_ * size;
    rules_.assign(size, {});
    terms_.clear();
    worklist_.resize(size);
    for (size_t done = 0; const Pivot& pivot : block) {
      enter(std::exchange(rows[pivot.row], {}), recorder);
      forward(recorder);
      if (++done % 64 == 0) poll();
    }
    for (u32 rank = 0; rank < size; ++rank) {
      const Rule& rule = rules_[rank];
      const List<Edge>& edges = edges_[lowest_ + rank] = store_.make<Edge>(rule.end - rule.begin, thread_);
      std::copy(terms_.begin() + rule.begin, terms_.begin() + rule.end, edges.begin());
      for (size_t k = 0; k < rule.open_end - rule.begin; ++k) edges[k].source += lowest_;
    }
  }

 private:
  // What a pivot equals: first its terms by rank, and then those by vertex.
  struct Rule {
    bool is_known;
    size_t begin, open_end, end;
  };

  void enter(const List<Edge>& row, Recorder& recorder) {
    const u32 one = recorder.integer(1);
    rest_.clear();
    for (const auto& [column, value] : row) {
      if (const u32 vertex = eliminator_.vertex_of_[column]; vertex < lowest_) {
        rest_.push_back({vertex, value});
      } else if (open_.add(vertex - lowest_, value, one)) {
        require(vertex - lowest_ < rules_.size());
        worklist_.push(vertex - lowest_);
      }
    }
    if (per_row_ == 2) make_vertex(rest_, 1, one);
    for (const auto& [vertex, value] : rest_) solved_.collect(vertex, value, one);
  }

  // Replaces so many terms or more by the row's next vertex.
  void make_vertex(Edges& terms, size_t least, u32 one) {
    if (terms.size() >= least) {
      edges_[vertex_] = store_.keep<Edge>(terms, thread_);
      terms.assign(1, {vertex_, one});
    }
    ++vertex_;
  }

  void forward(Recorder& recorder) {
    Edge pivot{kNone, kNone};
    Rule rule{true, terms_.size(), 0, 0};
    for (u32 rank; (rank = worklist_.pop()) != kNone;) {
      const u32 value = open_.take(rank, recorder);
      if (recorder.is_zero(value)) continue;
      if (pivot.source != kNone) {
        terms_.push_back({rank, value});
      } else if (const Rule& known = rules_[rank]; !known.is_known) {
        pivot = {rank, value};
      } else {
        for (size_t k = known.begin; k < known.open_end; ++k) {
          if (open_.add(terms_[k].source, value, terms_[k].value)) worklist_.push(terms_[k].source);
        }
        for (size_t k = known.open_end; k < known.end; ++k)
          solved_.collect(terms_[k].source, value, terms_[k].value);
      }
    }
    if (pivot.source == kNone) throw Unlucky();

    const u32 scale = recorder.invert(recorder.times(pivot.value, recorder.integer(-1)));
    Edges& solved = solved_.take_all(recorder);
    rule.open_end = terms_.size();
    for (Edge& term : std::span(terms_).subspan(rule.begin)) term.value = recorder.times(term.value, scale);
    for (Edge& term : solved) term.value = recorder.times(term.value, scale);
    if (per_row_) make_vertex(solved, 2, recorder.integer(1));
    terms_.insert(terms_.end(), solved.begin(), solved.end());
    rule.end = terms_.size();
    rules_[pivot.source] = rule;
  }

  const Eliminator& eliminator_;
  Lists<Edge>& edges_;
  Store& store_;
  unsigned thread_;
  u32 per_row_ = 0, vertex_ = 0;  // The latter is the next of the rows' vertices.
  u32 lowest_ = 0;                // The vertex of the column of rank zero.
  std::vector<Rule> rules_;
  Edges terms_, rest_;
  Sums open_;
  SparseSums solved_;
  Worklist worklist_;
};

Eliminator::Eliminator(const BlockOrder& blocks, u32 masters, bool bundle)
    : blocks_(blocks), bundle_(bundle), first_vertex_{masters}, vertex_of_(blocks.pivots.size() + masters) {
  for (u32 master = 0; master < masters; ++master) vertex_of_[blocks.pivots.size() + master] = master;
  for (size_t number = 0; number < blocks.size(); ++number) {
    const auto block = blocks[number];
    u32 vertex = u32(first_vertex_.back() + (vertices_per_row(block.size(), bundle) + 1) * block.size());
    first_vertex_.push_back(vertex);
    for (const Pivot& pivot : block) vertex_of_[pivot.column] = --vertex;
  }
}

std::vector<u32> Eliminator::parts() const {
  std::vector<u32> starts{first_vertex_[0]};
  for (u32 block : blocks_.parts) starts.push_back(first_vertex_[block]);
  return starts;
}

bool Eliminator::solve(Lists<Edge>& rows, Lists<Edge>& edges, unsigned threads,
                       const Recorders::OfTasks& recorder_of, const std::function<bool()>& must_pause) const {
  const std::vector<std::pair<u32, u32>> runs = blocks_.runs(kRowsPerTask, threads > 1);
  Store store(threads);
  std::atomic<bool> has_worked{false}, is_whole{true};
  parallel_for(runs.size(), threads, [&](size_t k, unsigned thread) {
    const auto [begin, end] = runs[k];
    if (rows[blocks_[begin][0].row].empty()) return;
    if (has_worked && must_pause && must_pause()) return is_whole.store(false);
    Factorization factorization(*this, edges, store, thread);
    for (u32 block = begin; block < end; ++block)
      factorization.solve(block, rows, recorder_of(block, thread));
    has_worked = true;
  });
  return is_whole;
}

}  // namespace air
