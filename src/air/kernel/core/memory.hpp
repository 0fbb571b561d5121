// Keeps the pilot and the recording of the tape within the memory that they may use.
#pragma once

#include <stdexcept>
#include <string>

#include "core/words.hpp"

namespace air {

// The process has passed its limit. The message is the number of bytes that it holds.
struct OverMemory : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Sets the most bytes that the process may hold; zero means no limit.
void limit_memory(size_t bytes);

// The share of the limit that was in use at the last check; zero without a limit.
double memory_share();
// From this share on, the recording of a tape may not fit beside what the pilot has left.
constexpr double kFillingUp = 0.2;

// Throws if the limit is passed, or would be with so many `more` bytes. `poll` calls it.
void check_memory(size_t more = 0);

// Whether so many more bytes would keep within the limit.
bool has_room(size_t more);

// Gives back to the system what the C library keeps of freed memory.
void return_freed_memory();

// How many threads there may be: under `ulimit -v` or `-d` their stacks count in full.
unsigned most_threads();

// Under `ulimit -v` or `-d`, any allocation may fail: also one in FLINT, in the C library or in the
// conversion of an argument, none of which can throw. Then the process ends with this message in place of an
// abort.
void prepare_for_rlimits(const std::string& message);

}  // namespace air
