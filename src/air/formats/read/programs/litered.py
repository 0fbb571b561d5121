"""LiteRed's NewDsBasis, NewDsSet and the older NewBasis, with Declare and sp[p, q] = ... before them."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

from air import limits
from air.algebra.rational import Field
from air.algebra.sparse import Elimination
from air.errors import AirError
from air.formats.read.programs import definition
from air.formats.read.programs.definition import Definition, Rule, list_in, options_in, pair_of
from air.formats.read.scope import Scope
from air.formats.read.wolfram.expression import (
    Call,
    Expr,
    call,
    full_form,
    head_of,
    list_of,
    members,
    subexpressions,
    words,
)
from air.formats.read.wolfram.formulas import Names, formula
from air.formats.read.wolfram.session import Session
from air.wording import quoted

_DEFINING = "NewDsBasis", "NewBasis", "NewDsSet"
_STEERING = words(
    "GenerateIBP FindSymmetries FindExtSymmetries Directory SolvejSector jsOrder AttachGraph FeynParUF "
    "NewDsBases"
)
_SOLVING = words("FindSymmetries FindExtSymmetries SolvejSector DiskSave AttachGraph GeneratePFGB MIs Ds")
_PRODUCTS = "sp", "CenterDot"


def read(text: str, path: Path) -> dict[str, Any]:
    script = _Script(path)
    script.session.follow(text)
    if not script.families:
        raise AirError(f"{path}: the script never comes to a call of NewDsBasis")
    # CutDs[basis] ^= ... would be passed over otherwise.
    script.session.read("CutDs")
    return definition.document_of(script.families, at_call=True)


class _Script:
    def __init__(self, path: Path) -> None:
        commands = {
            **dict.fromkeys(_SOLVING, lambda _: None),
            **dict.fromkeys(_DEFINING, self.new_basis),
            "Declare": self.declare,
            "SetDim": self.set_dimension,
            "SetConstraints": lambda _: "Null",
            "GenerateIBP": self.generate,
            "AnalyzeSectors": self.analyze_sectors,
        }
        # A file as it is pasted has its centre dots turned into products.
        setters = dict.fromkeys((*_PRODUCTS, "Times"), self.constrain)
        self.session = Session(path, commands, (*_DEFINING, "Declare", "SetDim"), _PRODUCTS, setters)
        self.vectors: list[Expr] = []
        self.constraints: dict[object, Rule] = {}
        self.dimension: Expr | None = None
        self.families: list[Definition] = []

    def declare(self, arguments: tuple[Expr, ...]) -> None:
        for names, kind in zip(arguments[::2], arguments[1::2], strict=False):
            if kind == "Vector":
                names = self.session.read(names, "Declare")
                self.vectors += members(names) if head_of(names) == "List" else [names]

    def set_dimension(self, arguments: tuple[Expr, ...]) -> None:
        self.dimension = arguments[0] if arguments else None

    def constrain(self, sides: tuple[Expr, ...]) -> None:
        product = self.plain(sides[0])
        self.constraints[pair_of(product) or product] = product, sides[1]

    def plain(self, expression: Expr) -> Expr:
        def product(part: Expr) -> Expr | None:
            match part:
                case Call("sp", (left as right,)) | Call("sp" | "CenterDot", (left, right)):
                    return definition.scalar_product(left, right)
            return None

        return definition.rewritten(expression, product, self.session.where)

    def is_vector(self, expression: Expr) -> bool:
        match expression:
            case Call("Plus", terms):
                return any(map(self.is_vector, terms))
            case Call("Times", factors):
                return sum(map(self.is_vector, factors)) == 1
        return expression in self.vectors

    def new_basis(self, arguments: tuple[Expr, ...]) -> Expr:
        session, where = self.session, self.session.where
        if len(arguments) < 3:
            raise AirError(f"{where}: a basis needs a name, its denominators and its loop momenta")
        name, written, momenta = (session.read(argument, "the basis") for argument in arguments[:3])
        loops = list_in(momenta, "the loop momenta", where)
        lines = list_in(written, "the denominators", where)
        for loop in set(loops) - set(self.vectors):
            raise AirError(f"{where}: {full_form(loop)} is not declared, as in Declare[{{k, p}}, Vector]")
        options = options_in(arguments[3:], "the basis", where)
        held = set(subexpressions(list_of(lines))) - set(loops)
        externals: Sequence[Expr] = [vector for vector in dict.fromkeys(self.vectors) if vector in held]
        if (given := options.pop("EMs", "Automatic")) != "Automatic":
            externals = list_in(session.read(given, "EMs"), "EMs", where)
        lines = tuple(call("Power", line, 2) if self.is_vector(line) else self.plain(line) for line in lines)
        family = Definition(name, where, loops, externals, lines)
        if session.read(options.pop("Append", "False"), "Append") == "True":
            if numerators := _appended(family):
                family.tops = [range(1, len(lines) + 1)]
            family.propagators = lines = (*lines, *numerators)
        if (shifts := options.pop("PowerShifts", "None")) != "None":
            family.shifts = list_in(session.read(shifts, "PowerShifts"), "PowerShifts", where)[: len(lines)]
        for key in ("SectorsPattern", "AnalyzeSectors"):
            if (pattern := options.pop(key, "Automatic")) not in ("Automatic", "True", "False"):
                rows = _take_pattern(family, pattern, session)
                # In a basis's own pattern, a 1 is a cut.
                family.cuts = [k + 1 for k in range(len(lines)) if all(row[k] == 1 for row in rows)]
        take_sectors(family, [call("Rule", *option) for option in options.items()], session)
        self.take_kinematics(family)
        self.families.append(family)
        return name

    def take_kinematics(self, family: Definition) -> None:
        session = self.session
        for head in _PRODUCTS:
            session.read(head, "a scalar product")
        family.dimension = self.dimension and session.read(self.dimension, "the dimension")
        family.propagators = [session.read(line, "the basis") for line in family.propagators]
        rules = self.constraints.values()
        family.kinematics = [(left, self.plain(session.read(right, "a product"))) for left, right in rules]
        family.notices = [notice for notice in family.notices if "gives no value" not in notice]
        family.close_kinematics()

    def named(self, arguments: tuple[Expr, ...]) -> list[Definition]:
        return [family for family in self.families if arguments[:1] == (family.name,)][-1:]

    def generate(self, arguments: tuple[Expr, ...]) -> None:
        """Take the kinematics again, for what was set since the basis was made is in its identities too."""
        for family in self.named(arguments):
            self.take_kinematics(family)

    def analyze_sectors(self, arguments: tuple[Expr, ...]) -> None:
        for family in self.named(arguments):
            take_sectors(family, arguments[1:], self.session)


def _appended(family: Definition) -> list[Expr]:
    """Return LiteRed's numerators: in Mathematica's order, each scalar product that is not yet spanned."""
    where, names = family.where, Names()
    vectors = {str(vector) for vector in (*family.loops, *family.externals)}
    symbols = {names.of(symbol, where) for symbol in family.symbols()} - vectors
    if len(symbols | vectors) > limits.SYMBOLS or not all(v.isascii() and v.isalnum() for v in vectors):
        raise AirError(f"{where}: Append -> True is not followed with such symbols; list the numerators")
    ordered = sorted(vectors, key=lambda name: (name.lower(), name.swapcase()))
    scope = Scope(Field.of(symbols), {})
    pairs = combinations_with_replacement(ordered, 2)
    products = {tuple(map(pair.count, ordered)): pair for pair in pairs if {*pair} & {*family.loops}}
    system = Elimination[tuple[int, ...]](products.__contains__)
    for line in family.propagators:
        value = scope.evaluator(where, ordered).rational(formula(line, names, where))
        system.add(scope.coefficients(value, len(ordered), where))
    missing = (pair for key, pair in products.items() if system.add({key: scope.field.one}) is None)
    return [call("Times", *pair) for pair in missing]


def take_sectors(family: Definition, arguments: Sequence[Expr], session: Session) -> None:
    """Take the top sectors and the cuts from the pattern and the options of AnalyzeSectors."""
    size, where = len(family.propagators), session.where
    if arguments and head_of(arguments[0]) not in ("Rule", "RuleDelayed"):
        pattern, *arguments = arguments
        _take_pattern(family, pattern, session)
    options = options_in(arguments, "LiteRed", where)
    for name in options.keys() - _STEERING - {"CutDs"}:
        raise AirError(f"{where}: the option {quoted(name)} is not known")
    if (cuts := session.read(options.get("CutDs", "Automatic"), "CutDs")) != "Automatic":
        flags = () if cuts == "None" else list_in(cuts, "CutDs", where)
        family.cuts = definition.marked_lines(
            list_of([*flags, *[0] * (size - len(flags))]), "CutDs", where, size
        )


def _rows(pattern: Expr, size: int, where: str) -> list[list[Expr]]:
    """Write a pattern such as {0, __, 1} out to `size` entries, with a row for each of its alternatives."""
    if isinstance(pattern, Call) and pattern.head == "Alternatives":
        return [row for option in pattern.arguments for row in _rows(option, size, where)]
    row = list(list_in(pattern, "the pattern of sectors", where))
    runs = [k for k, entry in enumerate(row) if entry in (call("BlankSequence"), call("BlankNullSequence"))]
    if len(runs) == 1:
        row[runs[0] : runs[0] + 1] = [call("Blank")] * (size + 1 - len(row))
    if len(row) != size or not set(row) <= {0, 1, call("Blank")}:
        raise AirError(f"{where}: a pattern of sectors needs {size} of 0, 1 and _, or one __ for several")
    return [row]


def _take_pattern(family: Definition, pattern: Expr, session: Session) -> list[list[Expr]]:
    rows = _rows(session.read(pattern, "the pattern of sectors"), len(family.propagators), session.where)
    family.tops = [[line for line, entry in enumerate(row, 1) if entry != 0] for row in rows]
    return rows
