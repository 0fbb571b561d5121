// A vector of plain values that grows by `realloc`. A large one then keeps its pages, where a std::vector
// would copy itself, and hold three times its size while it does.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <new>
#include <span>
#include <utility>

namespace air {

template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  using value_type = T;

  Buffer() = default;
  explicit Buffer(std::span<const T> values) {
    resize(values.size());
    std::ranges::copy(values, data_);
  }
  Buffer(size_t count, const T& value) {
    while (count--) push_back(value);
  }
  Buffer(const Buffer& other) : Buffer(std::span<const T>(other)) {}
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer other) noexcept {
    swap(other);
    return *this;
  }
  ~Buffer() { std::free(data_); }

  size_t size() const { return size_; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  const T& operator[](size_t k) const { return data_[k]; }
  const T& back() const { return data_[size_ - 1]; }

  void reserve(size_t count) {
    if (count <= capacity_) return;
    void* const moved = std::realloc(static_cast<void*>(data_), count * sizeof(T));
    if (!moved) throw std::bad_alloc();
    data_ = static_cast<T*>(moved);
    capacity_ = count;
  }
  // New values are not set.
  void resize(size_t count) {
    reserve(count);
    size_ = count;
  }
  void append(std::span<const T> values) {
    if (size_ + values.size() > capacity_) reserve(size_ + size_ / 2 + values.size());
    std::ranges::copy(values, data_ + std::exchange(size_, size_ + values.size()));
  }
  void shrink_to_fit() {
    if (size_ == capacity_) return;
    capacity_ = 0;
    reserve(std::max<size_t>(size_, 1));
  }
  void push_back(T value) {
    if (size_ == capacity_) [[unlikely]]
      reserve(size_ + size_ / 4 + 64);
    data_[size_++] = value;
  }

 private:
  void swap(Buffer& other) {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  T* data_ = nullptr;
  size_t size_ = 0, capacity_ = 0;
};

}  // namespace air
