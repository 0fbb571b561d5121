// Fits outlines of partial fractions, as outlines/remainder.cpp does. Each block of threads takes one
// coefficient.

namespace fit {

using dense::kThreads;
using dense::Matrix;

constexpr u32 kLanes = 8, kTermsAtOnce = 8;

struct Job {
  Prime prime;
  const u64* plan;
  u64 *values, *scratch;
  u64* numbers;  // Plain. Each term has one for each side.

  template <class Record>
  __device__ const Record* at(u64 place) const {
    return reinterpret_cast<const Record*>(plan + place);
  }
  __device__ const plan::Head& head() const { return *at<plan::Head>(0); }
  __device__ const u64* row(u64 number) const { return scratch + at<plan::Row>(head().rows)[number].offset; }
};

extern "C" __global__ void __launch_bounds__(kThreads) tabulate_rows(const Job job) {
  const plan::Row row = job.at<plan::Row>(job.head().rows)[blockIdx.x];
  for (u64 point = threadIdx.x; point < row.points; point += kThreads) {
    u64 product = job.prime.scaled(1);
    for (u32 k = 0; k < row.count; ++k) {
      const plan::Power power = job.at<plan::Power>(row.powers)[k];
      product =
          job.prime.times_power(product, job.prime.scaled(job.values[power.base + point]), power.exponent);
    }
    job.scratch[row.offset + point] = product;
  }
}

class Fitter {
 public:
  __device__ Fitter(const Job& job, dense::Halves* shared)
      : job_(job),
        prime_(job.prime),
        fit_(job.at<plan::Fit>(job.head().fits)[blockIdx.x]),
        algebra_{job.prime, shared},
        sides_{job.values + fit_.sides, fit_.points} {}

  __device__ void run() const {
    const u64* const factor = job_.row(fit_.factor);
    for (u32 point = threadIdx.x; point < fit_.points; point += kThreads) {
      const u64 scale = prime_.negate(prime_.scaled(factor[point]));
      for (u32 side = 0; side < fit_.count; ++side)
        sides_(side, point) = prime_.times(sides_(side, point), scale);
    }
    __syncthreads();
    for (u32 k = 0; k < fit_.step_count; ++k) {
      const plan::Step& step = job_.at<plan::Step>(fit_.steps)[k];
      if (step.groups) solve(step);
      subtract(step);
    }
  }

 private:
  __device__ void solve(const plan::Step& step) const {
    const u32 size = step.count, sides = fit_.count;
    const Matrix system{job_.scratch + fit_.matrix, size};
    const u64 runs = (size + kTermsAtOnce - 1) / kTermsAtOnce;
    for (u64 k = threadIdx.x; k < runs * size; k += kThreads)
      set_terms(step, system, k / size * kTermsAtOnce, k % size);
    for (u32 k = threadIdx.x; k < sides * size; k += kThreads) {
      u128 sum = 0;
      for_each_point(step, k % size,
                     [&](u32 point, u64 weight) { sum += u128(weight) * sides_(k / size, point); });
      system(size + k / size, k % size) = prime_.reduce(sum);
    }
    __syncthreads();
    algebra_.solve(system, size, sides);
    for (u32 k = threadIdx.x; k < sides * size; k += kThreads)
      job_.numbers[step.numbers + k] = prime_.reduce(system(size + k % sides, k / sides));
    __syncthreads();
  }

  // An equation is a weighted sum over neighbouring points of one line.
  template <class Visit>
  __device__ void for_each_point(const plan::Step& step, u32 equation, Visit visit) const {
    const u32 slot = equation / kLanes, groups = step.groups;
    u32 point = (slot % groups * u32(job_.head().length) + slot / groups) * kLanes + equation % kLanes;
    const u64* const later = job_.row(step.later);
    for (u32 k = 0; k <= step.order; ++k, point += kLanes)
      visit(point, prime_.times(job_.plan[step.binomials + k], later[point]));
  }

  // Neighbouring terms mostly have the same poles.
  __device__ void set_terms(const plan::Step& step, Matrix system, u32 first, u32 equation) const {
    const u64 *poles[kTermsAtOnce], *monomials[kTermsAtOnce];
    u128 sums[kTermsAtOnce] = {};
#pragma unroll
    for (u32 k = 0; k < kTermsAtOnce; ++k) {
      const plan::Term term = job_.at<plan::Term>(step.terms)[dense::least(first + k, step.count - 1)];
      poles[k] = job_.row(term.poles);
      monomials[k] = job_.row(term.monomial);
    }
    for_each_point(step, equation, [&](u32 point, u64 weight) {
      u64 factor = 0;
#pragma unroll
      for (u32 k = 0; k < kTermsAtOnce; ++k) {
        if (!k || poles[k] != poles[k - 1]) factor = prime_.times(weight, poles[k][point]);
        sums[k] += u128(factor) * monomials[k][point];
      }
    });
#pragma unroll
    for (u32 k = 0; k < kTermsAtOnce; ++k) {
      if (first + k < step.count) system(first + k, equation) = prime_.reduce(sums[k]);
    }
  }

  __device__ void subtract(const plan::Step& step) const {
    const plan::Term* const terms = job_.at<plan::Term>(step.terms);
    const plan::Row* const rows = job_.at<plan::Row>(job_.head().rows);
    const u64 *const numbers = job_.numbers + step.numbers, *const scratch = job_.scratch, sides = fit_.count;
    const Prime prime = prime_;
    const auto number = [=](u32 side, u32 term) { return prime.scaled(numbers[term * sides + side]); };
    const auto value = [=](u32 term, u32 point) {
      return prime.times(scratch[rows[terms[term].poles].offset + point],
                         scratch[rows[terms[term].monomial].offset + point]);
    };
    algebra_.multiply<16>(sides_, number, value, sides, step.points_left, step.count);
  }

  const Job& job_;
  const Prime prime_;
  const plan::Fit fit_;
  const dense::Algebra algebra_;
  const Matrix sides_;  // Minus what is left of them.
};

extern "C" __global__ void __launch_bounds__(kThreads) fit_outlines(const Job job) {
  __shared__ dense::Halves shared[dense::kSharedWords];
  Fitter(job, shared).run();
}

}  // namespace fit
