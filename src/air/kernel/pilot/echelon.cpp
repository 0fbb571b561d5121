#include "pilot/echelon.hpp"

#include "core/worklist.hpp"
#include "pilot/integral.hpp"

namespace air {
namespace {

// The workspace of an idle thread takes up to some 5 MB.
constexpr size_t kColumnsKept = size_t{1} << 17;

// One for each thread serves all echelons. Between their calls it holds only zeros.
struct Workspace {
  std::vector<u128> sums;
  std::vector<u32> fresh;
  std::vector<Echelon::Keyed> heap;
  Worklist worklist;

  // Inlined, the address of the thread's copy would be looked up again within the loops.
  [[gnu::noinline]] static Workspace& of(size_t columns = 0) {
    thread_local Workspace workspace;
    if (workspace.sums.size() < columns) {
      workspace.fresh.resize(columns + 1);
      workspace.worklist.resize(columns);
      workspace.sums.resize(columns);
    }
    return workspace;
  }
};

// The columns that an elimination has yet to visit, the largest first.
class Queue {
 public:
  Queue(const Echelon& echelon, Workspace& workspace)
      : echelon_(echelon), heap_(workspace.heap), sums_(workspace.sums) {}
  // However the elimination ends, it leaves zeros.
  ~Queue() {
    for (const Echelon::Keyed& one : heap_) sums_[one.column] = 0;
    heap_.clear();
  }

  bool empty() const { return heap_.empty(); }
  u32 top() const { return heap_[0].column; }
  // All columns, in no order.
  std::span<const Echelon::Keyed> all() const { return heap_; }

  // After it, so many can be pushed without a failure.
  void make_room(size_t more) {
    if (heap_.size() + more > heap_.capacity()) heap_.reserve(2 * (heap_.size() + more));
  }
  void push(u32 column) {
    heap_.emplace_back();
    rise(heap_.size() - 1, echelon_.keyed(column));
  }
  // The hole sinks to the bottom first, which takes no branch that could be mispredicted.
  void pop() {
    const size_t last = heap_.size() - 1;
    size_t hole = 0;
    for (size_t child; (child = 2 * hole + 1) < last; hole = child) {
      child += echelon_.is_less(heap_[child], heap_[child + 1]);
      heap_[hole] = heap_[child];
    }
    if (hole < last) rise(hole, heap_[last]);
    heap_.pop_back();
  }

 private:
  void rise(size_t hole, Echelon::Keyed one) {
    for (; hole && echelon_.is_less(heap_[(hole - 1) / 2], one); hole = (hole - 1) / 2)
      heap_[hole] = heap_[(hole - 1) / 2];
    heap_[hole] = one;
  }

