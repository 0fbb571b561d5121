// Writes many small files while the caller goes on. Python threads cannot: after each system call they would
// wait for the GIL.
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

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
  std::string path, seal;
  nb::bytes body;  // Only a holder of the GIL copies or destroys it.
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

int write_file(const File& file) {
  const int descriptor = open_file(file.path);
  if (descriptor < 0) return errno;
  int error = write_all(descriptor, {file.body.c_str(), file.body.size()});
  if (!error) error = write_all(descriptor, file.seal);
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
    const nb::bytes body(nb::bytes("").attr("join")(pieces));
    char digits[10];
    std::snprintf(digits, sizeof digits, "%08x\n", mark_.empty() ? 0 : nb::cast<u32>(crc32_(body)));
    next_.files.push_back({prefix_ + path, mark_.empty() ? "" : mark_ + digits, body});
    next_.bytes += body.size();
    if (next_.files.size() >= kBatchFiles || next_.bytes >= kBatchBytes) launch(kBatchesUnderWay);
  }

  void finish() { launch(0); }

 private:
  static constexpr size_t kBatchFiles = 256, kBatchBytes = 1 << 19, kBatchesUnderWay = 3;

  // `outcome` is the first to be destroyed, and waits for its thread.
  struct Batch {
    std::vector<File> files;
    size_t bytes = 0;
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
        for (File& file : kept.files) {
          if (const int error = write_file(file)) return {error, file.path};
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
  const nb::object crc32_ = nb::module_::import_("zlib").attr("crc32");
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
