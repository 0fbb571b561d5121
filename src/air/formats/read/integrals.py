"""The spellings of one integral. Nothing heavy is imported, for `air show` starts here."""

import re
from collections.abc import Collection, Mapping, Sequence

from air import limits
from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.text import clean
from air.wording import listed, quoted, suggestion

NAME = r"[A-Za-z][A-Za-z0-9_]*(?![A-Za-z0-9_])"
_INDEX = r"(?:[-+]\s*)?[0-9]{1,18}"
_INDICES = rf"(?P<indices>{_INDEX}(?:(?:\s*,\s*|\s+){_INDEX})*)"
PLAIN = re.compile(rf"({NAME})[(\[](-?[0-9]{{1,3}}(?:,-?[0-9]{{1,3}})*)(?:\)|\])")
# Compiled when they are first used, for that takes a millisecond each.
_SPELLINGS = (
    rf"(?P<name>{NAME})?\s*(?:(\()|\[)\s*{_INDICES}\s*(?(2)\)|\])",
    rf"(?:(?P<name>{NAME})[\s,]+|(\{{\s*))?{_INDICES}(?(2)\s*\}})",
    rf'(?:{NAME}\s*\[|\{{)\s*"?(?P<name>{NAME}|[0-9]{{1,9}})"?\s*,\s*\{{\s*{_INDICES}\s*\}}\s*[\]}}]',
    rf'{NAME}\s*[\[(]\s*"?(?P<name>{NAME})"?\s*,\s*{_INDICES}\s*[\])]',
)


def parse_integral(text: str, sizes: Mapping[str, int], added: Mapping[str, int] | None = None) -> Integral:
    """Read `B(1,-4,1,1)`, `B[1,-4,1,1]`, `B 1 -4 1 1`, `1,-4,1,1`, FIRE's `{1,{1,-4,1,1}}`, or a bare name.

    `sizes` gives each family's number of indices, and `added` how many of the last may be left out.
    """
    if plain := PLAIN.fullmatch(text):
        return checked_integral(plain[1], list(map(int, plain[2].split(","))), sizes, added or {})
    text = clean(text).strip().strip("'\"").strip()
    if re.fullmatch(NAME, text):
        return Integral(text)
    spelled = split_integral(text)
    if spelled is None:
        raise AirError(no_integral(text, sizes))
    return checked_integral(*spelled, sizes, added or {})


def no_integral(text: str, sizes: Mapping[str, int]) -> str:
    name, size = next(iter(sizes.items()), ("B", 4))
    return f"{quoted(text)} is not an integral; write one as {Integral(name, (1,) * size)}"


def split_integral(text: str) -> tuple[str | None, list[int]] | None:
    """Return the family's name or FIRE number, if there is one, and the indices; or None for other text."""
    for spelling in _SPELLINGS:
        if match := re.fullmatch(spelling, text):
            indices = re.sub(r"(?<=[-+])\s+", "", match["indices"]).replace(",", " ").split()
            return match["name"], list(map(int, indices))
    return None


def checked_integral(
    name: str | None, indices: Sequence[int], sizes: Mapping[str, int], added: Mapping[str, int]
) -> Integral:
    """Return the integral, padded with the numerators that were added to its family."""
    if name is None or name not in sizes:
        name = _family(name, indices, sizes, added)
    integral, size = Integral(name, tuple(indices)), sizes[name]
    given = size - added.get(name, 0)
    if len(indices) not in (given, size):
        wanted = f"{size}" if given == size else f"{given}, or {size} with its added numerators"
        raise AirError(
            f"{quoted(str(integral))} has {len(indices)} indices, but the family {name} has {wanted}"
        )
    if max(indices) > limits.INDEX or min(indices) < -limits.INDEX:
        raise AirError(f"{integral} has an index beyond the limit of {limits.INDEX} in size")
    if any(index > 0 for index in indices[given:]):
        raise AirError(
            f"{integral}: the indices after the first {given} belong to added numerators and cannot be "
            "positive; to use one as a line, list it under propagators"
        )
    return integral if len(indices) == size else Integral(name, (*indices, *[0] * (size - given)))


def family_advice(name: str, known: Collection[str]) -> str:
    """Say what an unknown family may be. Reduze's name of a crossing, such as boxx12, is no misspelling."""
    for parent in sorted(known, key=len, reverse=True):
        if name.startswith(parent) and re.fullmatch("(?:_?[xX][1-9]{2,9})+", name[len(parent) :]):
            cycles = re.findall("[1-9]+", name[len(parent) :])
            legs = ", ".join(
                f"p{a}: p{b}" for one in cycles for a, b in zip(one, one[1:] + one[0], strict=True)
            )
            return (
                f"to have this crossing of {parent}, run `air convert`, and list both under `families`: "
                f"this one as {{name: {name}, parent: {parent}, legs: {{{legs}}}}}, where p1, p2, ... stand "
                "for the legs in their order, all incoming"
            )
    return suggestion(name, known)


def _family(
    name: str | None, indices: Sequence[int], sizes: Mapping[str, int], added: Mapping[str, int]
) -> str:
    """Return the family that is meant, where its name is missing or is FIRE's problem number."""
    if name is not None and not name.isdigit():
        raise AirError(
            f"{quoted(str(Integral(name, tuple(indices))))}: unknown family; {family_advice(name, sizes)}"
        )
    if len(sizes) == 1:
        return next(iter(sizes))
    if name is None:
        fitting = [key for key, size in sizes.items() if len(indices) in (size, size - added.get(key, 0))]
    else:
        fitting = [key for key in sizes if re.fullmatch(rf"[A-Za-z_]+{name}", key)]
    if len(fitting) != 1:
        spelled = quoted(",".join(map(str, indices)))
        raise AirError(f"say which family the integral {spelled} belongs to: there are {listed(sizes)}")
    return fitting[0]
