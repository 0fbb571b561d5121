#include "apart/polynomial.hpp"

#include <algorithm>

#include "core/threads.hpp"

namespace air {
namespace {

constexpr Key kNoKey = -1;
constexpr size_t kUnused = ~size_t{0}, kRowsPerPoll = 1 << 16;

// Their keys fit one word, with degrees up to 255 at least.
constexpr size_t kFewVariables = 6;

Polynomial constant(u64 value) { return Polynomial::of({{0, 0, value}}); }

}  // namespace

Monomials::Monomials(size_t variables)
    : variables_(variables),
      bits_(std::min<size_t>((variables <= kFewVariables ? 63 : 127) / (variables + 1), 24)) {
  if (bits_ < 2) throw std::length_error("there are too many symbols for partial fractions");
  limit_ = u32{1} << (bits_ - 1);
  low_ = (Key{1} << bits_ * variables) - 1;
  for (size_t variable = 0; variable < variables; ++variable) guards_ |= Key{limit_} << bits_ * variable;
}

Key Monomials::power(size_t variable, u32 exponent) const {
  return checked(std::min(exponent, limit_) * (low_ + 1 - (Key{1} << bits_ * variable)));
}

Key Monomials::lcm(Key a, Key b) const {
  Key key = 0;
  for (size_t k = 0; k < variables_; ++k) key += power(k, std::max(exponent(a, k), exponent(b, k)));
  return checked(key);
}

Key Monomials::checked(Key key) const {
  if (key > Key{limit_ - 1} << bits_ * variables_)
    throw std::length_error("the degree is too high for partial fractions in so many symbols");
  return key;
}

Polynomial Polynomial::of(std::vector<Term> terms) {
  std::ranges::sort(terms, std::greater<>(),
                    [](const Term& term) { return std::pair(term.key, term.power); });
  Polynomial polynomial;
  for (const Term& term : terms) {
    if (!term.value) continue;
    if (polynomial.is_zero() || polynomial.rows.back().key != term.key) {
      polynomial.rows.push_back({term.key, u32(polynomial.values.size()), term.power + 1});
      polynomial.values.resize(polynomial.values.size() + term.power + 1);
    }
    polynomial.values[polynomial.rows.back().start + term.power] = term.value;
  }
  return polynomial;
}

void Polynomial::append(Key key, std::span<const u64> row) {
  while (!row.empty() && !row.back()) row = row.first(row.size() - 1);
  if (row.empty()) return;
  if (values.size() + row.size() >= kNone) throw std::length_error("a numerator has too many terms");
  Row& added = rows.emplace_back();
  added.key = key, added.start = u32(values.size()), added.size = u32(row.size());
  if (row.size() == 1) return values.push_back(row[0]);
  values.insert(values.end(), row.begin(), row.end());
}

Ring::Ring(const Prime& prime, const Monomials& monomials)
    : prime(prime),
      monomials(monomials),
      one(constant(prime.scaled(1))),
      minus_one(constant(prime.scaled(prime.p - 1))) {}

Polynomial Ring::remainder(std::span<const Product> sum, const Divisors& divisors) {
  divide(sum, divisors, false);
  return remainder_;
}

bool Ring::is_multiple(const Polynomial& dividend, const Divisors& divisors) {
  const Product product{&one, &dividend};
  return divide({&product, 1}, divisors, true);
}

Polynomial Ring::combined(std::span<const Polynomial> cofactors, const Divisors& divisors,
                          std::initializer_list<Product> more) {
  quotients_.swap(earlier_quotients_);
  products_.assign(more);
  for (size_t k = 0; k < cofactors.size(); ++k) products_.push_back({&cofactors[k], &earlier_quotients_[k]});
  return remainder(products_, divisors);
}

bool Ring::divide(std::span<const Product> sum, const Divisors& divisors, bool exactly) {
  const auto clear = [](Polynomial& polynomial) { polynomial.rows.clear(), polynomial.values.clear(); };
  if (quotients_.size() < divisors.size()) quotients_.resize(divisors.size());
  std::for_each_n(quotients_.begin(), divisors.size(), clear);
  clear(remainder_);
  first_streams_.assign(divisors.size(), kUnused);
  const auto is_free_of_d = [](const Product& one) {
    return one.small->is_free_of_d() && one.large->is_free_of_d();
  };
  if (monomials.fit_a_word() && std::ranges::all_of(sum, is_free_of_d) &&
      std::ranges::all_of(divisors, &Polynomial::is_free_of_d))
    return divide(number_streams_, sum, divisors, exactly);
  return divide(streams_, sum, divisors, exactly);
}

// Johnson's method (1974): the rows come by falling key, each gathered from all the products that have it.
// The factors are so short that a scan of the streams is quicker than a heap.
template <class Word>
[[gnu::flatten]] bool Ring::divide(std::vector<Stream<Word>>& streams, std::span<const Product> sum,
                                   const Divisors& divisors, bool exactly) {
  const auto open = [&](Word head, const Polynomial& factor, size_t row, const Polynomial& source) {
    const auto& [shift, start, size] = factor.rows[row];
    streams.push_back({head, Word(shift), &source, &factor.values[start], size, 0, head == kNoKey});
  };
  streams.clear();
  Word key = kNoKey;
  for (const auto& [small, large] : sum) {
    for (size_t row = 0; row < small->rows.size() && !large->is_zero(); ++row) {
      open(Word(small->rows[row].key + large->rows[0].key), *small, row, *large);
      key = std::max(key, streams.back().head);
    }
  }
  monomials.checked(key);
  for (Word next; key != kNoKey; key = next) {
    if (++work_ % kRowsPerPoll == 0) poll();
    std::span<u64> row = gather(streams, key, next);
    // The row is divided by the shortest leading row that fits.
    size_t best = kUnused, degree = row.size();
    for (size_t k = 0; k < divisors.size() && degree; ++k) {
      const Polynomial::Row& leading = divisors[k].rows[0];
      if (leading.size <= degree && monomials.divides(Word(leading.key), key))
        best = k, degree = leading.size - 1;
    }
    if (best != kUnused) {
      const Polynomial& divisor = divisors[best];
      for (size_t top = row.size(); degree && top-- > degree;) {
        for (size_t k = 0; k < degree; ++k)
          row[top - degree + k] =
              prime.sub(row[top - degree + k], prime.mul_scaled(row[top], divisor.values[k]));
      }
      const Word shift = key - Word(divisor.rows[0].key);
      quotients_[best].append(shift, row.subspan(degree));
      if (first_streams_[best] == kUnused) {
        first_streams_[best] = streams.size();
        for (size_t k = 1; k < divisor.rows.size(); ++k) open(kNoKey, divisor, k, quotients_[best]);
      }
      for (Stream<Word>& stream : std::span(streams).subspan(first_streams_[best], divisor.rows.size() - 1)) {
        if (stream.head == kNoKey) next = std::max(next, stream.head = shift + stream.shift);
      }
    }
    remainder_.append(key, row.first(degree));
    if (exactly && !remainder_.is_zero()) return false;
  }
  return true;
}

// Returns the row of this key, and sets the next key.
template <class Word>
std::span<u64> Ring::gather(std::vector<Stream<Word>>& streams, Word key, Word& next) {
  constexpr bool kNumbers = std::is_same_v<Word, i64>;
  const Prime local = prime;
  const auto reduced = [&](u128 sum) { return local.reduce(u64(sum >> 64) < local.p ? sum : sum % local.p); };
  size_t length = 0;
  u128 number = 0;
  Word highest = kNoKey;
  for (Stream<Word>& stream : streams) {
    if (stream.head == key) {
      const Polynomial& source = *stream.source;
      const auto factor = [&](size_t k) {
        return stream.is_subtracted ? local.p - stream.factor[k] : stream.factor[k];
      };
      if constexpr (kNumbers) {
        number += u128(factor(0)) * source.values[stream.next];
      } else {
        const std::span<const u64> row = source[stream.next];
        length = std::max(length, row.size() + stream.length - 1);
        if (length > sums_.size()) sums_.resize(2 * length), row_.resize(2 * length);
        for (size_t k = 0; k < stream.length; ++k) {
          const u64 scale = factor(k);
          for (u128* sum = sums_.data() + k; const u64 value : row) *sum++ += u128(scale) * value;
        }
      }
      stream.head = ++stream.next < source.rows.size() ? Word(source.rows[stream.next].key) + stream.shift
                                                       : Word(kNoKey);
    }
    highest = std::max(highest, stream.head);
  }
  next = highest;
  u64* const row = row_.data();
  if constexpr (kNumbers) return {row, size_t((*row = reduced(number)) != 0)};
  for (size_t k = 0; k < length; ++k) row[k] = reduced(std::exchange(sums_[k], 0));
  while (length && !row[length - 1]) --length;
  return {row, length};
}

}  // namespace air
