"""Partial fractions that are fitted to their outlines, against FLINT's arithmetic."""

import random
from functools import cache
from itertools import combinations_with_replacement, compress

import numpy as np
import pytest
from card_model import ModelCard
from hypothesis import given, settings
from hypothesis import strategies as st
from melting import KilledError, Striking, limit_room, trace_with
from random_functions import quotients_over

from air import kernel
from air.algebra import parser
from air.algebra.multivariate_apart import apart_texts
from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.reconstruct import costs, route
from air.reconstruct.apart import fitting
from air.reconstruct.apart.short_primes import with_short_primes
from air.reconstruct.expanded.plan import planned
from air.reconstruct.melter import melt_by_sampling
from air.reconstruct.sampling import predict
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.sample import functions_of
from air.trace.program import ProgramBuilder
from air.trace.tape import Tape

FIELD = Field(("d", "x", "y", "z"))
KINEMATIC = ["x", "y", "z", "x+y", "x-z", "y+z-1", "x*y-z", "x^2+y^2+1", "x*y*z+x^2-3*z+2"]
OTHERS = ["d", "d-4", "3*d-10", "d^2+1", "d*x-4*y", "2", "7^30"]
SPECIAL = [
    "0",
    "5",
    "d^4*x^3/(y*z)",
    "(d^2+x)/((d^2-4)*(x+y))",
    "1/(d*x-4*y)^2",
    "1/(x*y*(x+y))",
    "(3*d-8)*(x+d)^10/(y+z-1)",
    "(x+2^200*y*d)^3/((d-4)*(x-z)*y^2)",
    "(x+y+z+d)^7/(d^2*(d*x-4*y)*(x*y*z+x^2-3*z+2)^2*(x^2+y^2+1)*(x+y)^2*z)",
]

# To parse a long text takes longer than to reconstruct it, and most tests meet the same few.
parse_rational = cache(parser.parse_rational)


def traced(values, dimensions=()):
    return trace_with(*program_of(values[0].field, *values), dimensions)


@cache
def program_of(field, *values):
    builder = ProgramBuilder(field)
    outputs = [builder.rational(value) for value in values]
    return builder.build(), outputs


def melted(values, apart="d", dimensions=(), scratch=None, progress=None, **options):
    runtime = Runtime(method="sampled", progress=progress or Progress(), **options).saving_in(scratch)
    texts = sorted(melt_by_sampling(traced(values, dimensions), runtime, (), apart))
    return [text.decode() for _, text in texts]


def check(texts, field=FIELD, **options):
    values, progress = [parse_rational(text, field) for text in texts], Progress()
    found = melted(values, progress=progress, **options)
    assert [parse_rational(text, field) for text in found] == values
    assert found == apart_texts(list(map(coefficient_text, values)), field.symbols)
    return progress.counts


@pytest.fixture(params=["points", "lines"])
def layout(request, monkeypatch):
    """Has all fits take one layout, and fail rather than fall back on another way."""
    monkeypatch.setattr(costs.Demands, "is_cheaper", lambda *_: request.param == "lines")
    monkeypatch.setattr(costs, "_COST_OF_TERM", 1e30)
    monkeypatch.setattr("air.reconstruct.sampling._ATTEMPTS", 1)


@cache
def long_sum(bits=3):
    """Many fractions, of which no two share their first pole. The first one has numbers of so many bits."""
    rng = random.Random(1)

    def numerator(bits):
        monomials = combinations_with_replacement("1xyz", 7)
        return "+".join(
            f"({rng.getrandbits(bits)}+{rng.randrange(9)}*d^3)*{'*'.join(one)}" for one in monomials
        )

    pairs = zip(KINEMATIC[::-1], KINEMATIC[-2::-1], strict=False)
    return f"{2**bits + 1}/(x-5)+" + "+".join(f"({numerator(3)})/(({a})*({b})*(d-4))" for a, b in pairs)


def test_special_functions_come_back_on_every_back_end(backend, layout):
    assert "terms of outlines" in check([*SPECIAL, long_sum()], threads=2)


def test_blocks_by_size_take_fewer_samples_also_where_poles_meet_in_one_line(monkeypatch):
    """On x = 0 the poles x + y and y are the same, so a sum of terms with the pole x can lack it."""
    monkeypatch.setattr(costs.Demands, "is_cheaper", lambda *_: True)
    monkeypatch.setattr(costs, "_COST_OF_TERM", 1e30)
    monkeypatch.setattr("air.reconstruct.sampling._ATTEMPTS", 1)
    text = "d*((x+2*y+3*z+1)^11+d*x^9)/(x^2*y^2*(x+y)^2*(x-y)*(y+z)*z*(x-z)*(z+x*y+y^2-1))"
    by_size = check([text], threads=2)
    monkeypatch.setattr(route, "_ORDERS", [kernel.BlockOrder.BY_POLE] * 2)
    assert by_size["samples"] < check([text])["samples"]


