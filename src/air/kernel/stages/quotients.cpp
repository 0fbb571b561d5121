#include "stages/quotients.hpp"

namespace air {
namespace {

constexpr u32 kUnknown = kNone - 1;

}  // namespace

Quotients::Quotients(const Given& given, const Prime& prime)
    : given_(given), prime_(prime), univariate_(prime), of_given_(given.program.size(), kUnknown) {
  for (u32 symbol = 0; symbol < given.slopes.size(); ++symbol) {
    const std::array line{prime_.scaled(given.residues[symbol]), given.slopes[symbol]};
    of_given_[symbol] = keep(given.residues[symbol], line, std::array{prime_.scaled(1)}, {});
  }
  one_ = integer(1);
}

u32 Quotients::keep(u64 residue, View top, View bottom, std::initializer_list<u32> operands) {
  values_.push_back({store_.size(), u32(top.size()), u32(bottom.size())});
  store_.insert(store_.end(), top.begin(), top.end());
  store_.insert(store_.end(), bottom.begin(), bottom.end());
  for (u32 operand : operands) program_.operands.push_back(operand);
  if (residues_.insert(residue) != program_.close()) throw Unlucky();
  return program_.size() - 1;
}

u32 Quotients::given(u32 value) {
  if (of_given_.at(value) != kUnknown) return of_given_[value];
  const auto inputs = given_.program[value];
  u32 result = kZero;
  if (inputs.size() == 1) {
    result = invert(given(inputs[0]));
  } else if (const u64 residue = given_.residues[value]; inputs.empty() && residue) {
    if ((result = residues_.find(residue)) == kNone) {
      result = keep(residue, std::array{prime_.scaled(residue)}, std::array{prime_.scaled(1)}, {});
      origins_.resize(result + 1);
      origins_[result] = value;
    }
  }
  for (size_t k = 1; k < inputs.size(); k += 2) {
    const u32 a = given(inputs[k - 1]), b = given(inputs[k]);
    if (a != kZero && b != kZero) result = add_product(result, a, b);
  }
  return of_given_[value] = result;
}

u32 Quotients::invert(u32 value) {
  if (value == kZero) throw Unlucky();
  const u64 inverse = prime_.invert(residue(value));
  if (const u32 known = residues_.find(inverse); known != kNone) return known;
  top_.assign(bottom(value).begin(), bottom(value).end());
  bottom_.assign(top(value).begin(), top(value).end());
  return keep(inverse, top_, bottom_, {value});
}

u32 Quotients::add_product(u32 sum, u32 a, u32 b) {
  const u64 total = prime_.add(sum == kZero ? 0 : residue(sum), prime_.mul(residue(a), residue(b)));
  if (!total) return kZero;
  if (const u32 known = residues_.find(total); known != kNone) return known;
  univariate_.multiply(top(a), top(b), top_);
  univariate_.multiply(bottom(a), bottom(b), bottom_);
  if (sum == kZero) {
    univariate_.cancel(top_, bottom_);
    return keep(total, top_, bottom_, {a, b});
  }
  univariate_.multiply(top_, bottom(sum), first_);
  univariate_.multiply(bottom_, top(sum), top_);
  if (top_.size() < first_.size()) top_.swap(first_);
  for (size_t k = 0; k < first_.size(); ++k) top_[k] = prime_.add(top_[k], first_[k]);
  univariate_.trim(top_);
  if (top_.empty()) throw Unlucky();
  univariate_.multiply(bottom_, bottom(sum), first_);
  univariate_.cancel(top_, first_);
  return keep(total, top_, first_, {sum, one_, a, b});
}

Pruned Quotients::pruned(std::span<u32> outputs) const {
  const size_t symbols = given_.slopes.size();
  std::vector<u32> numbers(program_.size(), kNone);
  for (u32 value : outputs) numbers[value] = 0;
  for (u32 value = program_.size(); value--;) {
    if (value < symbols) numbers[value] = 0;
    if (numbers[value] == kNone) continue;
    for (u32 operand : program_[value]) numbers[operand] = 0;
  }
  Pruned result;
  for (u32 value = 0; value < program_.size(); ++value) {
    if (numbers[value] == kNone) continue;
    for (u32 operand : program_[value]) result.program.operands.push_back(numbers[operand]);
    numbers[value] = result.program.close();
    if (value < symbols || !program_[value].empty()) continue;
    result.leaves.push_back(numbers[value]);
    result.origins.push_back(origins_[value]);
  }
  for (u32& value : outputs) value = numbers[value];
  return result;
}

}  // namespace air
