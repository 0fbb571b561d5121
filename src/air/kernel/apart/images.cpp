#include "apart/images.hpp"

#include "core/threads.hpp"

namespace air {

Image packed(const PartialFractions& fractions) {
  Image words;
  for (const auto& [poles, numerator] : fractions) {
    words.push_back(u64(poles.size()) << 32 | numerator.rows.size());
    for (Pole pole : poles) words.push_back(u64(pole.factor) << 32 | pole.order);
    for (size_t row = 0; row < numerator.rows.size(); ++row) {
      const auto [key, start, size] = numerator.rows[row];
      words.insert(words.end(), {u64(key >> 64), u64(key), size});
      words.insert(words.end(), numerator[row].begin(), numerator[row].end());
    }
  }
  return words;
}

PartialFractions unpacked(std::span<const u64> words, size_t factors) {
  const auto take = [&](size_t count) {
    if (count > words.size()) throw std::invalid_argument("an image is cut short");
    return std::exchange(words, words.subspan(count)).first(count);
  };
  PartialFractions fractions;
  while (!words.empty()) {
    auto& [poles, numerator] = fractions.emplace_back();
    const u64 counts = take(1)[0];
    for (u64 word : take(counts >> 32)) {
      if (word >> 32 >= factors) throw std::invalid_argument("an image has an unknown factor");
      poles.push_back({u32(word >> 32), u32(word)});
    }
    for (u32 row = 0; row < u32(counts); ++row) {
      const auto head = take(3);
      numerator.append(Key(head[0]) << 64 | head[1], take(head[2]));
    }
  }
  return fractions;
}

Poles poles_of(std::span<const i32> orders) {
  Poles poles;
  for (u32 factor = 0; factor < orders.size(); ++factor) {
    if (orders[factor] > 0) poles.push_back({factor, u32(orders[factor])});
  }
  return poles;
}

Splitter::Splitter(const Alphabet& alphabet, const Prime& prime) : alphabet(alphabet), prime(prime) {
  for (const std::string& text : alphabet.factors) {
    factors_.push_back(alphabet.read(text, prime, prime.scaled(1)));
    if (factors_.back().is_zero()) throw Unlucky();
  }
}

std::vector<Image> Splitter::split(size_t count, const std::function<Polynomial(size_t)>& numerator,
                                   std::span<const i32> orders, unsigned threads) {
  if (orders.size() != count * factors_.size())
    throw std::invalid_argument("the orders do not fit the factors");
  std::vector<Image> images(count);
  for_each(count, threads, [&](size_t k, unsigned, Decomposer& decomposer) {
    const Poles poles = poles_of(orders.subspan(k * factors_.size(), factors_.size()));
    images[k] = packed(decomposer.decompose(numerator(k), alphabet.by_kind(poles)));
  });
  return images;
}

void Splitter::for_each(size_t count, unsigned threads,
                        const std::function<void(size_t, unsigned, Decomposer&)>& task) {
  if (decomposers_.size() < threads) decomposers_.resize(threads);
  parallel_for(count, threads, [&](size_t k, unsigned thread) {
    // One that is interrupted has sums left in its scratch space, and is dropped.
    auto decomposer = std::move(decomposers_[thread]);
    if (!decomposer) decomposer = std::make_unique<Decomposer>(prime, alphabet.monomials, factors_);
    task(k, thread, *decomposer);
    decomposers_[thread] = std::move(decomposer);
  });
}

std::vector<std::string> spell_all(const Alphabet& alphabet, const Remainders& remainders,
                                   std::span<const std::span<const u64>> images, const TextEvaluator& check,
                                   std::span<const u64> values, unsigned threads) {
  if (images.size() != values.size() * remainders.size())
    throw std::invalid_argument("the arrays do not fit");
  std::vector<std::string> texts(values.size());
  parallel_for(texts.size(), threads, [&](size_t k, unsigned) {
    std::vector<PartialFractions> own;
    for (const auto& image : images.subspan(k * remainders.size(), remainders.size()))
      own.push_back(unpacked(image, alphabet.factors.size()));
    std::string text = spell(alphabet, remainders, own);
    if (!text.empty() && check.evaluate(text) == values[k]) texts[k] = std::move(text);
  });
  return texts;
}

}  // namespace air
