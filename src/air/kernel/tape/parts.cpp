#include "tape/parts.hpp"

#include <map>

namespace air {
namespace {

// Measured at two and three loops. With 256 pieces the longest chain of parts is 1/20 to 1/40 of a program,
// and 1/6 to 1/8 of a graph. Four times as many pieces about halve it, but have up to five times the parts.
constexpr size_t kPiecesPerThread = 16, kFewestPieces = 64, kMostPieces = 512, kLeastCost = size_t{1} << 12;
// So many steps take ten times as long as a thread takes to wake.
constexpr u64 kStepsPerThread = 1 << 15;

// Where a value lies: its phase, and below that its piece.
constexpr int kPhase = 16;
constexpr u32 kLastPiece = (1 << kPhase) - 1;
static_assert(kMostPieces < kLastPiece);

struct Found {
  u32 place;
  Part part;
  std::vector<u32> sources;  // The places that it reads.
};

}  // namespace

Parts::Parts(const ProgramView& values, std::span<const u32> costs, unsigned threads,
             const std::function<Part(std::span<const u32>)>& make) {
  const size_t wanted = std::clamp(kPiecesPerThread * threads, kFewestPieces, kMostPieces);
  const size_t room = std::max(costs.back() / wanted, kLeastCost);
  const List<u32> places(values.size());
  std::vector<u32> firsts{0};
  u32 phases = 0;
  for (u32 value = 0, first = 0; value < values.size(); ++value) {
    if (costs[value] - costs[first] > room) firsts.push_back(first = value), poll();
    u32 phase = 0;
    for (u32 operand : values[value]) {
      require(operand < value);
      phase = std::max(phase, (places[operand] >> kPhase) + (operand < first));
    }
    places[value] = phase << kPhase | u32(firsts.size() - 1);
    phases = std::max(phases, phase + 1);
  }
  firsts.push_back(values.size());

  std::vector<std::vector<Found>> pieces(firsts.size() - 1);
  const auto index = [&](u32 place) { return (place & kLastPiece) * phases + (place >> kPhase); };
  parallel_for(pieces.size(), threads, [&](size_t piece, unsigned) {
    std::map<u32, std::vector<u32>> members;
    for (u32 value = firsts[piece]; value < firsts[piece + 1]; ++value) {
      if (costs[value + 1] != costs[value]) members[places[value]].push_back(value);
    }
    std::vector<u8> is_read((piece + 1) * phases);
    for (const auto& [place, own] : members) {
      Found& found = pieces[piece].emplace_back(Found{index(place), make(own), {}});
      for (u32 value : own) {
        for (u32 operand : values[value]) {
          if (const u32 source = index(places[operand]); !std::exchange(is_read[source], 1))
            found.sources.push_back(source);
        }
      }
      for (u32 source : found.sources) is_read[source] = 0;
    }
  });

  size_t count = 0;
  for (const std::vector<Found>& piece : pieces) count += piece.size();
  Followers followers{std::vector<std::vector<u32>>(count), std::vector<std::vector<u32>>(count)};
  std::vector<u32> numbers(pieces.size() * phases, kNone);
  for (std::vector<Found>& piece : pieces) {
    for (auto& [place, part, sources] : piece) {
      const u32 own = u32(parts_.size());
      for (u32 source : sources) {
        if (numbers[source] == kNone) continue;
        followers.forwards[numbers[source]].push_back(own);
        followers.backwards[count - 1 - own].push_back(u32(count - 1 - numbers[source]));
      }
      numbers[place] = own;
      steps_ += parts_.emplace_back(std::move(part)).steps;
    }
  }
  followers_ = std::make_shared<Followers>(std::move(followers));
}

size_t Parts::bytes() const {
  size_t words = 0;
  for (const Part& part : parts_) words += part.words ? part.words->size() : 0;
  return words * sizeof(u32);
}

unsigned Parts::sharing(unsigned threads) const {
  return unsigned(std::min<u64>(threads, steps_ / kStepsPerThread + 1));
}

void Parts::forwards(unsigned threads, const std::function<void(const Part&, unsigned)>& visit) const {
  parallel_graph(followers_->forwards, sharing(threads), [&](size_t k, unsigned thread) {
    if (parts_[k].steps) visit(parts_[k], thread);
  });
}

Parts Parts::backwards(unsigned threads, const std::function<Part(const Part&, unsigned)>& change) const {
  Parts changed = *this;
  parallel_graph(followers_->backwards, sharing(threads), [&](size_t k, unsigned thread) {
    if (Part& part = changed.parts_.rbegin()[k]; part.steps) part = change(part, thread);
  });
  changed.steps_ = 0;
  for (const Part& part : changed.parts_) changed.steps_ += part.steps;
  return changed;
}

}  // namespace air
