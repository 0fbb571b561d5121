// Writes many small files while the caller goes on. Python threads cannot: after each system call they would
// wait for the GIL.
#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <deque>
#include <future>

#include "bind.hpp"

namespace air {
namespace {

struct File {
  std::string path, data;
};

struct Failure {
  int number = 0;
  std::string path;
};

int write_file(const File& file) {
  const int descriptor = open(file.path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
  if (descriptor < 0) return errno;
  int error = 0;
  for (size_t done = 0; done < file.data.size() && !error;) {
    const ssize_t count = write(descriptor, file.data.data() + done, file.data.size() - done);
    if (count >= 0) {
      done += count;
    } else if (errno != EINTR) {
      error = errno;
    }
  }
  // NFS reports a full disk only on closing.
  return close(descriptor) && !error ? errno : error;
}

Failure write_batch(const std::vector<File>& batch) {
  for (const File& file : batch) {
    if (const int error = write_file(file)) return {error, file.path};
  }
  return {};
}

class FileWriter {
 public:
  FileWriter() = default;
  FileWriter(const FileWriter&) = delete;

  void add(const nb::bytes& path, const nb::bytes& data) {
    batch_.push_back({{path.c_str(), path.size()}, {data.c_str(), data.size()}});
    bytes_ += data.size();
    if (batch_.size() >= kBatchFiles || bytes_ >= kBatchBytes) launch(kBatchesUnderWay);
  }

  void finish() { launch(0); }

 private:
  static constexpr size_t kBatchFiles = 128, kBatchBytes = 2 << 20, kBatchesUnderWay = 3;

  // Starts the batch, and waits until at most `allowed` are under way. A failure is raised for ever after.
  void launch(size_t allowed) {
    if (!batch_.empty() && !failure_.number) {
      const auto batch = std::make_shared<std::vector<File>>(std::move(batch_));
      const auto task = [batch] { return write_batch(*batch); };
      under_way_.push_back(std::async(std::launch::async | std::launch::deferred, task));
    }
    batch_.clear();
    bytes_ = 0;
    unlocked([&] {
      for (; under_way_.size() > (failure_.number ? 0 : allowed); under_way_.pop_front()) {
        if (Failure failure = under_way_.front().get(); failure.number) failure_ = failure;
      }
    });
    if (failure_.number) {
      errno = failure_.number;
      PyErr_SetFromErrnoWithFilename(PyExc_OSError, failure_.path.c_str());
      throw nb::python_error();
    }
  }

  std::vector<File> batch_;
  size_t bytes_ = 0;
  std::deque<std::future<Failure>> under_way_;
  Failure failure_;
};

}  // namespace

void bind_files(nb::module_& module) {
  nb::class_<FileWriter>(module, "FileWriter")
      .def(nb::init<>())
      .def("add", &FileWriter::add)
      .def("finish", &FileWriter::finish);
}

}  // namespace air
