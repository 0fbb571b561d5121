#include "trace/elimination.hpp"

#include "core/memory.hpp"
#include "trace/eliminator.hpp"
#include "trace/syzygy_factors.hpp"

namespace air {
namespace {

// The row of a syzygy may have a thousand terms. The rows of a symmetry share the images of their numerators.
constexpr size_t kRowsPerTask = 128, kMappedRowsPerTask = 2048, kColumnsPerTask = 4096;

// The unknowns and then the masters, in a table that all threads fill.
class SystemColumns {
 public:
  SystemColumns(const System& system, unsigned threads)
      : system_(system), slots_(std::bit_ceil(2 * (system.rows.size() + system.masters.size()) + 1)) {
    parallel_runs(system.rows.size() + system.masters.size(), kColumnsPerTask, threads,
                  [&](size_t begin, size_t end) {
                    for (u32 column = u32(begin); column < end; ++column) insert(column);
                  });
  }

  const Integral& operator[](u32 column) const {
    const size_t rows = system_.rows.size();
    return column < rows ? system_.rows[column].unknown : system_.masters[column - rows];
  }
  u32 find(const Integral& integral, bool prefers_joint) const {
    const u64 hashed = hash(integral), held = prefers_joint ? slot(integral, hashed, true).second : 0;
    return u32(held ? held : slot(integral, hashed, false).second) - 1;
  }

 private:
  // A slot has its column plus one in the low half, and a part of the hash above.
  std::pair<size_t, u64> slot(const Integral& integral, u64 hashed, bool is_joint) const {
    for (size_t at = hashed;; ++at) {
      const u64 held = slots_[at &= slots_.size() - 1].load(std::memory_order_relaxed);
      const u32 column = u32(held) - 1;
      if (!held ||
          (!((held ^ hashed) >> 32) && system_.is_joint(column) == is_joint && (*this)[column] == integral))
        return {at, held};
    }
  }
  void insert(u32 column) {
    for (const u64 hashed = hash((*this)[column]);;) {
      auto [at, held] = slot((*this)[column], hashed, system_.is_joint(column));
      if (held) throw Unlucky();
      if (slots_[at].compare_exchange_weak(held, hashed >> 32 << 32 | (column + 1))) return;
    }
  }

  const System& system_;
  List<std::atomic<u64>> slots_;
};

// Only a symmetry holds an integral twice, and then its own seed, which comes last.
void merge_twins(Edges& row, Recorder& recorder) {
  const auto twin = std::ranges::find(row, row.back().source, &Edge::source);
  if (twin == row.end() - 1) return;
  const u32 one = recorder.integer(1);
  twin->value = recorder.dot(std::array<Recorder::Pair, 2>{{{twin->value, one}, {row.back().value, one}}});
  row.pop_back();
  std::erase_if(row, [&](const Edge& edge) { return recorder.is_zero(edge.value); });
}

Lists<Edge> write_rows(const Pilot& pilot, const System& system, const SystemColumns& columns,
                       Recording& recording) {
  const SyzygySums<u32> syzygies = record_syzygies(pilot, system.rows, recording);
  std::vector<size_t> starts{0};
  while (starts.back() < system.rows.size()) {
    const bool is_mapped = system.rows[starts.back()].equation.kind == Equation::kMap;
    // A writer keeps the columns at its last seed, which are others for the joint top.
    const size_t end = starts.back() < system.joint   ? system.joint
                       : starts.back() < system.extra ? system.extra
                                                      : system.rows.size();
    starts.push_back(std::min(end, starts.back() + (is_mapped ? kMappedRowsPerTask : kRowsPerTask)));
  }
  Lists<Edge> rows(system.rows.size());
  Store store(recording.threads());
  const u32 first = recording.add_tasks(starts.size());
  parallel_for(starts.size() - 1, recording.threads(), [&](size_t task, unsigned thread) {
    Recorder recorder(recording, u32(first + task), thread);
    size_t k = starts[task];
    EquationWriter writer(pilot.identities(), recorder, [&](const Integral& integral) {
      return columns.find(integral, system.is_joint(k) || k >= system.sums);
    });
    writer.syzygies = &syzygies;
    Edges row;
    for (; k < starts[task + 1]; ++k) {
      const Equation& equation = system.rows[k].equation;
      row.clear();
      writer.write(equation, [&](u32 column, u32 value) { row.push_back({column, value}); });
      if (equation.kind == Equation::kMap && !row.empty()) merge_twins(row, recorder);
      rows[k] = store.keep<Edge>(row, thread);
    }
  });
  return rows;
}

// Where the rows of each sector begin, then those of the joint top and the extra rows, and where these end.
std::vector<u32> parts_of(const Pilot& pilot, const System& system) {
  const std::span<const Selected> rows(system.rows.data(), system.joint);
  std::vector<u32> parts{0};
  while (parts.back() < rows.size()) {
    const u32 group = pilot.group_of(rows[parts.back()].unknown);
    const auto is_own = [&](const Selected& row) { return pilot.group_of(row.unknown) == group; };
    parts.push_back(u32(std::ranges::partition_point(rows.subspan(parts.back()), is_own) - rows.begin()));
  }
  if (system.extra > system.joint) parts.push_back(u32(system.extra));
  parts.push_back(u32(system.rows.size()));
  return parts;
}

// The rows as the pilot took them, and the hardest column first.
void laporta_order(const Pilot& pilot, const SystemColumns& columns, std::span<Pivot> block) {
  std::vector<u32> rows;
  for (const Pivot& pivot : block) rows.push_back(pivot.row);
  std::ranges::sort(rows);
  std::ranges::sort(block, std::greater<>(), [&](const Pivot& pivot) {
    const Integral& integral = columns[pivot.column];
    return std::pair(pilot.height(integral), weight(integral, pilot.prefers_dots()));
  });
  for (size_t k = 0; k < rows.size(); ++k) block[k].row = rows[k];
}

// A resumed pilot may select other equations than the killed one, whose tape is then of no use.
std::string name_of(const Lists<Edge>& rows, const std::vector<u32>& targets, const Recording& recording) {
  std::atomic<u64> total{recording.fingerprint()};
  parallel_runs(rows.size(), kRowsPerTask, recording.threads(), [&](size_t begin, size_t end) {
    u64 sum = begin;
    for (size_t k = begin; k < end; ++k) {
      for (const auto& [column, value] : rows[k]) sum += mix(k << 32 | column, recording.residues(value)[0]);
    }
    total += sum;
  });
  for (u32 target : targets) total = mix(total, target);
  return std::to_string(total);
}

Lists<Edge> transposed(const Lists<Edge>& rows, size_t columns) {
  std::vector<Edges> turned(columns);
  for (u32 row = 0; row < rows.size(); ++row) {
    for (const auto& [column, value] : rows[row]) turned[column].push_back({row, value});
  }
  Lists<Edge> result;
  for (Store store(1); const Edges& row : turned) result.push_back(store.keep<Edge>(row, 0));
  return result;
}

// How far the solution has come. All of it goes into a checkpoint, with the recording.
struct Solution {
  Lists<Edge> rows;
  BlockOrder blocks = {};
  Graph graph = {};
  u32 passes = 0;
  u8 is_transposed = false;

