#include "core/lists.hpp"

#include <sys/mman.h>

#include <cstdlib>

#include "simd/dispatch.hpp"

namespace air {
namespace {

// From the size of a huge page on, memory comes from the system: the C library would keep it when it is
// freed.
constexpr size_t kMappedBytes = size_t{1} << 21;
constexpr size_t kPieceBytes = size_t{1} << 15, kMostSlabBytes = size_t{1} << 23;
// To map memory waits for the page faults of all threads, so a store maps a slab for every few threads at
// once. In the model of 64 cores, most threads otherwise waited while large blocks were recorded.
constexpr size_t kThreadsPerSlab = 4;

// Each of the pieces goes back to the system by itself.
std::vector<std::shared_ptr<void>> mapped(size_t pieces, size_t bytes) {
  std::vector<std::shared_ptr<void>> owners(pieces);
  void* const memory =
      mmap(nullptr, pieces * bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  prefer_huge_pages(memory, pieces * bytes);
  for (size_t k = 0; k < pieces; ++k)
    owners[k] = {static_cast<u8*>(memory) + k * bytes, [bytes](void* piece) { munmap(piece, bytes); }};
  return owners;
}

}  // namespace

std::shared_ptr<void> zeroed_memory(size_t bytes) {
  if (bytes >= kMappedBytes) return mapped(1, bytes)[0];
  if (void* const memory = std::calloc(bytes + 1, 1)) return {memory, std::free};
  throw std::bad_alloc();
}

std::shared_ptr<void> Store::take(size_t bytes, unsigned thread) {
  bytes += -bytes % sizeof(u64);
  if (bytes > kPieceBytes / 8) return take_from_slab(bytes);
  Piece& piece = pieces_[thread];
  if (piece.used + bytes > piece.size) {
    // A count of its own, so that the threads do not all write to that of the slab.
    const auto owner = std::make_shared<std::shared_ptr<void>>(take_from_slab(kPieceBytes));
    piece = {{owner, owner->get()}, 0, kPieceBytes};
  }
  return piece.cut(bytes);
}

std::shared_ptr<void> Store::take_from_slab(size_t bytes) {
  if (bytes > kMostSlabBytes / 8) return zeroed_memory(bytes);
  const std::lock_guard lock(mutex_);
  if (slab_.used + bytes > slab_.size) {
    const size_t threads = pieces_.size();
    const size_t size =
        std::clamp(std::max(2 * slab_.size, 2 * threads * kPieceBytes), bytes, kMostSlabBytes);
    if (size < kMostSlabBytes) spare_ = {zeroed_memory(size)};
    if (spare_.empty()) spare_ = mapped((threads - 1) / kThreadsPerSlab + 1, size);
    slab_ = {std::move(spare_.back()), 0, size};
    spare_.pop_back();
  }
  return slab_.cut(bytes);
}

}  // namespace air
