// The coefficients of the paper's elimination, as air/laporta/coefficients.py makes them.
//
// A million sums have only some thousand values. Their residues tell which, so the algebra is asked once.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <unordered_map>

#include "core/prime.hpp"

namespace air::laporta {

// Modulo the pilot's prime, and modulo 2^89 - 1.
struct Residue {
  u64 small;
  u128 large;
  bool operator==(const Residue&) const = default;
};

struct Value {
  Residue residue;
  bool is_mask;
  size_t terms;  // Of its polynomials.

  bool is_zero() const { return residue == Residue{0, 0}; }
  bool is_one() const { return residue == Residue{1, 1}; }
};
// The bindings derive from Value, to keep the algebra's own object with it.
using Coefficient = std::shared_ptr<const Value>;
using Product = std::pair<const Coefficient*, const Coefficient*>;

class Coefficients {
 public:
  // What it returns must depend only on the value, and on whether a mask went into it.
  struct Algebra {
    std::function<Coefficient(std::span<const Product>)> dot;
    std::function<Coefficient(const Coefficient&)> inverse;
  };

  // It remembers coefficients of up to so many terms in all.
  Coefficients(const Prime& prime, Algebra algebra, size_t most_terms)
      : prime_(prime), algebra_(std::move(algebra)), most_terms_(most_terms) {}

  Coefficient dot(std::span<const Product> products);
  Coefficient times(const Coefficient& a, const Coefficient& b) {
    const Product product{&a, &b};
    return dot({&product, 1});
  }
  Coefficient inverse(const Coefficient& coefficient);

 private:
  struct Question {
    Residue residue;
    bool has_mask, is_inverse;
    bool operator==(const Question&) const = default;
  };
  struct Hash {
    size_t operator()(const Question& question) const { return question.residue.small; }
  };
  template <class Ask>
  Coefficient answer(const Question& question, const Ask& ask);

  Prime prime_;
  Algebra algebra_;
  std::unordered_map<Question, Coefficient, Hash> answers_;
  size_t terms_ = 0, most_terms_;
};

}  // namespace air::laporta
