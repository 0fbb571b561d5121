#include "apart/expansion.hpp"
#include "apart/fitting.hpp"
#include "bindings/bind.hpp"
#include "core/threads.hpp"
#include "reconstruct/terms.hpp"

namespace air {
namespace {

nb::list to_arrays(std::vector<Image> images) {
  nb::list arrays;
  for (Image& image : images) arrays.append(to_numpy(std::move(image)));
  return arrays;
}

nb::list split_texts(Splitter& self, const std::vector<std::string>& numerators, const In<u64>& scales,
                     const In<i32>& orders, unsigned threads) {
  if (scales.size() != numerators.size()) throw std::invalid_argument("the arrays do not fit");
  const auto numerator = [&](size_t k) {
    return self.alphabet.read(numerators[k], self.prime, flat(scales)[k]);
  };
  return to_arrays(unlocked([&] { return self.split(numerators.size(), numerator, flat(orders), threads); }));
}

nb::list split_residues(Splitter& self, const TermSource& source, const In<u32>& shapes,
                        const In<i32>& shifts, const std::vector<i32>& divisors,
                        const std::vector<In<u64>>& residues, const In<i32>& orders, unsigned threads) {
  const size_t count = shapes.size(), symbols = self.alphabet.symbols.size();
  if (source.symbols != symbols || divisors.size() != symbols || shifts.size() != count * symbols ||
      residues.size() != count) {
    throw std::invalid_argument("the arrays do not fit");
  }
  const auto numerator = [&](size_t k) {
    TermList listed;
    source.list(flat(shapes)[k], listed);
    if (listed.rows.size() != residues[k].size()) throw std::invalid_argument("the residues do not fit");
    std::vector<Polynomial::Term> terms;
    std::vector<u32> exponents(symbols);
    for (size_t term = 0; term < listed.rows.size(); ++term) {
      const u64 value = flat(residues[k])[term];
      if (!value) continue;
      for (size_t j = 0; j < symbols; ++j) {
        const i32 exponent =
            listed.exponents[listed.rows[term] * symbols + j] + flat(shifts)[k * symbols + j];
        if (exponent < 0 || exponent % divisors[j]) throw Unlucky();
        exponents[j] = exponent / divisors[j];
      }
      terms.push_back(self.alphabet.term(exponents, value));
    }
    return Polynomial::of(std::move(terms));
  };
  return to_arrays(unlocked([&] { return self.split(count, numerator, flat(orders), threads); }));
}

std::vector<std::span<const u64>> spans(const std::vector<In<u64>>& arrays) {
  std::vector<std::span<const u64>> words;
  for (const In<u64>& array : arrays) words.push_back(flat(array));
  return words;
}

std::string_view view(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

nb::list fit_samples(Splitter& self, const In<u64>& points, u32 length, u32 stride,
                     const std::vector<nb::bytes>& outlines, const In<i32>& orders, const In<i32>& shifts,
                     const In<i32>& degrees, const std::vector<In<u64>>& values, const Remainders* remainders,
                     const std::vector<In<u64>>& images, const std::vector<u64>& check,
                     const In<u64>& at_check, unsigned threads) {
  const size_t count = outlines.size(), symbols = self.alphabet.symbols.size(),
               factors = self.factors().size();
  const size_t primes = remainders ? remainders->size() : 0;
  if (!length || orders.size() != count * factors || shifts.size() != count * symbols ||
      degrees.size() != count || values.size() != count || images.size() != count * primes ||
      at_check.size() != count || check.size() != symbols || points.size() % (kLanes * symbols) ||
      self.alphabet.dimension == symbols) {
    throw std::invalid_argument("the arrays do not fit");
  }
  const auto earlier = spans(images);
  std::vector<Samples> coefficients;
  for (size_t k = 0; k < count; ++k) {
    const size_t rows = size_t(flat(degrees)[k]) + 1;
    if (values[k].size() % (kLanes * length * rows) || values[k].size() / rows * symbols > points.size())
      throw std::invalid_argument("the samples do not fit the points");
    coefficients.push_back({view(outlines[k]), flat(orders).subspan(k * factors, factors),
                            flat(shifts).subspan(k * symbols, symbols), flat(values[k]), rows - 1,
                            std::span(earlier).subspan(k * primes, primes), flat(at_check)[k]});
  }
  const Fitting fitting{flat(points), check, length, stride, remainders};
  nb::list found;
  for (auto& image : unlocked([&] { return fit(self, fitting, coefficients, threads); }))
    found.append(image ? nb::cast(to_numpy(std::move(*image))) : nb::none());
  return found;
}

Array<u64> demands(const Alphabet& self, const std::vector<nb::bytes>& outlines, const Remainders* remainders,
                   const std::vector<In<u64>>& images, unsigned threads) {
  const size_t primes = remainders ? remainders->size() : 0;
  if (images.size() != outlines.size() * primes) throw std::invalid_argument("the arrays do not fit");
  const auto earlier = spans(images);
  std::vector<std::string_view> views;
  for (const nb::bytes& outline : outlines) views.push_back(view(outline));
  return to_numpy(unlocked([&] {
    std::vector<u64> counts(4 * views.size());
    parallel_for(views.size(), threads, [&](size_t k, unsigned) {
      const auto [terms, lines, length, largest] =
          demand_of(self, views[k], remainders, std::span(earlier).subspan(k * primes, primes));
      std::ranges::copy(std::array{terms, lines, length, largest}, &counts[4 * k]);
    });
    return counts;
  }));
}

nb::list expand_texts(const Alphabet& self, const std::vector<nb::bytes>& given, const In<i32>& orders,
                      const In<u32>& denominators, const In<i32>& below, const Spelling& spelling,
                      const std::vector<u64>& primes, u64 check_prime, const std::vector<u64>& point,
                      unsigned threads) {
  std::vector<std::string_view> views;
  for (const nb::bytes& text : given) views.push_back(view(text));
  const Expansion job{views,    flat(orders), flat(denominators), flat(below),
                      spelling, primes,       check_prime,        point};
  nb::list texts;
  for (std::string& text : unlocked([&] { return expand(self, job, threads); })) {
    texts.append(nb::bytes(text.data(), text.size()));
    text = std::string();
  }
  return texts;
}

}  // namespace

void bind_apart(nb::module_& module) {
  nb::class_<Alphabet>(module, "Alphabet")
      .def(nb::init<std::vector<std::string>, std::optional<size_t>, std::vector<std::string>,
                    std::vector<u32>, std::array<u32, 2>>(),
           nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg())
      .def("outline",
           [](const Alphabet& self, const In<u64>& image) {
             const std::string bytes =
                 Outline::pack(unpacked(flat(image), self.factors.size()), self.monomials);
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("expand", expand_texts)
      .def("demands", demands, nb::arg(), nb::arg().none(), nb::arg(), nb::arg())
      .def("spell", [](const Alphabet& self, const Remainders& remainders, const std::vector<In<u64>>& images,
                       const TextEvaluator& check, const In<u64>& values, unsigned threads) {
        const auto words = spans(images);
        nb::list texts;
        for (const std::string& text :
             unlocked([&] { return spell_all(self, remainders, words, check, flat(values), threads); })) {
          texts.append(nb::bytes(text.data(), text.size()));
        }
        return texts;
      });

  nb::class_<Splitter>(module, "Splitter")
      .def(
          "__init__",
          [](Splitter* self, const Alphabet& alphabet, u64 prime) {
            new (self) Splitter(alphabet, Prime(prime));
          },
          nb::keep_alive<1, 2>())
      .def("split_texts", split_texts)
      .def("split_residues", split_residues)
      .def("fit", fit_samples, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
           nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg());
}

}  // namespace air
