// Where long work puts its state from time to time, so that a run that is killed can take it up.
//
// A state is a tuple of references: to plain values, vectors of them, and vectors of such vectors. Each
// becomes a string of bytes or two, which the bindings hand to air/pilot/checkpoints.py.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstring>
#include <deque>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "core/buffer.hpp"
#include "core/prime.hpp"

namespace air {

inline double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Any thread may use it. By default it keeps nothing.
struct Checkpoints {
  using Parts = std::vector<std::span<const char>>;

  double interval = 0;   // The seconds of work that may be unsaved.
  double long_from = 0;  // From this time on, finished pieces of work are saved too.
  std::function<void(const std::string&, const Parts&)> save;
  // Calls back with the parts, if there are any of that name.
  std::function<void(const std::string&, const std::function<void(const Parts&)>&)> load;

  bool is_long() const { return save && now() >= long_from; }
};

// States an invariant. A checkpoint has a checksum and serves one build, so one that breaks it is our fault
// too.
inline void require(bool condition, const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
  if (!condition)
    throw std::logic_error("a broken invariant at " + std::string(file) + ":" + std::to_string(line));
}

template <class Range, class Projection = std::identity>
void require_below(size_t bound, const Range& range, Projection projection = {}) {
  require(std::ranges::all_of(range, [&](size_t number) { return number < bound; }, projection));
}

// One named state among the checkpoints.
class Checkpoint {
 public:
  Checkpoint(const Checkpoints& checkpoints, std::string name)
      : checkpoints_(checkpoints), name_(std::move(name)) {}

  // A state that is slow to write is written less often.
  bool is_due() const {
    return checkpoints_.save && now() - since_ >= checkpoints_.interval * std::max(1.0, cost_ / kSlowSeconds);
  }

  template <class State>
  void save(const State& state) {
    const double began = now();
    Packer packer;
    std::apply([&](const auto&... fields) { (packer.pack(fields), ...); }, state);
    checkpoints_.save(name_, packer.parts);
    since_ = now();
    cost_ = since_ - began;
  }

  template <class State>
  bool load(const State& state) {
    bool found = false;
    if (!checkpoints_.load) return found;
    checkpoints_.load(name_, [&](const Checkpoints::Parts& parts) {
      Unpacker unpacker{parts};
      std::apply([&](auto&... fields) { (unpacker.unpack(fields), ...); }, state);
      found = true;
    });
    since_ = now();
    return found;
  }

 private:
  static constexpr double kSlowSeconds = 10;

  struct Packer {
    Checkpoints::Parts parts;
    std::deque<std::vector<char>> copies;

    template <class T>
    static std::span<const char> bytes(const T* begin, size_t count) {
      static_assert(std::is_trivially_copyable_v<T>);
      return {reinterpret_cast<const char*>(begin), count * sizeof(T)};
    }
    template <class T>
    static void append(std::vector<char>& copy, const T* begin, size_t count) {
      const auto some = bytes(begin, count);
      copy.insert(copy.end(), some.begin(), some.end());
    }

    template <class T>
    void pack(const T& value) {
      parts.push_back(bytes(&value, 1));
    }
    template <class T>
    void pack(const std::vector<T>& values) {
      parts.push_back(bytes(values.data(), values.size()));
    }
    template <class T>
    void pack(const Buffer<T>& values) {
      parts.push_back(bytes(values.data(), values.size()));
    }
    template <class T>
    void pack(const std::vector<std::vector<T>>& lists) {
      std::vector<char>&sizes = copies.emplace_back(), &all = copies.emplace_back();
      for (const auto& list : lists) {
        const u32 size = u32(list.size());
        append(sizes, &size, 1);
        append(all, list.data(), size);
      }
      pack(sizes);
      pack(all);
    }
  };

  struct Unpacker {
    std::span<const std::span<const char>> parts;

    std::span<const char> next() {
      require(!parts.empty());
      return std::exchange(parts, parts.subspan(1))[0];
    }
    template <class Values, class T = typename Values::value_type>
    static void take(std::span<const char>& bytes, size_t count, Values& values) {
      require(count <= bytes.size() / sizeof(T));
      values.resize(count);
      if (count) std::memcpy(static_cast<void*>(values.data()), bytes.data(), count * sizeof(T));
      bytes = bytes.subspan(count * sizeof(T));
    }

    template <class T>
    void unpack(T& value) {
      std::vector<T> values;
      unpack(values);
      require(values.size() == 1);
      value = values[0];
    }
    template <class T>
    void unpack(std::vector<T>& values) {
      auto bytes = next();
      take(bytes, bytes.size() / sizeof(T), values);
    }
    template <class T>
    void unpack(Buffer<T>& values) {
      auto bytes = next();
      take(bytes, bytes.size() / sizeof(T), values);
    }
    template <class T>
    void unpack(std::vector<std::vector<T>>& lists) {
      std::vector<u32> sizes;
      unpack(sizes);
      lists.resize(sizes.size());
      auto bytes = next();
      for (size_t k = 0; k < sizes.size(); ++k) take(bytes, sizes[k], lists[k]);
    }
  };

  const Checkpoints& checkpoints_;
  std::string name_;
  double since_ = now(), cost_ = 0;
};

}  // namespace air