@pytest.mark.parametrize(("factor", "degree"), [("(3*d-8)^2*(d^2+5)", 6), ("(d^2-3)^2", 3), ("(d^2-x)", 4)])
def test_a_factor_in_d_alone_takes_no_samples_of_the_fit(monkeypatch, factor, degree):
    """Where all powers are even, the degree is that in d^2."""
    around, degrees = fitting.PointAnsatz.around, set()
    monkeypatch.setattr(
        fitting.PointAnsatz, "around", lambda own, *more: degrees.update(own) or around(own, *more)
    )
    assert "terms of outlines" in check([f"{factor}*(x+y+z+d^2)^3/((x+y)*(x*y-z)*z)"])
    assert degrees == {degree}


@pytest.mark.skipif("avx2" not in kernel.backends(), reason="short primes need AVX2")
def test_a_survey_finds_its_numerators_also_where_the_tape_divides_by_zero(monkeypatch):
    monkeypatch.setenv("AIR_SIMD", "avx2")
    tops = ["(x+2*y+3*z+1)^4", "x*y-7*z^3+2"]
    trace = traced([parse_rational(f"({top})/((x-y)*(x+z))", FIELD) for top in tops])
    functions = functions_of(Tape.of(trace.program, trace.values), runtime := Runtime(threads=2))
    with planned(functions, trace.values, trace.dimensions, runtime) as plan:
        short, _ = with_short_primes(plan, plan.ansatz())
    prime, rng = 2**28 - 57, random.Random(2)
    points = [[5, *(rng.randrange(1, prime) for _ in "xyz")] for _ in range(70)]
    for k in 0, 33, 69:
        points[k][1] = points[k][2]
    has = np.array([[k % 3 == 0 for k in range(70)], [k != 33 for k in range(70)]])
    masks, shapes = np.packbits(has, axis=1, bitorder="little"), np.array([1, 0], np.uint32)
    found = short.functions.sample(prime, np.array(points, np.uint64), shapes, masks)
    assert short.functions.sampler is not functions.sampler
    assert found.tolist() == [
        parse_rational(top, FIELD).residue(point, prime)
        for top, own in zip(tops, has[shapes], strict=True)
        for point in compress(points, own)
    ]


def test_the_card_alone_fits_them(card, layout, monkeypatch):
    """The long numbers take further primes, in which the other fractions are known."""
    monkeypatch.setattr("air.sample._LEAST_POINTS", 1 << 30)
    on_processor = kernel.Splitter.fit

    def only_zeros(splitter, fitting, samples, threads):
        assert not any(values.any() for _, _, _, values, *_ in samples)
        return on_processor(splitter, fitting, samples, threads)

    monkeypatch.setattr(kernel.Splitter, "fit", only_zeros)
    check([*SPECIAL, long_sum(70)], device="gpu", threads=2)


@pytest.mark.parametrize(
    ("flaw", "launches"), [({"fails_at": 1}, 1), ({"room": 0}, 0), ({"room": 12_000}, 4)]
)
def test_fits_go_to_a_small_card_in_pieces_and_what_fails_to_the_processor(
    card_library, monkeypatch, flaw, launches
):
    model = ModelCard(card_library, **flaw)
    monkeypatch.setattr("air.sample.devices.opened", lambda: model)
    monkeypatch.setattr("air.sample._LEAST_POINTS", 1 << 30)
    monkeypatch.setattr(fitting, "_FEW_POINTS", 0)
    monkeypatch.setattr("air.reconstruct.sampling._ATTEMPTS", 1)
    check([f"(x+{k}*y+z+d)^2/((d-4)*(x+y)*z)" for k in range(9)], device="gpu")
    assert len(model.launches) >= launches


def test_a_homogeneous_function_comes_back(layout):
    texts = ["(d*a^3+b*c*e)^3/((d-3)*a^2*(a+b)*(b*c-e^2)*(d*a-e))", "(a*b+d^2*c^2)/(e^3*(a-c))", "a^2*b*d"]
    check(texts, Field.of("abcde"), dimensions=[0, 1, 1, 1, 1])


def test_a_function_of_so_many_variables_that_its_survey_is_sparse_comes_back(layout):
    check(["(a^2*d+b*c-e*f^2+g)^3/((a+b)*(c*e-f)*g^2*(d-4))", "a/(b+c)"], Field.of("abcdefg"))


