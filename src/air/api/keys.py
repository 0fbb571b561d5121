"""How a program names an integral."""

import operator
from typing import TYPE_CHECKING, TypeAlias

from air.errors import AirError
from air.family.integral import Integral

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
