// The loops that run on eight values at once, and the choice of the instructions that run them.
//
// Each back end is compiled for its own instruction set. So that no such code can leak into the rest through
// the linker, this header and those of the back ends hold plain data, and code with internal linkage only.
#pragma once

#include "core/words.hpp"

namespace air {

constexpr int kLanes = 8;
// The bounds in the lanes' headers hold for primes up to this.
constexpr u64 kMaxLanePrime = (u64{1} << 50) - (u64{1} << 20);

// Eight residues, either plain or encoded as a back end likes them. Zero is all zero bits in both.
struct alignas(64) Slot {
  u64 lane[kLanes];
};

// A tape is a row of 32-bit words. An instruction begins with its opcode in two bits, and a count above them.
//
//   kDot      n   result, then n pairs a, b     result = sum of a * b
//   kInvert   n   n pairs result, a             result = 1 / a, at the price of one inversion
//   kOutput   1   number, a, and a word of padding, which keeps later pairs in step
enum Opcode : u32 { kDot, kInvert, kOutput };
// Replay prefetches the slots named this many words ahead, so as many words must follow the last instruction.
constexpr size_t kLookAhead = 80;

// Where an output goes: from `offset` on stand its values at the points of its shape.
struct Destination {
  u64 offset;
  u32 shape;
  u32 factors[3];
};

struct Batch {
  size_t width;  // Each value takes this many adjacent slots: 1, 2 or 4.
  const u32 *code, *end;
  Slot* slots;
  bool prefetch;
  // If set, outputs are left here, encoded, and the rest is not used.
  Slot* table;
  const Destination* destinations;
  // For each shape: which of these points it has, and how many points it had before them.
  const u32* masks;
  const u32* before;
  // If set, each output is multiplied by those of its three factors that are not kNone.
  const Slot* factors;
  u64* values;
};

// A vertex of a graph has a run of slots, one for each leaf of its pattern. Its instruction is a head, and
// then groups of edges whose sources have one pattern.
//
//   0, pattern, first slot, the words of the whole instruction     the vertex is zero
//   n, pattern, then n pairs: first slot of a source, factor       these edges are added to it
constexpr size_t kMostEdges = 8;
// So many words must follow the last instruction.
constexpr size_t kVertexLookAhead = 64;
// A leaf of a pattern, and the place of its slot in a run.
struct Held {
  u32 leaf, place;
};
struct Vertices {
  const u32 *code, *end;
  const Held* held;
  const u32* starts;  // Of each pattern, among `held`.
  Slot* slots;
  Slot** sums;        // Work space, for each leaf.
  const Slot* table;  // Of the factors.
};

// Rational interpolation of eight functions, each until one more point confirms it.
struct Fit {
  size_t points;
  const Slot* values;
  const Slot* nodes;  // -node, in all lanes.
  const u64* powers;  // Encoded: node k to the power j is at k * width + j.
  size_t width;       // points / 2 + 3.
  Slot* work;         // 4 * width.
  // Out. For each lane: the points that it took, or 0 if there were too few; and `width` coefficients of
  // minus its numerator, and then of its denominator.
  u32* used;
  u64* quotients;
};

// Multiplies the slots at `line` by a triangular matrix of encoded residues, whose rows are `stride` apart.
struct Triangle {
  const u64* matrix;
  size_t stride;
  bool lower;
  Slot* slots;
  const u32* lines;  // Each is its length, then the positions of its slots.
  const u32* end;
  Slot* work;  // As long as a line.
};

// The two quadratic steps of a transposed Vandermonde system, for eight right-hand sides; see
// vandermonde.cpp. Each does the entries from `begin` up to `end`, which are whole blocks. All arrays end in
// enough zeros.
constexpr size_t kVandermondeBlock = 4, kHornerStep = 8;
struct Vandermonde {
  size_t size, begin, end;
  const u64* master;  // Encoded.
  const u64* powers;  // Encoded: of each node, from the first up to kHornerStep.
  Slot* slots;
  Slot* numerators;
};

// The number-theoretic transform of eight polynomials in place; see convolution.cpp.
struct Transform {
  Slot* slots;
  size_t size;
  const u64* roots;  // Encoded: for each block, a root of unity and its negative.
  // If set, each slot is multiplied by its factor, which is encoded, and the transform is the inverse one.
  const u64* factors;
};

// A tile is eight slots, the rows of a matrix. The result, which may be `left`, is a sum of so many products
// of adjacent tiles.
constexpr size_t kMostTiles = 32, kMostBlockRows = 16;
struct TileProduct {
  Slot* result;
  const Slot *left, *right;
  u32 tiles;
  bool is_added;
};

// Result k is the sum of `count` products, of the slots of a and b from k * stride on.
struct Runs {
  Slot* result;
  const Slot *a, *b;
  size_t runs, count, stride;
};

struct Backend {
  const char* name;
  size_t widest;
  void (*encode)(u64 prime, Slot* slots, size_t count);
  void (*decode)(u64 prime, Slot* slots, size_t count);
  // Returns a bit for each point at which it met a zero to invert. The outputs mean nothing there.
  u32 (*replay)(u64 prime, const Batch& batch);
  void (*substitute)(u64 prime, const Vertices& job);
  void (*fit)(u64 prime, const Fit& fit);
  void (*multiply)(u64 prime, const Triangle& triangle);
  // Numerator k is the sum of slot t times master[k + t + 1].
  void (*correlate)(u64 prime, const Vandermonde& system);
  // Slot i is the polynomial of the numerators at node i.
  void (*evaluate)(u64 prime, const Vandermonde& system);
  void (*transform)(u64 prime, const Transform& transform);
  // One after the other.
  void (*multiply_tiles)(u64 prime, const TileProduct* jobs, size_t count);
  // The same for a table of jobs, column by column, that are of one length and add to distinct results. Those
  // of a row have the same left tiles, and those of a column the same right ones.
  void (*multiply_block)(u64 prime, const TileProduct* jobs, size_t rows, size_t columns);
  void (*multiply_slots)(u64 prime, Slot* result, const Slot* a, const Slot* b, size_t count);
  void (*sum_runs)(u64 prime, const Runs& job);
};

// Inverts the plain residues of up to four slots, and returns a bit for each that was zero, and is now one.
u32 invert_lanes(u64 prime, Slot* slots, size_t count);

extern const Backend kScalar, kLargePrimes, kAvx2, kAvx512, kIfma, kIfmaModel, kNeon;

}  // namespace air
