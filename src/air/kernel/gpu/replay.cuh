// Replays a tape in levels (tape/levels.hpp). A block of threads takes a tile of points through the whole
// tape, so blocks never wait for each other, and what one has just computed is still in its cache.

namespace replay {

// A team shares one instruction, and each of its threads has a pair of points.
constexpr u32 kTeam = AIR_TILE / 2, kTeams = AIR_REPLAY_THREADS / kTeam;
constexpr u32 kDot = 0, kInvert = 1, kNone = ~0u;

struct alignas(16) Pair {
  u64 first, second;
};

struct Tape {
  const u32 *words, *starts, *borders, *numbers;
  const u64* constants;  // Plain.
  u64 levels, loaded, first_slot;
};

// The arrays are those of tape/sampling.hpp.
struct Job {
  Prime prime;
  Tape clearing, main;
  const u64* points;
  u64 count, symbols;
  const u32 *shapes, *factors;  // Without a clearing tape there are no factors.
  const u64* offsets;           // Of each output in the values.
  const u64* masks;             // For each shape, a word for each 64 points.
  const u32* before;            // For each of these words, the bits of its shape in the earlier ones.
  u64 *values, *failed;         // The second has a word for each point.
  // Each block has so many slots. The first ones are the outputs of the clearing tape.
  Pair* memory;
  u64 slots;
};

class Player {
 public:
  __device__ explicit Player(const Job& job)
      : job_(job),
        prime_(job.prime),
        team_(threadIdx.x / kTeam),
        table_(job.memory + blockIdx.x * job.slots * kTeam + threadIdx.x % kTeam) {}

  __device__ void load_constants(const Tape& tape) {
    slots_ = table_ + tape.first_slot * kTeam;
    for (u32 k = team_; k < tape.loaded; k += kTeams) {
      const u64 constant = prime_.scaled(tape.constants[k]);
      at(job_.symbols + k) = {constant, constant};
    }
  }

  template <bool kIsClearing>
  __device__ void play(const Tape& tape, u64 tile) {
    slots_ = table_ + tape.first_slot * kTeam;
    point_ = tile * AIR_TILE + threadIdx.x % kTeam * 2;
    for (u32 k = team_; k < job_.symbols; k += kTeams)
      at(k) = {coordinate(point_, k), coordinate(point_ + 1, k)};
    __syncthreads();
    for (u32 level = 0; level < tape.levels; ++level) {
      for (u32 k = tape.borders[level] + team_, end = tape.borders[level + 1]; k < end; k += kTeams) {
        const u32* const code = tape.words + tape.starts[k];
        const u32 head = code[0], result = code[1];
        if ((head & 3) == kDot) {
          at(result) = dot(code + 2, head >> 2);
        } else if ((head & 3) == kInvert) {
          at(result) = inverse(at(code[2]));
        } else if (const u64 number = tape.numbers[result]; number == kNone) {
          continue;
        } else if (kIsClearing) {
          table_[number * kTeam] = at(code[2]);
        } else {
          output(number, at(code[2]));
        }
      }
      __syncthreads();
    }
  }

 private:
  __device__ Pair& at(u64 slot) const { return slots_[slot * kTeam]; }

  // The last point fills up the last tile.
  __device__ u64 within(u64 point) const { return point < job_.count ? point : job_.count - 1; }
  __device__ u64 coordinate(u64 point, u32 symbol) const {
    return prime_.scaled(job_.points[within(point) * job_.symbols + symbol]);
  }

  __device__ Pair dot(const u32* pairs, u32 count) const {
    u128 first = 0, second = 0;
#pragma unroll 4
    for (u32 k = 0; k < count; ++k) {
      const Pair a = at(pairs[2 * k]), b = at(pairs[2 * k + 1]);
      prime_.accumulate(first, a.first, b.first);
      prime_.accumulate(second, a.second, b.second);
    }
    return {prime_.reduce(first), prime_.reduce(second)};
  }

  // One inversion serves both points. A zero must not spoil its neighbour.
  __device__ Pair inverse(Pair a) const {
    if (!a.first) job_.failed[within(point_)] = a.first = 1;
    if (!a.second) job_.failed[within(point_ + 1)] = a.second = 1;
    const u64 both = prime_.invert(prime_.times(a.first, a.second));
    return {prime_.times(both, a.second), prime_.times(both, a.first)};
  }

  __device__ void output(u64 number, Pair value) const {
    const u64 word = job_.shapes[number] * ((job_.count + 63) / 64) + point_ / 64;
    const u64 mask = job_.masks[word], bit = u64(1) << point_ % 64;
    if (!(mask & 3 * bit)) return;
    for (u32 k = 0; job_.factors && k < 3; ++k) {
      const u64 factor = job_.factors[3 * number + k];
      if (factor == kNone) continue;
      const Pair other = table_[factor * kTeam];
      value = {prime_.times(value.first, other.first), prime_.times(value.second, other.second)};
    }
    u64* next = job_.values + job_.offsets[number] + job_.before[word] + __popcll(mask & (bit - 1));
    if (mask & bit) *next++ = prime_.reduce(value.first);
    if (mask & 2 * bit) *next = prime_.reduce(value.second);
  }

  const Job& job_;
  const Prime prime_;
  const u32 team_;
  Pair *const table_, *slots_ = nullptr;
  u64 point_ = 0;
};

extern "C" __global__ void __launch_bounds__(AIR_REPLAY_THREADS, AIR_REPLAY_BLOCKS)
    replay_tape(const Job job) {
  Player player(job);
  if (job.factors) player.load_constants(job.clearing);
  player.load_constants(job.main);
  for (u64 tile = blockIdx.x; tile * AIR_TILE < job.count; tile += gridDim.x) {
    if (job.factors) player.play<true>(job.clearing, tile);
    player.play<false>(job.main, tile);
  }
}

}  // namespace replay
