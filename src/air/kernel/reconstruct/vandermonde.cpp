// Let M be the product of z - node. A row is the start of the series in 1/z of a fraction N/M, and c_i is
// N / (z M') at node i. If M = L R, the fractional part of R times that series is the series of (N mod L)/L.
// So the series goes down a tree of such products (Bernstein's scaled remainder tree), and at the leaves N is
// multiplied out and evaluated. The values of M' come the same way, from the series of M'/M.
#include "reconstruct/vandermonde.hpp"

#include <algorithm>
#include <bit>
#include <optional>

#include "core/threads.hpp"
#include "reconstruct/convolution.hpp"

namespace air {
namespace {

// Measured: below this size it is better to stop dividing.
constexpr size_t kLeaf = 128;

using Row = Convolution::Row;

// The product of z - node.
Row with_roots(const Prime& prime, std::span<const u64> nodes) {
  if (nodes.size() == 1) return {prime.negate(nodes[0]), 1};
  const Row a = with_roots(prime, nodes.first(nodes.size() / 2)),
            b = with_roots(prime, nodes.subspan(nodes.size() / 2));
  Row product(nodes.size() + 1);
  for (size_t k = 0; k < product.size(); ++k) {
    u128 sum = 0;
    for (size_t j = k < b.size() ? 0 : k - b.size() + 1; j < std::min(k + 1, a.size()); ++j)
      sum += u128(a[j]) * b[k - j];
    product[k] = prime.total(sum);
    if (k % 4096 == 4095) poll();
  }
  return product;
}

size_t padded(size_t size) { return (size + kVandermondeBlock - 1) / kVandermondeBlock * kVandermondeBlock; }

class Tree {
 public:
  // Without a convolution it is one leaf. `product` gets M.
  Tree(const Prime& prime, const Convolution* convolution, std::span<const u64> nodes, Row& product)
      : prime_(prime), convolution_(convolution), size_(nodes.size()) {
    if (!convolution || size_ <= kLeaf) {
      Row master = product = with_roots(prime, nodes), powers(padded(size_) * kHornerStep);
      master.resize(padded(size_) + kVandermondeBlock + 1);
      for (size_t i = 0; i < size_; ++i) {
        const u64 node = prime.scaled(nodes[i]);
        for (u64 k = 0, power = 1; k < kHornerStep; ++k)
          powers[i * kHornerStep + k] = power = prime.mul_scaled(power, node);
      }
      tables_ = {{prime, master}, {prime, powers}};
      return;
    }
    const size_t whole = std::bit_ceil(size_);
    Row left, right;
    children_.emplace_back(prime, convolution, nodes.first(whole / 2), left);
    children_.emplace_back(prime, convolution, nodes.subspan(whole / 2), right);
    const auto spectra = convolution->spectra(right, left, whole);
    tables_ = {{prime, spectra[0]}, {prime, spectra[1]}};
    product = convolution->product(spectra);
    if (size_ == whole) product[0] = prime.sub(product[0], 1);
    product.resize(size_ + 1);
    product[size_] = 1;
    poll();
  }

  // From eight encoded series, each with its last term first, to the values of their numerators at the nodes.
  // The first lane of a tree that is one leaf may be given its `numerator` instead.
  void descend(std::span<Slot> slots, const Encoded* numerator = nullptr) const {
    if (children_.empty()) return evaluate(slots, numerator);
    std::vector<Slot> spectrum(std::bit_ceil(size_)), product;
    std::ranges::copy(slots, spectrum.begin());
    convolution_->transform(spectrum);
    const std::span<Slot> parts[] = {slots.first(children_[0].size_), slots.last(children_[1].size_)};
    for (size_t k : {0, 1}) {
      product = spectrum;
      convolution_->multiply(product, tables_[k]);
      std::copy_n(&product[parts[1 - k].size()], parts[k].size(), parts[k].begin());
    }
    spectrum = product = std::vector<Slot>();
    for (size_t k : {0, 1}) children_[k].descend(parts[k]);
  }

 private:
  void evaluate(std::span<Slot> series, const Encoded* numerator) const {
    const size_t end = padded(size_);
    std::vector<Slot> slots(end), numerators(end + kHornerStep);
    std::ranges::reverse_copy(series, slots.begin());
    const auto in_blocks = [&](auto loop) {
      for (size_t begin = 0; begin < end; begin += 64 * kVandermondeBlock) {
        loop(prime_.p, {size_, begin, std::min(end, begin + 64 * kVandermondeBlock), tables_[0].data(),
                        tables_[1].data(), slots.data(), numerators.data()});
        poll();
      }
    };
    in_blocks(backend().correlate);
    for (size_t k = 0; numerator && k < size_; ++k) numerators[k].lane[0] = numerator->data()[k];
    in_blocks(backend().evaluate);
    std::copy_n(slots.begin(), size_, series.begin());
  }

  Prime prime_;
  const Convolution* convolution_;
  size_t size_;
  std::vector<Tree> children_;
  // Of a leaf, M and the nodes' powers. Otherwise for each child the spectrum of the other one's M.
  std::vector<Encoded> tables_;
};

}  // namespace

void solve_vandermonde(const Prime& prime, std::span<const u64> nodes, std::span<u64> rows) {
  const size_t size = nodes.size(), count = rows.size() / size, longest = 2 * std::bit_ceil(size);
  std::optional<Convolution> convolution;
  if (size > kLeastTree && Convolution::suits(prime, longest)) convolution.emplace(prime, longest);
  Row master, weights(size);
  const Tree tree(prime, convolution ? &*convolution : nullptr, nodes, master);
  for (size_t k = 0; k < size; ++k) weights[k] = prime.mul(master[k + 1], k + 1);
  const Encoded derivative(prime, weights);
  if (convolution) {
    std::ranges::reverse(master);
    std::ranges::reverse(weights);
    weights = convolution->product(weights, convolution->reciprocal(master, size), size);
  }

  // The first lane of all is for M', and the rows follow.
  std::vector<Slot> slots(size);
  for (size_t first = 0; first <= count; first += kLanes) {
    const size_t begin = std::max<size_t>(first, 1), end = std::min(first + kLanes, count + 1);
    std::ranges::fill(slots, Slot{});
    for (size_t row = first; row < end; ++row) {
      const u64* const series = row ? &rows[(row - 1) * size] : weights.data();
      for (size_t t = 0; t < size; ++t) slots[size - 1 - t].lane[row - first] = series[t];
    }
    backend().encode(prime.p, slots.data(), size);
    tree.descend(slots, first || convolution ? nullptr : &derivative);
    backend().decode(prime.p, slots.data(), size);
    if (!first) {
      for (size_t i = 0; i < size; ++i) weights[i] = prime.mul(slots[i].lane[0], nodes[i]);
      if (!invert_all(prime, weights)) throw Unlucky();
      for (u64& weight : weights) weight = prime.scaled(weight);
    }
    for (size_t row = begin; row < end; ++row) {
      for (size_t i = 0; i < size; ++i)
        rows[(row - 1) * size + i] = prime.mul_scaled(slots[i].lane[row - first], weights[i]);
    }
  }
}

}  // namespace air
