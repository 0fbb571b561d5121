from contextlib import suppress
from random import Random

import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from air.errors import AirError
from air.formats.read.wolfram.expression import Call, full_form
from air.formats.read.wolfram.parser import parse, statements


# The right sides follow the table in the Wolfram Language's tutorial "Operator Input Forms".
@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("#^2 & /@ l * c", "Times[Map[Function[Power[Slot[1], 2]], l], c]"),
        ("f /@ l - m", "Plus[Map[f, l], Times[-1, m]]"),
        ("-f /@ l^2", "Times[-1, Power[Map[f, l], 2]]"),
        ("a - # & /@ l", "Map[Function[Plus[a, Times[-1, Slot[1]]]], l]"),
        ("x = a /. b -> c // f", "Set[x, f[ReplaceAll[a, Rule[b, c]]]]"),
        ("a /. b //. c", "ReplaceRepeated[ReplaceAll[a, b], c]"),
        ("f @@@ g @@ h @ x", "MapApply[f, Apply[g, h[x]]]"),
        ("1/2 s", "Times[Times[1, Power[2, -1]], s]"),
        ("2eta 1e3", "Times[2, eta, 1, e3]"),
        ("a^-b c", "Times[Power[a, Times[-1, b]], c]"),
        ("x/.5 + 1.5`20*^-3", "Plus[Times[x, Power[.5, -1]], 1.5*^-3]"),
        ("2 k.p", "Times[2, Dot[k, p]]"),
        ("l[[f[1], 2 ;;]][[-1]]", "Part[Part[l, f[1], Span[2, All]], -1]"),
        ("f[x_, y__h] := x", "SetDelayed[f[Pattern[x, Blank[]], Pattern[y, BlankSequence[h]]], x]"),
        ("If[!a && b, s =.; t++;]", "If[And[Not[a], b], CompoundExpression[Unset[s], Increment[t], Null]]"),
        ("<< ../FIRE6.m", 'Get["../FIRE6.m"]'),
        (r"m\[Mu] \[Rule] FIRE`a (* a (* b *) c *) mμ", "Rule[mμ, Times[a, mμ]]"),
        ('12\\\n34 "(*\\""', 'Times[1234, "(*\\""]'),
    ],
)
def test_operators_bind_as_in_mathematica(text, form):
    assert full_form(parse(text, "text")) == form


def test_a_line_ends_a_statement_only_if_that_is_complete():
    text = "a = 1 +\n 2\n- b; c[\n1]\n(* x\n *) 1\\\n2\nf\n[1]"
    found = statements(text, "file")
    assert [full_form(next(found)[0]) for _ in range(3)] == [
        "Set[a, Plus[1, 2]]",
        "Times[-1, b]",
        "c[1]",
    ]
    assert [next(found), next(found)] == [(12, 6), ("f", 8)]
    with pytest.raises(AirError, match=r"^file, line 9: .*unexpected '\[1\]'"):
        next(found)


def arithmetic(random, depth):
    if not depth:
        return random.choice(["a", "b", "c", "2", "7"])
    left, right = arithmetic(random, depth - 1), arithmetic(random, random.randrange(depth))
    shapes = ["{} + {}", "{} - {}", "{}*{}", "{} {}", "{}/{}", "({})^2 {}", "(-{})/({})", "f[{}, {}]"]
    return random.choice(shapes).format(left, right)


def in_sympy(expression):
    if not isinstance(expression, Call):
        return sympy.Symbol(expression) if isinstance(expression, str) else sympy.Integer(expression)
    heads = {"Plus": sympy.Add, "Times": sympy.Mul, "Power": sympy.Pow, "f": sympy.Function("f")}
    return heads[expression.head](*map(in_sympy, expression.arguments))


def test_generated_expressions_are_read_as_sympy_reads_them():
    random = Random(1)
    for _ in range(40):
        text = arithmetic(random, 3)
        values = [
            value.subs({"a": 101, "b": 1009, "c": 10007})
            for value in (in_sympy(parse(text, "")), parse_mathematica(text))
        ]
        assert values[0] == values[1], text


def test_any_run_of_tokens_is_parsed_or_refused():
    random, parsed = Random(2), 0
    pieces = [*"()[]{},;:=^*/+-.#&@_'\"`\\%~!?<>|\n ", "a", "1", "²", "\\[Mu]", "(*", "*)", "[[", "\\:d800"]
    for _ in range(5000):
        with suppress(AirError):
            parsed += bool(list(statements("".join(random.choices(pieces, k=random.randint(1, 7))), "")))
    assert 100 < parsed < 4000


@pytest.mark.parametrize("piece", ["{", "f[", "-", "a^", "a//", "a[1]", "f@", ";;-", "a&", "x:"])
def test_deep_nesting_is_refused(piece):
    text = "a" + "[1]" * 5000 if piece == "a[1]" else piece * 5000 + "a"
    with pytest.raises(AirError, match="nested deeper"):
        parse(text, "text")
