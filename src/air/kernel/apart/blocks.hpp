// How the dense system of an outline falls into blocks, if its points lie on lines.
//
// A block is the fractions that begin with one pole, which no later fraction has. On a line, the later ones
// times their common denominator are a polynomial, and a divided difference removes that. So a line gives
// each block equations of its own, as many as the degree of its pole, once the earlier blocks are subtracted.
#pragma once

#include "apart/alphabet.hpp"

namespace air {

struct PoleBlock {
  std::vector<const PartialFraction*> fractions;
  size_t terms = 0;
  u32 degree = 0;  // Of the pole; zero for the polynomial part.
  Poles later;     // The common denominator of the later blocks.
  u32 length = 0;  // The points that a polynomial over it takes on a line.
};

// The last block needs no differences. Its equations are at the first points of each line: two are generic.
constexpr size_t kGenericPoints = 2;

std::vector<PoleBlock> blocks_of(const Alphabet& alphabet, std::span<const PartialFraction* const> fractions);

struct Demand {
  u64 terms, lines, length, largest;  // The last is the terms of the largest block.
};
Demand demand_of(std::span<const PoleBlock> blocks);

}  // namespace air
