"""Rational functions come back from their samples exactly, in the canonical text."""

from collections.abc import Sequence
from itertools import chain, count
from math import prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from melting import limit_room, melt
from sympy import prevprime

from air import kernel
from air.algebra.parser import parse_rational
from air.algebra.printing import coefficient_text
from air.algebra.random_points import RandomPoints
from air.algebra.rational import Field, Rational
from air.errors import AirError
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.trace.program import ProgramBuilder

FIELD = Field(("d", "m", "s"))
MASSES = (0, 1, 2)
UNLUCKY = prevprime(kernel.MAX_LANE_PRIME)


def check(values: Sequence[Rational], dimensions: Sequence[int] = (), **options: object) -> Progress:
    field, progress = values[0].field, Progress()
    builder = ProgramBuilder(field)
    outputs = [builder.rational(value) for value in values]
    dimensions = dimensions or [0] * len(field.symbols)
    texts = melt(
        builder.build(), outputs, dimensions, Runtime(method="sampled", **options, progress=progress)
    )
    assert [(k, text.decode()) for k, text in sorted(texts)] == list(enumerate(map(coefficient_text, values)))
    return progress


def parsed(*texts: str, field: Field = FIELD) -> list[Rational]:
    return [parse_rational(text, field) for text in texts]


integers = st.integers(-9, 9) | st.integers(-(2**52), 2**52) | st.integers(-(10**120), 10**120)


@st.composite
def functions(draw: st.DrawFn, field: Field, homogeneous: bool = False) -> list[Rational]:
    """A few, whose denominators share factors. `homogeneous` is for FIELD, under MASSES."""

    def polynomial(degree: int, size: int) -> Rational:
        powers = st.tuples(*[st.integers(0, degree)] * len(field.symbols))
        terms = draw(st.dictionaries(powers, integers.filter(bool), min_size=1, max_size=size))
        if homogeneous:
            total = 2 * degree + draw(st.integers(0, 1))
            terms = {(d, total - 2 * s, s): value for (d, _, s), value in terms.items()}
        return Rational.of(field.ring.from_dict(terms))

    factors = [polynomial(2, 3) for _ in range(draw(st.integers(1, 3)))]
    return [
        polynomial(4, 6) * prod(one ** draw(st.integers(-3, 1)) for one in factors) / (draw(integers) or 1)
        for _ in range(draw(st.integers(1, 4)))
    ]


@settings(max_examples=60)
@given(st.sampled_from(["d", "x", "ds", "xy", "dms"]).map(Field.of).flatmap(functions), st.integers(1, 3))
def test_random_functions_come_back(values: list[Rational], threads: int) -> None:
    check(values, threads=threads)


@pytest.mark.parametrize(
    "texts",
    [
        ("(3*d^2-5)/(7*(2*d-7)^2*(d+4))", "d^3*(d-1)/(3*d-10)", "0", "5/(d^2*(2*d-7))", "(d^40+1)/(d-3)"),
        ("(d^6-9)/(d*(5*d^3-2))", "d^4*(2*d^3+1)/(5*d^3-2)^2"),
    ],
)
def test_with_one_symbol_the_first_line_is_the_first_prime(texts) -> None:
    progress = check(parsed(*texts, field=Field(("d",))))
    assert progress.counts["primes"] == 1 and "sampling" not in progress.seconds


def test_the_first_line_shows_short_factors_of_two_terms(monkeypatch) -> None:
    monkeypatch.delattr("air.reconstruct.expanded.denominators.find_factors")
    check(parsed("m/((7-2*d)^2*(3*s-m))", "(s+d)/((d+m)*(s+1)*s)", "1/((d-4)*(5*m+2))"))


@settings(max_examples=40)
@given(functions(FIELD, homogeneous=True), st.sampled_from([MASSES, MASSES, (0, 1, 1), (1, 2, 4)]))
def test_homogeneous_functions_come_back_under_right_or_wrong_weights(values, dimensions) -> None:
    check(values, dimensions)


