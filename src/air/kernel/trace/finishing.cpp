// Makes the program of a recording, on all threads: it merges equal values, drops those that no output needs,
// and numbers the rest.
#include <bit>

#include "core/memory.hpp"
#include "trace/recording.hpp"

namespace air {

class Finisher {
 public:
  explicit Finisher(Recording& recording)
      : recording_(recording), threads_(recording.threads()), marks_(recording.steps_.size() * kPage) {}

  RecordedProgram run(std::span<u32> outputs) {
    find_repeats();
    recording_.residues_.clear();
    recording_.residue_store_.reset();
    find_needed(outputs);
    RecordedProgram program = write(arrange(outputs));
    parallel_runs(outputs.size(), kOutputsPerTask, threads_, [&](size_t begin, size_t end) {
      for (u32& output : outputs.subspan(begin, end - begin)) output = marks_[output].label;
    });
    return program;
  }

 private:
  static constexpr u32 kPage = Recording::kPage;
  // Of the values that one thread takes at once, and of the parts into which all are divided.
  static constexpr size_t kValuesPerTask = 1024, kMostParts = 4096;
  // The factors of a graph are outputs, so these may be millions.
  static constexpr size_t kOutputsPerTask = 16 * kValuesPerTask;

  struct Mark {
    u32 difference;  // In bits, to the first value that is equal.
    // Zero unless it is needed. Then the claim of a part to it, and at last its number in the program.
    u32 label;
  };

  u32 original(u32 value) const { return value ^ marks_[value].difference; }
  std::atomic<u32>& label(u32 value) const { return as_atomic(marks_[value].label); }
  size_t parts_for(size_t values) const { return std::min(values / kValuesPerTask + 1, kMostParts); }

  std::span<u32> operands(u32 value) const {
    u32* const all = recording_.operands_[value / kPage].data();
    return {all + (value % kPage ? recording_.step(value - 1).end : 0), all + recording_.step(value).end};
  }

  void find_repeats() {
    struct Hashed {
      u32 hash, value;
    };
    const size_t count = parts_for(marks_.size() / 8);
    const auto buckets =
        scatter<Hashed>(recording_.steps_.size(), count, threads_, [&](size_t page, auto put) {
          for (u32 value = u32(page * kPage); value < page * kPage + recording_.steps_[page].size();
               ++value) {
            const u64 hashed = hash(recording_.residues(value)[0]);
            put((hashed >> 32) * count >> 32, {u32(hashed), value});
          }
        });
    parallel_for(count, threads_, [&](size_t bucket, unsigned) {
      std::vector<Hashed> slots(std::bit_ceil(2 * buckets[bucket].size()), {0, kNone});
      std::vector<std::pair<u32, const Hashed*>> repeats;
      const size_t mask = slots.size() - 1;
      for (Hashed one : buckets[bucket]) {
        const auto differs = [&](const Hashed& other) {
          return one.hash != other.hash || recording_.residues(one.value) != recording_.residues(other.value);
        };
        size_t at = one.hash & mask;
        while (slots[at].value != kNone && differs(slots[at])) at = (at + 1) & mask;
        if (slots[at].value == kNone ||
            recording_.step(one.value).task < recording_.step(slots[at].value).task)
          std::swap(one, slots[at]);
        if (one.value != kNone && one.value >= recording_.inputs_)
          repeats.emplace_back(one.value, &slots[at]);
      }
      for (const auto& [value, first] : repeats) marks_[value].difference = value ^ first->value;
    });
    integers_ = scatter<Integer>(recording_.steps_.size(), 1, threads_, [&](size_t page, auto put) {
      for (u32 value = u32(page * kPage); value < page * kPage + recording_.steps_[page].size(); ++value) {
        if (value >= recording_.inputs_ && operands(value).empty() && original(value) == value)
          put(0, {value, recording_.prime().centred(recording_.residues(value)[0])});
      }
    });
  }

  // Labels the needed values from the anchor on, breadth first. Outputs and operands become the originals.
  void find_needed(std::span<u32> outputs) {
    // Returns those of the values that uses(k) gives, for k below `count`, that had not been reached.
    const auto reach = [&](size_t count, size_t least, const auto& uses) {
      const size_t run = std::max(count / (4 * threads_), least);
      std::vector<std::vector<u32>> next(count / run + 1);
      parallel_runs(count, run, threads_, [&](size_t begin, size_t end) {
        std::vector<u32> found;
        for (size_t k = begin; k < end; ++k) {
          for (u32& value : uses(k)) {
            value = original(value);
            if (value < recording_.anchor_ || label(value).load(std::memory_order_relaxed)) continue;
            if (!label(value).exchange(1, std::memory_order_relaxed)) found.push_back(value);
          }
        }
        next[begin / run] = std::move(found);
      });
      std::vector<u32> all;
      for (const std::vector<u32>& found : next) all.insert(all.end(), found.begin(), found.end());
      return all;
    };
    std::vector<u32> front =
        reach(outputs.size(), kOutputsPerTask, [&](size_t k) { return outputs.subspan(k, 1); });
    while (!front.empty()) {
      front = reach(front.size(), kValuesPerTask / 4, [&](size_t k) {
        if (k + 8 < front.size()) __builtin_prefetch(&recording_.step(front[k + 8]));
        if (k + 4 < front.size()) __builtin_prefetch(operands(front[k + 4]).data());
        return operands(front[k]);
      });
    }
  }

