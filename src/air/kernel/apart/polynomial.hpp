// Polynomials modulo a prime, sparse in the kinematics and dense in the dimension d.
//
// A polynomial is a list of rows, each a monomial in the kinematics times a polynomial in d. Terms are
// ordered by that monomial, in the graded reverse lexicographic order, and then by the power of d. All
// products are Montgomery's, so of any two polynomials that are multiplied, one must hold scaled residues.
#pragma once

#include <span>
#include <vector>

#include "core/prime.hpp"

namespace air {

// A monomial in the kinematics. Keys compare as their monomials do, and add where those multiply.
using Key = i128;

// A key is the total degree in its top field, less the exponents in the fields below.
class Monomials {
 public:
  explicit Monomials(size_t variables);

  size_t variables() const { return variables_; }
  bool fit_a_word() const { return bits_ * (variables_ + 1) < 64; }
  Key power(size_t variable, u32 exponent) const;
  u32 exponent(Key key, size_t variable) const { return u32(-key >> bits_ * variable) & (2 * limit_ - 1); }
  u32 degree(Key key) const { return u32((key + low_) >> bits_ * variables_); }
  template <class Word>
  bool divides(Word a, Word b) const {
    const Word guards = Word(guards_);
    return (((-b | guards) - (-a & Word(low_))) & guards) == guards;
  }
  Key lcm(Key a, Key b) const;
  // Throws a length_error unless two such keys can be added.
  Key checked(Key key) const;

 private:
  size_t variables_, bits_;
  u32 limit_;
  Key low_, guards_ = 0;
};

struct Polynomial {
  struct Row {
    Key key;
    u32 start, size;
    bool operator==(const Row&) const = default;
  };
  struct Term {
    Key key;
    u32 power;
    u64 value;
  };

  std::vector<Row> rows;    // By falling key.
  std::vector<u64> values;  // Of each row, from d^0 up to its last that is not zero.

  // From terms in any order, of which no two are alike.
  static Polynomial of(std::vector<Term> terms);

  bool is_zero() const { return rows.empty(); }
  bool is_free_of_d() const { return rows.size() == values.size(); }
  std::span<const u64> operator[](size_t row) const { return {&values[rows[row].start], rows[row].size}; }
  Term leading() const { return {rows[0].key, rows[0].size - 1, (*this)[0].back()}; }
  // Appends a row, unless it is zero.
  void append(Key key, std::span<const u64> row);
  bool operator==(const Polynomial&) const = default;
};

// Monic polynomials of scaled residues.
using Divisors = std::vector<Polynomial>;

// Sums of products, and their division. It keeps scratch space, so each thread needs its own.
class Ring {
 public:
  // It takes longest for each row of `small`.
  struct Product {
    const Polynomial *small, *large;
  };

  Ring(const Prime& prime, const Monomials& monomials);

  // The remainder of the sum on division by `divisors`. It overwrites the quotients.
  Polynomial remainder(std::span<const Product> sum, const Divisors& divisors);
  Polynomial remainder(std::initializer_list<Product> sum, const Divisors& divisors) {
    return remainder(std::span(sum.begin(), sum.size()), divisors);
  }
  // Whether there is no remainder, which is quicker to tell. If so, the quotients are set.
  bool is_multiple(const Polynomial& dividend, const Divisors& divisors);
  // The sum of the last quotients times `cofactors`, and of `more`, modulo `divisors`.
  Polynomial combined(std::span<const Polynomial> cofactors, const Divisors& divisors,
                      std::initializer_list<Product> more = {});

  const Prime prime;
  const Monomials monomials;
  const Polynomial one, minus_one;

 private:
  // The rows of `source`, times one row of another polynomial. Keys fit a word where no polynomial holds d,
  // and then each row is one number.
  template <class Word>
  struct Stream {
    Word head, shift;
    const Polynomial* source;
    const u64* factor;
    u32 length, next;
    bool is_subtracted;
  };

  bool divide(std::span<const Product> sum, const Divisors& divisors, bool exactly);
  template <class Word>
  bool divide(std::vector<Stream<Word>>& streams, std::span<const Product> sum, const Divisors& divisors,
              bool exactly);
  template <class Word>
  std::span<u64> gather(std::vector<Stream<Word>>& streams, Word key, Word& next);

  std::vector<Stream<Key>> streams_;
  std::vector<Stream<i64>> number_streams_;
  std::vector<size_t> first_streams_;  // Of each divisor that has been used.
  std::vector<Polynomial> quotients_, earlier_quotients_;
  std::vector<Product> products_;
  std::vector<u128> sums_{0};
  std::vector<u64> row_{0};
  size_t work_ = 0;
  Polynomial remainder_;
};

}  // namespace air
