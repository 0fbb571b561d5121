// Many short lists that many threads make. They lie side by side in large slabs, since to allocate and free
// each on its own would take longer than to fill it. A slab goes back to the system with its last list.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "core/threads.hpp"

namespace air {

// Memory that holds zeros. A large piece costs nothing until it is touched, by whichever thread.
std::shared_ptr<void> zeroed_memory(size_t bytes);

// For a word that threads share in one step only. Apple's library lacks std::atomic_ref.
template <std::integral T>
std::atomic<T>& as_atomic(T& word) {
  static_assert(sizeof(std::atomic<T>) == sizeof(T));
  return reinterpret_cast<std::atomic<T>&>(word);
}

// Plain values, which its copies share.
template <class T>
class List {
 public:
  List() = default;
  // So many zeros.
  explicit List(size_t size) : List(zeroed_memory(size * sizeof(T)), size) {}
  List(std::shared_ptr<void> memory, size_t size) : memory_(std::move(memory)), size_(size) {}

  size_t size() const { return size_; }
  bool empty() const { return !size_; }
  T* data() const { return static_cast<T*>(memory_.get()); }
  T* begin() const { return data(); }
  T* end() const { return data() + size_; }
  T& operator[](size_t k) const { return data()[k]; }

  // A longer list holds zeros only.
  void resize(size_t size) { *this = size <= size_ ? List(memory_, size) : List(size); }

 private:
  std::shared_ptr<void> memory_;
  size_t size_ = 0;
};

template <class T>
using Lists = std::vector<List<T>>;

// A lock that is now and then held while the system finds memory. All threads gather meanwhile, and are woken
// together: a plain mutex would wake each only when the one before has run.
class SlowMutex {
 public:
  void lock() {
    std::unique_lock lock(mutex_);
    freed_.wait(lock, [this] { return !std::exchange(is_held_, true); });
  }
  void unlock() {
    mutex_.lock(), is_held_ = false, mutex_.unlock();
    freed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable freed_;
  bool is_held_ = false;
};

// Makes lists, which may outlive it, for the threads of one parallel loop at a time.
class Store {
 public:
  explicit Store(unsigned threads) : pieces_(threads) {}

  template <class T>
  List<T> make(size_t size, unsigned thread) {
    return size ? List<T>(take(size * sizeof(T), thread), size) : List<T>();
  }
  template <class T>
  List<T> keep(std::span<const T> values, unsigned thread) {
    List<T> list = make<T>(values.size(), thread);
    std::ranges::copy(values, list.data());
    return list;
  }

 private:
  struct alignas(64) Piece {
    std::shared_ptr<void> memory;
    size_t used = 0, size = 0;

    std::shared_ptr<void> cut(size_t bytes) {
      return {memory, static_cast<u8*>(memory.get()) + std::exchange(used, used + bytes)};
    }
  };
  std::shared_ptr<void> take(size_t bytes, unsigned thread);
  std::shared_ptr<void> take_from_slab(size_t bytes);

  std::vector<Piece> pieces_;  // Of each thread.
  SlowMutex mutex_;
  Piece slab_;
  std::vector<std::shared_ptr<void>> spare_;  // Slabs that are mapped and not touched yet.
};

// Values by bucket, in the order in which they were given.
template <class T>
struct Buckets {
  List<T> values;
  std::vector<size_t> starts;

  size_t size() const { return starts.size() - 1; }
  std::span<T> operator[](size_t k) const {
    return {values.data() + starts[k], values.data() + starts[k + 1]};
  }
};

// Sorts into buckets what give(index, put) hands to put(bucket, value), for each index below `count`. It asks
// twice for each index.
template <class T>
Buckets<T> scatter(size_t count, size_t buckets, unsigned threads, const auto& give) {
  const size_t run = count / (4 * threads) + 1;
  std::vector<std::vector<size_t>> places((count + run - 1) / run);
  const auto give_all = [&](const auto& put) {
    parallel_runs(count, run, threads, [&](size_t begin, size_t end) {
      std::vector<size_t>& own = places[begin / run];
      own.resize(buckets);
      for (size_t index = begin; index < end; ++index)
        give(index, [&](size_t bucket, const T& value) { put(own[bucket]++, value); });
    });
  };
  give_all([](size_t, const T&) {});
  Buckets<T> sorted{{}, {0}};
  for (size_t bucket = 0, place = 0; bucket < buckets; ++bucket) {
    for (std::vector<size_t>& own : places) place += std::exchange(own[bucket], place);
    sorted.starts.push_back(place);
  }
  sorted.values = List<T>(sorted.starts.back());
  give_all([&](size_t place, const T& value) { sorted.values[place] = value; });
  return sorted;
}

}  // namespace air