def test_random_functions_come_back_in_either_form(layout, monkeypatch):
    monkeypatch.setattr("air.reconstruct.costs._STEPS_FOR_DETOUR", -1)

    @settings(max_examples=15)
    @given(st.lists(quotients_over(KINEMATIC + OTHERS), min_size=1, max_size=4))
    def come_back(texts):
        check(texts)
        values = [parse_rational(text, FIELD) for text in texts]
        assert melted(values, apart=None) == list(map(coefficient_text, values))

    come_back()


def test_the_expanded_form_has_the_same_bytes_by_way_of_outlines(monkeypatch):
    values = [parse_rational(text, FIELD) for text in (*SPECIAL, long_sum(), "(3^900*x+d*y)/(z*(x+1))")]
    melted(values, apart=None, progress=(direct := Progress()))
    monkeypatch.setattr("air.reconstruct.costs._STEPS_FOR_DETOUR", -1)
    monkeypatch.setattr(costs.Demands, "is_cheaper", lambda *_: False)
    found = melted(values, apart=None, progress=(detour := Progress()), threads=2)
    assert found == list(map(coefficient_text, values))
    assert detour.counts["samples"] < direct.counts["samples"]


@pytest.mark.parametrize(
    ("first", "poles", "is_held"), [("a", "(a-4)*(2*a-7)", True), ("d", "(d-x)*(d+y)", False)]
)
def test_the_poles_of_a_symbol_and_not_its_name_decide_the_route(monkeypatch, first, poles, is_held):
    monkeypatch.setattr(costs, "_STEPS_FOR_DETOUR", -1)
    value = parse_rational(f"({first}+x+y+z)^3/({poles}*(x+y))", Field((first, "x", "y", "z")))
    builder = ProgramBuilder(value.field)
    outputs, progress = [builder.rational(value)], Progress()
    texts = melt_by_sampling(trace_with(builder.build(), outputs), Runtime(progress=progress), ())
    assert list(texts) == [(0, coefficient_text(value).encode())]
    assert ("terms of outlines" in progress.counts) == is_held


def test_further_primes_take_samples_only_for_the_long_numbers():
    short, long = check([long_sum()]), check([long_sum(400)])
    assert long["primes"] > short["primes"] + 6
    assert long["samples"] < 1.3 * short["samples"]


def test_what_is_too_long_to_fit_goes_by_its_expanded_numerator(monkeypatch):
    monkeypatch.setattr(costs, "_BYTES_PER_ENTRY", 1 << 36)
    check([*SPECIAL, long_sum()])


def test_little_memory_takes_more_passes_to_the_same_texts(monkeypatch):
    texts = [f"{long_sum()}+{k}/(x+y)" for k in range(2)]
    ample = check(texts)
    limit_room(monkeypatch, 200_000)
    assert check(texts)["passes"] > ample["passes"]


def test_a_wrong_fit_is_never_taken(monkeypatch):
    images = fitting.Fitting.images

    def spoilt(self, work, some, found, threads):
        found[0] = (found[0] + np.uint64(1)) % np.uint64(work.prime)
        return images(self, work, some, found, threads)

    monkeypatch.setattr(fitting.Fitting, "images", spoilt)
    check(SPECIAL[2:])


@pytest.mark.parametrize("share", [0.3, 0.7, 0.95])
def test_a_killed_run_goes_on_to_the_same_bytes(tmp_path, monkeypatch, share):
    monkeypatch.setenv("AIR_CHECKPOINT_SECONDS", "0")
    values = [parse_rational(text, FIELD) for text in (long_sum(100), SPECIAL[-1])]
    expected = melted(values, progress=(calm := Striking("sampling", 10**9)))
    with pytest.raises(KilledError):
        melted(values, scratch=tmp_path, progress=Striking("sampling", share * (10**9 - calm.left)))
    assert melted(values, scratch=tmp_path, progress=(later := Progress())) == expected
    assert later.counts["samples"] < (1.25 - share) * calm.counts["samples"]


def test_the_samples_lie_within_the_forecast():
    text = long_sum()
    least, most = predict(traced([parse_rational(text, FIELD)]), Runtime(), "d")
    assert least.samples / 2 < check([text])["samples"] < most.samples


def test_a_damaged_outline_is_refused():
    splitter = kernel.Splitter(kernel.Alphabet(["d", "x"], "d", ["x"]), 101)
    with pytest.raises(ValueError, match="no image"):
        splitter.demands(None, [(b"\x01\x05", [])], kernel.BlockOrder.NONE, 1, 1)
