// Interpolation on the grid, of eight polynomials at once.
#include <algorithm>
#include <map>

#include "core/threads.hpp"
#include "reconstruct/grid.hpp"
#include "reconstruct/newton.hpp"

namespace air {
namespace {

// The least takes some tenths of a millisecond.
constexpr size_t kLeastTermsPerTask = size_t{1} << 12, kMostTermsPerTask = size_t{1} << 17;

}  // namespace

// Works on the union of eight shapes. A divided difference depends on lower points only, so a polynomial's
// own are right whatever stands at the others; these are then cleared.
class Grid::Interpolator {
 public:
  Interpolator(const Grid& grid, const Prime& prime, const std::vector<Newton>& newtons, size_t longest)
      : grid_(grid),
        prime_(prime),
        newtons_(newtons),
        position_(grid.points_),
        lines_(newtons.size()),
        work_(longest) {}

  void prepare(std::span<const u32> shapes) {
    std::vector<u32> distinct(shapes.begin(), shapes.end());
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    if (distinct == shapes_) return;
    shapes_ = distinct;

    std::vector<u64> all(grid_.words());
    for (u32 shape : shapes_) std::ranges::transform(all, mask(shape), all.begin(), std::bit_or<>());
    points_.clear();
    for_each_bit(all, [&](u32 point) {
      position_[point] = u32(points_.size());
      points_.push_back(point);
    });
    slots_.resize(points_.size());
    for (size_t variable = 0; variable < lines_.size(); ++variable) trace_lines(variable, all);

    std::erase_if(ansatz_of_,
                  [&](const auto& ansatz) { return std::ranges::count(shapes_, ansatz.first) == 0; });
    for (u32 shape : shapes_) {
      Ansatz& ansatz = ansatz_of_[shape];
      if (ansatz.terms.empty()) ansatz.terms = grid_.terms(shape);
      ansatz.own.clear();
      ansatz.foreign.clear();
      const auto bits = mask(shape);
      for (u32 k = 0; k < points_.size(); ++k) {
        (bits[points_[k] / 64] >> points_[k] % 64 & 1 ? ansatz.own : ansatz.foreign).push_back(k);
      }
    }
  }

  // `next` is where each chunk goes on, and `counts` how many samples it has for each shape.
  void run(std::span<const u32> shapes, std::span<const u64*> next, const std::vector<u32>& counts,
           const std::vector<u64>& monomials, u64*& coefficients, u64* values) {
    if (shapes_.size() > 1 || shapes.size() < kLanes) std::ranges::fill(slots_, Slot{});
    for (size_t lane = 0; lane < shapes.size(); ++lane) {
      const u32* position = ansatz_of_[shapes[lane]].own.data();
      for (size_t chunk = 0; chunk < next.size(); ++chunk) {
        const u64* const end = next[chunk] + counts[shapes[lane] * next.size() + chunk];
        for (const u64* sample = std::exchange(next[chunk], end); sample != end; ++sample) {
          slots_[*position++].lane[lane] = *sample;
        }
      }
    }
    backend().encode(prime_.p, slots_.data(), slots_.size());
    for (size_t k = 0; k < lines_.size(); ++k) newtons_[k].divide(slots_.data(), lines_[k], work_.data());
    for (size_t lane = 0; lane < shapes.size(); ++lane) {
      for (u32 position : ansatz_of_[shapes[lane]].foreign) slots_[position].lane[lane] = 0;
    }
    for (size_t k = 0; k < lines_.size(); ++k) newtons_[k].expand(slots_.data(), lines_[k], work_.data());
    backend().decode(prime_.p, slots_.data(), slots_.size());

    for (size_t lane = 0; lane < shapes.size(); ++lane) {
      u128 sum = 0;
      u64* out = coefficients;
      for (u32 point : ansatz_of_[shapes[lane]].terms) {
        const u64 coefficient = *out++ = slots_[position_[point]].lane[lane];
        sum += u128(coefficient) * monomials[point];
      }
      coefficients = out;
      values[lane] = u64(sum % prime_.p);
    }
  }

 private:
  struct Ansatz {
    std::vector<u32> terms, own, foreign;
  };

  std::span<const u64> mask(u32 shape) const {
    return grid_.masks().subspan(shape * grid_.words(), grid_.words());
  }

