#include "simd/dispatch.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <cstring>

namespace air {
namespace {

constexpr size_t kHugePage = size_t{1} << 21;

std::atomic<const Backend*> chosen{nullptr};

}  // namespace

std::vector<const Backend*> available_backends() {
  std::vector<const Backend*> found;
#if defined(__x86_64__)
  const bool avx512 = __builtin_cpu_supports("avx512f");
  if (avx512 && __builtin_cpu_supports("avx512ifma")) found.push_back(&kIfma);
  if (avx512) found.push_back(&kAvx512);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) found.push_back(&kAvx2);
#elif defined(__aarch64__)
  found.push_back(&kNeon);
#endif
  found.push_back(&kScalar);
  found.push_back(&kIfmaModel);
  return found;
}

const Backend& backend() {
  if (!chosen) chosen = available_backends()[0];
  return *chosen;
}

const Backend& backend(u64 prime) { return prime > kMaxLanePrime ? kLargePrimes : backend(); }

void use_backend(const std::string& name) {
  const auto all = available_backends();
  const auto found = std::ranges::find(all, name, &Backend::name);
  if (found == all.end()) throw std::invalid_argument("no such back end on this processor");
  chosen = *found;
}

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(kHugePage, kHugePage, memory, bytes))
    madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

Slots make_slots(size_t count) {
  // A tape reads its slots all over; with small pages it would mostly wait for the page tables.
  const size_t bytes = (count + 1) * sizeof(Slot), unit = bytes > kHugePage / 2 ? kHugePage : sizeof(Slot);
  const size_t rounded = (bytes + unit - 1) / unit * unit;
  void* const memory = std::aligned_alloc(unit, rounded);
  if (!memory) throw std::bad_alloc();
  prefer_huge_pages(memory, rounded);
  return {static_cast<Slot*>(memory), std::free};
}

Encoded::Encoded(const Prime& prime, const std::vector<u64>& residues)
    : slots_(residues.size() / kLanes + 1) {
  if (!residues.empty()) std::memcpy(slots_.data(), residues.data(), residues.size() * sizeof(u64));
  backend(prime.p).encode(prime.p, slots_.data(), slots_.size());
}

namespace {

// Each product here carries a factor 1/R, and these cancel on the way back.
bool invert_together(const Prime prime, std::span<u64> values, u64* before) {
  u64 product = values[0];
  for (size_t k = 1; k < values.size(); ++k) product = prime.mul_scaled(before[k] = product, values[k]);
  if (!product) return false;
  product = prime.invert(product);
  for (size_t k = values.size() - 1; k; --k) {
    product = prime.mul_scaled(product, std::exchange(values[k], prime.mul_scaled(product, before[k])));
  }
  values[0] = product;
  return true;
}

}  // namespace

bool invert_all(const Prime& prime, std::span<u64> values) {
  return invert_together(prime, values, std::vector<u64>(values.size()).data());
}

u32 invert_lanes(u64 modulus, Slot* slots, size_t count) {
  thread_local Prime cached(3);
  if (cached.p != modulus) cached = Prime(modulus);
  u64 before[4 * kLanes];
  const std::span<u64> values(reinterpret_cast<u64*>(slots), count * kLanes);
  u32 zeros = 0;
  while (!invert_together(cached, values, before)) {
    const auto zero = std::ranges::find(values, u64{0});
    if (zero == values.end()) throw std::invalid_argument("the modulus is not prime");
    zeros |= u32{1} << (zero - values.begin());
    *zero = 1;
  }
  return zeros;
}

}  // namespace air
