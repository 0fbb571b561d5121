"""The value of a printed coefficient."""

from fractions import Fraction

import pytest

from air import kernel

PRIME = 2**61 - 1
D, S, S12 = Fraction(3), Fraction(5), Fraction(-7)


def evaluate(text: str) -> int:
    return kernel.TextEvaluator(["d", "s", "s12"], [3, 5, PRIME - 7], PRIME).evaluate(text.encode())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0", Fraction(0)),
        ("-s^2", -(S**2)),
        ("d-s-s12", D - S - S12),
        ("s/2/d*s12", S / 2 / D * S12),
        ("(-d*s12+3)/(2*s^200*(d-4)^3)", (-D * S12 + 3) / (2 * S**200 * (D - 4) ** 3)),
        ("1/(2*s)^2/(d*(s+1))/(s/d)", 1 / (2 * S) ** 2 / (D * (S + 1)) / (S / D)),
        (f"{7**400}*s12^63-2^70", 7**400 * S12**63 - 2**70),
    ],
    ids=range(7),
)
def test_a_text_has_the_value_that_python_gives_it(text: str, value: Fraction) -> None:
    assert evaluate(text) == value.numerator * pow(value.denominator, -1, PRIME) % PRIME


@pytest.mark.parametrize(
    "text", ["", "s1", "2s", "(d", "d)", "d+", "d^s", "1.5", "d\0s", "(" * 10_000], ids=range(10)
)
def test_anything_else_is_refused_with_its_place(text: str) -> None:
    with pytest.raises(ValueError, match="at character"):
        evaluate(text)


def test_a_pole_is_unlucky() -> None:
    with pytest.raises(kernel.UnluckyError):
        evaluate("1/(d-3)")


def test_the_fractions_of_a_text_get_the_poles_of_their_brackets() -> None:
    assert kernel.partial_fractions("(s/(d-4)+(s-1)/(2*t))/(s+t)^2-t^2+1-3*s/t") == [
        ("s", [("s+t", -2), ("d-4", -1)]),
        ("(s-1)/2", [("s+t", -2), ("t", -1)]),
        ("-t^2+1", []),
        ("-3*s", [("t", -1)]),
    ]


@pytest.mark.parametrize(
    "text", ["-(s+t)/d", "s*(s+t)", "(s+t)^2/d", "s/t*d", "s/2/3", "(s/2)/3", "s/2^2", "s/"]
)
def test_what_is_no_sum_of_fractions_is_not_taken_for_one(text: str) -> None:
    with pytest.raises(ValueError, match="at character"):
        kernel.partial_fractions(text)
