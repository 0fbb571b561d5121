// Writes many small files while the caller goes on. Python threads cannot: after each system call they would
// wait for the GIL.
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <condition_variable>
#include <cstdio>
#include <deque>
#include <future>
#include <thread>

#include "bindings/bind.hpp"

namespace air {
namespace {

struct File {
  std::string path;
  std::vector<std::string_view> pieces;
  nb::tuple owners;  // Only a holder of the GIL copies or destroys it.
};

struct Failure {
  int number = 0;
  std::string path;
};

// Makes the file's folder too. There is no O_TRUNC, after which ext4 would send each file to the disk at
// once.
int open_file(const std::string& path) {
  const auto attempt = [&] { return open(path.c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666); };
  const int descriptor = attempt();
  if (descriptor >= 0 || errno != ENOENT) return descriptor;
  return mkdir(path.substr(0, path.rfind('/')).c_str(), 0777) && errno != EEXIST ? -1 : attempt();
}

int write_all(int descriptor, std::string_view data) {
  while (!data.empty()) {
    const ssize_t count = write(descriptor, data.data(), data.size());
    if (count < 0 && errno != EINTR) return errno;
    data.remove_prefix(std::max<ssize_t>(count, 0));
  }
  return 0;
}

// zlib's checksum, sixteen bytes at a time. Python's would need the GIL, and its library may have no header.
u32 crc32(std::string_view data) {
  static constexpr auto kTables = [] {
    std::array<std::array<u32, 256>, 16> tables{};
    for (u32 byte = 0; byte < 256; ++byte) {
      for (u32 sum = byte; auto& table : tables) {
        for (int bit = 0; bit < 8; ++bit) sum = sum >> 1 ^ (sum & 1 ? 0xEDB88320 : 0);
        table[byte] = sum;
      }
    }
    return tables;
  }();
  u32 sum = ~u32{0};
  for (; data.size() >= 16; data.remove_prefix(16)) {
    const u32 before = std::exchange(sum, 0);
    for (int k = 16; k--;) sum ^= kTables[15 - k][u8(data[k] ^ (k < 4 ? before >> 8 * k : 0))];
  }
  for (const char byte : data) sum = sum >> 8 ^ kTables[0][u8(byte ^ sum)];
  return ~sum;
}

// With a `mark`, the file ends in that and its checksum. `text` is work space.
int write_file(const File& file, const std::string& mark, std::string& text) {
  text.clear();
  for (const std::string_view piece : file.pieces) text += piece;
  if (char digits[10]; !mark.empty()) {
    std::snprintf(digits, sizeof digits, "%08x\n", crc32(text));
    text.append(mark).append(digits);
  }
  const int descriptor = open_file(file.path);
  if (descriptor < 0) return errno;
  const int error = write_all(descriptor, text);
  // NFS reports a full disk only on closing.
  return close(descriptor) && !error ? errno : error;
}

template <class Task>
auto in_background(Task task) {
  return std::async(std::launch::async | std::launch::deferred, task);
}

class FileWriter {
 public:
  FileWriter(std::string_view folder, std::string_view mark)
      : prefix_(std::string(folder) + '/'), mark_(mark) {}
  FileWriter(const FileWriter&) = delete;
  ~FileWriter() { stop_reserving(); }

  void reserve(std::vector<std::string> paths) {
    stop_reserving();
    is_reserving_ = true;
    reservation_ = in_background([this, paths = std::make_shared<decltype(paths)>(std::move(paths))] {
      for (const std::string& path : *paths) {
        const int descriptor = is_reserving_ ? open_file(prefix_ + path) : -1;
        if (descriptor < 0) return;
        close(descriptor);
      }
    });
  }

  void add(const std::string& path, const nb::list& pieces) {
    const nb::tuple owners(pieces);
    const File& file =
        next_.files.emplace_back(File{prefix_ + path, nb::cast<decltype(File::pieces)>(owners), owners});
    size_t size = mark_.size() + 9;
    for (const std::string_view piece : file.pieces) size += piece.size();
    next_.bytes += size;
    next_.longest = std::max(next_.longest, size);
    if (next_.files.size() >= kBatchFiles || next_.bytes >= kBatchBytes)
      launch(next_.longest > kBatchBytes ? kLongUnderWay : kBatchesUnderWay);
  }

  void finish() { launch(0); }

 private:
  static constexpr size_t kBatchFiles = 256, kBatchBytes = 1 << 19, kBatchesUnderWay = 8, kLongUnderWay = 2;

  // `outcome` is the first to be destroyed, and waits for its thread.
  struct Batch {
    std::vector<File> files;
    size_t bytes = 0, longest = 0;
    std::future<Failure> outcome;
  };

  void stop_reserving() {
    is_reserving_ = false;
    if (reservation_.valid()) std::exchange(reservation_, {}).wait();
  }

  // Starts the batch, and waits until at most `allowed` are under way. A failure is raised for ever after.
  void launch(size_t allowed) {
    stop_reserving();
    if (Batch batch = std::exchange(next_, {}); !batch.files.empty() && !failure_.number) {
      Batch& kept = under_way_.emplace_back(std::move(batch));
      kept.outcome = in_background([this, &kept]() -> Failure {
        std::string text;
        text.reserve(kept.longest);
        for (File& file : kept.files) {
          if (const int error = write_file(file, mark_, text)) return {error, file.path};
        }
        return {};
      });
    }
    for (; under_way_.size() > (failure_.number ? 0 : allowed); under_way_.pop_front()) {
      Failure failure = unlocked([&] { return wait_for(under_way_.front()); });
      if (failure.number) failure_ = std::move(failure);
    }
    if (failure_.number) {
      errno = failure_.number;
      PyErr_SetFromErrnoWithFilename(PyExc_OSError, failure_.path.c_str());
      throw nb::python_error();
    }
  }

  static Failure wait_for(Batch& batch) {
    try {
      return batch.outcome.get();
    } catch (const std::exception&) {  // an allocation failed, here or on its thread
      return {ENOMEM, batch.files.front().path};
    }
  }

  const std::string prefix_, mark_;
  std::atomic<bool> is_reserving_{false};
  std::future<void> reservation_;
  Batch next_;
  std::deque<Batch> under_way_;
  Failure failure_;
};

// Touches an open file at intervals. A Python thread would fall silent while FLINT holds the GIL.
class Heartbeat {
 public:
  Heartbeat(int descriptor, double seconds)
      : thread_([this, descriptor, pause = std::chrono::duration<double>(seconds)] {
          std::unique_lock lock(mutex_);
          while (!wake_.wait_for(lock, pause, [this] { return is_stopped_; })) futimens(descriptor, nullptr);
        }) {}
  ~Heartbeat() { stop(); }

  void stop() {
    {
      const std::lock_guard lock(mutex_);
      is_stopped_ = true;
    }
    wake_.notify_one();
    if (thread_.joinable()) thread_.join();
  }

 private:
  std::mutex mutex_;
  std::condition_variable wake_;
  bool is_stopped_ = false;
  std::thread thread_;
};

}  // namespace

void bind_files(nb::module_& module) {
  nb::class_<FileWriter>(module, "FileWriter")
      .def(nb::init<std::string_view, std::string_view>())
      .def("reserve", &FileWriter::reserve)
      .def("add", &FileWriter::add)
      .def("finish", &FileWriter::finish);
  nb::class_<Heartbeat>(module, "Heartbeat").def(nb::init<int, double>()).def("stop", &Heartbeat::stop);
}

}  // namespace air
