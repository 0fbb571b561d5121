// What reads the text of a coefficient.
#include "algebra/evaluator.hpp"
#include "algebra/fractions.hpp"
#include "bindings/bind.hpp"
#include "core/threads.hpp"
#include "rewrite/rewriter.hpp"

using namespace air;
using namespace air::rewrite;

AIR_RECORD(Steps, &Steps::values, &Steps::outside, &Steps::series, &Steps::apart);

namespace {

struct Rewriters {
  std::vector<std::string> symbols;
  Steps steps;
  Factorize factorize;
  std::vector<std::shared_ptr<Rewriter>> of_threads = {};

  std::vector<std::vector<Part>> parts(const std::vector<std::string_view>& texts, unsigned threads) {
    if (of_threads.size() < threads) of_threads.resize(threads);
    std::vector<std::vector<Part>> results(texts.size());
    parallel_for(texts.size(), threads, [&](size_t k, unsigned thread) {
      if (!of_threads.at(thread))
        of_threads[thread] = std::make_shared<Rewriter>(symbols, steps, std::cref(factorize));
      results[k] = of_threads[thread]->parts(texts[k]);
    });
    return results;
  }
};

nb::list partial_fractions(std::string_view text) {
  nb::list found;
  for (auto& [top, content, poles] : fractions_in(text)) {
    const bool is_bracketed = !content.empty() && top.find_first_of("+-", 1) != top.npos;
    std::string quotient(is_bracketed, '(');
    quotient.append(top).append(is_bracketed, ')').append(!content.empty(), '/').append(content);
    for (auto& [factor, power] : poles) power = -power;
    found.append(nb::make_tuple(quotient, poles));
  }
  return found;
}

std::vector<std::string_view> denominator_factors(std::string_view text) {
  std::vector<std::string_view> factors;
  for (const FractionText& fraction : fractions_in(text)) {
    for (const auto& [factor, order] : fraction.poles) {
      if (std::ranges::find(factors, factor) == factors.end()) factors.push_back(factor);
    }
  }
  return factors;
}

}  // namespace

void air::bind_texts(nb::module_& module) {
  nb::class_<TextEvaluator>(module, "TextEvaluator")
      .def(nb::init<std::vector<std::string>, std::vector<u64>, const Prime&>())
      .def("evaluate", &TextEvaluator::evaluate);
  module.def("partial_fractions", partial_fractions);
  module.def("denominator_factors", denominator_factors);

  nb::exception<PoleError>(module, "PoleError", PyExc_ZeroDivisionError);
  nb::class_<Rewriters>(module, "Rewriter")
      .def(nb::init<std::vector<std::string>, Steps, Factorize>())
      .def("parts", &Rewriters::parts, Unlocked());
}
