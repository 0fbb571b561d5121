#include "apart/expansion.hpp"

#include <numeric>

#include "core/threads.hpp"
#include "reconstruct/lift.hpp"

namespace air {
namespace {

// Reads what apart/spelling.hpp has written.
class FractionReader {
 public:
  FractionReader(const Alphabet& alphabet, const Prime& prime, std::string_view text)
      : alphabet_(alphabet), prime_(prime), text_(text) {}

  PartialFractions read() {
    sum();
    return std::move(fractions_);
  }

 private:
  char at(size_t place) const { return place < text_.size() ? text_[place] : ')'; }
  bool take(char wanted) { return at_ < text_.size() && text_[at_] == wanted && ++at_; }
  size_t next(const char* among) const { return std::min(text_.find_first_of(among, at_), text_.size()); }
  std::string_view up_to(size_t end) {
    const size_t begin = std::exchange(at_, end);
    return text_.substr(begin, end - begin);
  }

  void sum() {
    while (at(at_) != ')') {
      const size_t first = fractions_.size();
      if (take('+'); take('(')) {
        sum();
        take(')');
      } else {
        // Only the last term in front of a slash is divided.
        size_t end = next("(/)");
        const size_t sign = text_.find_last_of("+-", end - 1);
        if (at(end) != ')' && sign != text_.npos && sign > at_) end = sign;
        if (end == at_) throw std::invalid_argument("these are no partial fractions");
        fractions_.push_back({{}, alphabet_.read(up_to(end), prime_, 1)});
      }
      if (take('/')) divide(std::span(fractions_).subspan(first));
    }
  }

  void divide(std::span<PartialFraction> fractions) {
    Poles poles;
    // A bracket is a product unless it is one sum.
    const char inner = at(text_.find_first_of("+-()", at_ + 1));
    const bool is_product = inner != '+' && inner != '-' && take('(');
    do {
      const bool is_sum = take('(');
      const std::string_view base = up_to(next(is_sum ? ")" : "+-*^)"));
      at_ += is_sum;
      const u32 order = take('^') ? u32(std::stoul(std::string(up_to(next("+-*)"))))) : 1;
      if (const auto factor = std::ranges::find(alphabet_.factors, base); factor != alphabet_.factors.end()) {
        poles.push_back({u32(factor - alphabet_.factors.begin()), order});
        continue;
      }
      const Polynomial content = alphabet_.read(base, prime_, 1);
      if (content.is_zero()) throw Unlucky();
      const u64 scale = prime_.scaled(prime_.invert(content.values[0]));
      for (u64& value : fractions[0].numerator.values) value = prime_.mul_scaled(value, scale);
    } while (is_product && take('*'));
    at_ += is_product;
    for (PartialFraction& one : fractions) one.poles.insert(one.poles.begin(), poles.begin(), poles.end());
  }

  const Alphabet& alphabet_;
  const Prime& prime_;
  std::string_view text_;
  size_t at_ = 0;
  PartialFractions fractions_;
};

// The places of a numerator's values in the order of printing, with their exponents and their monomials.
std::vector<u32> list_terms(const Polynomial& numerator, const Monomials& monomials, const Prime& check,
                            std::span<const u64> point, TermList& terms) {
  const size_t variables = monomials.variables(), rows = numerator.rows.size();
  std::vector<i32> exponents;
  std::vector<u64> values(rows, 1);
  u32 longest = 0;
  for (size_t row = 0; row < rows; ++row) {
    longest = std::max(longest, numerator.rows[row].size);
    for (size_t k = 0; k < variables; ++k) {
      exponents.push_back(monomials.exponent(numerator.rows[row].key, k));
      values[row] = check.mul(values[row], check.power(point[k + 1], exponents.back()));
    }
  }
  const auto of = [&](u32 row) { return std::span(exponents).subspan(row * variables, variables); };
  std::vector<u32> order(rows), places;
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](u32 a, u32 b) { return std::ranges::lexicographical_compare(of(b), of(a)); });
  terms.own_exponents.reserve(numerator.values.size() * (variables + 1));
  for (u32 power = longest; power--;) {
    const u64 factor = check.scaled(check.power(point[0], power));
    for (const u32 row : order) {
      if (power >= numerator.rows[row].size) continue;
      places.push_back(numerator.rows[row].start + power);
      terms.own_exponents.push_back(power);
      for (const i32 exponent : of(row)) terms.own_exponents.push_back(exponent);
      terms.own_monomials.push_back(check.mul_scaled(values[row], factor));
    }
  }
  return places;
}

