// Hands the fits of many coefficients to a GPU, as the plain arrays that gpu/plan.cuh describes.
#pragma once

#include "outlines/fitting.hpp"

namespace air {

struct Card {
  size_t room;  // In bytes.
  // It is given the plan and the values, fills in the numbers, and returns whether it could.
  std::function<bool(std::span<const u64>, std::span<const u64>, std::span<u64>)> solve;
};

// Like `fit`, but an image is also empty if the card has no room for its fit, or has failed.
std::vector<Image> fit_on(const Card& card, Splitter& splitter, const Fitting& fitting,
                          const std::vector<Samples>& coefficients, unsigned threads);

}  // namespace air
