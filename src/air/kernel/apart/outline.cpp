#include "apart/outline.hpp"

namespace air {

// Each number takes seven bits of a byte at a time, and the eighth says that more follow.
std::string Outline::pack(const PartialFractions& fractions, const Monomials& monomials) {
  std::string bytes;
  const auto put = [&](size_t number) {
    for (; number >> 7; number >>= 7) bytes += char(number | 128);
    bytes += char(number);
  };
  for (const auto& [poles, numerator] : fractions) {
    put(poles.size());
    for (Pole pole : poles) put(pole.factor), put(pole.order);
    put(numerator.rows.size());
    for (const Polynomial::Row& row : numerator.rows) {
      for (size_t k = 0; k < monomials.variables(); ++k) put(monomials.exponent(row.key, k));
    }
  }
  return bytes;
}

Outline Outline::unpack(std::string_view bytes, const Monomials& monomials, size_t factors) {
  size_t at = 0;
  const auto take = [&](size_t limit) {
    size_t number = 0;
    for (int shift = 0; at < bytes.size() && shift < 32; shift += 7) {
      number |= size_t(bytes[at] & 127) << shift;
      if (!(bytes[at++] & 128) && number < limit) return u32(number);
    }
    throw std::invalid_argument("this is no outline");
  };
  Outline outline;
  while (at < bytes.size()) {
    Fraction& fraction = outline.fractions.emplace_back();
    fraction.poles.resize(take(factors + 1));
    for (Pole& pole : fraction.poles) pole = {take(factors), take(kNone)};
    fraction.monomials.resize(take(bytes.size()));
    for (Key& key : fraction.monomials) {
      for (size_t k = 0; k < monomials.variables(); ++k) key += monomials.power(k, take(kNone));
    }
  }
  return outline;
}

}  // namespace air
