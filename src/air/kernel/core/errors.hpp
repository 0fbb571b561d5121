// The failures that all parts of the kernel share.
#pragma once

#include <stdexcept>
#include <string>

namespace air {

// A pivot vanished by accident, or the prime divides a constant: draw again.
struct Unlucky : std::runtime_error {
  Unlucky() : std::runtime_error("an unlucky point or prime") {}
};

// States an invariant, such as that the arrays which Python hands over fit each other.
inline void require(bool condition, const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
  if (!condition)
    throw std::logic_error("a broken invariant at " + std::string(file) + ":" + std::to_string(line));
}

}  // namespace air
