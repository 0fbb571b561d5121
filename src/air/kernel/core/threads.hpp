// Parallel loops that stop on Ctrl-C.
#pragma once

#include <functional>

#include "core/words.hpp"

namespace air {

// Throws if a signal is pending. The bindings set it; only threads that came from Python call it.
extern void (*check_signals)();

// For long loops: throws on Ctrl-C, past the limit on memory, or when another thread of the same parallel
// loop has failed.
void poll();

// Calls task(index, thread) for each index below `count`, in rising order, and rethrows the first failure.
// A task may call it again, for one thread.
void parallel_for(size_t count, unsigned threads, const std::function<void(size_t, unsigned)>& task);

// Calls task(begin, end) for runs of so many indices.
inline void parallel_runs(size_t count, size_t run, unsigned threads, const auto& task) {
  parallel_for((count + run - 1) / run, threads,
               [&](size_t k, unsigned) { task(k * run, std::min(count, (k + 1) * run)); });
}

}  // namespace air
