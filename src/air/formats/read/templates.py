"""The paper's form of a family: recurrence templates and zero conditions."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import Literal, NamedTuple

from air import limits
from air.algebra.parser import Evaluator
from air.algebra.rational import Field, Rational
from air.algebra.syntax import Call, Node, Sum, Symbol, normal_text, parse, symbols_in, walk
from air.errors import AirError
from air.family.symanzik import common_denominator
from air.family.topology import Affine, Template, Term, ZeroCondition
from air.formats.read.scope import Scope
from air.wording import quoted

_RELATION = re.compile(r"(<=|>=|==|!=|<>|<|>|=)")
_THETA = re.compile(r"\b(?:ThetaF|Theta)\(")


class Signature(NamedTuple):
    """The function that templates relate, and the names of its indices."""

    name: str
    indices: tuple[str, ...]


def signature_of(template: str, where: str) -> Signature:
    calls = [part for part in walk(parse(template, where)) if isinstance(part, Call)]
    if not calls:
        raise AirError(f"{where}: holds no integral, such as B(nu1+1,nu2)")
    names = [symbols_in(argument) for argument in calls[0].arguments]
    if not calls[0].name or any(len(found) != 1 for found in names) or len(set.union(*names)) != len(names):
        raise AirError(
            f"{where}: in {quoted(normal_text(calls[0]))}, each argument must be an index of its own plus "
            "an integer, as in B(nu1+1,nu2)"
        )
    if len(names) > limits.INDICES:
        raise AirError(f"{where}: {len(names)} indices, and the limit is {limits.INDICES}")
    return Signature(calls[0].name, tuple(found.pop() for found in names))


def read_template(text: str, signature: Signature, scope: Scope, where: str) -> Template:
    size = len(signature.indices)
    evaluator = scope.evaluator(where, signature.indices)
    terms = evaluator.linear(parse(text, where), lambda call: _shift(call, signature, where))
    if None in terms:
        raise AirError(f"{where}: not linear in the integrals: a term holds no integral")
    if not terms:
        raise AirError(f"{where}: all terms cancel")
    for value in terms.values():
        scope.check_size(value, where)
    indexed = [value for value in terms.values() if any(value.denominator.degrees()[:size])]
    scale = evaluator.field.one
    for value in indexed:
        scale = Rational.of(common_denominator([scale.inverse(), value], evaluator.field.ring))
        scope.check_size(scale, where)
    return tuple(
        Term(shift, powers, coefficient)
        for shift in sorted(filter(None, terms))
        for powers, coefficient in sorted(scope.coefficients(terms[shift] * scale, size, where).items())
    )


def _shift(call: Call, signature: Signature, where: str) -> tuple[int, ...]:
    spelled = quoted(normal_text(call))
    if call.name != signature.name:
        raise AirError(
            f"{where}: {spelled} is not {signature.name}, the one function that these templates relate"
        )
    if len(call.arguments) != len(signature.indices):
        raise AirError(
            f"{where}: {spelled} has {len(call.arguments)} indices, but the first integral has "
            f"{len(signature.indices)}"
        )
    evaluator = Evaluator(Field(signature.indices), f"{where}, in {spelled}")
    shifts = []
    for index, argument in zip(signature.indices, call.arguments, strict=True):
        if argument == Symbol(index):  # most are, and the algebra below is slow
            shifts.append(0)
            continue
        shift = evaluator.rational(argument) - evaluator.field.symbol(index)
        if not shift.is_number() or not shift.denominator.is_one():
            raise AirError(
                f"{where}: in {spelled}, {quoted(normal_text(argument))} must be {index} plus an integer"
            )
        if abs(shift.as_fraction()) > limits.SHIFT:
            raise AirError(f"{where}: {spelled} moves {index} by more than the limit of {limits.SHIFT}")
        shifts.append(shift.as_fraction().numerator)
    return tuple(shifts)


def condition_text(text: str, where: str) -> str:
    """Return a zero condition in its normal spelling."""
    comparisons = []
    for comparison in re.split(r"\bor\b", text):
        parts = _RELATION.split(comparison)
        if len(parts) != 3:
            raise AirError(
                f"{where}: {quoted(comparison)} must be one comparison, such as theta(nu1) + theta(nu2) = 0"
            )
        left, right = (_THETA.sub("theta(", normal_text(parse(side, where))) for side in parts[::2])
        relation = {"==": "=", "<>": "!="}.get(parts[1], parts[1])
        comparisons.append(f"{left} {relation} {right}")
    return " or ".join(comparisons)


def read_conditions(text: str, indices: Sequence[str], where: str) -> tuple[ZeroCondition, ...]:
    return tuple(_condition(comparison, Field(tuple(indices)), where) for comparison in text.split(" or "))


def _condition(text: str, indices: Field, where: str) -> ZeroCondition:
    left, relation, right = text.split(" ")
    signs = "-+" if relation in (">", ">=") else "+-"
    difference: Node = Sum(tuple(zip(signs, (parse(left, where), parse(right, where)), strict=True)))
    evaluator = Evaluator(indices, where)
    refusal = AirError(
        f"{where}: {quoted(text)} must compare sums of indices and of theta(...) with numbers as coefficients"
    )

    def affine(value: Rational) -> tuple[Fraction, ...]:
        """Return the slopes, and last the constant."""
        if value.numerator.total_degree() > 1 or not value.denominator.is_constant():
            raise refusal
        numbers = {(*powers, 1).index(1): int(number) for powers, number in value.numerator.terms()}
        below = int(value.denominator.leading_coefficient())
        return tuple(Fraction(numbers.get(k, 0), below) for k in range(len(indices.symbols) + 1))

    def step(call: Call) -> Affine:
        if call.name != "theta" or len(call.arguments) != 1:
            raise AirError(
                f"{where}: unknown function {quoted(normal_text(call))}; there is only theta(index)"
            )
        *slopes, constant = _whole(affine(evaluator.rational(call.arguments[0])), where)
        return Affine(tuple(slopes), constant)

    try:
        terms: Mapping[Affine | None, Rational] = evaluator.linear(difference, step)
    except AirError as error:
        raise refusal if "not linear" in str(error) else error from None
    steps = sorted(filter(None, terms))
    if not all(terms[argument].is_number() for argument in steps):
        raise refusal
    weights = [terms[argument].as_fraction() for argument in steps]
    whole = _whole([*weights, *affine(terms.get(None, indices.zero))], where)
    # Between integers, a <= 0 is a - 1 < 0.
    linear = Affine(tuple(whole[len(steps) : -1]), whole[-1] - (relation in ("<=", ">=")))
    kind: Literal["<", "=", "!="] = "=" if relation == "=" else "!=" if relation == "!=" else "<"
    return ZeroCondition(linear, tuple(zip(whole, steps, strict=False)), kind)


def _whole(numbers: Sequence[Fraction], where: str) -> list[int]:
    """Return the least positive multiple of the numbers that has no denominators."""
    scale = lcm(*(number.denominator for number in numbers))
    whole = [int(number * scale) for number in numbers]
    if max(map(abs, whole)) > limits.CONDITION:
        raise AirError(f"{where}: a number is beyond the limit of {limits.CONDITION:,}")
    return whole
