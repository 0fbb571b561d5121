"""A family in the terms that the programs share, and its translation to the keys of topology.yaml."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import Any, TypeAlias

from air import limits
from air.algebra.rational import DIMENSION
from air.algebra.syntax import normal_text
from air.errors import AirError
from air.formats.read.wolfram.expression import (
    ARITHMETIC,
    Call,
    Expr,
    String,
    call,
    full_form,
    head_of,
    list_of,
    members,
    subexpressions,
)
from air.formats.read.wolfram.formulas import Names, formula
from air.wording import listed, quoted

Rule: TypeAlias = tuple[Expr, Expr]
_OPERATIONS = *ARITHMETIC, "Dot"
_OWN_KEYS = ("name", "loop_momenta", "propagators", "cuts", "zero_conditions", "regulators", "seeds")


@dataclass
class Definition:
    """One family. A scalar product is a plain product of momenta, and lines are counted from 1."""

    name: Expr
    where: str
    loops: Sequence[Expr]
    externals: Sequence[Expr]
    propagators: Sequence[Expr]
    kinematics: Sequence[Rule] = ()
    conservation: Sequence[Rule] = ()
    numbers: Sequence[Rule] = ()
    dimension: Expr | None = None
    """As the file gives it."""
    usual_dimension: Expr = DIMENSION
    """As the program writes it. This serves if the file has its own use for d, or if a power holds it."""
    cuts: Sequence[int] = ()
    tops: Sequence[Sequence[int]] = ()
    shifts: Sequence[Expr] = ()
    """What is added to the power of each line."""
    zero_conditions: Sequence[str] = ()
    targets: Sequence[Sequence[int]] = ()
    symmetries: bool = True
    notices: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        """The name that the family has in AIR."""
        return self.name.text if isinstance(self.name, String) else Names().of(self.name, self.where)

    def set_symbols(self, rules: Sequence[Rule]) -> None:
        """Put values in place of symbols throughout, until nothing changes."""
        values = dict(reversed(rules))

        def put(expression: Expr) -> Expr:
            for _ in range(limits.NESTING // 10):
                if not values.keys() & set(subexpressions(expression)):
                    return expression
                expression = rewritten(expression, values.get, self.where)
            raise AirError(f"{self.where}: the rules for {listed(map(full_form, values))} never end")

        self.externals = [name for name in self.externals if name not in values]
        self.propagators, self.shifts = [*map(put, self.propagators)], [*map(put, self.shifts)]
        self.kinematics = [(put(left), put(right)) for left, right in self.kinematics]
        self.dimension = self.dimension and put(self.dimension)

    def take_rules(self, rules: Sequence[Rule]) -> None:
        """Take rules for scalar products as the kinematics, and apply those such as m -> 0 and m^2 -> m2."""
        rules = [(_as_square(left), right) for left, right in rules]
        self.kinematics = [rule for rule in rules if head_of(rule[0]) in _OPERATIONS]
        self.set_symbols([rule for rule in rules if head_of(rule[0]) not in _OPERATIONS])
        scalars = self.symbols() - {*self.loops, *self.externals, *dict(self.conservation)}
        squares: dict[Expr, Expr] = {call("Power", symbol, 2): symbol for symbol in scalars}
        if masses := [rule for rule in self.kinematics if rule[0] in squares]:
            self.kinematics = [rule for rule in self.kinematics if rule not in masses]
            self.set_symbols(masses)
            for symbol in self.symbols() & {squares[left] for left, _ in masses}:
                raise AirError(
                    f"{self.where}: a rule gives the square of {full_form(symbol)}, which is no external "
                    "momentum and does not stand squared everywhere"
                )

    def symbols(self) -> set[Expr]:
        """Return the symbols and the momenta in the propagators and in the values of scalar products."""
        return set(leaves(call("Plus", *self.propagators, *(value for _, value in self.kinematics))))

    def take_prescriptions(self, signs: Collection[Expr]) -> None:
        if 1 in signs and -1 in signs:
            self.symmetries = False
            self.notices.append("symmetries are not used, as the signs of i0 differ and a map could mix them")

    def close_kinematics(self) -> None:
        """Do as the programs that leave a scalar product symbolic if they are given no value for it.

        Rules about momenta that the family does not hold are dropped.
        """
        held = {*self.symbols(), *self.externals, *dict(self.conservation)}
        pairs = {pair_of(left) for left, _ in self.kinematics}
        self.kinematics = [rule for rule in self.kinematics if held.issuperset(leaves(rule[0]))]
        if None in pairs or any(pair and pair & dict(self.conservation).keys() for pair in pairs):
            return
        for first, second in combinations_with_replacement(self.externals, 2):
            if frozenset((first, second)) not in pairs:
                symbol = call("Subscript", "sp", *(Names().of(name, self.where) for name in (first, second)))
                self.kinematics = [*self.kinematics, (scalar_product(first, second), symbol)]
                product, name = f"{full_form(first)}.{full_form(second)}", Names().of(symbol, self.where)
                self.notices.append(f"the file gives no value for {product}, so it is the symbol {name}")


def _as_square(product: Expr) -> Expr:
    match product:
        case Call("Times" | "Dot", (first, second)) if first == second:
            return scalar_product(first, second)
    return product


def scalar_product(first: Expr, second: Expr) -> Call:
    return call("Power", first, 2) if first == second else call("Times", first, second)


def leaves(expression: Expr) -> Iterator[Expr]:
    """Yield the symbols of a formula, among them such as p[1]."""
    if isinstance(expression, Call) and expression.head in _OPERATIONS:
        for argument in expression.arguments:
            yield from leaves(argument)
    elif isinstance(expression, str | Call):
        yield expression


def pair_of(product: Expr) -> frozenset[Expr] | None:
    """Return the momenta of a product such as p*q or p^2, and None for anything longer."""
    match product:
        case Call("Times" | "Dot", (first, second)) | Call("Power", (second as first, 2)):
            if all(isinstance(p, str | Call) and head_of(p) not in ARITHMETIC for p in (first, second)):
                return frozenset((first, second))
    return None


def rewritten(expression: Expr, image: Callable[[Expr], Expr | None], where: str) -> Expr:
    """Replace, from the top down, each part that has an image."""
    room = limits.SCRIPT_STEPS // 10

    def walk(part: Expr, depth: int) -> Expr:
        nonlocal room
        room -= 1
        if room < 0 or depth > 2 * limits.NESTING:
            raise AirError(f"{where}: too large or too deep, once its symbols are replaced by their values")
        if (new := image(part)) is not None:
            room -= sum(1 for _ in subexpressions(new))
            return new
        if not isinstance(part, Call):
            return part
        return Call(part.head, tuple([walk(item, depth + 1) for item in part.arguments]))

    return walk(expression, 0)


def list_in(value: Expr, what: str, where: str) -> tuple[Expr, ...]:
    if head_of(value) != "List":
        raise AirError(f"{where}: {what} must be a list in braces, but is {quoted(full_form(value))}")
    return members(value)


def rules_in(value: Expr, what: str, where: str) -> list[Rule]:
    """List the rules in a list, which may be nested, or the one rule."""
    match value:
        case Call("Rule" | "RuleDelayed", (left, right)):
            return [(left, right)]
        case Call("List", items):
            return [rule for item in items for rule in rules_in(item, what, where)]
    raise AirError(
        f"{where}: {what} must be a list of rules such as a -> b, but holds {quoted(full_form(value))}"
    )


def options_in(arguments: Iterable[Expr], what: str, where: str) -> dict[str, Expr]:
    """Return options by name, whether or not that is in quotes. As in Mathematica, the first one holds."""
    rules = rules_in(list_of(arguments), f"the options of {what}", where)
    return {key.text if isinstance(key, String) else full_form(key): value for key, value in reversed(rules)}


def marked_lines(flags: Expr, what: str, where: str, size: int) -> list[int]:
    """Return the lines that a list such as {1, 0, 1} marks. The empty list marks none."""
    marks = list_in(flags, what, where)
    if len(marks) not in (0, size) or not set(marks) <= {0, 1}:
        raise AirError(f"{where}: {what} needs a 0 or a 1 for each of the {size} propagators")
    return [line for line, mark in enumerate(marks, 1) if mark]


def document_of(
    definitions: Sequence[Definition], names: Names | None = None, at_call: bool = False
) -> dict[str, Any]:
    """Return the keys of topology.yaml for the families of one file, which must share their kinematics.

    With `at_call`, `where` has the line of a call that defines them all, for later messages.
    """
    names, places = names or Names(), {definition.where for definition in definitions}
    document: dict[str, Any] = {"external_momenta": [], "kinematics": {}, "targets": []}
    families: dict[str, dict[str, Any]] = {}
    notices = []
    shared = set.intersection(*(set(definition.numbers) for definition in definitions))
    for definition in definitions:
        if varying := [left for left, right in definition.numbers if (left, right) not in shared]:
            definition.numbers = [rule for rule in definition.numbers if rule[0] not in varying]
            notices.append(f"no number is put for {listed(map(full_form, varying))}, as the file has several")
        keys = _keys(definition, names)
        own = {key: keys.pop(key) for key in _OWN_KEYS if key in keys}
        if families.setdefault(own["name"], own) != own:
            raise AirError(f"{definition.where}: {own['name']} is defined a second time, and differently")
        for key in ("external_momenta", "targets"):
            document[key] = list(dict.fromkeys(document[key] + keys.pop(key)))
        rules = keys.pop("kinematics").items()
        agrees = all(document["kinematics"].setdefault(left, right) == right for left, right in rules)
        document["symmetries"] = definition.symmetries and document.get("symmetries", True)
        if not agrees or any(document.setdefault(key, value) != value for key, value in keys.items()):
            raise AirError(
                f"{definition.where}: {own['name']} has other kinematics than the family before; "
                "give each its own file"
            )
        notices += definition.notices
    document |= next(iter(families.values())) if len(families) == 1 else {"families": list(families.values())}
    document |= {"where": places.pop()} if at_call and len(places) == 1 else {}
    return document | {"notices": [*dict.fromkeys(notices), *names.notices()]}


def _keys(family: Definition, names: Names) -> dict[str, Any]:
    where = family.where

    def text(expression: Expr, what: str) -> str:
        return normal_text(formula(expression, names, f"{where}: {what}"))

    def is_number(value: Expr) -> bool:
        return not any(leaves(value))

    if any({"I", "Pi", "E"} & set(subexpressions(value)) for _, value in family.numbers):
        raise AirError(f"{where}: the numerical values must be rational")
    family.set_symbols([rule for rule in family.numbers if not is_number(rule[1])])
    held = family.symbols()
    kinematics: dict[str, str] = {}
    for left, right in family.kinematics:
        kinematics.setdefault(text(left, "the kinematics"), text(right, "the kinematics"))
    keys: dict[str, Any] = {
        "name": family.label,
        "loop_momenta": [names.of(loop, where) for loop in family.loops],
        "external_momenta": [names.of(leg, where) for leg in family.externals],
        "momentum_conservation": {
            names.of(leg, where): text(value, "momentum conservation") for leg, value in family.conservation
        },
        "kinematics": kinematics,
        "propagators": [text(line, f"propagator {k}") for k, line in enumerate(family.propagators, 1)],
        "cuts": sorted(set(family.cuts)),
        "zero_conditions": list(family.zero_conditions),
        "seeds": {"top": [list(top) for top in family.tops]},
        "targets": [f"{family.label}({','.join(map(str, indices))})" for indices in family.targets],
        "dimension": None,
    }
    shifts = {line: shift for line, shift in enumerate(family.shifts, 1) if shift != 0}
    in_shifts = {leaf for shift in shifts.values() for leaf in leaves(shift)}
    is_usual = DIMENSION in held or in_shifts & {*leaves(family.usual_dimension)}
    dimension = family.dimension or (family.usual_dimension if is_usual else DIMENSION)
    numbers = {left: right for left, right in reversed(family.numbers) if is_number(right)}
    dimension = rewritten(dimension, numbers.get, where)
    used = [left for left in numbers if left in held | in_shifts]
    fixed = {names.of(left, where): text(numbers[left], "a number") for left in used}
    if is_number(dimension):
        fixed[DIMENSION] = text(dimension, "the dimension")
    elif dimension != DIMENSION:
        keys["dimension"] = text(dimension, "the dimension")
    if fixed:
        values = listed(f"{symbol} = {value}" for symbol, value in sorted(fixed.items()))
        family.notices.append(f"the file sets {values}; to keep symbols, convert it and drop the key `fixed`")
    regulators = {str(line): text(shift, f"the power of line {line}") for line, shift in shifts.items()}
    return keys | {"regulators": regulators, "fixed": fixed}
