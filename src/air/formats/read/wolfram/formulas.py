"""From Mathematica's expressions to AIR's own formulas and names."""

import re
from fractions import Fraction

from air.algebra import syntax
from air.algebra.syntax import Node, Number, Power, Product, Sum, Symbol
from air.errors import AirError
from air.formats.read.wolfram.expression import Call, Expr, Real, String, full_form
from air.formats.read.wolfram.tokens import LETTERS
from air.wording import listed, quoted

_LETTER_NAMES = {letter: name for name, letter in LETTERS.items()}
_NO_SYMBOLS = {"Null", "True", "False", "None", "All", "Automatic", "Infinity", "Nothing", "Indeterminate"}


class Names:
    """Gives symbols their names in AIR: \\[Mu] is `mu`, and p[1] is `p1`. No two get the same."""

    def __init__(self) -> None:
        self.originals: dict[str, Expr] = {}

    def of(self, symbol: Expr, where: str) -> str:
        name = _spelled(symbol)
        if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) or name in _NO_SYMBOLS:
            raise AirError(f"{where}: {quoted(full_form(symbol))} cannot be a symbol or a momentum")
        if (first := self.originals.setdefault(name, symbol)) != symbol:
            raise AirError(
                f"{where}: {full_form(first)} and {full_form(symbol)} would both be {name}; rename one"
            )
        return name

    def notices(self) -> list[str]:
        changed = [f"{full_form(old)} is {new}" for new, old in self.originals.items() if old != new]
        return [f"names are spelled in Latin letters and digits: {listed(changed)}"] if changed else []


def _spelled(symbol: Expr) -> str:
    if isinstance(symbol, str):
        return symbol if symbol.isascii() and symbol.isalnum() else re.sub(r"\\\[\w+\]|.", _latin, symbol)
    match symbol:
        case Call("Subscript", (str(base), *indices)) if all(isinstance(i, int | str) for i in indices):
            return _spelled(base) + "".join(_spelled(str(index)) for index in indices)
        case Call("SMP" | "FCGV", (String(name),)):
            return name
        # Mathematica's own functions begin with a capital, and a few are just one.
        case Call(str(base), (int(index),)) if not re.fullmatch("[A-Z].+|[CDKNO]", base):
            return f"{_spelled(base)}{index}"
    return ""


def _latin(letter: re.Match[str]) -> str:
    name = letter[0][2:-1] or _LETTER_NAMES.get(letter[0])
    if not name:
        return letter[0]
    name = name.replace("Micro", "Mu").replace("Curly", "Var")
    return name.removeprefix("Capital") if name.startswith("Capital") else name.lower()


def formula(expression: Expr, names: Names, where: str) -> Node:
    """Return the tree of AIR's grammar."""

    def node(part: Expr) -> Node:
        match part:
            case int() | Fraction():
                return syntax.parse(str(part))
            case Real(text):
                return Number(text)
            case Call("Plus", (_, *_) as terms):
                return Sum(tuple(map(signed, terms)))
            case Call("Times" | "Dot", (_, *_)):
                sign, product = signed(part)
                return product if sign == "+" else Sum(((sign, product),))
            case Call("Power", (base, exponent)):
                return Power(node(base), node(exponent))
            case Call("Rational", (int(above), int(below))):
                return Product((("*", node(above)), ("/", node(below))))
            case Call("List", _) | String():
                raise AirError(f"{where}: expected a formula, but found {quoted(full_form(part))}")
            case Call(head, _) if not _spelled(part):
                raise AirError(
                    f"{where}: {quoted(full_form(head))} is not supported in {quoted(full_form(part))}, "
                    "as the file is not run; write the value out"
                )
        return Symbol(names.of(part, where))

    def signed(term: Expr) -> tuple[str, Node]:
        factors = _factors(term)
        first = factors[0]
        negative = isinstance(first, int | Fraction) and first < 0
        if isinstance(first, int | Fraction) and negative:
            is_sign = first == -1 and len(factors) > 1 and _divisor(factors[1]) is None
            factors[:1] = [] if is_sign else [-first]
        marked = [("*", node(factors[0]))]
        for factor in factors[1:]:
            divisor = _divisor(factor)
            marked.append(("*", node(factor)) if divisor is None else ("/", node(divisor)))
        return "-" if negative else "+", Product(tuple(marked)) if len(marked) > 1 else marked[0][1]

    return node(expression)


def _factors(term: Expr) -> list[Expr]:
    """List the factors of a product, with those of its first factor, where a sign may hide."""
    match term:
        case Call("Times" | "Dot", (first, *rest)):
            return [*_factors(first), *rest]
    return [term]


def _divisor(factor: Expr) -> Expr | None:
    match factor:
        case Call("Power", (base, -1)):
            return base
    return None
