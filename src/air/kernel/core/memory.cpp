#include "core/memory.hpp"

#include <unistd.h>

#include <atomic>
#include <fstream>
#include <string>

#ifdef __APPLE__
#include <mach/mach.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace air {
namespace {

std::atomic<size_t> limit{0};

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

}  // namespace

void limit_memory(size_t bytes) { limit = bytes; }

bool is_memory_short() { return limit && resident() > limit / 2; }

void check_memory(size_t more) {
  const size_t most = limit;
  if (!most || resident() + more <= most) return;
  return_freed_memory();
  if (const size_t held = resident() + more; held > most) throw OverMemory(std::to_string(held));
}

void return_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace air
