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
  rows.push_back({key, u32(values.size()), u32(row.size())});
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

// Johnson's method (1974): the rows come by falling key, each gathered from all the products that have it.
// The factors are so short that a scan of the streams is quicker than a heap.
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
    return divide_numbers(sum, divisors, exactly);
  streams_.clear();
  Key key = kNoKey;
  for (const auto& [small, large] : sum) {
    for (size_t row = 0; row < small->rows.size() && !large->is_zero(); ++row) {
      const Key shift = small->rows[row].key;
      streams_.push_back({shift + large->rows[0].key, shift, large, (*small)[row], 0, false});
      key = std::max(key, streams_.back().head);
    }
  }
  for (monomials.checked(key); key != kNoKey;) {
    Key next = gather(key);
    if (length_) next = std::max(next, reduce_row(key, divisors));
    remainder_.append(key, {row_.data(), length_});
    if (exactly && !remainder_.is_zero()) return false;
    if (++work_ % kRowsPerPoll == 0) poll();
    key = next;
  }
  return true;
}

bool Ring::divide_numbers(std::span<const Product> sum, const Divisors& divisors, bool exactly) {
  const Prime local = prime;
  const Monomials keys = monomials;
  const auto append = [](Polynomial& polynomial, i64 key, u64 value) {
    Polynomial::Row& row = polynomial.rows.emplace_back();
    row.key = key, row.start = u32(polynomial.values.size()), row.size = 1;
    polynomial.values.push_back(value);
  };
  auto& streams = number_streams_;
  streams.clear();
  i64 key = kNoKey;
  for (const auto& [small, large] : sum) {
    for (size_t row = 0; row < small->rows.size() && !large->is_zero(); ++row) {
      const i64 shift = i64(small->rows[row].key);
      streams.push_back({shift + i64(large->rows[0].key), shift, small->values[row], large, 0});
      key = std::max(key, streams.back().head);
    }
  }
  keys.checked(key);
  for (i64 next; key != kNoKey; key = next) {
    if (++work_ % kRowsPerPoll == 0) poll();
    next = kNoKey;
    u128 total = 0;
    for (NumberStream& stream : streams) {
      if (stream.head == key) {
        const Polynomial& source = *stream.source;
        const Polynomial::Row* const row = source.rows.data() + stream.next + 1;
        total += u128(stream.factor) * source.values[stream.next++];
        stream.head = row != std::to_address(source.rows.end()) ? i64(row->key) + stream.shift : i64(kNoKey);
      }
      next = std::max(next, stream.head);
    }
    const u64 value = local.reduce(u64(total >> 64) < local.p ? total : total % local.p);
    if (!value) continue;
    size_t best = 0;
    while (best < divisors.size() && !keys.divides(i64(divisors[best].rows[0].key), key)) ++best;
    if (best == divisors.size()) {
      append(remainder_, key, value);
      if (exactly) return false;
      continue;
    }
    const Polynomial& divisor = divisors[best];
    const i64 shift = key - i64(divisor.rows[0].key);
    append(quotients_[best], shift, value);
    if (first_streams_[best] == kUnused) {
      first_streams_[best] = streams.size();
      for (size_t row = 1; row < divisor.rows.size(); ++row)
        streams.push_back(
            {kNoKey, i64(divisor.rows[row].key), local.p - divisor.values[row], &quotients_[best], 0});
    }
    for (NumberStream& stream : std::span(streams).subspan(first_streams_[best], divisor.rows.size() - 1)) {
      if (stream.head == kNoKey) next = std::max(next, stream.head = shift + stream.shift);
    }
  }
  return true;
}

// Sets the row of this key, and returns the next key.
Key Ring::gather(Key key) {
  Key next = kNoKey;
  size_t length = 0;
  for (Stream& stream : streams_) {
    if (stream.head == key) {
      const std::span<const u64> row = (*stream.source)[stream.next++];
      length = std::max(length, row.size() + stream.factor.size() - 1);
      if (length > sums_.size()) sums_.resize(2 * length), row_.resize(2 * length);
      for (size_t k = 0; k < stream.factor.size(); ++k) {
        const u64 factor = stream.is_subtracted ? prime.p - stream.factor[k] : stream.factor[k];
        u128* sum = sums_.data() + k;
        for (u64 value : row) *sum++ += u128(factor) * value;
      }
      const auto& rows = stream.source->rows;
      stream.head = stream.next < rows.size() ? rows[stream.next].key + stream.shift : kNoKey;
    }
    next = std::max(next, stream.head);
  }
  const Prime local = prime;
  u128* const sums = sums_.data();
  u64* const row = row_.data();
  for (size_t k = 0; k < length; ++k) {
    const u128 sum = std::exchange(sums[k], 0);
    row[k] = local.reduce(u64(sum >> 64) < local.p ? sum : sum % local.p);
  }
  while (length && !row[length - 1]) --length;
  length_ = length;
  return next;
}

// Divides the row by the shortest leading row that fits, and returns the largest key that this brings in.
Key Ring::reduce_row(Key key, const Divisors& divisors) {
  size_t best = kUnused, shortest = length_ + 1;
  for (size_t k = 0; k < divisors.size() && shortest > 1; ++k) {
    const Polynomial::Row& leading = divisors[k].rows[0];
    if (leading.size < shortest && monomials.divides(leading.key, key)) best = k, shortest = leading.size;
  }
  if (best == kUnused) return kNoKey;
  const Polynomial& divisor = divisors[best];
  const size_t degree = shortest - 1;
  for (size_t top = length_; degree && top-- > degree;) {
    for (size_t k = 0; k < degree; ++k) {
      u64& value = row_[top - degree + k];
      value = prime.sub(value, prime.mul_scaled(row_[top], divisor.values[k]));
    }
  }
  Polynomial& quotient = quotients_[best];
  const Key shift = key - divisor.rows[0].key;
  quotient.append(shift, {row_.data() + degree, length_ - degree});
  length_ = degree;

  if (first_streams_[best] == kUnused) {
    first_streams_[best] = streams_.size();
    for (size_t row = 1; row < divisor.rows.size(); ++row)
      streams_.push_back({kNoKey, divisor.rows[row].key, &quotient, divisor[row], 0, true});
  }
  Key next = kNoKey;
  for (Stream& stream : std::span(streams_).subspan(first_streams_[best], divisor.rows.size() - 1)) {
    if (stream.head == kNoKey) next = std::max(next, stream.head = shift + stream.shift);
  }
  return next;
}

}  // namespace air
