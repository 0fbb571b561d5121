// Large runs of slots that are kept for the next replay, which would spend more time on fresh pages than on
// playing.
#pragma once

#include <map>
#include <mutex>

#include "simd/dispatch.hpp"

namespace air {

class Spares {
 public:
  // Slots that go back when it ends.
  class Lease {
   public:
    Lease(Spares& spares, size_t count) : spares_(spares), held_(spares.take(count, is_new_)) {}
    Lease(Lease&&) = default;
    ~Lease() {
      if (!held_ || held_.key() * sizeof(Slot) < kLeastBytes) return;
      const std::lock_guard lock(spares_.mutex_);
      spares_.kept_.insert(std::move(held_));
    }
    Slot* get() const { return held_.mapped().get(); }
    bool is_new() const { return is_new_; }

   private:
    bool is_new_ = false;
    Spares& spares_;
    std::multimap<size_t, Slots>::node_type held_;
  };

 private:
  static constexpr size_t kLeastBytes = size_t{1} << 22;

  // A run that is too short makes room for the new one.
  std::multimap<size_t, Slots>::node_type take(size_t count, bool& is_new) {
    const std::lock_guard lock(mutex_);
    if (const auto found = kept_.lower_bound(count); found != kept_.end()) return kept_.extract(found);
    is_new = true;
    if (!kept_.empty()) kept_.erase(kept_.begin());
    return kept_.extract(kept_.emplace(count, make_slots(count)));
  }

  std::mutex mutex_;
  std::multimap<size_t, Slots> kept_;
};

}  // namespace air
