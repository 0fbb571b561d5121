"""The parser of Mathematica's language, by precedence climbing. It evaluates nothing.

Sums and products keep the order and the brackets that they were written with.
"""

import re
from collections.abc import Iterator
from string import digits
from typing import NamedTuple

from air import limits
from air.errors import AirError
from air.formats.read.wolfram.expression import Call, Expr, Real, String, unknown
from air.formats.read.wolfram.tokens import Token, tokens
from air.wording import quoted

_COMPARISONS = {
    "==": "Equal",
    "!=": "Unequal",
    "<": "Less",
    "<=": "LessEqual",
    ">": "Greater",
    ">=": "GreaterEqual",
}
# From the loosest to the tightest, as in the language's table of operator input forms. A `special` operator
# has a method of the parser, which is named in place of a head.
_LEVELS: tuple[tuple[str, dict[str, str]], ...] = (
    ("special", {";": "compound"}),
    ("left", {">>": "Put", ">>>": "PutAppend"}),
    ("right", {"=": "Set", ":=": "SetDelayed", "^=": "UpSet", "^:=": "UpSetDelayed", "|->": "Function"}),
    ("postfix", {"=.": "Unset"}),
    ("special", {"/:": "tag"}),
    ("special", {"//": "postfix"}),
    ("right", {"//=": "ApplyTo"}),
    ("postfix", {"&": "Function"}),
    ("right", {"+=": "AddTo", "-=": "SubtractFrom", "*=": "TimesBy", "/=": "DivideBy"}),
    ("left", {"/.": "ReplaceAll", "//.": "ReplaceRepeated"}),
    ("right", {"->": "Rule", ":>": "RuleDelayed"}),
    ("right", {"<->": "TwoWayRule", "\uf3d5": "DirectedEdge"}),
    ("left", {"/;": "Condition"}),
    ("flat", {"~~": "StringExpression"}),
    ("special", {":": "colon"}),
    ("flat", {"|": "Alternatives"}),
    ("postfix", {"..": "Repeated", "...": "RepeatedNull"}),
    ("flat", {"||": "Or"}),
    ("flat", {"&&": "And"}),
    ("prefix", {"not": "Not"}),
    ("flat", {"\u2208": "Element"}),
    ("flat", {"===": "SameQ", "=!=": "UnsameQ"}),
    ("special", dict.fromkeys(_COMPARISONS, "comparison")),
    ("special", {";;": "span"}),
    ("special", {"+": "sum", "-": "sum"}),
    ("special", {"*": "product"}),
    ("flat", {"\u00b7": "CenterDot"}),
    ("special", {"/": "quotient"}),
    ("prefix", {"sign": "Times"}),
    ("flat", {".": "Dot"}),
    ("flat", {"**": "NonCommutativeMultiply"}),
    ("right", {"^": "Power"}),
    ("flat", {"<>": "StringJoin"}),
    ("postfix", {"'": "Derivative"}),
    ("postfix", {"\uf3c7": "Transpose"}),
    ("postfix", {"!": "Factorial", "!!": "Factorial2"}),
    ("right", {"/@": "Map", "//@": "MapAll", "@@": "Apply", "@@@": "MapApply"}),
    ("special", {"~": "infix"}),
    ("special", {"@": "prefix"}),
    ("flat", {"/*": "RightComposition"}),
    ("flat", {"@*": "Composition"}),
    ("postfix", {"++": "Increment", "--": "Decrement"}),
    ("special", {"[": "call", "\u301a": "call", "indices": "call"}),
    ("left", {"?": "PatternTest"}),
    ("left", {"::": "MessageName"}),
)


class _Operator(NamedTuple):
    level: int
    grouping: str
    head: str


_OPERATORS = {
    mark: _Operator(level, grouping, head)
    for level, (grouping, heads) in enumerate(_LEVELS)
    for mark, head in heads.items()
}
_ATOMS = {"name", "number", "string", "blank", "slot", "out", "row", "typeset", "(", "{", "<|", "<<"}
_PREFIXES = {"-", "+", "!", "!!", "++", "--", ";;"}
_CLOSING = {"(": ")", "[": "]", "{": "}", "<|": "|>", "\u301a": "\u301b"}
_BLANKS = {"_": "Blank", "__": "BlankSequence", "___": "BlankNullSequence"}


def statements(text: str, source: str, line: int = 1) -> Iterator[tuple[Expr, int]]:
    """Yield the statements of a file with their lines. One ends at `;`, or with a line that completes it."""
    parser = _Parser(text, source, line)
    while parser.token.kind != "end":
        first = parser.token.line
        expression = parser.expression(_OPERATORS[";"].level + 1)
        if not parser.at_line_end() and parser.token.kind not in (";", "end"):
            raise parser.unexpected()
        while parser.token.kind == ";":
            parser.advance()
        yield expression, first


