"""How a program names an integral."""

import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.integrals import split_integral
from air.wording import suggestion

if TYPE_CHECKING:
    from sympy import Expr

Key: TypeAlias = "Integral | str | tuple[int, ...] | Expr"


class MissingError(AirError, KeyError):
    """A KeyError, as a mapping must raise, that prints its advice without quotes."""

    __str__ = AirError.__str__


def spelling(key: Key) -> str:
    if isinstance(key, tuple | list) and not isinstance(key, Integral):
        return ",".join(str(operator.index(index)) for index in key)
    return str(key)


def among(keys: Iterable[Key], integrals: Iterable[Integral]) -> list[Integral]:
    """Return the integrals that the keys name, each once."""
    known, found = integrals if isinstance(integrals, dict) else set(integrals), dict[Integral, None]()
    for key in [keys] if isinstance(keys, str | Integral) else keys:
        family, indices = split_integral(text := spelling(key).strip()) or (text, ())
        # The numerators that were added to a family may be left out.
        padded = (
            one
            for one in known
            if one[0] == family and one[1] == (*indices, *[0] * (len(one[1]) - len(indices)))
        )
        if key not in known and (family, tuple(indices)) not in known and indices:
            key = next(padded, key)
        if (integral := key if key in known else Integral(family or "", tuple(indices))) not in known:
            raise MissingError(f"{text} is not here; {suggestion(text, map(str, list(known)[:1000]))}")
        if integral in found:
            raise AirError(f"{integral} is given twice")
        found[Integral(*integral)] = None
    return list(found)
