// The elimination of one sector's equations on its maximal cut, that is with its subsectors dropped.
// Templates that can add a line, and regulated lines, have several sectors on one cut.
//
// Threads that other sectors leave idle write its equations. The pivots are taken in turn.
#pragma once

#include "pilot/gate.hpp"
#include "pilot/random_solution.hpp"
#include "pilot/weight_order.hpp"
#include "pilot/writer.hpp"

namespace air {

class Cut {
 public:
  Cut(const Identities& identities, const Prime& prime, bool prefer_dots, std::vector<u64> sectors,
      const Gate& gate);
  Cut(const Cut&) = delete;  // Its parts refer to each other.

  const std::vector<u64>& sectors() const { return sectors_; }
  const Family& family() const { return identities_.families[sectors_[0] >> 32]; }
  bool prefers_dots() const { return prefer_dots_; }
  const Prime& prime() const { return residues_.prime; }
  unsigned threads() const { return gate_.share(); }
  bool holds(const Integral& integral) const;

  // Takes the equations in, the simplest first. Those that say something new join the `rows`.
  // If `mostly_implied`, all are tested on a random solution, and not only those that find no pivot at once.
  void insert(const std::vector<Equation>& equations, bool mostly_implied = false);
  const std::vector<Equation>& rows() const { return rows_; }
  // How many equations were ever inserted.
  size_t seeded() const { return seeded_; }
  size_t work() const { return echelon_.work(); }

  // What is left of a sum when all pivots are eliminated.
  Terms<u64> reduce(const Terms<u64>& sum);
  // The multiples of the rows that the last `reduce` added. An entry's column counts the rows.
  Sparse origins() const { return echelon_.origins(echelon_.steps()); }
  bool is_reducible(const Integral& integral);

  // These rows, each with the integral that it eliminates when they are solved on their own. It releases the
  // cut.
  std::vector<Selected> selection(const std::vector<bool>& kept);

  // Frees what is allocated and not used, and so what `origins` needs.
  void shrink();
  // Frees the elimination. It is done again when it is needed, with the rows alone.
  void release();
  bool is_held() const { return columns_.size(); }
  // Drops all other rows, and the elimination from the first of those on.
  void keep(const std::vector<bool>& kept);

 private:
  // Its first entry is its largest.
  struct Row {
    Echelon::Keyed lead;
    const Entry* begin;
    u32 equation, length;
    std::span<const Entry> entries() const { return {begin, length}; }
  };
  // Some equations, whose rows point into the entries of the pieces in which they were written.
  struct Written {
    std::vector<Row> rows;
    std::vector<Sparse> pieces;
  };
  Written write(std::span<const Equation> equations);
  Sparse write_piece(std::span<const Equation> equations, std::span<Row> rows, const auto& number) const;
  // Gives the new integrals their columns.
  void add_columns();
  // Takes in the shortest row of each lead that is no pivot yet, and leaves the others.
  void adopt_leaders(std::vector<Row>& rows, const std::vector<Equation>& equations);
  // Eliminates the rows that a release has left out.
  void catch_up();

  const Identities& identities_;
  Residues residues_;
  bool prefer_dots_;
  std::vector<u64> sectors_;
  const Gate& gate_;

  std::vector<Equation> rows_;
  size_t seeded_ = 0;
  Numbering<Integral> columns_;
  WeightOrder order_;
  Echelon echelon_;
  RandomSolution solution_{echelon_};
  std::vector<u32> leaders_;  // By column; kNone between the calls of `adopt_leaders`.

 public:
  // For a checkpoint; `restore` must follow a load.
  auto state() { return std::tuple_cat(echelon_.state(), std::tie(columns_.state(), rows_, seeded_)); }
  void restore() { columns_.restore(); }
};

}  // namespace air
