// The fractions in the text of a coefficient, which is a quotient or the partial fractions of
// apart/spelling.hpp.
#pragma once

#include <vector>

#include "algebra/parser.hpp"

namespace air {

// An expanded polynomial over an integer, which may be missing, and over powers of polynomials.
struct FractionText {
  std::string_view top, content;
  std::vector<std::pair<std::string_view, i64>> poles;
};

// It throws an invalid_argument for any other text.
std::vector<FractionText> fractions_in(std::string_view text);

}  // namespace air
