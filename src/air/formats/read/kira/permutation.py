"""The order in which Kira counts the propagators of a family when it compares integrals."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from air.algebra.rational import Rational
from air.family.topology import Propagator
from air.formats.read.kira.config import Config
from air.formats.read.kira.entry import Entry


def permutations(config: Config) -> dict[str, list[int]]:
    """Return the order of the propagators, for each family in which Kira does not take their own."""
    found = {}
    for name, lines in config.expanded([config.unit_symbol] if config.unit_symbol else [])[1].items():
        lengths = [_length(*line, len(config.families[name]["loop_momenta"])) for line in lines]
        found[name] = _permutation(config.entries[name], reduce(or_, config.tops[name]), lengths)
    return {name: order for name, order in found.items() if order != sorted(order)}


def _permutation(family: Entry, top: int, lengths: Sequence[tuple[int, ...]]) -> list[int]:
    """Return the numbers of the propagators, from 1, as `permutation` or `permutation_option` orders them.

    An option sorts the lines of `top` by their lengths and masses, and is 1 by default.
    """
    lines = range(len(lengths))
    given, option = family.get("permutation"), family.get("permutation_option")
    if given.value:
        numbers = [item.integer() for item in given.items()]
        if option.value:
            raise option.refuse("conflicts with permutation")
        if sorted(number - min(numbers) for number in numbers) != list(lines) or min(numbers) > 1:
            raise given.refuse(f"must list each of the numbers 1 to {len(lines)} once")
        return [number + 1 - min(numbers) for number in numbers]
    number = option.integer() if option.value else 1
    if not 1 <= number <= 4:
        raise option.refuse("must be 1, 2, 3 or 4")

    def key(line: int) -> list[int]:
        item = family.get("propagators").items()[line]
        _, mass = (item.get("bilinear") if isinstance(item.value, dict) else item).items()
        counts = [*lengths[line], mass.text() != "0"] if number % 2 else [mass.text() != "0", *lengths[line]]
        return counts if number <= 2 else [-count for count in counts]

    order = sorted((k for k in lines if top >> k & 1), key=key) + [k for k in lines if not top >> k & 1]
    return [k + 1 for k in order]


def _length(propagator: Propagator, mass: Rational, loops: int) -> tuple[int, int, int]:
    """Count the terms with two, one and no loop momenta. For Kira, m^2 does not cancel against p^2 = m^2."""
    linear = [len(value.numerator) for (_, j), value in propagator.products.items() if j >= loops]
    symbolic = sum(map(any, [*mass.numerator.monoms(), *(propagator.constant - mass).numerator.monoms()]))
    has_number = not all(map(any, propagator.constant.numerator.monoms()))
    return len(propagator.products) - len(linear), sum(linear), symbolic + has_number
