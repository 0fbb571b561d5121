#include "trace/ordering.hpp"

#include <algorithm>
#include <queue>
#include <ranges>

#include "pilot/echelon.hpp"

namespace air {
namespace {

constexpr size_t kRowsPerTask = 256;

// Gives each of the rows in [begin, end) a column in [low, end), by augmenting paths (Pothen and Fan, 1990).
// The searches go through a row in turn from either end, which shortens them (Duff, Kaya and Ucar, 2011).
void match(const Lists<Edge>& rows, u32 low, u32 begin, u32 end, std::vector<u32>& row_of) {
  std::vector<u32> waiting;
  // Most rows hold the column of their own number, for which the pilot has chosen them.
  for (u32 row = begin; row < end; ++row) {
    if (std::ranges::find(rows[row], row, &Edge::source) != rows[row].end()) {
      row_of[row] = row;
    } else {
      waiting.push_back(row);
    }
  }
  if (waiting.empty()) return;
  // A row's columns in the range are copied when a search first comes to it. Those before `free` are taken.
  struct Row {
    u32 begin, free, end, phase;
  };
  const List<Row> known(end - low);
  std::vector<u32> columns;
  struct Step {
    u32 row, tried, column;
  };
  std::vector<Step> path;
  const auto enter = [&](u32 row, u32 phase) {
    Row& own = known[row - low];
    if (!std::exchange(own.phase, phase)) {
      own.begin = own.free = u32(columns.size());
      for (const Edge& edge : rows[row]) {
        if (edge.source >= low && edge.source < end) columns.push_back(edge.source);
      }
      own.end = u32(columns.size());
    }
    while (own.free < own.end && row_of[columns[own.free]] != kNone) ++own.free;
    path.push_back({row, 0, own.free < own.end ? columns[own.free] : kNone});
    return own.free < own.end;
  };
  const auto augment = [&](u32 root, u32 phase) {
    path.clear();
    for (bool is_found = enter(root, phase); !is_found;) {
      Step& step = path.back();
      if (const Row& own = known[step.row - low]; step.tried < own.end - own.begin) {
        step.column = columns[phase % 2 ? own.begin + step.tried : own.end - 1 - step.tried];
        ++step.tried;
        const u32 other = row_of[step.column];
        is_found = known[other - low].phase != phase && enter(other, phase);
      } else if (path.pop_back(); path.empty()) {
        return false;
      }
    }
    for (const Step& step : path) row_of[step.column] = step.row;
    return true;
  };
  for (u32 phase = 1; !waiting.empty(); ++phase) {
    if (!std::erase_if(waiting, [&](u32 row) { return augment(row, phase); })) throw Unlucky();
    poll();
  }
}

// Tarjan's strongly connected components, each after those that it depends on, of all that the roots lead to
// among the columns in [low, high). `place` has each column's place among the open ones, counted from one,
// and kNone once it is in a block.
BlockOrder components(const Lists<Edge>& rows, const std::vector<u32>& row_of, const auto& roots, u32 low,
                      u32 high, const List<u32>& place) {
  BlockOrder blocks;
  std::vector<u32> open;
  struct Step {
    u32 column, low;
    const Edge *next, *end;
  };
  std::vector<Step> path;
  const auto enter = [&](u32 column) {
    open.push_back(column);
    const List<Edge>& row = rows[row_of[column]];
    return Step{column, place[column] = u32(open.size()), row.begin(), row.end()};
  };
  for (const u32 root : roots) {
    if (root % 4096 == 0) poll();
    if (place[root]) continue;
    for (Step step = enter(root);;) {
      while (step.next != step.end) {
        const u32 other = step.next++->source;
        if (other < low || other >= high) continue;
        if (place[other]) {
          step.low = std::min(step.low, place[other]);
        } else {
          path.push_back(std::exchange(step, enter(other)));
        }
      }
      if (step.low == place[step.column]) {
        for (; open.size() >= step.low; open.pop_back()) {
          place[open.back()] = kNone;
          blocks.pivots.push_back({row_of[open.back()], open.back()});
        }
        blocks.starts.push_back(u32(blocks.pivots.size()));
      }
      if (path.empty()) break;
      path.back().low = std::min(path.back().low, step.low);
      step = path.back();
      path.pop_back();
    }
  }
  return blocks;
}

// Only the last part ties the others into cycles. So when all that it leads to has been taken out, each of
// them is searched by itself.
BlockOrder triangular_form(const Lists<Edge>& rows, std::span<const u32> parts, unsigned threads) {
  std::vector<u32> row_of(rows.size(), kNone), ties;
  const size_t last = parts.size() - 2;
  parallel_for(last, threads,
               [&](size_t k, unsigned) { match(rows, parts[k], parts[k], parts[k + 1], row_of); });
  const std::vector<u32> own = row_of;
  match(rows, 0, parts[last], parts[last + 1], row_of);
  for (u32 column = 0; column < rows.size(); ++column) {
    if (row_of[column] != own[column]) ties.push_back(column);
  }
  const List<u32> place(rows.size());
  BlockOrder blocks = components(rows, row_of, ties, 0, u32(rows.size()), place);
  std::vector<BlockOrder> found(last);
  parallel_for(last, threads, [&](size_t k, unsigned) {
    found[k] =
        components(rows, row_of, std::views::iota(parts[k], parts[k + 1]), parts[k], parts[k + 1], place);
  });
  blocks.pivots.reserve(rows.size());
  for (const BlockOrder& some : found) {
    blocks.parts.push_back(u32(blocks.size()));
    for (u32 start : std::span(some.starts).subspan(1))
      blocks.starts.push_back(u32(blocks.pivots.size() + start));
    blocks.pivots.insert(blocks.pivots.end(), some.pivots.begin(), some.pivots.end());
  }
  return blocks;
}

// Eliminates numerically, so that it sees the cancellations in which these systems are rich.
class Markowitz {
 public:
  Markowitz(std::vector<Sparse> rows, const Prime& prime, const Checkpoints& checkpoints,
            const std::string& name)
      : prime_(prime),
        rows_(std::move(rows)),
        users_(rows_.size()),
        counts_(rows_.size()),
        checkpoints_(checkpoints),
        checkpoint_(checkpoints, name) {
    checkpoint_.load(std::tie(rows_, pivots_));
    for (u32 row = 0; row < rows_.size(); ++row) {
      std::ranges::sort(rows_[row], {}, &Entry::column);
      for (const Entry& entry : rows_[row]) use(row, entry.column);
      short_rows_.emplace(u32(rows_[row].size()), row);
    }
    for (u32 column = 0; column < rows_.size(); ++column) short_columns_.emplace(counts_[column], column);
  }