// One thread's share.
class Expander {
 public:
  Expander(const Alphabet& alphabet, const Expansion& job)
      : alphabet_(alphabet),
        job_(job),
        check_(job.check_prime),
        evaluator_(alphabet.symbols, job.check_point, check_) {}

  std::string expand(size_t number) {
    const size_t symbols = alphabet_.symbols.size(), factors = alphabet_.factors.size();
    const Poles poles = poles_of(job_.orders.subspan(number * factors, factors));
    u64 value = evaluator_.evaluate(job_.texts[number]);
    for (const auto& [factor, order] : poles)
      value = check_.mul(value, check_.power(evaluator_.evaluate(alphabet_.factors[factor]), order));

    TermList terms;
    const TermSource source{symbols, [&](u32, TermList& listed) {
                              listed.rows.resize(terms.own_monomials.size());
                              std::iota(listed.rows.begin(), listed.rows.end(), 0);
                              listed.exponents = terms.own_exponents.data();
                              listed.monomials = terms.own_monomials.data();
                            }};
    const u32 shape = 0;
    const std::vector<i32> shifts(symbols);
    const std::vector<u64> offsets(job_.primes.size());
    Numerators numerators{{&shape, 1}, job_.denominators.subspan(number, 1),
                          shifts,      job_.below.subspan(number * symbols, symbols),
                          {},          {},
                          {&value, 1}, {}};
    std::vector<std::vector<u64>> residues;
    std::vector<Polynomial::Row> rows;
    std::vector<u32> places;
    for (size_t count = 1; count <= job_.primes.size(); ++count) {
      Polynomial numerator = numerator_at(count - 1, job_.texts[number], poles);
      if (count == 1) {
        places = list_terms(numerator, alphabet_.monomials, check_, job_.check_point, terms);
        rows = std::move(numerator.rows);
      } else if (numerator.rows != rows) {
        throw Unlucky();
      }
      std::vector<u64>& ordered = residues.emplace_back();
      for (const u32 place : places) ordered.push_back(numerator.values[place]);
      numerators.residues.emplace_back(ordered);
      numerators.offsets = std::span(offsets).first(count);
      const Remainders remainders(job_.primes.first(count), check_.p);
      if (auto texts = lift(source, remainders, numerators, job_.spelling, 1); !texts[0].empty())
        return std::move(texts[0]);
    }
    return {};
  }

 private:
  Polynomial numerator_at(size_t prime, std::string_view text, const Poles& poles) {
    if (prime == splitters_.size())
      splitters_.push_back(std::make_unique<Splitter>(alphabet_, Prime(job_.primes[prime])));
    Polynomial numerator;
    splitters_[prime]->for_each(1, 1, [&](size_t, unsigned, Decomposer& decomposer) {
      numerator =
          decomposer.numerator_of(FractionReader(alphabet_, splitters_[prime]->prime, text).read(), poles);
    });
    return numerator;
  }

  const Alphabet& alphabet_;
  const Expansion& job_;
  Prime check_;
  TextEvaluator evaluator_;
  std::vector<std::unique_ptr<Splitter>> splitters_;
};

}  // namespace

std::vector<std::string> expand(const Alphabet& alphabet, const Expansion& job, unsigned threads) {
  const size_t count = job.texts.size();
  if (alphabet.dimension || job.orders.size() != count * alphabet.factors.size() ||
      job.denominators.size() != count || job.below.size() != count * alphabet.symbols.size()) {
    throw std::invalid_argument("the arrays do not fit");
  }
  std::vector<std::string> texts(count);
  std::vector<std::optional<Expander>> expanders(threads);
  parallel_for(count, threads, [&](size_t k, unsigned thread) {
    if (!expanders[thread]) expanders[thread].emplace(alphabet, job);
    texts[k] = expanders[thread]->expand(k);
  });
  return texts;
}

}  // namespace air