SPECIAL = {
    "zero": ["0"],
    "constants": ["0", "1", "-1", "-3/7", "10^300+1", "1/3^500", "(2^400+1)/(3^300+2)"],
    "monomials": ["d", "-s", "1/m", "-d*m^3/(2*s^5)", "m^40/s^3", "1/(d*m*s)"],
    "huge integers": ["(7^500*d^2*s-11^400*m^2+s)/(d-4)", "1/(10^150*d+3^300)", "s/(5^200*s-7^170*m^2)^2"],
    "a big content": ["(d^3*s+d*m^2-s)/(3^700*(d-4))", "3^700*(d+1)", "d^4+d^3/2^200+d^2/3^200+d/5^90+1"],
    "a content in the middle": ["(d+1)^20+d^10/7^60"],
    "near the size of a prime": [f"{sign}2^{k}*d+1" for k in (41, 42, 49, 50, 91, 99, 100) for sign in "+-"],
    "cancelling leading terms": ["(d+s)^9-d^9-s^9", "1/((d+1)^6-d^6)", "(d*s+1)/(d*s-1)-1", "d^30+1"],
    "repeated factors": ["1/((d-4)^9*(s-4*m^2)^7)", "(d-4)^3/(2*d-7)^2", "(s-4*m^2)^2/(d-4)"],
    "factors that mix symbols": ["1/((d*s-3*m^2)*(d^2+1)*(s^2+m^4)^2)", "d/((m^2-s)*(m^2+s)*(d*s-3*m^2))"],
    "even powers only": ["(m^4-s*m^2)/(s-4*m^2)", "m^6*d^2+s^3", "m*(m^2+s)", "(d^4-1)/m"],
    "factors that are odd where numerators are even": ["(m^2+s)/(m^4-4*s^2)", "1/((d-1)*(d+1))"],
    "one that is not homogeneous": ["s/m^2", "(s+m^2)/d", "s+m"],
    "a high degree": ["(d+2)^150/(d-1)^120"],
    "repeated outputs": ["d/s", "1", "d/s", "0", "1"],
}


@pytest.mark.parametrize("dimensions", [(0, 0, 0), MASSES])
@pytest.mark.parametrize("kind", SPECIAL)
def test_special_functions_come_back(kind: str, dimensions: tuple[int, ...]) -> None:
    check(parsed(*SPECIAL[kind]), dimensions)


def test_factors_that_differ_by_a_large_integer_are_told_apart() -> None:
    (value,) = parsed("1/((s-1)*(s-2^70))")
    assert coefficient_text(value) == f"1/((s-1)*(s-{2**70}))"
    check([value])


def test_a_single_scale_needs_no_grid() -> None:
    values = parsed("3/s^2", "-s^5/7", "0", "2", field=Field(("s",)))
    assert check(values, [1]).counts["terms"] == len(values)


def test_functions_of_many_symbols_come_back() -> None:
    texts = "(a+b+c+e+f)^3/(a*b-c*e)", "(d*a^2*f-b*c*e)/((d-4)*(a+b-f)^2)", "a^4+f^4", "1/(a*b*c+d*e*f^2)"
    check(parsed(*texts, field=Field.of("abcdef")), [0, 1, 1, 1, 1, 1])


@settings(max_examples=25)
@given(st.sampled_from(["abcde", "abcef", "abcdef"]).map(Field.of).flatmap(functions), st.integers(1, 2))
def test_random_sparse_functions_come_back(values: list[Rational], threads: int) -> None:
    check(values, threads=threads)


MANY = Field.of("abcdef")
SPARSE = ["0", "-3/7", "d^9+1", "1/(a*f)", "a^6*b^2+c^4*e^2*f^2", "(a+b+c+e+f)^4*(d+2^40)^4/(7^20*(a-b))"]


def test_special_sparse_functions_come_back_on_every_back_end(backend: str) -> None:
    check(parsed(*SPARSE, field=MANY))


