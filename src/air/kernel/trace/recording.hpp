// The values that the recorders of all threads write down, and the one program that is made of them.
//
// Each value carries its residues at two random points, modulo two 61-bit primes. Values with the same two
// residues are the same function, so the program has each once, however it was reached, and no zeros.
//
// The work is divided into numbered tasks, and a task uses only values of its own and of earlier tasks. The
// numbers that the values get here depend on which thread came first, but the program does not: it is the one
// that a single thread would record, taking the tasks in turn.
#pragma once

#include <array>
#include <atomic>

#include "core/lists.hpp"
#include "pilot/integral.hpp"
#include "trace/program.hpp"

namespace air {

struct RecordedProgram {
  List<u32> starts, operands;
  std::vector<std::pair<u32, i64>> integers;  // Those that are not among the inputs.
};

class Recording {
 public:
  using Residues = std::array<u64, 2>;
  // A thread takes the numbers of so many values at once.
  static constexpr u32 kPage = 2048;

  // Goes on from `inputs`, whose values at the two points are given. About `values` more are expected.
  Recording(const Program& inputs, const std::array<Prime, 2>& primes,
            const std::array<std::vector<u64>, 2>& residues, size_t values, unsigned threads);

  unsigned threads() const { return unsigned(drafts_.size()); }
  // The number of the first of so many new tasks.
  u32 add_tasks(size_t count);
  // From here on the values keep their order in the program. Earlier ones move to just before their first
  // use.
  void anchor();
  // The inputs, and what `outputs` need; these are renumbered.
  RecordedProgram finish(std::span<u32> outputs) &&;

  const Residues& residues(u32 value) const { return pages_[value / kPage].residues[value % kPage]; }
  const Prime& prime() const { return primes_[0]; }
  const std::array<Prime, 2>& primes() const { return primes_; }

  // For a checkpoint, while no task runs; `restore` must follow a load.
  auto state() {
    close_pages();
    return std::tie(residues_, steps_, operands_, tasks_);
  }
  void restore();
  // Tells these inputs from any others.
  u64 fingerprint() const;

 private:
  friend class Recorder;
  friend class Finisher;

  struct Step {
    u32 task, end;  // Where its operands end among those of its page.
  };
  struct Page {
    Residues* residues;
    Step* steps;
  };
  // The page that a thread is filling.
  struct alignas(64) Draft {
    u32 next = 0;  // At the start of a page, it has none.
    std::vector<u32> operands;
  };

  const Step& step(u32 value) const { return pages_[value / kPage].steps[value % kPage]; }
  // Makes a value of the operands that the thread has added to its draft since the last one.
  u32 close(const Residues& residues, u32 task, unsigned thread);
  u32 open_page(unsigned thread);
  void close_page(unsigned thread);
  void close_pages();

  std::array<Prime, 2> primes_;
  // By page, under the lock. `pages_` never moves, and so is read without it.
  SlowMutex mutex_;
  Lists<Residues> residues_;
  Lists<Step> steps_;
  Lists<u32> operands_;
  std::unique_ptr<Page[]> pages_;
  std::unique_ptr<Store> residue_store_, store_;
  std::vector<Draft> drafts_;

  // Recent values by their hash, of which the high half is kept. It only saves memory: `finish` finds all the
  // repeats that it misses.
  List<std::atomic<u64>> recent_;
  // The inputs and the small integers, by their first residue.
  Numbering<u64> given_;
  std::vector<u32> given_values_;
  std::array<u32, 256> small_integers_;  // From -128 on.
  u32 inputs_, tasks_ = 1, anchor_ = 0, anchor_task_ = 0;
};

}  // namespace air