  Pivots order() {
    const double began = now();
    while (pivots_.size() < rows_.size()) {
      pivots_.push_back(choose());
      eliminate(pivots_.back());
      if (pivots_.size() == rows_.size()) {
        if (now() - began >= kLeastShare * checkpoints_.interval && checkpoints_.is_long()) save();
      } else if (pivots_.size() % 64 == 0) {
        if (checkpoint_.is_due()) save();
        poll();
      }
    }
    return pivots_;
  }

 private:
  using Sized = std::pair<u32, u32>;
  using Heap = std::priority_queue<Sized, std::vector<Sized>, std::greater<>>;
  static constexpr size_t kCandidates = 4;
  // Of the interval: a block that is ordered faster than this is not worth a file.
  static constexpr double kLeastShare = 1e-4;

  void save() { checkpoint_.save(std::tie(rows_, pivots_)); }

  void use(u32 row, u32 column) {
    users_[column].push_back(row);
    ++counts_[column];
  }

  const Entry* find(u32 row, u32 column) const {
    const auto at = std::ranges::lower_bound(rows_[row], column, {}, &Entry::column);
    return at != rows_[row].end() && at->column == column ? &*at : nullptr;
  }

  // The few shortest; the heap also holds sizes that are out of date.
  template <class Size>
  static std::vector<Sized> shortest(Heap& heap, const Size& size) {
    std::vector<Sized> found;
    for (; found.size() < kCandidates && !heap.empty(); heap.pop()) {
      const Sized top = heap.top();
      if (top.first && top.first == size(top.second) && (found.empty() || found.back() != top))
        found.push_back(top);
    }
    for (const Sized& sized : found) heap.push(sized);
    return found;
  }

