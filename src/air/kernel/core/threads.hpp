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

}  // namespace air
