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
  std::vector<Echelon::Keyed> heap;
  Worklist worklist;

  // Inlined, the address of the thread's copy would be looked up again within the loops.
  [[gnu::noinline]] static Workspace& of(size_t columns = 0) {
    thread_local Workspace workspace;
    if (workspace.sums.size() < columns) {
      workspace.worklist.resize(columns);
      workspace.sums.resize(columns);
    }
    return workspace;
  }
};

// The columns that an elimination has yet to visit, the largest first. Most eliminations end among the keys
// with the same leading bits as the largest, so only these are in a heap; the others wait at its far end.
class KeyQueue {
 public:
  KeyQueue(const Echelon& echelon, Workspace& workspace)
      : echelon_(echelon), workspace_(workspace), heap_(workspace.heap.data()), end_(workspace.heap.size()) {}
  // However the elimination ends, it leaves zeros.
  ~KeyQueue() {
    drain([&](u32 column) { workspace_.sums[column] = 0; });
  }

  // Takes out all columns, in no order.
  void drain(const auto& visit) {
    while (size_) visit(heap_[--size_].column);
    while (end_ < workspace_.heap.size()) visit(heap_[end_++].column);
  }

  // After it, so many can be pushed.
  void make_room(size_t more) {
    if (size_ + more <= end_) return;
    const size_t added = workspace_.heap.size() + more;
    workspace_.heap.insert(workspace_.heap.begin() + end_, added, {});
    heap_ = workspace_.heap.data();
    end_ += added;
  }
  void push(u32 column) {
    const Echelon::Keyed one = echelon_.keyed(column);
    if (one.key >= least_) return rise(size_++, one);
    heap_[--end_] = one;
  }

  // kNone when it is empty.
  u32 pop() {
    if (!size_) promote();
    if (!size_) return kNone;
    const u32 top = heap_[0].column;
    // The hole sinks to the bottom first, which takes no branch that could be mispredicted.
    const size_t last = --size_;
    size_t hole = 0;
    for (size_t child; (child = 2 * hole + 1) < last; hole = child) {
      child += echelon_.is_less(heap_[child], heap_[child + 1]);
      heap_[hole] = heap_[child];
    }
    if (hole < last) rise(hole, heap_[last]);
    return top;
  }

 private:
  // In a cut they tell the dots and the numerators.
  static constexpr u64 kLeadingBits = ~u64{0} << 52;

  void promote() {
    const size_t end = workspace_.heap.size();
    least_ = 0;
    for (size_t k = end_; k < end; ++k) least_ = std::max(least_, heap_[k].key & kLeadingBits);
    for (size_t k = end_; k < end; ++k) {
      if (const Echelon::Keyed one = heap_[k]; one.key >= least_)
        heap_[k] = heap_[end_++], rise(size_++, one);
    }
  }
  void rise(size_t hole, Echelon::Keyed one) {
    for (; hole && echelon_.is_less(heap_[(hole - 1) / 2], one); hole = (hole - 1) / 2)
      heap_[hole] = heap_[(hole - 1) / 2];
    heap_[hole] = one;
  }

  const Echelon& echelon_;
  Workspace& workspace_;
  Echelon::Keyed* heap_;
  size_t size_ = 0, end_;
  u64 least_ = ~u64{0};  // Of the keys that go into the heap.
};

// The same for columns whose keys are their numbers, which need no comparisons.
class NumberQueue {
 public:
  explicit NumberQueue(Workspace& workspace) : workspace_(workspace) {}
  ~NumberQueue() {
    drain([&](u32 column) { workspace_.sums[column] = 0; });
  }

  void drain(const auto& visit) {
    for (u32 column; (column = pop()) != kNone;) visit(column);
  }
  void make_room(size_t) {}
  void push(u32 column) { workspace_.worklist.push(column); }
  u32 pop() { return workspace_.worklist.pop(); }

 private:
  Workspace& workspace_;
};

// Adds up to 64 terms to the sums, as `Prime::accumulate` does, but without a branch. It returns a bit for
// each column that had no sum, the last term's lowest: most of a long rule's have, and no branch could tell
// which.
[[gnu::noinline]] u64 add_multiple(u128* sums, std::span<const Entry> terms, u64 factor, u64 prime) {
  u64 fresh = 0;
  for (const Entry& term : terms) {
    u128& sum = sums[term.column];
    fresh = 2 * fresh + !u64(sum);
    const u128 next = sum + u128(factor) * term.value;
    const u64 high = u64(next >> 64);
    sum = u128(std::min(high, high - prime)) << 64 | u64(next);
  }
  return fresh;
}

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
  rest_.clear();
  taken_.clear();
  const auto leave = [&](u32 column, u128 sum) {
    if (const u64 value = prime.total(sum)) rest_.push_back({column, value});
  };
  const auto run = [&](auto queue) {
    queue.make_room(vector.size());
    for (const auto& [column, value] : vector) {
      sums[column] += value;
      queue.push(column);
    }
    for (u32 column; (column = queue.pop()) != kNone;) {
      const u32 row = rule_of_[column];
      const u128 sum = std::exchange(sums[column], 0);
      if (row == kNone) {
        leave(column, sum);
        if (!is_new_row || rest_.empty()) continue;
        // A new row needs only its pivot. To reduce its other terms too takes five times as many steps.
        queue.drain([&](u32 other) { leave(other, std::exchange(sums[other], 0)); });
        break;
      }
      const u64 factor = divided(sum, row);
      if (!factor) continue;
      if (taken_.size() == patience) return false;
      taken_.push_back({row, factor});
      const auto terms = rule(row);
      work_ += terms.size();
      queue.make_room(terms.size());
      for (size_t done = 0; done < terms.size(); done += 64) {
        const auto some = terms.subspan(done, std::min<size_t>(64, terms.size() - done));
        for (u64 fresh = add_multiple(sums, some, factor, prime.p); fresh; fresh &= fresh - 1)
          queue.push(some[some.size() - 1 - std::countr_zero(fresh)].column);
      }
    }
    return true;
  };
  return breaks_tie_ ? run(KeyQueue(*this, workspace)) : run(NumberQueue(workspace));
}

void Echelon::adopt(std::span<const Entry> row) {
  terms_.append(row.subspan(1));
  rule_of_[row[0].column] = u32(rank());
  rules_.push_back({terms_.size(), steps_.size(), scale_of(row[0].value, prime_)});
}

u32 Echelon::insert(std::span<const Entry> row, size_t patience) {
  if (!eliminate(row, true, patience)) return kUndecided;
  if (rest_.empty()) return kNone;
  steps_.append(taken_);
  adopt(rest_);
  return rest_[0].column;
}

Sparse Echelon::origins(const Sparse& steps) const {
  // There are no more rules than columns, so the sums serve for rules too.
  auto& [sums, heap, worklist] = Workspace::of(columns());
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