  Pivot choose() {
    Pivot best{kNone, kNone};
    u64 least = ~u64{0};
    const auto consider = [&](u32 row, u32 column) {
      const u64 cost = u64(rows_[row].size() - 1) * (counts_[column] - 1);
      if (cost < least && find(row, column)) {
        least = cost;
        best = {row, column};
      }
    };
    for (const auto& [size, column] : shortest(short_columns_, [&](u32 column) { return counts_[column]; })) {
      for (u32 row : users_[column]) consider(row, column);
    }
    for (const auto& [size, row] : shortest(short_rows_, [&](u32 row) { return rows_[row].size(); })) {
      for (const Entry& entry : rows_[row]) consider(row, entry.column);
    }
    if (best.row == kNone) throw Unlucky();
    return best;
  }

  void eliminate(Pivot pivot) {
    const u64 scale = prime_.negate(prime_.invert(find(pivot.row, pivot.column)->value));
    const Sparse rule = std::exchange(rows_[pivot.row], {});
    for (u32 row : std::exchange(users_[pivot.column], {})) {
      if (const Entry* entry = find(row, pivot.column)) add(row, rule, prime_.mul(entry->value, scale));
    }
    for (const Entry& entry : rule) short_columns_.emplace(--counts_[entry.column], entry.column);
  }

  void add(u32 row, const Sparse& rule, u64 factor) {
    factor = prime_.scaled(factor);
    sum_.clear();
    auto old = rows_[row].begin();
    for (const auto& [column, value] : rule) {
      for (; old != rows_[row].end() && old->column < column; ++old) sum_.push_back(*old);
      u64 result = prime_.mul_scaled(value, factor);
      if (old != rows_[row].end() && old->column == column) {
        result = prime_.add(result, old++->value);
        if (!result) --counts_[column];
      } else {
        use(row, column);
      }
      if (result) sum_.push_back({column, result});
    }
    sum_.insert(sum_.end(), old, rows_[row].end());
    if (sum_.size() != rows_[row].size()) short_rows_.emplace(u32(sum_.size()), row);
    rows_[row] = sum_;
  }

  Prime prime_;
  std::vector<Sparse> rows_;
  std::vector<std::vector<u32>> users_;  // Also rows that have since lost the column.
  std::vector<u32> counts_;
  Heap short_rows_, short_columns_;
  Sparse sum_;
  Pivots pivots_;
  const Checkpoints& checkpoints_;
  Checkpoint checkpoint_;
};

}  // namespace

std::vector<std::pair<u32, u32>> BlockOrder::runs(size_t rows, bool largest_first) const {
  std::vector<std::pair<u32, u32>> found;
  for (u32 begin = 0, end = 0; begin < size(); found.emplace_back(std::exchange(begin, end), end)) {
    do ++end;
    while (end < size() && starts[end + 1] - starts[begin] <= rows);
  }
  const auto length = [&](const auto& run) { return starts[run.second] - starts[run.first]; };
  if (largest_first) std::ranges::stable_sort(found, std::greater<>(), length);
  return found;
}

BlockOrder order_blocks(const Lists<Edge>& rows, std::span<const u32> parts, const Recording& recording,
                        unsigned threads, const Checkpoints& checkpoints, const std::string& name) {
  BlockOrder blocks = triangular_form(rows, parts, threads);
  const List<u32> place(rows.size());
  parallel_runs(rows.size(), 64 * kRowsPerTask, threads, [&](size_t begin, size_t end) {
    for (size_t k = begin; k < end; ++k) place[blocks.pivots[k].column] = u32(k);
  });
  const auto order = [&](u32 number) {
    const std::span<Pivot> block = blocks[number];
    const u32 first = blocks.starts[number];
    std::vector<Sparse> own(block.size());
    for (size_t k = 0; k < block.size(); ++k) {
      for (const auto& [column, value] : rows[block[k].row]) {
        if (column < rows.size() && place[column] >= first)
          own[k].push_back({place[column] - first, recording.residues(value)[0]});
      }
    }
    Pivots ordered =
        Markowitz(std::move(own), recording.prime(), checkpoints, name + "-" + std::to_string(number))
            .order();
    for (Pivot& pivot : ordered) pivot = {block[pivot.row].row, block[pivot.column].column};
    std::ranges::copy(ordered, block.begin());
  };
  const auto runs = blocks.runs(kRowsPerTask, true);
  parallel_for(runs.size(), threads, [&](size_t k, unsigned) {
    for (u32 number = runs[k].first; number < runs[k].second; ++number) {
      if (blocks[number].size() > 1) order(number);
    }
  });
  return blocks;
}

}  // namespace air
