"""The grammar of expressions: text to a tree, and back to text in one normal spelling.

sum     = product {(+ | -) product}
product = signed {(* | /) signed}
signed  = {+ | -} atom {. atom} [(^ | **) signed]
atom    = number | name | name(list) | name[list] | (sum) | {list}
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from air import limits
from air.errors import AirError
from air.wording import located, quoted


class Number(NamedTuple):
    text: str


class Symbol(NamedTuple):
    name: str


class Expanded(NamedTuple):
    """A long sum of monomials, left as text for FLINT to read at once."""

    text: str


class Call(NamedTuple):
    """`B(1,0)` or `f[3]`; a list in braces has no name."""

    name: str
    arguments: tuple[Node, ...]

    def integers(self) -> tuple[int, ...] | None:
        """Return the arguments, if all are written as plain integers."""
        texts = [normal_text(argument) for argument in self.arguments]
        return tuple(map(int, texts)) if all(map(_INTEGER.fullmatch, texts)) else None


class Sum(NamedTuple):
    terms: tuple[tuple[str, Node], ...]
    """Each after its sign."""


class Product(NamedTuple):
    factors: tuple[tuple[str, Node], ...]
    """Each after its `*` or `/`."""


class Power(NamedTuple):
    base: Node
    exponent: Node


Node: TypeAlias = Number | Symbol | Expanded | Call | Sum | Product | Power

_INTEGER = re.compile(r"-?[0-9]{1,18}")
_NAME = r"[A-Za-z][A-Za-z0-9_]*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NAME}|{NUMBER}|\*\*|\S")
_MONOMIALS = re.compile(r"[-+*^A-Za-z0-9_]+")
# What cannot stand in a sum of monomials. To match the whole sum instead would take memory for each term.
_NO_MONOMIALS = re.compile(
    r"^[+*^_]|[-+*^](?![A-Za-z0-9])|\*[0-9]|\^(?![0-9]{1,4}(?![0-9^]))|(?<![A-Za-z0-9_])[0-9]+[A-Za-z_^]"
)
_THREE_TERMS = re.compile(r"-?[^-+]+[-+][^-+]+[-+]")
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse(text: str, where: str = "", *, implicit: bool = False, expanded: bool = False) -> Node:
    """Parse a formula.

    `implicit` allows Mathematica's `2 a b`; `expanded` leaves sums of monomials as `Expanded`.
    """
    if expanded and is_expanded(text):
        return Expanded(text)
    return Parser(text, where, implicit, expanded).whole()


def is_expanded(text: str) -> bool:
    """Return whether the text is a sum of three or more monomials, in the plain spelling that FLINT reads."""
    return bool(_MONOMIALS.fullmatch(text) and _THREE_TERMS.match(text) and not _NO_MONOMIALS.search(text))


class Parser:
    tokens = _TOKEN

    def __init__(self, text: str, where: str = "", implicit: bool = False, expanded: bool = False) -> None:
        self.text, self.where, self.implicit, self.expanded = text, where, implicit, expanded
        self.token, self.position = "", 0
        self.advance()

    def whole(self) -> Node:
        node = self.sum(0)
        if self.token:
            raise self.unexpected()
        return node

    def advance(self) -> str:
        passed = self.token
        match = self.tokens.search(self.text, self.position + len(passed))
        self.token, self.position = (match[0], match.start()) if match else ("", len(self.text))
        return passed

    def refuse(self, cause: str) -> AirError:
        start = max(self.position - 40, 0)
        excerpt = quoted(("..." if start else "") + self.text[start : self.position + 20], 70)
        return AirError(located(self.where, f"cannot parse {excerpt}: {cause}"))

    def unexpected(self) -> AirError:
        if not self.token:
            return self.refuse("it ends too early" if self.text.strip() else "it is empty")
        token = f"{quoted(self.token, 20)} at character {self.position + 1}"
        if not self.token.isascii():
            return self.refuse(f"{token} is not ASCII; spell names in Latin letters")
        if self.token[0].isalnum() or self.token[0] == "(":
            return self.refuse(f"an operator, such as *, is missing before {token}")
        return self.refuse(f"unexpected {token}")

    def sum(self, depth: int) -> Node:
        terms: list[tuple[str, Node]] = []
        while not terms or self.token in ("+", "-"):
            sign = self.advance() if self.token in ("+", "-") else "+"
            terms.append((sign, self.product(depth)))
        return terms[0][1] if len(terms) == 1 and terms[0][0] == "+" else Sum(tuple(terms))

    def product(self, depth: int) -> Node:
        factors = [("*", self.signed(depth))]
        while True:
            if self.token in ("*", "/"):
                factors.append((self.advance(), self.signed(depth)))
            elif self.implicit and (self.token[:1].isalnum() or self.token[:1] == "("):
                factors.append(("*", self.signed(depth)))
            else:
                return factors[0][1] if len(factors) == 1 else Product(tuple(factors))

    def signed(self, depth: int) -> Node:
        if depth > limits.NESTING:
            raise self.refuse(f"nested deeper than the limit of {limits.NESTING}")
        if self.token in ("+", "-"):
            sign, operand = self.advance(), self.signed(depth + 1)
            return operand if sign == "+" else Sum(((sign, operand),))
        node = self.atom(depth)
        if self.token == ".":
            node = self.dotted(node, depth)
        if self.token in ("^", "**"):
            self.advance()
            node = Power(node, self.signed(depth + 1))
        return node

    def dotted(self, node: Node, depth: int) -> Node:
        self.advance()
        return Product((("*", node), ("*", self.atom(depth))))

    def atom(self, depth: int) -> Node:
        token, first = self.token, self.token[:1]
        if token == "(":
            opened = self.position
            inside = _MONOMIALS.match(self.text, opened + 1) if self.expanded else None
            if inside and self.text.startswith(")", inside.end()) and is_expanded(inside[0]):
                self.position = inside.end()
                self.advance()
                return Expanded(inside[0])
            self.advance()
            node = self.sum(depth + 1)
            self.close("(", opened)
            return node
        if token == "{":
            return Call("", self.arguments(depth))
        if not token.isascii() or not (first.isalnum() or (len(token) > 1 and token != "**")):
            raise self.unexpected()
        self.advance()
        if first.isalpha() and token.isidentifier():
            called = self.token == "[" or (self.token == "(" and not self.multiplies())
            return Call(token, self.arguments(depth)) if called else Symbol(token)
        return Number(token)

    def multiplies(self) -> bool:
        """Return whether the bracket after a name is Mathematica's `a (b + c)` rather than `B(1,0)`."""
        return self.implicit and not re.compile(r"\([^()\[\]{},]*,").match(self.text, self.position)

    def arguments(self, depth: int) -> tuple[Node, ...]:
        opened, bracket = self.position, self.advance()
        arguments = [self.sum(depth + 1)]
        while self.token == ",":
            self.advance()
            arguments.append(self.sum(depth + 1))
        self.close(bracket, opened)
        return tuple(arguments)

    def close(self, bracket: str, opened: int) -> None:
        if not self.token:
            raise self.refuse(f"the {bracket} at character {opened + 1} is never closed")
        if self.token != _CLOSING[bracket]:
            raise self.unexpected()
        self.advance()


