#include "apart/splitter.hpp"

#include "core/threads.hpp"

namespace air {

Splitter::Splitter(const Alphabet& alphabet, const Prime& prime) : alphabet(alphabet), prime(prime) {
  for (const std::string& text : alphabet.factors) {
    factors.push_back(Polynomial::of(alphabet.read_terms(text, prime, prime.scaled(1))));
    if (factors.back().is_zero()) throw Unlucky();
  }
}

std::vector<Image> Splitter::split_residues(const TermSource& source, std::span<const i32> divisors,
                                            const std::vector<Quotient>& quotients, unsigned threads) {
  const size_t symbols = alphabet.symbols.size();
  require(source.symbols == symbols && divisors.size() == symbols);
  return split(quotients.size(), threads, [&](size_t number) -> PartialFraction {
    const auto& [shape, residues, shifts, orders] = quotients[number];
    TermList listed;
    source.list(shape, listed);
    require(listed.rows.size() == residues.size() && shifts.size() == symbols &&
            orders.size() == factors.size());
    std::vector<Polynomial::Term> terms;
    std::vector<i32> exponents(symbols);
    for (size_t term = 0; term < residues.size(); ++term) {
      if (!residues[term]) continue;
      for (size_t k = 0; k < symbols; ++k) {
        const i32 exponent = listed.exponents[listed.rows[term] * symbols + k] + shifts[k];
        if (exponent < 0 || exponent % divisors[k]) throw Unlucky();
        exponents[k] = exponent / divisors[k];
      }
      terms.push_back(alphabet.term(exponents, residues[term]));
    }
    return {poles_of(orders), Polynomial::of(std::move(terms))};
  });
}

std::vector<Image> Splitter::split_texts(const std::vector<std::string_view>& quotients, unsigned threads) {
  return split(quotients.size(), threads, [&](size_t k) {
    PartialFractions fractions = alphabet.read(quotients[k], prime);
    require(fractions.size() == 1);
    return std::move(fractions[0]);
  });
}

std::vector<Image> Splitter::split(size_t count, unsigned threads,
                                   const std::function<PartialFraction(size_t)>& quotient) {
  std::vector<Image> images(count);
  for_each(count, threads, [&](size_t k, unsigned, Decomposer& decomposer) {
    auto [poles, numerator] = quotient(k);
    images[k] = alphabet.packed(decomposer.decompose(std::move(numerator), alphabet.by_kind(poles)));
  });
  return images;
}

void Splitter::for_each(size_t count, unsigned threads,
                        const std::function<void(size_t, unsigned, Decomposer&)>& task) {
  if (decomposers_.size() < threads) decomposers_.resize(threads);
  parallel_for(count, threads, [&](size_t k, unsigned thread) {
    // One that is interrupted has sums left in its scratch space, and is dropped.
    auto decomposer = std::move(decomposers_[thread]);
    if (!decomposer)
      decomposer = std::make_unique<Decomposer>(prime, alphabet.monomials, factors, alphabet.degrees);
    task(k, thread, *decomposer);
    decomposers_[thread] = std::move(decomposer);
  });
}

}  // namespace air