  void trace_lines(size_t variable, const std::vector<u64>& all) {
    const size_t n = grid_.variables_;
    std::vector<u32>& lines = lines_[variable];
    lines.clear();
    for (u32 start : points_) {
      if (grid_.exponents_[start * n + variable]) continue;
      const size_t head = lines.size();
      lines.push_back(0);
      for (u32 point = start; point != kNone && all[point / 64] >> point % 64 & 1;
           point = grid_.next_[point * n + variable]) {
        lines.push_back(position_[point]);
      }
      lines[head] = u32(lines.size() - head - 1);
      if (lines[head] == 1) lines.resize(head);
    }
  }

  const Grid& grid_;
  Prime prime_;
  const std::vector<Newton>& newtons_;
  std::vector<u32> shapes_, points_, position_;
  std::map<u32, Ansatz> ansatz_of_;
  std::vector<std::vector<u32>> lines_;
  std::vector<Slot> slots_, work_;
};

std::vector<u64> Grid::interpolate(const Prime& prime, std::span<const u64> nodes, size_t rows,
                                   std::span<const u32> shapes, const std::vector<Chunk>& chunks,
                                   std::span<const u64> point, std::span<u64> coefficients,
                                   unsigned threads) const {
  require(rows && rows <= variables_ && prime.p <= kMaxLanePrime && !chunks.empty() && !chunks[0].begin);
  const size_t longest = nodes.size() / rows;
  std::vector<Newton> newtons;
  for (size_t variable = 0; variable < rows; ++variable) {
    size_t length = 0;
    for (size_t k = variable; k < exponents_.size(); k += variables_)
      length = std::max(length, size_t(exponents_[k]) + 1);
    require(length <= longest);
    newtons.emplace_back(prime, nodes.subspan(variable * longest, length));
  }
  const std::vector<u64> at_point = monomials(prime, point);

  std::vector<u32> counts(sizes_.size() * chunks.size());
  parallel_runs(sizes_.size(), kMostTermsPerTask / words() + 1, threads, [&](size_t shape, size_t last) {
    for (; shape < last; ++shape) {
      size_t chunk = 0;
      for (size_t word = 0; word < words(); ++word) {
        for (u64 bits = masks_[shape * words() + word], later; bits; bits = later) {
          const size_t point = 64 * word + __builtin_ctzll(bits);
          while (chunk + 1 < chunks.size() && chunks[chunk + 1].begin <= point) ++chunk;
          const size_t end = chunk + 1 < chunks.size() ? chunks[chunk + 1].begin - 64 * word : 64;
          later = end < 64 ? bits >> end << end : 0;
          counts[shape * chunks.size() + chunk] += __builtin_popcountll(bits ^ later);
        }
      }
    }
  });

  struct Task {
    size_t first, offset;
    std::vector<const u64*> next;
  };
  std::vector<Task> tasks;
  std::vector<size_t> taken(chunks.size());
  const size_t terms = std::clamp(coefficients.size() / (4 * threads), kLeastTermsPerTask, kMostTermsPerTask);
  size_t offset = 0;
  for (size_t k = 0; k < shapes.size(); offset += sizes_.at(shapes[k++])) {
    if (tasks.empty() || (k % kLanes == 0 && offset - tasks.back().offset > terms)) {
      tasks.push_back({k, offset, {}});
      for (size_t chunk = 0; chunk < chunks.size(); ++chunk) {
        tasks.back().next.push_back(chunks[chunk].values.data() +
                                    std::min(taken[chunk], chunks[chunk].values.size()));
      }
    }
    for (size_t chunk = 0; chunk < chunks.size(); ++chunk)
      taken[chunk] += counts.at(shapes[k] * chunks.size() + chunk);
  }
  require(offset == coefficients.size());
  require(std::ranges::equal(taken, chunks, {}, {}, [](const Chunk& chunk) { return chunk.values.size(); }));

  std::vector<u64> values(shapes.size());
  std::vector<std::unique_ptr<Interpolator>> interpolators(threads);
  parallel_for(tasks.size(), threads, [&](size_t task, unsigned thread) {
    if (!interpolators[thread])
      interpolators[thread] = std::make_unique<Interpolator>(*this, prime, newtons, longest);
    const size_t end = task + 1 < tasks.size() ? tasks[task + 1].first : shapes.size();
    u64* out = coefficients.data() + tasks[task].offset;
    for (size_t first = tasks[task].first; first < end; first += kLanes) {
      const auto some = shapes.subspan(first, std::min<size_t>(kLanes, end - first));
      interpolators[thread]->prepare(some);
      interpolators[thread]->run(some, tasks[task].next, counts, at_point, out, &values[first]);
    }
  });
  return values;
}

}  // namespace air