def normal_text(node: Node) -> str:
    """Print a formula without spaces or needless brackets, with `^`, `*` and `( )` for calls."""
    match node:
        case Number(text):
            return text.lower().replace("*^", "e")
        case Symbol(text) | Expanded(text):
            return text
        case Call(name, arguments):
            inner = ",".join(map(normal_text, arguments))
            return f"{name}({inner})" if name else f"{{{inner}}}"
        case Sum(terms):
            return "".join(sign + _operand(term, Sum) for sign, term in terms).removeprefix("+")
        case Product(factors):
            return "".join(
                mark + (_operand(factor, Sum, Product) if mark == "/" else _operand(factor, Sum))
                for mark, factor in factors
            )[1:]
        case Power(base, exponent):
            return f"{_operand(base, Sum, Product, Power)}^{_operand(exponent, Sum, Product, Power)}"


def _operand(node: Node, *looser: type) -> str:
    return f"({normal_text(node)})" if isinstance(node, (Expanded, *looser)) else normal_text(node)


def walk(node: Node) -> Iterator[Node]:
    """Yield the node and all below it, in reading order, except the arguments of calls."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        match node:
            case Sum(parts) | Product(parts):
                pending.extend(part for _, part in reversed(parts))
            case Power(base, exponent):
                pending += (exponent, base)


def symbols_in(node: Node) -> set[str]:
    names = set()
    for part in walk(node):
        if isinstance(part, Symbol):
            names.add(part.name)
        elif isinstance(part, Expanded):
            names.update(re.findall(_NAME, part.text))
    return names


def symbols_in_texts(texts: Iterable[str]) -> set[str]:
    """Return the symbols of formulas that are known to parse."""
    return {name for text in texts for name in symbols_in(parse(text))}
