#include "core/threads.hpp"

#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <system_error>
#include <vector>

#include "core/memory.hpp"

namespace air {

void (*check_signals)() = nullptr;

namespace {

constexpr std::chrono::milliseconds kPollPeriod{20};

struct Stopped {};

thread_local const std::atomic<bool>* stopping = nullptr;
thread_local bool is_worker = false;
thread_local std::chrono::steady_clock::time_point last_poll;

}  // namespace

void poll() {
  if (stopping && stopping->load(std::memory_order_relaxed)) throw Stopped();
  if (is_worker || !check_signals) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - last_poll < kPollPeriod) return;
  last_poll = now;
  check_signals();
  check_memory();
}

void parallel_for(size_t count, unsigned threads, const std::function<void(size_t, unsigned)>& task) {
  if (threads <= 1) {
    for (size_t index = 0; index < count; ++index) poll(), task(index, 0);
    return;
  }
  std::atomic<size_t> next{0};
  std::atomic<bool> stop{false};
  std::exception_ptr failure;
  const auto guarded = [&](const auto& action) {
    stopping = &stop;
    try {
      action();
    } catch (const Stopped&) {
    } catch (...) {
      if (!stop.exchange(true)) failure = std::current_exception();
    }
    stopping = nullptr;
  };
  const auto work = [&](unsigned thread) {
    is_worker = thread > 0;
    guarded([&] {
      for (size_t index; (index = next++) < count;) {
        poll();
        task(index, thread);
      }
    });
  };

  std::vector<std::future<void>> workers;
  workers.reserve(threads);
  try {
    for (unsigned thread = 1; thread < threads && thread < count; ++thread) {
      workers.push_back(std::async(std::launch::async, work, thread));
    }
  } catch (const std::system_error&) {
    // A limit on threads or memory: those that did start do the work.
  }
  work(0);
  for (auto& worker : workers) {
    while (worker.wait_for(kPollPeriod) != std::future_status::ready) guarded(poll);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace air