  const Echelon& echelon_;
  std::vector<Echelon::Keyed>& heap_;
  std::vector<u128>& sums_;
};

// Minus the inverse of a pivot's value, scaled twice. Few values recur in most rows, and to invert one costs
// more than all else that a short row needs.
u64 scale_of(u64 value, const Prime& prime) {
  struct Known {
    u64 prime, value, scale;
  };
  thread_local std::vector<Known> table(4096);
  Known& known = table[hash(value) % 4096];
  if (known.value != value || known.prime != prime.p)
    known = {prime.p, value, prime.scaled(prime.scaled(prime.negate(prime.invert(value))))};
  return known.scale;
}

}  // namespace

Echelon::Echelon(const Prime& prime, size_t columns) : prime_(prime) {
  for (size_t column = 0; column < columns; ++column) add_column(column);
}

void Echelon::shrink() {
  keys_.shrink_to_fit();
  rule_of_.shrink_to_fit();
  rules_.shrink_to_fit();
  terms_.shrink_to_fit();
  steps_.shrink_to_fit();
  rest_ = Sparse();
  taken_ = Sparse();
}

void Echelon::free_workspace() {
  if (Workspace::of().sums.size() > kColumnsKept) Workspace::of() = {};
}

void Echelon::truncate(size_t rank) {
  rules_.resize(rank + 1);
  terms_.resize(rules_.back().terms_end);
  steps_.resize(rules_.back().steps_end);
  size_t columns = 0;
  for (size_t column = 0; column < rule_of_.size(); ++column) {
    if (rule_of_[column] < rank) columns = column + 1;
    if (rule_of_[column] >= rank) rule_of_[column] = kNone;
  }
  for (const Entry& term : terms_) columns = std::max<size_t>(columns, term.column + 1);
  keys_.resize(columns);
  rule_of_.resize(columns);
}

bool Echelon::eliminate(std::span<const Entry> vector, bool is_new_row, size_t patience) {
  const Prime prime = prime_;
  Workspace& workspace = Workspace::of(columns());
  u128* const sums = workspace.sums.data();
  u32* const fresh = workspace.fresh.data();
  Queue queue(*this, workspace);
  rest_.clear();
  taken_.clear();
  queue.make_room(vector.size());
  for (const auto& [column, value] : vector) {
    sums[column] += value;
    queue.push(column);
  }
  const auto leave = [&](u32 column, u128 sum) {
    if (const u64 value = prime.total(sum)) rest_.push_back({column, value});
  };
  while (!queue.empty()) {
    const u32 column = queue.top(), row = rule_of_[column];
    const u128 sum = std::exchange(sums[column], 0);
    queue.pop();
    if (row == kNone) {
      leave(column, sum);
      if (!is_new_row || rest_.empty()) continue;
      // A new row needs only its pivot. To reduce its other terms too takes five times as many steps.
      for (const Keyed& other : queue.all()) leave(other.column, std::exchange(sums[other.column], 0));
      break;
    }
    const u64 factor = divided(sum, row);
    if (!factor) continue;
    if (taken_.size() == patience) return false;
    taken_.push_back({row, factor});
    const auto terms = rule(row);
    queue.make_room(terms.size());
    // Most columns of a long rule are in the queue already, and a branch on that would be mispredicted.
    size_t count = 0;
    for (const Entry& term : terms) {
      u128& sum = sums[fresh[count] = term.column];
      count += !u64(sum);
      prime.accumulate(sum, factor, term.value);
    }
    while (count) queue.push(fresh[--count]);
  }
  return true;
}

void Echelon::adopt(std::span<const Entry> row) {
  terms_.insert(terms_.end(), row.begin() + 1, row.end());
  rule_of_[row[0].column] = u32(rank());
  rules_.push_back({terms_.size(), steps_.size(), scale_of(row[0].value, prime_)});
}

u32 Echelon::insert(std::span<const Entry> row, size_t patience) {
  if (!eliminate(row, true, patience)) return kUndecided;
  if (rest_.empty()) return kNone;
  steps_.insert(steps_.end(), taken_.begin(), taken_.end());
  adopt(rest_);
  return rest_[0].column;
}

Sparse Echelon::origins(const Sparse& steps) const {
  // There are no more rules than columns, so the sums serve for rules too.
  auto& [sums, fresh, heap, worklist] = Workspace::of(columns());
  Sparse multiples;
  // So that nothing can fail while the workspace is in use.
  multiples.reserve(rank());
  for (const auto& [rule, value] : steps) {
    sums[rule] = value;
    worklist.push(rule);
  }
  for (u32 rule; (rule = worklist.pop()) != kNone;) {
    const u64 value = prime_.total(sums[rule]);
    sums[rule] = 0;
    if (!value) continue;
    multiples.push_back({rule, value});
    for (size_t k = rules_[rule].steps_end; k < rules_[rule + 1].steps_end; ++k) {
      prime_.accumulate(sums[steps_[k].column], value, steps_[k].value);
      worklist.push(steps_[k].column);
    }
  }
  return multiples;
}

}  // namespace air
