#include "outlines/common_factors.hpp"

#include <numeric>

#include "algebra/univariate.hpp"
#include "core/threads.hpp"
#include "reconstruct/newton.hpp"

namespace air {

std::vector<u64> common_factors(const Prime& prime, std::span<const u64> nodes, std::span<const u64> values,
                                unsigned threads) {
  constexpr size_t kNumeratorsPerTask = 256;
  const size_t size = nodes.size();
  require(size && values.size() % (2 * size) == 0 && prime.p <= kMaxLanePrime);
  const Newton newton(prime, nodes);
  std::vector<u32> line(size + 1, u32(size));
  std::iota(line.begin() + 1, line.end(), 0);
  std::vector<u64> factors(values.size() / 2);
  parallel_runs(factors.size() / size, kNumeratorsPerTask, threads, [&](size_t number, size_t end) {
    Univariate univariate(prime);
    std::vector<Slot> slots(2 * size);
    for (Univariate::Polynomial both[2]; number < end; ++number) {
      for (size_t k = 0; k < size; ++k)
        slots[k] = {{values[2 * number * size + k], values[(2 * number + 1) * size + k]}};
      backend().encode(prime.p, slots.data(), size);
      newton.divide(slots.data(), line, &slots[size]);
      newton.expand(slots.data(), line, &slots[size]);
      backend().decode(prime.p, slots.data(), size);
      for (size_t lane = 0; lane < 2; ++lane) {
        both[lane].clear();
        for (size_t k = 0; k < size; ++k) both[lane].push_back(slots[k].lane[lane]);
        Univariate::trim(both[lane]);
        if (both[lane].empty()) both[lane] = {1};
      }
      const Univariate::View common = univariate.gcd(both[0], both[1]);
      const u64 scale = prime.invert(common.back());
      for (size_t k = 0; k < common.size(); ++k) factors[number * size + k] = prime.mul(common[k], scale);
    }
  });
  return factors;
}

}  // namespace air
