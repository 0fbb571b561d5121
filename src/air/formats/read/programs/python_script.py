"""The values in a Python script, as far as they are plain. The script is parsed by `ast`, and never run."""

import ast
import re
import warnings
from collections import Counter
from collections.abc import Collection
from typing import Any

from air import limits
from air.errors import AirError
from air.formats.read.wolfram.expression import Call, Expr, Real, call, negative
from air.wording import quoted

_READING = {"len", "print", "list", "tuple", "range", "zip", "enumerate", "str"}
_SYMPY = {"symbols", "Symbol", "sympify"}
_NAME = re.compile(r"\w+")
_MARKS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


class _Formula(str):
    """The text of an expression that the script builds from SymPy's symbols."""


def _tree(text: str, source: str, mode: str) -> ast.AST:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode=mode)
    except SyntaxError as error:
        line = f", line {error.lineno}" if mode == "exec" and error.lineno else f": {quoted(text)}"
        raise AirError(f"{source}{line}: not Python 3's syntax: {error.msg}") from None
    except (RecursionError, MemoryError, ValueError):
        raise AirError(f"{source}: nested too deeply, or not Python") from None


def called(node: ast.AST) -> str:
    """Return the last part of the name of the function, if `node` is a call."""
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(_, name)):
            return name
    return ""


class PythonScript:
    """A name has a value if it is bound just once, and no list in it can be changed afterwards.

    The functions in `reading` are known to leave their arguments alone.
    """

    def __init__(self, text: str, source: str, reading: Collection[str]) -> None:
        self.source = source
        self.nodes = list(ast.walk(_tree(text, source, "exec")))
        self.parents = {child: node for node in self.nodes for child in ast.iter_child_nodes(node)}
        self.reading = {*_READING, *reading}
        self.bindings = Counter(name for node in self.nodes for name in _bound(node))
        self.assigned: dict[str, tuple[ast.expr, int | None]] = {}
        """The right side of each name, and its place if the left side is a tuple."""
        self.uses: dict[str, list[ast.Name]] = {}
        for node in self.nodes:
            match node, self.parents.get(node):
                case ast.Name(name, ast.Store()), ast.Assign(_, right):
                    self.assigned[name] = right, None
                case ast.Tuple(items, ast.Store()) | ast.List(items, ast.Store()), ast.Assign(_, right):
                    if len(names := [item.id for item in items if isinstance(item, ast.Name)]) == len(items):
                        self.assigned |= {name: (right, place) for place, name in enumerate(names)}
            if isinstance(node, ast.Name):
                self.uses.setdefault(node.id, []).append(node)
        self.room = limits.SCRIPT_STEPS // 10

    def where(self, node: ast.AST) -> str:
        return f"{self.source}, line {getattr(node, 'lineno', 1)}"

    def _check_unchanged(self, name: str) -> None:
        """Refuse a list that could be changed, under this name or under any that is assigned with it."""
        names = [name]
        for alias in names:
            for use in self.uses[alias]:
                node = self.parents[use]
                while isinstance(node, ast.keyword | ast.List | ast.Tuple):
                    node = self.parents[node]
                if isinstance(node, ast.Assign):
                    parts = [part for target in node.targets for part in ast.walk(target)]
                    names += {part.id for part in parts if isinstance(part, ast.Name)} - set(names)
                    if not any(isinstance(part, ast.Subscript | ast.Attribute) for part in parts):
                        continue
                elif isinstance(node, ast.BinOp | ast.FormattedValue | ast.Compare):
                    continue
                if called(node) not in self.reading:
                    raise AirError(f"{self.where(use)}: this may change {name}; write the list out")

    def value(self, node: ast.expr, depth: int = 0) -> Any:
        """Return the string, the number, None or the nested list that `node` stands for."""
        self.room -= 1
        if self.room < 0 or depth > limits.NESTING:
            raise AirError(f"{self.where(node)}: too large, or nested too deeply")
        match node:
            case ast.Constant(str() | int() | float() | None as constant):
                return constant
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
                return -number
            case ast.List(items) | ast.Tuple(items):
                return [self.value(item, depth + 1) for item in items]
            case ast.Name(name) if self.bindings[name] == 1 and name in self.assigned:
                right, place = self.assigned[name]
                value = self.value(right, depth + 1)
                if place is None or (isinstance(value, list) and place < len(value)):
                    value = value if place is None else value[place]
                    if isinstance(value, list):
                        self._check_unchanged(name)
                    return value
            case ast.Call(_, [argument], []) if called(node) in _SYMPY:
                text = self.value(argument, depth + 1)
                if isinstance(text, str) and (called(node) != "symbols" or _NAME.fullmatch(text)):
                    return _Formula(text)
                if isinstance(text, str) and all(map(_NAME.fullmatch, text.replace(",", " ").split())):
                    return list(map(_Formula, text.replace(",", " ").split()))
            case ast.UnaryOp(ast.USub(), operand):
                if isinstance(value := self.value(operand, depth + 1), _Formula):
                    return _Formula(f"-({value})")
            case ast.BinOp(left, operator, right):
                value = _combined(self.value(left, depth + 1), operator, self.value(right, depth + 1))
                if value is not None:
                    self.room -= len(value)
                    return value
        spelled = quoted(node.id) if isinstance(node, ast.Name) else "this"
        raise AirError(f"{self.where(node)}: the value of {spelled} needs the script to be run; write it out")


