// A program compiled for replay: constants folded, dead code dropped, inversions batched and slots reused.
#pragma once

#include <memory>

#include "tape/spares.hpp"
#include "trace/program.hpp"

namespace air {

class Tape {
 public:
  // The first `symbols` values of the program are its variables, and get the first slots.
  Tape(const ProgramView& program, u32 symbols, std::span<const u32> outputs);

  // The tape for some of the outputs, which are numbered anew. None may stand twice in `kept`.
  // Where a copy would save too little, it shares this tape's code, and `numbers` leaves out the rest.
  Tape pruned(std::span<const u32> kept) const;

  // The values of the program that are integers on which the tape depends.
  const std::vector<u32>& integers() const { return constants_->integers; }
  // What the code reads of all that does not depend on a variable, from the residues of those integers.
  std::vector<u64> constants(const Prime& prime, std::span<const u64> integers) const;

  u32 symbols() const { return symbols_; }
  u32 outputs() const { return outputs_; }
  // For each output of the code, its number or kNone.
  const std::vector<u32>& numbers() const { return numbers_; }
  u32 slots() const { return slots_; }
  // Multiply-adds for one point.
  u64 length() const { return length_; }
  // The instructions, as simd/backend.hpp describes them.
  std::span<const u32> words() const { return {code_->words.data(), code_->starts.back()}; }
  // A slot, and the constant that it holds throughout.
  const std::vector<std::pair<u32, u32>>& loads() const { return loads_; }

  // One thread's slots.
  class Player {
   public:
    Player(const Tape& tape, const Prime& prime, const Encoded& constants, size_t width);
    // `point` has `width` slots of plain residues for each variable. Returns a bit for each point that
    // failed.
    u32 play(const Slot* point, Batch batch);

   private:
    const Tape& tape_;
    u64 prime_;
    size_t width_;
    Spares::Lease slots_;
  };

 private:
  struct Constants {
    Program program;
    std::vector<u32> integers;
    std::vector<u32> loaded;  // Those of its values that the code reads.
  };
  struct Code {
    std::vector<u32> words, starts{0};
  };
  class Compiler;

  Tape() = default;
  void close_instruction();

  std::shared_ptr<const Constants> constants_;
  std::vector<std::pair<u32, u32>> loads_;
  std::shared_ptr<Code> code_ = std::make_shared<Code>();
  std::shared_ptr<Spares> spares_ = std::make_shared<Spares>();
  std::vector<u32> numbers_;
  size_t analysed_ = 0;  // How many outputs were kept when the code was last found worth sharing.
  u32 symbols_ = 0, outputs_ = 0, slots_ = 0;
  u64 length_ = 0;
};

}  // namespace air