@pytest.mark.parametrize("dimensions", [(), [0, 1, 1, 1, 1, 1], [0, 2, 2, 1, 2, 1]])
def test_special_sparse_functions_come_back_under_any_weights(dimensions) -> None:
    check(parsed(*SPARSE, field=MANY), dimensions)


def test_samples_follow_the_number_of_terms_and_not_the_degrees() -> None:
    """Within their degrees these would have tens of thousands of terms."""
    texts = "(a^9+b^7*c+c^8*d*e+e^9*f^2+f^7*a*d^8+b*d+1)/(d-4)", "(a*b*c*d*e*f)^7+a*b+c*d+e*f+1"
    assert check(parsed(*texts, field=MANY)).counts["samples"] < 1500


def test_thousands_of_monomials_come_back_through_the_tree_of_transforms(backend, monkeypatch) -> None:
    check_thousands("1", monkeypatch)


@pytest.mark.parametrize("content", ["2^21", "3^40"])
def test_thousands_of_monomials_come_back_with_their_content(content, monkeypatch) -> None:
    """Modulo the primes of the transforms, small integers over 2^21 look like integers."""
    check_thousands(content, monkeypatch)


def check_thousands(content: str, monkeypatch) -> None:
    monkeypatch.setattr("air.reconstruct.costs._FEW_SOLVING_STEPS", 10**12)
    sums = "*".join(f"({name}^5-1)/({name}-1)" for name in "abce")
    values = parsed(f"{sums}*(f^2-2*f+d*f^3+1)/{content}", f"{sums}*(a^5+f)*(d+1)", field=MANY)
    assert check(values).counts["terms"] == 5**4 * (2 * 4 + 2 * 2)


def test_numerators_too_long_for_a_sparse_search_are_interpolated_densely(monkeypatch) -> None:
    values = parsed("(a+b+c+d+e+f+1)^4/(a-d)", "a^4+f^4", field=MANY)
    sparse = check(values).counts["terms"]
    monkeypatch.setattr("air.reconstruct.costs._STEPS_PER_SQUARE", 10**8)
    assert check(values).counts["terms"] != sparse


def test_a_function_that_only_the_program_cancels_is_in_lowest_terms() -> None:
    builder = ProgramBuilder(FIELD)
    top, bottom, minus = map(builder.rational, parsed("s^2-m^4", "2*s-2*m^2", "-1"))
    quotient = builder.dot([(top, builder.inverse(bottom))])
    nothing = builder.dot([(quotient, bottom), (top, minus)])
    texts = melt(builder.build(), [quotient, nothing], MASSES, Runtime(method="sampled"))
    assert sorted(texts) == [(0, b"(m^2+s)/2"), (1, b"0")]


@pytest.mark.parametrize(
    "text",
    [
        "(P*d^3*s+d*m^2+s)/(d-4)",
        "(d^3*s+d*m^2+P*s)/(d-4)",
        "P*(d*s+m^2)/(d-4)",
        "(d*s+m^2)/(P*(d-4))",
        "s/(P*d^2+d+1)",
        "s/(d^2+d+P)",
        "1/((d+1)*(d+1+P))",
        "(d+1+P)/(d+1)",
        "d^4+P*d^3+1",
        "s+P",
        "(s+m^2)/(s-m^2+P*m)",
        # Its first term is so near P/3 that it passes for a fraction over 3.
        f"({-(131071 // 3) * UNLUCKY % 131071}*d+1)/131071",
    ],
)
def test_an_unlucky_prime_spoils_nothing_whenever_it_is_drawn(text: str, monkeypatch) -> None:
    """Modulo the prime P the function loses a term, a factor or its content, or seems even or homogeneous."""
    check_whenever_unlucky(parsed(text.replace("P", str(UNLUCKY)), "m^2/(d+1)"), MASSES, monkeypatch)


