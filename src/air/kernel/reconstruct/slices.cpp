#include "reconstruct/slices.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>

#include "core/threads.hpp"
#include "reconstruct/newton.hpp"

namespace air {
namespace {

constexpr size_t kRowsPerTask = 256;

// Calls visit(first, rows, slots) for each eight rows, encoded and transposed, with `spare` more slots behind
// them.
template <class Visit>
void in_lanes(const Prime& prime, size_t nodes, std::span<const u64> values, size_t spare, unsigned threads,
              const Visit& visit) {
  require(values.size() % nodes == 0 && prime.p <= kMaxLanePrime);
  parallel_runs(values.size() / nodes, kRowsPerTask, threads, [&](size_t first, size_t end) {
    for (std::vector<Slot> slots(nodes + spare); first < end; first += kLanes) {
      const size_t rows = std::min<size_t>(kLanes, end - first);
      for (size_t lane = 0; lane < kLanes; ++lane) {
        const u64* const row = &values[(first + std::min(lane, rows - 1)) * nodes];
        for (size_t k = 0; k < nodes; ++k) slots[k].lane[lane] = row[k];
      }
      backend().encode(prime.p, slots.data(), nodes);
      visit(first, rows, slots.data());
    }
  });
}

bool is_zero(const Slot& slot) {
  return std::ranges::all_of(slot.lane, [](u64 word) { return !word; });
}

// Writes the three numbers of `find_powers` for a polynomial.
void write_powers(size_t length, const auto& coefficient, i32* powers) {
  i32 low = 0, high = -1, step = 0;
  for (i32 k = 0; k < i32(length); ++k) {
    if (!coefficient(k)) continue;
    if (high < 0) low = k;
    if (step != 1) step = std::gcd(step, k - low);
    high = k;
  }
  std::ranges::copy(std::array{low, high, step}, powers);
}

}  // namespace

std::vector<i32> find_powers(const Prime& prime, std::span<const u64> nodes, std::span<const u64> values,
                             unsigned threads) {
  const size_t size = nodes.size();
  require(size);
  std::vector<i32> powers(values.size() / size * 3);
  const Newton newton(prime, nodes);
  in_lanes(prime, size, values, size, threads, [&](size_t first, size_t rows, Slot* slots) {
    thread_local std::vector<u32> line;
    line.resize(size + 1);
    line[0] = u32(size);
    std::iota(line.begin() + 1, line.end(), 0);
    newton.divide(slots, line, slots + size);
    while (line[0] && is_zero(slots[line[0] - 1])) --line[0];
    newton.expand(slots, std::span(line).first(line[0] + 1), slots + size);
    for (size_t lane = 0; lane < rows; ++lane)
      write_powers(line[0], [&](size_t k) { return slots[k].lane[lane]; }, &powers[3 * (first + lane)]);
  });
  return powers;
}

Denominators::Fitted Denominators::fit(std::span<const u64> nodes, std::span<const u64> values,
                                       std::span<u64> numerators, unsigned threads) {
  const size_t size = nodes.size(), width = size / 2 + 3;
  require(size && (numerators.empty() || numerators.size() == values.size() / size * width));
  std::vector<u32> used(values.size() / size), numbers(used.size());
  std::vector<i32> above(3 * used.size());
  std::vector<Slot> negated(size);
  std::vector<u64> plain_powers(size * width, 1);
  for (size_t k = 0; k < size; ++k) {
    std::ranges::fill(negated[k].lane, prime_.negate(nodes[k]));
    for (size_t j = 1; j < width; ++j)
      plain_powers[k * width + j] = prime_.mul(plain_powers[k * width + j - 1], nodes[k]);
  }
  backend().encode(prime_.p, negated.data(), size);
  const Encoded powers(prime_, plain_powers);

  std::mutex mutex;
  in_lanes(prime_, size, values, 6 * width, threads, [&](size_t first, size_t rows, Slot* slots) {
    Slot* const found = slots + size + 4 * width;
    u64* const words = reinterpret_cast<u64*>(found);
    std::fill_n(found, 2 * width, Slot{});
    u32 taken[kLanes];
    backend().fit(prime_.p, {size, slots, negated.data(), powers.data(), width, slots + size, taken, words});
    backend().decode(prime_.p, found, 2 * width);

    std::span<u64> polynomials[kLanes];
    Slot leading;
    for (size_t lane = 0; lane < kLanes; ++lane) {
      u64 *const numerator = words + 2 * lane * width, *const denominator = numerator + width;
      if (lane < rows)
        write_powers(width, [&](size_t k) { return numerator[k]; }, &above[3 * (first + lane)]);
      size_t length = width;
      while (length && !denominator[length - 1]) --length;
      if (taken[lane] && !length) throw Unlucky();
      polynomials[lane] = {denominator, length};
      leading.lane[lane] = length ? polynomials[lane].back() : 1;
    }
    invert_lanes(prime_.p, &leading, 1);
    u64 hashes[kLanes] = {};
    for (size_t lane = 0; lane < rows; ++lane) {
      const u64 scale = prime_.scaled(leading.lane[lane]);
      for (u64& word : polynomials[lane])
        hashes[lane] = mix(hashes[lane], word = prime_.mul_scaled(word, scale));
      for (size_t k = 0; k < width && !numerators.empty(); ++k)
        numerators[(first + lane) * width + k] =
            prime_.mul_scaled(words[2 * lane * width + k], prime_.negate(scale));
    }
    const std::lock_guard lock(mutex);
    for (size_t lane = 0; lane < rows; ++lane) {
      used[first + lane] = taken[lane];
      numbers[first + lane] = taken[lane] ? hashes_.insert(hashes[lane]) : kNone;
      if (polynomials_.size() < hashes_.size())
        polynomials_.emplace_back(polynomials[lane].begin(), polynomials[lane].end());
    }
  });
  return {std::move(used), std::move(numbers), std::move(above)};
}

std::vector<i32> Denominators::degrees() const {
  std::vector<i32> found;
  for (const auto& polynomial : polynomials_) found.push_back(i32(polynomial.size()) - 1);
  return found;
}

std::vector<i32> Denominators::divide(std::span<const u64> factor, unsigned threads) {
  require(factor.size() > 1 && factor.back() == 1);
  const size_t degree = factor.size() - 1, count = polynomials_.size();
  std::vector<u64> negated;
  for (u64 word : factor) negated.push_back(prime_.scaled(prime_.negate(word)));
  std::vector<i32> times(count);
  parallel_runs(count, kRowsPerTask, threads, [&](size_t number, size_t end) {
    const Prime prime = prime_;
    for (std::vector<u64> work; number < end; ++number) {
      for (std::vector<u64>& polynomial = polynomials_[number]; polynomial.size() > degree; ++times[number]) {
        // The quotient builds up above the remainder.
        work = polynomial;
        for (size_t top = work.size() - 1; top >= degree; --top) {
          u64* const below = &work[top - degree];
          for (size_t k = 0; k < degree; ++k)
            below[k] = prime.add(below[k], prime.mul_scaled(work[top], negated[k]));
        }
        if (std::any_of(work.begin(), work.begin() + degree, [](u64 word) { return word; })) break;
        polynomial.assign(work.begin() + degree, work.end());
      }
    }
  });
  return times;
}

}  // namespace air