def _combined(first: Any, operator: ast.operator, second: Any) -> Any:
    """Return the result of arithmetic on lists, strings or formulas, and otherwise None."""
    kinds = {type(first), type(second)}
    if _Formula in kinds and kinds <= {_Formula, int, float} and type(operator) in _MARKS:
        return _Formula(f"({first}){_MARKS[type(operator)]}({second})")
    if isinstance(operator, ast.Add) and kinds in ({list}, {str}):
        return first + second
    if isinstance(operator, ast.Mult) and isinstance(first, list) and second in range(limits.INDICES + 1):
        return first * int(second)
    return None


def _bound(node: ast.AST) -> list[str]:
    match node:
        case (
            ast.Name(name, ast.Store() | ast.Del())
            | ast.arg(name)
            | ast.FunctionDef(name)
            | ast.ClassDef(name)
        ):
            return [name]
        case ast.alias(name, other):
            return [other or name]
    return []


def formula_in(value: Any, where: str) -> Expr:
    """Return the expression in a string such as '(k+p)**2 - m**2', which SymPy would read."""

    def convert(node: ast.AST, depth: int) -> Expr:
        if depth > limits.NESTING:
            raise AirError(f"{where}: nested deeper than the limit of {limits.NESTING}")
        match node:
            case ast.Name(name):
                return name
            case ast.Constant(int(number)) if number.bit_length() < 3 * limits.DIGITS:
                return int(number)
            case ast.Constant(float()):
                return Real(text.encode()[node.col_offset : node.end_col_offset].decode().replace("_", ""))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                inner = convert(operand, depth + 1)
                return negative(inner) if isinstance(sign, ast.USub) else inner
            case ast.BinOp(first, operator, second) if mark := _MARKS.get(type(operator)):
                left, right = convert(first, depth + 1), convert(second, depth + 1)
                if mark in "+-":
                    terms = left.arguments if isinstance(left, Call) and left.head == "Plus" else [left]
                    return call("Plus", *terms, right if mark == "+" else negative(right))
                if mark == "**":
                    return call("Power", left, right)
                return call("Times", left, right if mark == "*" else call("Power", right, -1))
        raise AirError(f"{where}: {quoted(text)} may hold only numbers, symbols and + - * / **")

    if isinstance(value, list) or value is None:
        raise AirError(f"{where}: expected a formula in quotes, but found {'a list' if value else 'nothing'}")
    text = " ".join(str(value).split()).replace("^", "**")
    tree = _tree(text, where, "eval")
    assert isinstance(tree, ast.Expression)
    return convert(tree.body, 0)
