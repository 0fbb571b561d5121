"""A canonical form of U+F, after Pak (arXiv:1111.0868): sectors that share it are the same integral.

The parameters are put in order one at a time, keeping every order that ties. Pak compares sorted monomials;
here each placed parameter is given a fixed value modulo a prime, and the others are compared by the
derivative in them. A chance coincidence can only propose a map, which is then proven or dropped.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from random import Random

from air.algebra.rational import Field, Rational
from air.family.integral import Sector
from air.family.lines import Routing
from air.family.vectors import Scalar, determinant, total

PRIME = 2718281828459045269
Order = tuple[int, ...]

# The largest group of a sector that is followed up in full: that of seven equal lines.
MOST_ORDERS = 5040

_values: list[int] = []
_random = Random(0)


def _generic(count: int) -> list[int]:
    while len(_values) < count:
        _values.append(_random.randrange(1, PRIME))
    return _values[:count]


def residue(value: Scalar) -> int:
    """The value at one fixed generic point."""
    if isinstance(value, Rational):
        return value.residue(_generic(2 * value.numerator.context().nvars())[::2], PRIME)
    return value.numerator * pow(value.denominator, -1, PRIME) % PRIME


def u_plus_f(
    routing: Routing, parameters: Mapping[int, Rational], lift: Callable[[Scalar], Scalar]
) -> Scalar:
    """Of the lines with a parameter, without their scales. `lift` takes a coefficient to their field."""
    loops, legs = range(routing.loops), range(routing.loops, routing.width)
    form: list[list[Scalar]] = [[0] * routing.width for _ in loops]
    constant: Scalar = 0
    for k, x in parameters.items():
        propagator, scale = routing.momenta.propagators[k], routing.lines[k].scale
        constant += x * lift(propagator.constant / scale)
        for (i, j), value in propagator.products.items():
            form[i][j] += x * lift(value / (scale if i == j else 2 * scale))
            if j in loops:
                form[j][i] = form[i][j]
    gram = [[lift(entry) for entry in row] for row in routing.gram.matrix]
    lowered = [[total(zip((form[i][e] for e in legs), row, strict=True)) for row in gram] for i in loops]
    result = determinant([tuple(row[: routing.loops]) for row in form]) * (1 + constant)
    for i in loops:
        for j in loops[i:]:
            minor = determinant([tuple(form[a][b] for b in loops if b != j) for a in loops if a != i])
            flow = total(zip(lowered[i], (form[j][e] for e in legs), strict=True))
            result -= (-1) ** (i + j) * (1 if i == j else 2) * minor * flow
    return result


class Parametric:
    """The polynomial U+F of a family, and of each of its `sectors`."""

    def __init__(self, routing: Routing, cuts: int, sectors: Sequence[Sector]) -> None:
        self.routing = routing
        self.colours = _colours(routing, cuts)
        used = sorted({line for sector in sectors for line in sector.positions})
        field = Field(tuple(f"x{k}" for k in used))
        parameters = {k: field.symbol(f"x{k}") for k in used}
        polynomial = u_plus_f(routing, parameters, residue)
        terms = polynomial.numerator.terms() if isinstance(polynomial, Rational) else ()
        self._terms: list[tuple[int, int, list[int]]] = []
        for powers, coefficient in terms:
            if value := int(coefficient) % PRIME:
                factors = [k for k, power in zip(used, powers, strict=True) for _ in range(power)]
                self._terms.append((sum(1 << k for k in set(factors)), value, factors))

    def canonical(self, lines: int) -> tuple[object, list[Order]]:
        """The form of a sector, and all the orders of its lines that give it."""
        terms = [term for term in self._terms if not term[0] & ~lines]
        holding: dict[int, list[int]] = {k: [] for k in range(lines.bit_length()) if lines >> k & 1}
        for number, (_, _, factors) in enumerate(terms):
            for k in factors:
                holding[k].append(number)
        ties: list[tuple[Order, list[int]]] = [((), [value for _, value, _ in terms])]
        form = []
        for weight in _generic(2 * len(holding))[1::2]:
            scores = [
                ((self.colours[k], sum(map(values.__getitem__, numbers)) % PRIME), order, values, k)
                for order, values in ties
                for k, numbers in holding.items()
                if k not in order
            ]
            form.append(least := min(score[0] for score in scores))
            ties = []
            for score, order, values, k in scores:
                if score == least and len(ties) < MOST_ORDERS:
                    values = values.copy()
                    for number in holding[k]:
                        values[number] = values[number] * weight % PRIME
                    ties.append(((*order, k), values))
        value = min(sum(values) % PRIME for _, values in ties)
        orders = [order for order, values in ties if sum(values) % PRIME == value]
        return (self.routing.loops, value, *form), orders

    def equals(self, other: "Parametric", matching: Mapping[int, int], field: Field) -> bool:
        """Whether U+F of the matched lines is exactly that of their images."""
        wide = Field((*field.symbols, *(f"x {k}" for k in matching)))

        def lift(value: Scalar) -> Scalar:
            return value if isinstance(value, int | Fraction) else value.substitute({}, wide)

        ours = {line: wide.symbol(f"x {line}") for line in matching}
        theirs = {image: ours[line] for line, image in matching.items()}
        return u_plus_f(self.routing, ours, lift) == u_plus_f(other.routing, theirs, lift)


def _colours(routing: Routing, cuts: int) -> list[tuple[int, int]]:
    """Only lines of one colour are alike.

    A square shows the sign of its i0, so its overall sign is free, unless it is cut: a delta function is
    even, and its derivative odd. The i0 of a linear line is known only by the habit of its family.
    """
    signs = [0 if line.momentum is None else 1 if line.scale > 0 else -1 for line in routing.lines]
    habit = 1 + (1 in signs) + 2 * (-1 in signs)
    return [
        (cuts >> k & 1, 2 * habit if not sign else sign if cuts >> k & 1 else 0)
        for k, sign in enumerate(signs)
    ]
