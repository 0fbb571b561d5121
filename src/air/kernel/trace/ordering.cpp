#include "trace/ordering.hpp"

#include <algorithm>
#include <queue>

#include "core/threads.hpp"

namespace air {
namespace {

// Gives each of the rows in [begin, end) a column in [low, end), by augmenting paths (Pothen and Fan, 1990).
void match(const std::vector<Sparse>& rows, u32 low, u32 begin, u32 end, std::vector<u32>& row_of) {
  std::vector<u32> waiting, visited(end - low, 0);
  // Most rows hold the column of their own number, for which the pilot has chosen them.
  for (u32 row = begin; row < end; ++row) {
    if (std::ranges::find(rows[row], row, &Entry::column) != rows[row].end()) {
      row_of[row] = row;
    } else {
      waiting.push_back(row);
    }
  }
  struct Step {
    u32 row, next, column;
  };
  std::vector<Step> path;
  const auto inside = [&](u32 column) { return column >= low && column < end; };
  const auto augment = [&](u32 root, u32 phase) {
    for (path = {{root, 0, 0}}; !path.empty();) {
      Step& step = path.back();
      const Sparse& row = rows[step.row];
      for (size_t k = 0; !step.next && k < row.size(); ++k) {
        if (!inside(row[k].column) || row_of[row[k].column] != kNone) continue;
        step.column = row[k].column;
        for (const Step& taken : path) row_of[taken.column] = taken.row;
        return true;
      }
      if (step.next == row.size()) {
        path.pop_back();
        continue;
      }
      step.column = row[step.next++].column;
      if (!inside(step.column) || std::exchange(visited[step.column - low], phase) == phase) continue;
      path.push_back({row_of[step.column], 0, 0});
    }
    return false;
  };
  for (u32 phase = 1; !waiting.empty(); ++phase) {
    if (!std::erase_if(waiting, [&](u32 row) { return augment(row, phase); })) throw Unlucky();
    poll();
  }
}

// Tarjan's strongly connected components, each after those that it depends on.
std::vector<Pivots> components(const std::vector<Sparse>& rows, const std::vector<u32>& row_of) {
  std::vector<Pivots> blocks;
  std::vector<u32> order(rows.size(), kNone), low(rows.size()), open;
  std::vector<std::pair<u32, u32>> path;
  u32 count = 0;
  const auto enter = [&](u32 column) {
    order[column] = low[column] = count++;
    open.push_back(column);
    path.emplace_back(column, 0);
  };
  for (u32 root = 0; root < rows.size(); ++root) {
    if (order[root] == kNone) enter(root);
    while (!path.empty()) {
      const u32 column = path.back().first;
      if (const Sparse& row = rows[row_of[column]]; path.back().second < row.size()) {
        const u32 other = row[path.back().second++].column;
        if (order[other] == kNone) {
          enter(other);
        } else {
          low[column] = std::min(low[column], low[other]);
        }
        continue;
      }
      path.pop_back();
      if (low[column] != order[column]) {
        low[path.back().first] = std::min(low[path.back().first], low[column]);
        continue;
      }
      Pivots& block = blocks.emplace_back();
      for (u32 member = kNone; member != column; open.pop_back()) {
        member = open.back();
        low[member] = kNone;
        block.push_back({row_of[member], member});
      }
    }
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

std::vector<Pivots> order_blocks(const std::vector<Sparse>& rows, std::span<const u32> parts,
                                 const Prime& prime, unsigned threads, const Checkpoints& checkpoints,
                                 const std::string& name) {
  std::vector<u32> row_of(rows.size(), kNone);
  const size_t last = parts.size() - 2;
  parallel_for(last, threads,
               [&](size_t k, unsigned) { match(rows, parts[k], parts[k], parts[k + 1], row_of); });
  match(rows, 0, parts[last], parts[last + 1], row_of);
  std::vector<Pivots> blocks = components(rows, row_of);

  std::vector<u32> block_of(rows.size()), place(rows.size()), large;
  for (u32 block = 0; block < blocks.size(); ++block) {
    if (blocks[block].size() > 1) large.push_back(block);
    for (u32 k = 0; k < blocks[block].size(); ++k) {
      block_of[blocks[block][k].column] = block;
      place[blocks[block][k].column] = k;
    }
  }
  std::ranges::stable_sort(large, std::greater<>(), [&](u32 block) { return blocks[block].size(); });
  parallel_for(large.size(), threads, [&](size_t task, unsigned) {
    Pivots& block = blocks[large[task]];
    std::vector<Sparse> own(block.size());
    for (size_t k = 0; k < block.size(); ++k) {
      for (const auto& [column, value] : rows[block[k].row]) {
        if (block_of[column] == large[task]) own[k].push_back({place[column], value});
      }
    }
    Pivots ordered =
        Markowitz(std::move(own), prime, checkpoints, name + "-" + std::to_string(large[task])).order();
    for (Pivot& pivot : ordered) pivot = {block[pivot.row].row, block[pivot.column].column};
    block = std::move(ordered);
  });
  return blocks;
}

}  // namespace air
