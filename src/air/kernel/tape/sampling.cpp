#include "tape/sampling.hpp"

#include <algorithm>
#include <atomic>
#include <optional>

#include "core/threads.hpp"

namespace air {
namespace {

// Slots are widened only while they stay within a last-level cache.
constexpr size_t kMostSlots = size_t{1} << 19;
// One batch of a graph keeps about so many threads busy; see parts.cpp. Fresh slots take as long as a batch,
// which so many repay.
constexpr size_t kThreadsPerGraph = 8, kBatchesPerGraph = 16;
// A graph takes its points in turn, which is several times slower, if one batch needs so many times the room.
constexpr size_t kMostExcess = 2;

}  // namespace

std::vector<u64> sample(const Loaded& main, const Loaded& clearing, std::span<const u32> factors,
                        const Prime& prime, const Wanted& wanted, std::span<u64> values, unsigned threads,
                        size_t memory) {
  const GraphTape* const graph = main.graph;
  const size_t symbols = graph ? graph->factors().symbols() : main.tape->symbols();
  const size_t outputs = graph ? graph->outputs() : main.tape->outputs();
  const size_t bytes = (wanted.count + 7) / 8;
  if (!bytes) return {};
  // The last shape has no points, and is for the outputs that a shared code has beyond the tape's.
  const size_t shapes = wanted.masks.size() / bytes + 1;
  size_t width = graph ? 1 : backend(prime.p).widest;
  const size_t room = memory / sizeof(Slot), slots = (graph ? graph->slots() : main.tape->slots()) + 1;
  while (width > 1 && (width * threads > bytes || width * slots > std::min(kMostSlots, room / threads)))
    width /= 2;
  const bool is_in_turn = graph && (wanted.count == 1 || slots / kMostExcess > room);
  const size_t batches = (bytes + width - 1) / width;
  // Threads share one batch of a graph, which saves the fresh pages of further slots.
  const size_t most = graph ? std::max(threads / kThreadsPerGraph, batches / kBatchesPerGraph) : threads;
  const size_t players =
      std::clamp<size_t>(std::min(room / (width * slots), most), 1, std::min<size_t>(threads, batches));
  require(wanted.shapes.size() == outputs && wanted.points.size() == wanted.count * symbols);
  require(!graph || main.constants.size() == graph->factors().integers().size());
  require(!clearing.tape || factors.size() == 3 * outputs);

  std::vector<u32> masks(batches * shapes), before(batches * shapes), sizes(shapes);
  for (size_t shape = 0; shape + 1 < shapes; ++shape) {
    for (size_t batch = 0; batch < batches; ++batch) {
      u32 mask = 0;
      for (size_t byte = batch * width; byte < std::min(bytes, (batch + 1) * width); ++byte) {
        mask |= u32(wanted.masks[shape * bytes + byte]) << 8 * (byte - batch * width);
      }
      masks[batch * shapes + shape] = mask;
      before[batch * shapes + shape] = sizes[shape];
      sizes[shape] += __builtin_popcount(mask);
    }
  }
  std::vector<Destination> numbered(outputs), destinations;
  u64 total = 0;
  for (size_t k = 0; k < outputs; ++k) {
    numbered[k] = {total, wanted.shapes[k], {kNone, kNone, kNone}};
    if (clearing.tape) std::copy_n(&factors[3 * k], 3, numbered[k].factors);
    total += sizes.at(wanted.shapes[k]);
  }
  require(total == values.size());
  if (graph) {
    destinations = std::move(numbered);
  } else {
    for (u32 number : main.tape->numbers())
      destinations.push_back(number == kNone ? Destination{0, u32(shapes - 1), {kNone, kNone, kNone}}
                                             : numbered[number]);
  }
  if (clearing.tape) {
    const std::vector<u32>& numbers = clearing.tape->numbers();
    std::vector<u32> places(clearing.tape->outputs());
    for (u32 place = 0; place < numbers.size(); ++place) {
      if (numbers[place] != kNone) places[numbers[place]] = place;
    }
    for (Destination& destination : destinations) {
      for (u32& factor : destination.factors) factor = factor == kNone ? kNone : places.at(factor);
    }
  }

  const Encoded constants(prime, {main.constants.begin(), main.constants.end()});
  const Encoded more_constants(prime, {clearing.constants.begin(), clearing.constants.end()});
  std::vector<u32> failed(batches);
  // Neighbouring batches write to the same cache lines, so a player takes a run of them.
  const size_t runs = std::min(batches, 8 * players);
  std::atomic<size_t> taken = 0;
  parallel_for(players, threads, [&](size_t, unsigned) {
    if (taken >= runs) return;
    std::optional<Tape::Player> player, clearer;
    if (!graph) player.emplace(*main.tape, prime, constants, width);
    if (clearing.tape) clearer.emplace(*clearing.tape, prime, more_constants, width);
    const Slots table = make_slots(clearer ? clearing.tape->numbers().size() * width : 0);
    std::vector<Slot> coordinates(symbols * width);
    for (size_t task; (task = taken++) < runs;) {
      // Players that start together start far apart.
      const size_t run = runs % players ? task : task % players * (runs / players) + task / players;
      for (size_t index = batches * run / runs; index < batches * (run + 1) / runs; ++index, poll()) {
        for (size_t lane = 0; lane < kLanes * width; ++lane) {
          const u64* const point =
              wanted.points.data() + std::min(index * kLanes * width + lane, wanted.count - 1) * symbols;
          for (size_t k = 0; k < symbols; ++k)
            coordinates[k * width + lane / kLanes].lane[lane % kLanes] = point[k];
        }
        Batch batch{};
        if (clearer) {
          batch.table = table.get();
          failed[index] = clearer->play(coordinates.data(), batch);
          batch.factors = std::exchange(batch.table, nullptr);
        }
        batch.destinations = destinations.data();
        batch.masks = masks.data() + index * shapes;
        batch.before = before.data() + index * shapes;
        batch.values = values.data();
        if (is_in_turn) {
          const size_t lanes = std::min<size_t>(kLanes, wanted.count - index * kLanes);
          failed[index] |=
              graph->play_in_turn(prime, coordinates.data(), lanes, main.constants, batch, threads);
        } else {
          failed[index] |= graph ? graph->play(prime, coordinates.data(), constants, batch, threads)
                                 : player->play(coordinates.data(), batch);
        }
      }
    }
  });
  std::vector<u64> points;
  for (size_t point = 0; point < wanted.count; ++point) {
    if (failed[point / (kLanes * width)] >> point % (kLanes * width) & 1) points.push_back(point);
  }
  return points;
}

}  // namespace air
