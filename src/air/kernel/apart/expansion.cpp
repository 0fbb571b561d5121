#include "apart/expansion.hpp"

#include <deque>

#include "core/threads.hpp"
#include "reconstruct/lift.hpp"

namespace air {
namespace {

// One thread's share.
struct Expander {
  const Alphabet& alphabet;
  const Spelling& spelling;
  std::span<const u64> primes;
  const TextEvaluator& check;
  std::deque<Splitter> splitters = {};

  std::string expand(const Expansion& job) {
    const size_t symbols = alphabet.symbols.size();
    require(job.orders.size() == alphabet.factors.size());
    const Poles poles = poles_of(job.orders);
    u64 value = check.evaluate(job.text);
    for (const auto& [factor, order] : poles)
      value = check.prime.mul(value, check.prime.power(check.evaluate(alphabet.factors[factor]), order));

    Polynomial numerator = numerator_at(0, job.text, poles);
    const std::vector<Polynomial::Row> rows = numerator.rows;
    std::vector<u32> places;
    std::vector<i32> exponents;
    std::vector<u64> monomials;
    alphabet.for_each_term(numerator, [&](u32 place, std::span<const i32> own) {
      places.push_back(place);
      exponents.insert(exponents.end(), own.begin(), own.end());
      u64& monomial = monomials.emplace_back(1);
      for (size_t k = 0; k < symbols; ++k) monomial = check.times_power(monomial, k, own[k]);
    });
    const TermSource source{symbols, [&](u32, TermList& terms) { terms.list_all(exponents, monomials); }};

    const u32 shape = 0;
    const std::vector<i32> shifts(symbols);
    const std::vector<u64> offsets(primes.size());
    LastContents none;
    Numerators numerators{{&shape, 1}, {&job.denominator, 1}, {&shape, 1}, shifts, job.below, {},
                          {},          {&value, 1},           {}};
    std::vector<std::vector<u64>> residues;
    for (size_t count = 1; count <= primes.size(); ++count) {
      if (count > 1) numerator = numerator_at(count - 1, job.text, poles);
      if (numerator.rows != rows) throw Unlucky();
      std::vector<u64>& ordered = residues.emplace_back();
      for (const u32 place : places) ordered.push_back(numerator.values[place]);
      numerator = {};
      numerators.residues.emplace_back(ordered);
      numerators.offsets = std::span(offsets).first(count);
      const Remainders remainders(primes.first(count), check.prime.p);
      if (auto texts = lift(source, remainders, numerators, spelling, none, 1); !texts[0].empty())
        return std::move(texts[0]);
    }
    return {};
  }

  Polynomial numerator_at(size_t prime, std::string_view text, const Poles& poles) {
    if (prime == splitters.size()) splitters.emplace_back(alphabet, Prime(primes[prime]));
    Polynomial numerator;
    splitters[prime].for_each(1, 1, [&](size_t, unsigned, Decomposer& decomposer) {
      numerator = decomposer.numerator_of(alphabet.read(text, splitters[prime].prime), poles);
    });
    return numerator;
  }
};

}  // namespace

std::vector<std::string> expand(const Alphabet& alphabet, const std::vector<Expansion>& jobs,
                                const Spelling& spelling, std::span<const u64> primes,
                                const TextEvaluator& check, unsigned threads) {
  std::vector<std::string> texts(jobs.size());
  std::deque<Expander> expanders;
  while (expanders.size() < threads) expanders.push_back({alphabet, spelling, primes, check});
  parallel_for(jobs.size(), threads,
               [&](size_t k, unsigned thread) { texts[k] = expanders[thread].expand(jobs[k]); });
  return texts;
}

}  // namespace air
