// Which back end runs.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/prime.hpp"
#include "simd/backend.hpp"

namespace air {

// Those that this processor can run, the fastest first.
std::vector<const Backend*> available_backends();

const Backend& backend();
// The chosen one if the prime fits its lanes, and otherwise one that takes any prime below 2^63.
const Backend& backend(u64 prime);
void use_backend(const std::string& name);

// At the price of one inversion; false if one is zero. There is at least one.
bool invert_all(const Prime& prime, std::span<u64> values);

// For a large block that is about to be filled: far fewer page faults.
void prefer_huge_pages(void* memory, size_t bytes);

// Slots that are not initialised: memory that a pruned tape never touches costs nothing.
using Slots = std::unique_ptr<Slot[], void (*)(void*)>;
Slots make_slots(size_t count);

// Plain residues in the back end's encoding, padded to whole slots.
class Encoded {
 public:
  Encoded(const Prime& prime, const std::vector<u64>& residues);
  const u64* data() const { return reinterpret_cast<const u64*>(slots_.data()); }

 private:
  std::vector<Slot> slots_;
};

}  // namespace air