  auto state(Recording& recording) {
    return std::tuple_cat(recording.state(),
                          std::tie(rows, blocks.pivots, blocks.starts, blocks.parts, graph.parts, graph.edges,
                                   graph.leaves, graph.targets, passes, is_transposed));
  }
};

}  // namespace

Lists<Edge> write_rows(const Pilot& pilot, const System& system, Recording& recording) {
  return write_rows(pilot, system, SystemColumns(system, recording.threads()), recording);
}

Table eliminate(const Pilot& pilot, System system, std::span<const Integral> targets, bool laporta,
                double long_tape, Recording& recording) {
  std::optional<const SystemColumns> columns(std::in_place, system, recording.threads());
  Solution solution{write_rows(pilot, system, *columns, recording)};
  auto& [rows, blocks, graph, passes, is_transposed] = solution;
  std::vector<u32> wanted;
  for (const Integral& target : targets) {
    wanted.push_back(columns->find(target, true));
    if (wanted.back() == kNone && !pilot.vanishes(target)) throw Unlucky();
  }
  const Recorders recorders(recording);
  const auto recorder_of = recorders.for_tasks(rows.size());

  const std::string name = pilot.checkpoints().save ? name_of(rows, wanted, recording) : "";
  Checkpoint checkpoint(pilot.checkpoints(), (laporta ? "laporta-" : "tape-") + name);
  if (checkpoint.load(solution.state(recording))) {
    recording.restore();
  } else {
    blocks = order_blocks(rows, parts_of(pilot, system), recording, recording.threads(), pilot.checkpoints(),
                          "order-" + name);
    for (size_t k = 0; laporta && k < blocks.size(); ++k) laporta_order(pilot, *columns, blocks[k]);
  }
  columns.reset();
  system.rows = {};
  if (memory_share() > kFillingUp) return_freed_memory();

  if (!passes) {
    const Eliminator eliminator(blocks, u32(system.masters.size()), !laporta);
    // The last vertex has no edges, and stands for the targets that vanish.
    graph.edges.resize(eliminator.vertices() + 1);
    graph.leaves = u32(system.masters.size());
    graph.parts = eliminator.parts();
    while (!eliminator.solve(rows, graph.edges, recorders.threads(), recorder_of,
                             [&] { return checkpoint.is_due(); }))
      checkpoint.save(solution.state(recording));
    for (u32 column : wanted)
      graph.targets.push_back(column == kNone ? eliminator.vertices() : eliminator.vertex_of(column));
    rows = Lists<Edge>();
    blocks = {};
  }
  Substitution substitution(graph, recorders);
  if (!passes && (is_transposed = !laporta && substitution.is_cheaper_transposed())) substitution.transpose();
  // Merging leaves more vertices with few users; a third pass finds next to none.
  while (passes < 2) {
    substitution.shorten();
    ++passes;
    if (checkpoint.is_due()) checkpoint.save(solution.state(recording));
  }
  Table table;
  if (!laporta && substitution.steps() >= long_tape) {
    table = table_of(graph, recording);
  } else {
    recording.anchor();
    table.rows = substitution.expand();
  }
  if (is_transposed) table.rows = transposed(table.rows, targets.size());
  return table;
}

}  // namespace air
