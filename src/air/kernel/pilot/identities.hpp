// The identities of a topology. An equation is one of them at a seed.
//
// Coefficients are residues at the pilot's point. An equation is written in any arithmetic that has
// input(residue), integer(n), dot(pairs) and is_zero(value): plain residues for the pilot, and values of a
// program for the tape.
#pragma once

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/prime.hpp"
#include "pilot/templates.hpp"

namespace air {

struct Affine {
  std::vector<i64> slopes;
  i64 constant;

  i64 at(const Integral& integral) const {
    i64 sum = constant;
    for (size_t k = 0; k < slopes.size(); ++k) sum += slopes[k] * integral.index[k];
    return sum;
  }
};

struct ZeroCondition {
  Affine linear;
  std::vector<std::pair<i64, Affine>> thetas;
  std::string relation;  // "<", "=" or "!="

  bool holds(const Integral& integral) const {
    i64 sum = linear.at(integral);
    for (const auto& [factor, argument] : thetas) sum += argument.at(integral) > 0 ? factor : 0;
    return relation[0] == '<' ? sum < 0 : (sum == 0) == (relation[0] == '=');
  }
};

struct Family {
  int size;
  std::vector<Template> templates;
  // Only those that the list of sectors does not already express.
  std::vector<ZeroCondition> conditions;
  int high_rank;           // From which its syzygies pay.
  Sieve sieve{templates};  // The pilot makes it anew.
};

// Of a line: the line that it becomes, and one over its factor. Of another propagator: a sum of propagators,
// where -1 stands for the constant.
using Image = std::vector<std::pair<int, u64>>;

struct SectorMap {
  u32 family;
  std::vector<Image> images;

  // An upper bound on the terms of an integral's image.
  double terms(const Integral& integral) const {
    double count = 1;
    for (size_t k = 0; k < images.size(); ++k) {
      for (int power = 0; power < -integral.index[k]; ++power)
        count *= double(images[k].size() + power) / (power + 1);
    }
    return count;
  }
};

// A template for the undotted seeds of one sector. Its coefficients are linear in their numerators.
template <class Value>
struct SectorTemplate {
  static constexpr u8 kConstant = kMaxIndices;
  struct Part {
    u8 index;
    Value value;
  };
  struct Term {
    Integral shift;
    u32 begin, end;  // Of its parts.
  };
  std::vector<Term> terms;
  std::vector<Part> parts;
  size_t on_cut = 0;  // So many terms come first, and keep all lines.
};

// A sum of templates at neighbouring seeds, in which the dots cancel: see syzygies.hpp.
struct Syzygy {
  struct Step {
    u32 number;  // Of a template of the family.
    Integral shift;
  };
  int degree;
  // The first has the factor one. In no syzygy of the same sector and degree is it one of the others.
  std::vector<Step> steps;
  std::vector<u64> factors;
  std::optional<SectorTemplate<u64>> sum;  // Made when it is first seeded, which many never are.
};

struct Equation {
  enum Kind : u8 { kTemplate, kSyzygy, kMap, kGiven };
  Kind kind;
  u16 syzygy;  // Which of those of the group `number`.
  u32 number;
  Integral seed;
};

// An equation that is needed, with the integral that it is to eliminate.
struct Selected {
  Equation equation;
  Integral unknown;
};

// By group and number.
template <class Value>
using SyzygySums = std::map<std::pair<u32, u16>, SectorTemplate<Value>>;

template <class Value>
using Terms = std::vector<std::pair<Integral, Value>>;

// Adds up multiples of integrals.
class Sum {
 public:
  explicit Sum(const Prime& prime) : prime_(prime) {}
  u32 place(const Integral& integral) {
    const u32 number = integrals_.insert(integral);
    if (number == sums_.size()) sums_.push_back(0);
    return number;
  }
  void add(u32 place, u64 a, u64 b) { prime_.accumulate(sums_[place], a, b); }
  Terms<u64> terms() const {
    Terms<u64> result;
    result.reserve(sums_.size());
    for (u32 number = 0; number < sums_.size(); ++number) {
      if (const u64 value = prime_.total(sums_[number])) result.emplace_back(integrals_[number], value);
    }
    return result;
  }

 private:
  Prime prime_;
  Numbering<Integral> integrals_;
  std::vector<u128> sums_;
};

struct Residues {
  using Value = u64;
  Prime prime;

  u64 input(u64 residue) const { return residue; }
  u64 integer(i64 number) const { return prime.of(number); }
  bool is_zero(u64 value) const { return !value; }
  u64 dot(std::span<const std::pair<u64, u64>> pairs) const {
    if (pairs.size() == 1 && pairs[0].second == 1) return pairs[0].first;
    u128 sum = 0;
    for (const auto& [a, b] : pairs) prime.accumulate(sum, a, b);
    return prime.total(sum);
  }
};

template <class Arithmetic, class Value = typename Arithmetic::Value>
Value times(Arithmetic& arithmetic, Value a, Value b) {
  const std::pair<Value, Value> pair{a, b};
  return arithmetic.dot({&pair, 1});
}

// Collects products by key, to make one sum for each key.
template <class Value>
class Products {
 public:
  void add(u32 key, Value a, Value b) {
    if (key + 2 > ends_.size()) ends_.resize(key + 2);
    ++ends_[key + 1];
    products_.push_back({key, {a, b}});
  }

  // Calls visit(key, sum) for each sum that does not vanish, by rising key.
  template <class Arithmetic, class Visit>
  void take(Arithmetic& arithmetic, const Visit& visit) {
    std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
    pairs_.resize(products_.size());
    for (const auto& [key, pair] : products_) pairs_[ends_[key]++] = pair;
    for (u32 key = 0, begin = 0; key + 1 < ends_.size(); begin = ends_[key++]) {
      if (begin == ends_[key]) continue;
      const Value sum = arithmetic.dot({pairs_.data() + begin, ends_[key] - begin});
      if (!arithmetic.is_zero(sum)) visit(key, sum);
    }
    ends_.clear();
    products_.clear();
  }

 private:
  std::vector<u32> ends_;
  std::vector<std::pair<u32, std::pair<Value, Value>>> products_;
  std::vector<std::pair<Value, Value>> pairs_;
};

struct Identities {
  std::vector<Family> families;
  std::vector<SectorMap> maps;
  std::vector<Terms<u64>> given;
  std::vector<std::vector<Syzygy>> syzygies;  // Of each group of sectors, as far as it has needed them.
};

}  // namespace air
