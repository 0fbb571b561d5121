#include "values/transport.hpp"

#include <stdexcept>

#include "core/threads.hpp"
#include "values/floats.hpp"

namespace air::values {
namespace {

class Transport {
 public:
  Transport(size_t digits, const std::vector<std::vector<Entry>>& rows, size_t terms)
      : floats_(digits),
        size_(floats_.size()),
        terms_(terms),
        rows_(rows),
        series_(rows.size() * terms * size_),
        rates_(series_.size()),
        inverses_(terms * size_),
        one_(size_),
        spare_(2 * size_) {
    for (size_t j = 1; j < terms; ++j) {
      floats_.set(one_.data(), 0, i64(j));
      floats_.invert(one_.data(), &inverses_[j * size_]);
    }
    floats_.set(one_.data(), 0, 1);
  }

  i64* term(size_t unknown, size_t j) { return &series_[(unknown * terms_ + j) * size_]; }

  // Takes the first term of each series from the centre to centre + step.
  void advance(std::span<const i64> polynomials, const i64* centre, const i64* step) {
    shift(polynomials, centre, step);
    for (size_t j = 0; j + 1 < terms_; ++j) next_terms(j);
    for (size_t i = 0; i < rows_.size(); ++i) {
      for (size_t j = 0; j < terms_; ++j) floats_.add(term(i, j), one_.data());
      floats_.finish(term(i, 0));
    }
  }

 private:
  // Writes the polynomials in x, with eta = centre + step * x. Each is scaled so that the rows read
  // dJ/dx = (the first, less its constant) dJ/dx + the sum of the others times their unknowns.
  void shift(std::span<const i64> polynomials, const i64* centre, const i64* step) {
    shifted_.assign(polynomials.begin(), polynomials.end());
    i64 *next = shifted_.data(), *inverse = spare_.data(), *scale = inverse + size_;
    for (const auto& row : rows_) {
      for (const Entry& entry : row) {
        const size_t length = entry.second;
        for (size_t k = 0; k + 1 < length; ++k) {
          for (size_t j = length - 1; j-- > k;) {
            floats_.add(next + j * size_, one_.data()), floats_.add(next + (j + 1) * size_, centre);
            floats_.finish(next + j * size_);
          }
        }
        if (&entry == row.data()) {
          if (next[0] == kExponentOfZero) throw std::invalid_argument("the path meets a pole");
          floats_.invert(next, inverse), floats_.set(scale, 0, -1);
        }
        floats_.multiply(inverse, &entry == row.data() ? scale : step, scale);
        for (size_t k = 0; k < length; ++k, next += size_) {
          floats_.multiply(next, scale, next), floats_.multiply(scale, step, scale);
        }
      }
    }
  }

  void next_terms(size_t j) {
    // The terms fall evenly to the last digit, so that the later ones need fewer digits of their own.
    const size_t spared = (size_ / 2 - 2) * j / terms_;
    const i64* next = shifted_.data();
    for (size_t i = 0; i < rows_.size(); ++i) {
      i64* const rate = &rates_[(i * terms_ + j) * size_];
      for (const Entry& entry : rows_[i]) {
        const bool is_first = &entry == rows_[i].data();
        const i64* const latest = is_first ? rate : term(entry.first, j);
        for (size_t k = is_first; k < entry.second && k <= j; ++k)
          floats_.add(next + k * size_, latest - k * size_);
        next += entry.second * size_;
      }
      floats_.finish(rate, spared);
      floats_.multiply(rate, &inverses_[(j + 1) * size_], term(i, j + 1));
    }
  }

  Floats floats_;
  const size_t size_, terms_;
  const std::vector<std::vector<Entry>>& rows_;
  std::vector<i64> series_, rates_, inverses_, one_, spare_, shifted_;
};

}  // namespace

std::vector<i64> transport(size_t digits, const std::vector<std::vector<Entry>>& rows,
                           std::span<const i64> numbers, size_t terms) {
  const size_t size = Floats(digits).size(), count = rows.size();
  size_t words = 0;
  bool fits = digits >= 2 && terms >= 1 && terms * digits < 1 << 20;
  for (const auto& row : rows) {
    const size_t before = words;
    fits &= !row.empty() && row[0].second;
    for (const auto& [unknown, length] : row) words += length * size, fits &= unknown < count;
    fits &= words - before < 1 << 21;
  }
  if (!fits || numbers.size() < words + count * size ||
      (numbers.size() - words - count * size) % (2 * size)) {
    throw std::invalid_argument("the equations and their numbers do not fit");
  }
  Transport work(digits, rows, terms);
  for (size_t i = 0; i < count; ++i) std::copy_n(&numbers[words + i * size], size, work.term(i, 0));
  for (size_t place = words + count * size; place < numbers.size(); place += 2 * size) {
    poll();
    work.advance(numbers.first(words), &numbers[place], &numbers[place + size]);
  }
  std::vector<i64> values(count * size);
  for (size_t i = 0; i < count; ++i) std::copy_n(work.term(i, 0), size, &values[i * size]);
  return values;
}

}  // namespace air::values
