#include "core/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <fstream>

#ifdef __APPLE__
#include <mach/mach.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace air {
namespace {

std::atomic<size_t> limit{0}, last_resident{0};

size_t resident() {
#ifdef __APPLE__
  mach_task_basic_info info;
  mach_msg_type_number_t count = MACH_TASK_BASIC_INFO_COUNT;
  const auto result = task_info(mach_task_self(), MACH_TASK_BASIC_INFO, task_info_t(&info), &count);
  return result == KERN_SUCCESS ? info.resident_size : 0;
#else
  size_t mapped = 0, pages = 0;
  std::ifstream("/proc/self/statm") >> mapped >> pages;
  return pages * size_t(sysconf(_SC_PAGESIZE));
#endif
}

// The heap keeps its addresses when it is freed, and `ulimit -v` counts them. Mapped arrays do not, but their
// pages are always fresh, which is slow.
void map_small_arrays([[maybe_unused]] bool is_wanted) {
#ifdef __GLIBC__
  constexpr int kSmall = 1 << 18, kUsual = 1 << 25;  // At the second, glibc's own threshold comes to rest.
  static std::atomic<bool> is_done{false};
  rlimit space;
  if (is_done.exchange(is_wanted) == is_wanted || getrlimit(RLIMIT_AS, &space) ||
      space.rlim_cur == RLIM_INFINITY)
    return;
  mallopt(M_MMAP_THRESHOLD, is_wanted ? kSmall : kUsual);
  mallopt(M_TRIM_THRESHOLD, 2 * kUsual);
#endif
}

std::string last_words;
std::terminate_handler usual_end;

// That is no worse than a kill, which every command survives.
void end_if_out_of_memory() {
  if (errno == ENOMEM && write(STDERR_FILENO, last_words.data(), last_words.size())) _exit(1);
}

}  // namespace

void prepare_for_rlimits(const std::string& message) {
  rlimit space, data;
  if (getrlimit(RLIMIT_AS, &space) || getrlimit(RLIMIT_DATA, &data) || usual_end) return;
  if (space.rlim_cur == RLIM_INFINITY && data.rlim_cur == RLIM_INFINITY) return;
#ifdef __GLIBC__
  // Each thread's arena reserves 64 MiB of addresses. Together they get an eighth of all.
  if (space.rlim_cur != RLIM_INFINITY) mallopt(M_ARENA_MAX, int(std::max<rlim_t>(space.rlim_cur >> 29, 1)));
#endif
  last_words = message;
  usual_end = std::set_terminate([] { end_if_out_of_memory(), usual_end(); });
  struct sigaction action{};
  if (sigaction(SIGABRT, nullptr, &action) || action.sa_handler != SIG_DFL) return;
  std::signal(SIGABRT,
              [](int) { end_if_out_of_memory(), std::signal(SIGABRT, SIG_DFL), std::raise(SIGABRT); });
}

unsigned most_threads() {
  rlimit space, data, stack;
  if (getrlimit(RLIMIT_AS, &space) || getrlimit(RLIMIT_DATA, &data) || getrlimit(RLIMIT_STACK, &stack))
    return kNone;
  // Together they get an eighth of all, like the arenas. Without a limit a stack has the usual size.
  const rlim_t each = stack.rlim_cur == RLIM_INFINITY ? 8 << 20 : stack.rlim_cur;
  return unsigned(std::clamp<rlim_t>(std::min(space.rlim_cur, data.rlim_cur) / 8 / each, 2, kNone));
}

void limit_memory(size_t bytes) {
  if (!bytes) map_small_arrays(false);
  last_resident = bytes ? resident() : 0;
  limit = bytes;
}

double memory_share() {
  const size_t most = limit;
  return most ? double(last_resident) / double(most) : 0;
}

void check_memory(size_t more) {
  const size_t most = limit;
  if (!most) return;
  last_resident = resident();
  if (memory_share() > kFillingUp) map_small_arrays(true);
  if (last_resident + more <= most) return;
  return_freed_memory();
  if (const size_t held = resident() + more; held > most) throw OverMemory(std::to_string(held));
}

bool has_room(size_t more) {
  const size_t most = limit;
  return !most || resident() + more <= most;
}

void return_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace air
