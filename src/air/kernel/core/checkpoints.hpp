// Where long work puts its state from time to time, so that a run that is killed can take it up.
//
// A state is a tuple of references: to plain values, vectors of them, and vectors of such lists. Each
// becomes a string of bytes, which the bindings hand to air/reduce/pilot/checkpoints.py. That keeps them
// under a checksum and for one build, so a state that is loaded needs no validation.
#pragma once

#include <algorithm>
#include <chrono>
#include <deque>
#include <functional>
#include <span>
#include <tuple>
#include <vector>

#include "core/memory.hpp"
#include "core/prime.hpp"

namespace air {

inline double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Any thread may use it. By default it keeps nothing.
struct Checkpoints {
  using Parts = std::vector<std::span<const u8>>;

  double interval = 0;   // The seconds of work that may be unsaved.
  double long_from = 0;  // From this time on, finished pieces of work are saved too.
  std::function<void(const std::string&, const Parts&)> save;
  // Calls back with the parts, if there are any of that name.
  std::function<void(const std::string&, const std::function<void(const Parts&)>&)> load;

  bool is_long() const { return save && now() >= long_from; }
};

// One named state among the checkpoints.
class Checkpoint {
 public:
  Checkpoint(const Checkpoints& checkpoints, std::string name)
      : checkpoints_(checkpoints), name_(std::move(name)) {}

  // A state that is slow to write is written less often.
  bool is_due() const {
    return checkpoints_.save && now() - since_ >= checkpoints_.interval * std::max(1.0, cost_ / kSlowSeconds);
  }

  // Lists are copied first. A state for whose copies there is no room is not saved.
  template <class State>
  void save(const State& state) {
    const double began = now();
    const size_t copied = std::apply([](const auto&... fields) { return (copy_size(fields) + ...); }, state);
    if (!copied || has_room(copied)) {
      Checkpoints::Parts parts;
      std::deque<std::vector<u8>> copies;
      std::apply([&](const auto&... fields) { (pack(fields, parts, copies), ...); }, state);
      checkpoints_.save(name_, parts);
    }
    since_ = now();
    cost_ = since_ - began;
  }

  template <class State>
  bool load(const State& state) {
    bool found = false;
    if (!checkpoints_.load) return found;
    checkpoints_.load(name_, [&](const Checkpoints::Parts& parts) {
      auto next = parts.begin();
      std::apply([&](auto&... fields) { (unpack(fields, next), ...); }, state);
      found = true;
    });
    since_ = now();
    return found;
  }

 private:
  static constexpr double kSlowSeconds = 10;

  template <class T>
  static constexpr bool kIsPlain = std::is_trivially_copyable_v<T>;

  template <class T>
  static std::span<const u8> bytes(const T& field) {
    if constexpr (kIsPlain<T>) {
      return {reinterpret_cast<const u8*>(&field), sizeof field};
    } else {
      return {reinterpret_cast<const u8*>(field.data()), field.size() * sizeof(field[0])};
    }
  }
  static size_t copy_size(const auto&) { return 0; }
  template <std::ranges::range List>
    requires(!kIsPlain<List>)
  static size_t copy_size(const std::vector<List>& lists) {
    size_t total = 0;
    for (const List& list : lists) total += sizeof(u32) + bytes(list).size();
    return total;
  }
  static void pack(const auto& field, Checkpoints::Parts& parts, auto&) { parts.push_back(bytes(field)); }
  // Each list follows its size.
  template <std::ranges::range List>
    requires(!kIsPlain<List>)
  static void pack(const std::vector<List>& lists, Checkpoints::Parts& parts, auto& copies) {
    std::vector<u8>& all = copies.emplace_back();
    all.reserve(copy_size(lists));
    for (const List& list : lists) {
      const u32 size = u32(list.size());
      for (const auto some : {bytes(size), bytes(list)}) all.insert(all.end(), some.begin(), some.end());
    }
    parts.push_back(all);
  }

  template <class T>
  static void fill(T& field, std::span<const u8> from) {
    if constexpr (!kIsPlain<T>) field.resize(from.size() / sizeof(field[0]));
    require(bytes(field).size() == from.size());
    std::ranges::copy(from, const_cast<u8*>(bytes(field).data()));
  }
  static void unpack(auto& field, auto& next) { fill(field, *next++); }
  template <std::ranges::range List>
    requires(!kIsPlain<List>)
  static void unpack(std::vector<List>& lists, auto& next) {
    using T = std::ranges::range_value_t<List>;
    lists.clear();
    u32 size;
    for (auto rest = *next++; !rest.empty(); rest = rest.subspan(sizeof size + size * sizeof(T))) {
      fill(size, rest.first(sizeof size));
      fill(lists.emplace_back(), rest.subspan(sizeof size, size * sizeof(T)));
    }
  }

  const Checkpoints& checkpoints_;
  std::string name_;
  double since_ = now(), cost_ = 0;
};

}  // namespace air