  // The values of one task, as far as they lie on one page.
  struct Run {
    u32 task, begin, end;
  };
  Buckets<Run> runs_from_anchor() const {
    const size_t first = recording_.anchor_ / kPage, count = parts_for(marks_.size() - recording_.anchor_);
    const size_t tasks = recording_.tasks_ - recording_.anchor_task_;
    return scatter<Run>(recording_.steps_.size() - first, count, threads_, [&](size_t page, auto put) {
      const auto& steps = recording_.steps_[first + page];
      const u32 base = u32((first + page) * kPage);
      for (u32 begin = 0, end = 0; begin < steps.size(); begin = end) {
        const u32 task = steps[begin].task;
        while (end < steps.size() && steps[end].task == task) ++end;
        put((task - recording_.anchor_task_) * count / tasks, {task, base + begin, base + end});
      }
    });
  }

  // Whether a part may take a value from before the anchor. The earlier part has the higher claim.
  bool take(u32 value, u32 claim) const {
    for (u32 held = label(value).load(std::memory_order_relaxed); held < claim;) {
      if (label(value).compare_exchange_weak(held, claim, std::memory_order_relaxed)) return true;
    }
    return false;
  }

  // Adds to a part those of these values and their operands that it can take, each after its own operands.
  void fetch(std::span<const u32> values, u32 claim, std::vector<u32>& part) const {
    thread_local std::vector<std::pair<u32, std::span<const u32>>> path;
    path.clear();
    for (u32 user = kNone;;) {
      while (!values.empty()) {
        const u32 value = values.front();
        values = values.subspan(1);
        if (value >= recording_.anchor_ || !take(original(value), claim)) continue;
        path.emplace_back(std::exchange(user, original(value)), values);
        values = operands(user);
      }
      if (path.empty()) return;
      part.push_back(user);
      std::tie(user, values) = path.back();
      path.pop_back();
    }
  }

  // The needed values in their order, in parts. A part may lose a value to an earlier one, and then loses its
  // operands too, so that the rest stands as if the parts had been made in turn.
  std::vector<std::vector<u32>> arrange(std::span<const u32> outputs) {
    const Buckets<Run> runs = runs_from_anchor();
    std::vector<std::vector<u32>> parts(runs.size() + 2);
    const auto claim = [&](size_t part) { return u32(parts.size() - part); };
    for (u32 value = 0; value < recording_.inputs_; ++value) take(value, claim(0)), parts[0].push_back(value);
    parallel_for(runs.size(), threads_, [&](size_t k, unsigned) {
      std::vector<u32> part;
      std::ranges::stable_sort(runs[k], {}, &Run::task);
      for (const Run& run : runs[k]) {
        for (u32 value = run.begin; value < run.end; ++value) {
          if (!marks_[value].label) continue;
          marks_[value].label = claim(k + 1);
          fetch(operands(value), claim(k + 1), part);
          part.push_back(value);
        }
      }
      parts[k + 1] = std::move(part);
    });
    fetch(outputs, 1, parts.back());
    parallel_for(parts.size(), threads_, [&](size_t k, unsigned) {
      std::erase_if(parts[k], [&](u32 value) { return marks_[value].label != claim(k); });
    });
    return parts;
  }

  RecordedProgram write(const std::vector<std::vector<u32>>& parts) {
    // One part may hold a whole block of the elimination, so they are cut again.
    struct Piece {
      std::span<const u32> values;
      size_t number, operand;
    };
    std::vector<Piece> pieces;
    size_t values = 0, count = 0;
    for (std::span<const u32> part : parts) {
      for (; !part.empty(); part = part.subspan(pieces.back().values.size())) {
        pieces.push_back({part.first(std::min(part.size(), kValuesPerTask)), values, 0});
        values += pieces.back().values.size();
      }
    }
    RecordedProgram program{List<u32>(values + 1), {}, {}};
    for (const Integer& integer : integers_[0]) {
      if (marks_[integer.value].label) program.integers.emplace_back(integer.value, integer.number);
    }
    parallel_for(pieces.size(), threads_, [&](size_t k, unsigned) {
      size_t number = pieces[k].number, own = 0;
      for (u32 value : pieces[k].values) marks_[value].label = u32(number++), own += operands(value).size();
      pieces[k].operand = own;
    });
    for (Piece& piece : pieces) count += std::exchange(piece.operand, count);
    if (count >= kNone) throw std::length_error("the tape has more than two billion steps");
    check_memory(count * sizeof(u32));
    program.operands = List<u32>(count);
    parallel_for(pieces.size(), threads_, [&](size_t k, unsigned) {
      auto [own, number, at] = pieces[k];
      for (size_t next = 4; u32 value : own) {
        if (next < own.size()) __builtin_prefetch(operands(own[next++]).data());
        for (u32 operand : operands(value)) program.operands[at++] = marks_[original(operand)].label;
        program.starts[++number] = u32(at);
      }
    });
    for (auto& [value, number] : program.integers) value = marks_[value].label;
    std::ranges::sort(program.integers);
    return program;
  }

  struct Integer {
    u32 value;
    i64 number;
  };

  Recording& recording_;
  unsigned threads_;
  List<Mark> marks_;
  Buckets<Integer> integers_;
};

RecordedProgram Recording::finish(std::span<u32> outputs) && {
  close_pages();
  return Finisher(*this).run(outputs);
}

}  // namespace air