@pytest.mark.parametrize("text", ["P*a*b*c+a^2*e+b^2*f+c^2*d+1", "P*(a*b+c*e+d*f)", "(a*b+c*e+d*f+1)/P"])
def test_an_unlucky_prime_hides_no_term_from_the_sparse_search(text: str, monkeypatch) -> None:
    check_whenever_unlucky(parsed(text.replace("P", str(UNLUCKY)), "a/f+b", field=MANY), (), monkeypatch)


def check_whenever_unlucky(values: Sequence[Rational], dimensions: Sequence[int], monkeypatch) -> None:
    fair = RandomPoints.prime
    for turn in count():
        draws = chain([None] * turn, [UNLUCKY])
        monkeypatch.setattr(
            RandomPoints, "prime", lambda *given, draws=draws: next(draws, None) or fair(*given)
        )
        check(values, dimensions)
        if UNLUCKY in draws:
            break
    assert turn > 2


def test_tight_memory_costs_more_samples_and_changes_no_byte(monkeypatch: pytest.MonkeyPatch) -> None:
    values = parsed(*(f"(d*s+{k}*m^2+3^{k}*s)^6/((d-{k % 5})*(s-m^2)^2)" for k in range(1, 80)))
    roomy = check(values, MASSES).counts["samples"]
    limit_room(monkeypatch, 20_000)
    assert check(values, MASSES).counts["samples"] > roomy


def test_a_division_by_zero_is_told_to_the_user() -> None:
    builder = ProgramBuilder(FIELD)
    pole = builder.inverse(builder.dot([(0, builder.integer(1)), (0, builder.integer(-1))]))
    with pytest.raises(AirError, match="pole at every point"):
        list(melt(builder.build(), [pole], MASSES, Runtime(method="sampled")))


def long_fractions(count: int) -> list[Rational]:
    """Numerators of 300 digits over integers of 250, as fixed kinematics give them."""
    terms = [
        " + ".join(f"({(-3 - 2 * j) ** (999 + k) % 10**300})*d^{j}" for j in range(9)) for k in range(count)
    ]
    return parsed(
        *(f"({text})/({7 ** (295 + k)}*(d-4))" for k, text in enumerate(terms)), field=Field(("d",))
    )


def test_terms_that_share_their_denominator_share_its_primes(monkeypatch) -> None:
    """A prime has 15 digits, so one term alone needs (300 + 250) / 15 of them."""
    assert check(long_fractions(5)).counts["primes"] >= 37
    monkeypatch.setattr("air.reconstruct.costs._STEPS_PER_PRIME", 0)
    assert check(long_fractions(5)).counts["primes"] <= 27


@settings(max_examples=40)
@given(functions(Field(("d", "s"))))
def test_a_content_that_is_short_by_chance_leaves_no_common_factor(values: list[Rational]) -> None:
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("air.reconstruct.costs._STEPS_PER_PRIME", 0)
        for name, value in {"_LEAST_PRIMES": 1, "_SLACK_BITS": -9}.items():
            patch.setattr(f"air.reconstruct.expanded.contents.{name}", value)
        check(values)


@pytest.mark.parametrize(
    ("before", "after"), [("1", "1"), ("3^40", "11^20"), ("2^200", "1"), ("7^9", "2^64")]
)
def test_the_content_of_a_short_coefficient_saves_primes_for_a_long_one(before: str, after: str) -> None:
    """Alone, the second would need primes for 300 + 250 digits. Its fraction is in lowest terms."""
    texts = f"(d+1)/(7^295*{before})", f"((10^300+1)*d^2-(10^300+3)*d+13^250)/(7^295*{after})"
    assert check(parsed(*texts, field=Field(("d",)))).counts["primes"] <= 26


def test_many_threads_take_several_primes_at_once_and_waste_a_quarter_at_most() -> None:
    alone, together = (check(long_fractions(3), threads=threads).counts["primes"] for threads in (1, 64))
    assert alone < together <= 1.25 * alone + 1