def parse(text: str, source: str, line: int = 1) -> Expr:
    """Return the one expression that `text` holds. It may go on over several lines."""
    parser = _Parser(text, source, line)
    parser.open.append(parser.token._replace(kind="end"))
    expression = parser.expression(0)
    if parser.token.kind != "end":
        raise parser.unexpected()
    return expression


class _Parser:
    def __init__(self, text: str, source: str, line: int) -> None:
        self.source = source
        self.tokens = tokens(text, source, line)
        self.token = next(self.tokens)
        self.open: list[Token] = []
        self.depth = self.deepest = 0

    def advance(self) -> Token:
        passed, self.token = self.token, next(self.tokens)
        return passed

    def refuse(self, cause: str, token: Token | None = None) -> AirError:
        return AirError(f"{self.source}, line {(token or self.token).line}: {cause}")

    def unexpected(self) -> AirError:
        opened = self.open[-1] if self.open and self.open[-1].kind != "end" else None
        if self.token.kind != "end":
            within = f", within the {opened.text} of line {opened.line}" if opened else ""
            return self.refuse(f"not Mathematica's syntax: unexpected {quoted(self.token.text, 30)}{within}")
        if opened:
            return self.refuse(f"the bracket {opened.text} is never closed; is the file cut short?", opened)
        return self.refuse("the expression ends too early")

    def at_line_end(self) -> bool:
        return self.token.gap == "\n" and not self.open

    def has_operand(self) -> bool:
        return (self.token.kind in _ATOMS or self.token.kind in _PREFIXES) and not self.at_line_end()

    def expression(self, level: int) -> Expr:
        """Read an operand, and every operator after it that binds at least as tightly as `level`."""
        self.depth += 1
        outer, self.deepest = self.deepest, self.depth
        self.check_depth()
        line = self.token.line
        left = self.operand()
        while self.token.gap != "\n" or self.open:
            kind = self.token.kind
            operator = _OPERATORS.get("*" if kind in _ATOMS else kind)
            if operator is None or operator.level < level:
                break
            # All that was read so far goes one level down.
            self.deepest += 1
            self.check_depth()
            if operator.grouping == "special":
                left = getattr(self, operator.head)(left, operator.level)
            else:
                left = self.regular(left, operator)
            if isinstance(left, Call):
                left.line = line
        self.depth -= 1
        self.deepest = max(self.deepest, outer)
        return left

    def check_depth(self) -> None:
        # A bracket and its operators take a few levels each.
        if self.deepest > 2 * limits.NESTING:
            raise self.refuse(f"nested deeper than the limit of {limits.NESTING}")

    def operand(self) -> Expr:
        if self.token.kind not in _ATOMS and self.token.kind not in _PREFIXES:
            raise self.unexpected()
        token = self.advance()
        match token.kind:
            case "name" if self.token.kind == "blank" and not self.token.gap:
                return self.blank(self.advance(), token.text)
            case "name":
                return token.text
            case "number" if token.text.isdigit() and len(token.text) <= limits.DIGITS:
                return int(token.text)
            case "number":  # Python refuses to convert very long integers, so these stay text too
                return Real(re.sub(r"`[`0-9.]*", "", token.text).replace("*^", "e"))
            case "typeset":
                return unknown(str(self.refuse("a typeset formula is not read (type it plainly)", token)))
            case "string":
                return String(token.text)
            case "(":
                self.open.append(token)
                inner = self.expression(0)
                self.close()
                return inner
            case "row" | "{" | "<|":
                return Call("Association" if token.kind == "<|" else "List", self.sequence(token), token.line)
            case "blank":
                return self.blank(token, None)
            case "slot":
                head, name = "SlotSequence" if "##" in token.text else "Slot", token.text.lstrip("#") or "1"
                return Call(head, (int(name) if name[0] in digits else String(name),))
            case "out":
                number = token.text.lstrip("%")
                return Call("Out", (int(number) if number else -len(token.text),), token.line)
            case "<<":
                if self.token.kind != "string":
                    raise self.unexpected()
                return Call("Get", (String(self.advance().text),), token.line)
            case ";;":
                return self.span_from(1, _OPERATORS[";;"].level)
            case "+" | "-":
                operand = self.expression(_OPERATORS["sign"].level)
                return operand if token.kind == "+" else _negative(operand)
            case "++" | "--":
                operator = _OPERATORS[token.kind]
                return Call(f"Pre{operator.head}", (self.expression(operator.level),), token.line)
        negated = Call("Not", (self.expression(_OPERATORS["not"].level),), token.line)
        return negated if token.kind == "!" else Call("Not", (negated,), token.line)

    def blank(self, token: Token, name: str | None) -> Expr:
        typed = token.text != "_." and self.token.kind == "name" and not self.token.gap
        pattern = Call(_BLANKS[token.text.rstrip(".")], (self.advance().text,) if typed else ())
        if name:
            pattern = Call("Pattern", (name, pattern))
        return Call("Optional", (pattern,)) if token.text == "_." else pattern

    def sequence(self, opening: Token) -> tuple[Expr, ...]:
        """Read up to the closing bracket. As in Mathematica, nothing between two commas is Null."""
        if opening.kind in ("row", "indices"):
            return tuple(map(int, opening.text[1:-1].split(",")))
        self.open.append(opening)
        members: list[Expr] = []
        closing = _CLOSING[opening.kind]
        while members or self.token.kind != closing:
            members.append("Null" if self.token.kind in (",", closing) else self.expression(0))
            if self.token.kind != ",":
                break
            self.advance()
        self.close()
        return tuple(members)

    def close(self) -> None:
        if self.token.kind != _CLOSING[self.open[-1].kind]:
            raise self.unexpected()
        self.open.pop()
        self.advance()

    def follows(self, *kinds: str) -> bool:
        return self.token.kind in kinds and not self.at_line_end()

    def regular(self, left: Expr, operator: _Operator) -> Expr:
        mark = self.advance().kind
        if operator.grouping == "postfix":
            return Call(operator.head, (left,))
        operands = [left, self.expression(operator.level + (operator.grouping != "right"))]
        while operator.grouping == "flat" and self.follows(mark):
            self.advance()
            operands.append(self.expression(operator.level + 1))
        return Call(operator.head, tuple(operands))

    def sum(self, left: Expr, level: int) -> Expr:
        terms = [left]
        while self.follows("+", "-"):
            sign, term = self.advance().kind, self.expression(level + 1)
            terms.append(term if sign == "+" else _negative(term))
        return Call("Plus", tuple(terms))

    def product(self, left: Expr, level: int) -> Expr:
        factors = [left]
        while (self.token.kind == "*" or self.token.kind in _ATOMS) and not self.at_line_end():
            if self.token.kind == "*":
                self.advance()
            factors.append(self.expression(level + 1))
        return Call("Times", tuple(factors))

    def quotient(self, left: Expr, level: int) -> Expr:
        factors = [left]
        while self.follows("/"):
            self.advance()
            factors.append(Call("Power", (self.expression(level + 1), -1)))
        return Call("Times", tuple(factors))

    def call(self, left: Expr, level: int) -> Expr:
        opening = self.advance()
        if opening.kind == "\u301a":
            return Call("Part", (left, *self.sequence(opening)))
        if opening.kind == "indices" or self.token.kind not in ("[", "indices"):
            return Call(left, self.sequence(opening))
        self.open.append(opening)
        positions = self.sequence(self.advance())
        self.close()
        return Call("Part", (left, *positions))

    def compound(self, left: Expr, level: int) -> Expr:
        steps = [left]
        while self.follows(";"):
            self.advance()
            steps.append(self.expression(level + 1) if self.has_operand() else "Null")
        return Call("CompoundExpression", tuple(steps))

    def comparison(self, left: Expr, level: int) -> Expr:
        chain = [left]
        while self.follows(*_COMPARISONS):
            chain += (_COMPARISONS[self.advance().kind], self.expression(level + 1))
        if len(set(chain[1::2])) > 1:
            return Call("Inequality", tuple(chain))
        return Call(chain[1], tuple(chain[::2]))

    def span(self, left: Expr, level: int) -> Expr:
        self.advance()
        return self.span_from(left, level)

    def span_from(self, first: Expr, level: int) -> Expr:
        ends = [first, self.expression(level + 1) if self.has_operand() and not self.follows(";;") else "All"]
        if self.follows(";;"):
            self.advance()
            ends.append(self.expression(level + 1))
        return Call("Span", tuple(ends))

    def postfix(self, left: Expr, level: int) -> Expr:
        self.advance()
        return Call(self.expression(level + 1), (left,))

    def prefix(self, left: Expr, level: int) -> Expr:
        self.advance()
        return Call(left, (self.expression(level),))

    def infix(self, left: Expr, level: int) -> Expr:
        self.advance()
        head = self.expression(level + 1)
        if self.token.kind != "~":
            raise self.unexpected()
        self.advance()
        return Call(head, (left, self.expression(level + 1)))

    def colon(self, left: Expr, level: int) -> Expr:
        self.advance()
        return Call("Pattern" if isinstance(left, str) else "Optional", (left, self.expression(level + 1)))

    def tag(self, left: Expr, level: int) -> Expr:
        self.advance()
        target = self.expression(level + 1)
        if self.token.kind not in ("=", ":=", "=."):
            raise self.unexpected()
        if (mark := self.advance().kind) == "=.":
            return Call("TagUnset", (left, target))
        operator = _OPERATORS[mark]
        return Call(f"Tag{operator.head}", (left, target, self.expression(operator.level)))


def _negative(operand: Expr) -> Expr:
    return -operand if isinstance(operand, int) and operand > 0 else Call("Times", (-1, operand))
