"""The exchange of invariants that takes a family to one with its legs permuted."""

from collections.abc import Collection, Sequence

from air.algebra.rational import Field, Rational
from air.algebra.sparse import Elimination, accumulate
from air.family.kinematics import Form, field_of
from air.family.topology import Momenta
from air.family.vectors import Matrix, product


def crossed_form(form: Form, loops: int, legs: Sequence[Sequence[Rational]], field: Field) -> Form:
    """Put a new leg in the place of each old one, given by its components along the old ones."""
    images = [{i: field.one} for i in range(loops)] + [dict(enumerate(leg, loops)) for leg in legs]
    crossed: Form = {None: form.get(None, field.zero)}
    for i, j in filter(None, form):
        for a, factor in images[i].items():
            row: Form = {(min(a, b), max(a, b)): x for b, x in images[j].items()}
            accumulate(crossed, form[i, j] * factor, row)
    return crossed


def exchange_of_invariants(
    parent: Momenta, legs: Sequence[Sequence[Rational]], masses: Collection[str]
) -> dict[str, Rational] | None:
    """Find values of the symbols at which the parent's legs have the products of `legs`, if there are any.

    The symbols `masses`, which stand in the propagators themselves, have to stay.
    """
    field = field_of(parent)
    old = [value for row in parent.gram for value in row]
    matrix: Matrix = tuple(map(tuple, legs))
    new = sum(product(product(matrix, parent.gram), tuple(zip(*legs, strict=True))), ())
    slopes = {name: [value.derivative(name) for value in old] for name in field.symbols if name not in masses}
    linear = [name for name, column in slopes.items() if all(slope.is_number() for slope in column)]
    changes = Elimination[str | None](lambda column: column is not None)
    for place, (before, after) in enumerate(zip(old, new, strict=True)):
        row: dict[str | None, Rational] = {name: slopes[name][place] for name in linear}
        if changes.add(row | {None: before - after}):
            return None
    return {
        name: field.symbol(name) + row[None] for name, row in changes.solved.items() if name and None in row
    }
