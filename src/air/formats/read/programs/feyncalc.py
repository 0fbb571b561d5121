"""FeynCalc's FCTopology[name, propagators, loops, externals, rules, {}], in either of its forms."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from air.errors import AirError
from air.formats.read.programs import definition
from air.formats.read.programs.definition import Definition, Rule, list_in, options_in, pair_of, rewritten
from air.formats.read.wolfram.expression import (
    UNKNOWN,
    Call,
    Expr,
    call,
    calls_of,
    full_form,
    head_of,
    list_of,
    members,
    negative,
    symbols_of,
    total,
)
from air.formats.read.wolfram.formulas import Names
from air.formats.read.wolfram.session import Session
from air.formats.read.wolfram.tokens import LETTERS
from air.wording import quoted

_TOPOLOGY = "FCTopology"
_PRODUCTS = "SPD", "SP", "ScalarProduct", "Pair"
_SHORT = "FAD", "SFAD", "GFAD"
_DATA = (
    *(_TOPOLOGY, *_PRODUCTS, *_SHORT, "Momentum", "FeynAmpDenominator", "GLI", "SMP", "FCGV", "PD"),
    *(f"{kind}PropagatorDenominator" for kind in ("", "Standard", "Generic")),
)


def read(text: str, path: Path) -> dict[str, Any]:
    products: dict[tuple[object, Expr], Rule] = {}

    def assign(sides: tuple[Expr, ...]) -> None:
        for dimension in _dimensions(sides[0], is_assigned=True):
            product = _plain(sides[0], session.where)
            products[pair_of(product) or product, dimension] = product, sides[1]

    def refuse(_: tuple[Expr, ...]) -> None:
        raise AirError(f"{session.where}: SetMandelstam is not supported; write each SPD[p, q] = ...")

    commands = {
        **dict.fromkeys(("FCI", "FCE"), lambda arguments: arguments[0] if arguments else None),
        "FCClearScalarProducts": lambda _: products.clear(),
        "SetMandelstam": refuse,
    }
    session = Session(path, commands, ["SetMandelstam"], _DATA, dict.fromkeys(_PRODUCTS, assign))
    session.wanted.add(_TOPOLOGY)
    session.follow(text)
    found: dict[Call, str] = {}
    values = [(name, value, session.place(name)) for name, value in session.values.items()]
    for written, value, where in [*session.results, *values]:
        # What stands beside a topology may be unknown, unless another topology was lost in it.
        if len(calls_of(_TOPOLOGY, value)) < len(calls_of(_TOPOLOGY, written)) and UNKNOWN in symbols_of(
            value
        ):
            session.read(value, f"a statement that holds an {_TOPOLOGY}")
        for part in calls_of(_TOPOLOGY, value):
            for known in calls_of(_TOPOLOGY, session.read(part, _TOPOLOGY)):
                found.setdefault(known, f"{path}, line {part.line}" if part.line else where)
    if not found:
        raise AirError(f"{path}: no statement has an {_TOPOLOGY} as its value")
    session.read(list_of(_PRODUCTS), "a scalar product")
    assigned = [
        (left, session.read(right, "a scalar product"), key[1]) for key, (left, right) in products.items()
    ]
    families, names = [_family(topology, assigned, where) for topology, where in found.items()], Names()
    document = definition.document_of(families, names, at_call=True)
    return document | {"spellings": _spellings(families, names)}


def _spellings(families: Sequence[Definition], names: Names) -> dict[str, str]:
    """Return how the file writes each name that is another in AIR, for the way back."""
    spellings = {name: full_form(original) for name, original in names.originals.items() if name != original}
    spellings |= {f"family {one.label}": full_form(one.name) for one in families if one.label != one.name}
    escapes = {ord(letter): f"\\[{name}]" for name, letter in LETTERS.items()}
    return {key: text.replace("Subscript[sp, ", "SPD[").translate(escapes) for key, text in spellings.items()}


def _family(topology: Call, assigned: Sequence[tuple[Expr, Expr, Expr]], where: str) -> Definition:
    # From the sixth on, FeynCalc only notes where a topology came from.
    if len(topology.arguments) < 6:
        raise AirError(f"{where}: {_TOPOLOGY} needs six arguments")
    name, propagators, loop_momenta, externals, rules, *_ = topology.arguments
    lines = [_line(item, where) for item in list_in(propagators, "the propagators", where)]
    loops, legs = list_in(loop_momenta, "the loop momenta", where), list_in(externals, "the legs", where)
    family = Definition(
        name, where, loops, legs, [_plain(line, where) for line, _ in lines], usual_dimension="D"
    )
    own = [
        (_plain(left, where), right, dimension)
        for left, right in definition.rules_in(rules, "the kinematics", where)
        for dimension in _dimensions(left)
    ]
    sides = [(left, _plain(right, where), dimension) for left, right, dimension in (*assigned, *own)]
    # The propagators are in D dimensions. A value in four serves only where there is no other.
    known = {pair_of(left) or left for left, _, dimension in sides if dimension == "D"}
    lent = [(left, right) for left, right, _ in sides if (pair_of(left) or left) not in known]
    if lent:
        family.notices.append("a scalar product that has a value only in four dimensions gets it in D too")
    family.take_rules([*((left, right) for left, right, dimension in sides if dimension == "D"), *lent])
    family.close_kinematics()
    family.take_prescriptions([sign for _, sign in lines])
    return family


def _dimensions(left: Expr, is_assigned: bool = False) -> list[Expr]:
    """Return in which of D and 4 a rule gives a value. To assign to ScalarProduct sets both."""
    symbols = symbols_of(left)
    if any("D" in part.arguments for part in calls_of("Plus", left)):
        return []  # as in Momentum[p, D - 4]
    if is_assigned and "ScalarProduct" in symbols and "SetDimensions" not in symbols:
        return ["D", 4]
    return ["D"] if symbols & {"SPD", "D"} or symbols.isdisjoint(_PRODUCTS) else [4]


def _line(propagator: Expr, where: str) -> tuple[Expr, Expr]:
    """Return the denominator that a propagator is one over, and the sign of its i0."""
    match _internal(propagator, where):
        case Call("Times", factors):
            lines = [factor for factor in factors if symbols_of(factor) & {*_SHORT, "FeynAmpDenominator"}]
            if len(lines) == 1:
                line, sign = _line(lines[0], where)
                scale = call("Times", 1, *(factor for factor in factors if factor not in lines))
                return call("Times", line, call("Power", scale, -1)), sign
        case Call("PropagatorDenominator" | "PD", (momentum, mass)):
            return total(_square(momentum, where), mass and negative(call("Power", mass, 2))), 1
        case Call(
            "StandardPropagatorDenominator", (momentum, linear, rest, Call("List", (1, 1 | -1 as sign)))
        ):
            return total(_square(momentum, where), linear, rest), sign
        case Call("GenericPropagatorDenominator", (line, Call("List", (1, 1 | -1 as sign)))):
            return line, sign
    raise AirError(
        f"{where}: {quoted(full_form(propagator))} is not one propagator FAD, SFAD or GFAD to the first power"
    )


def _internal(propagator: Expr, where: str) -> Expr:
    """Fill in what the short forms leave out, as FCI does. SFAD subtracts its mass term."""
    if not isinstance(propagator, Call) or not propagator.arguments:
        return propagator
    head, (first, *rest) = propagator.head, propagator.arguments
    if head == "FeynAmpDenominator" and not rest:
        return first
    if head not in _SHORT or any(head_of(item) != "Rule" for item in rest):
        return propagator
    options = options_in(rest, full_form(head), where)
    if options.keys() - {"EtaSign", "Dimension"} or options.get("Dimension", "D") != "D":
        raise AirError(f"{where}: {full_form(head)} may have only the option EtaSign")
    sign = options.get("EtaSign", 1)

    def padded(entry: Expr, *defaults: Expr) -> tuple[Expr, ...]:
        given = members(entry) if head_of(entry) == "List" else (entry,)
        if not 0 < len(given) <= len(defaults) + 1:
            raise AirError(f"{where}: {quoted(full_form(propagator))} is not one propagator to the power 1")
        return (*given, *defaults[len(given) - 1 :])

    if head == "FAD":
        momentum, mass, power = padded(first, 0, 1)
        return call("PropagatorDenominator", momentum, mass) if power == 1 else propagator
    if head == "GFAD":
        line, power = padded(first, 1)
        line, sign = padded(line, sign)
        return call("GenericPropagatorDenominator", line, list_of([power, sign]))
    momenta, mass, power = padded(first, 0, 1)
    mass, sign = padded(mass, sign)
    rest_term = mass and negative(mass)
    return call("StandardPropagatorDenominator", *padded(momenta, 0), rest_term, list_of([power, sign]))


def _square(momentum: Expr, where: str) -> Expr:
    """Return the square of a momentum. FeynCalc writes -k^2 as that of I k."""
    if "I" not in symbols_of(momentum):
        return momentum and call("Power", momentum, 2)
    if _powers_of_i(momentum) != {1}:
        raise AirError(f"{where}: the momentum {quoted(full_form(momentum))} is neither real nor imaginary")
    return negative(call("Power", rewritten(momentum, lambda part: 1 if part == "I" else None, where), 2))


def _powers_of_i(momentum: Expr) -> set[int]:
    match momentum:
        case Call("Plus", terms):
            return {power for term in terms for power in _powers_of_i(term)}
        case Call("Momentum", (inner, *_)):
            return _powers_of_i(inner)
        case Call("Times", factors):
            powers = {0}
            for factor in factors:
                powers = {old + new for old in powers for new in _powers_of_i(factor)}
            return powers
    return {1 if momentum == "I" else 2 * ("I" in symbols_of(momentum))}


def _plain(expression: Expr, where: str) -> Expr:
    """Write scalar products as products."""

    def image(part: Expr) -> Expr | None:
        match part:
            case Call("Momentum", (_, dimension)) if dimension not in ("D", 4):
                raise AirError(f"{where}: {quoted(full_form(part))} is neither in D dimensions nor in four")
            case Call("Hold", (inner,)) | Call("Momentum", (inner, *_)):
                return _plain(inner, where)
            case Call("ScalarProduct", (*rest, Call("Rule", _))):
                return image(Call("ScalarProduct", tuple(rest)))
            case Call(Call("Hold", (head,)) | head, (_,) | (_, _) as pair) if head in _PRODUCTS:
                left, right = sorted((_plain(pair[0], where), _plain(pair[-1], where)), key=full_form)
                return definition.scalar_product(left, right)
        return None

    return rewritten(expression, image, where)
