"""pySecDec's LoopIntegralFromPropagators and LoopIntegralFromGraph. The powers of each become a target."""

import ast
import re
from collections.abc import Mapping, Sequence
from itertools import product
from operator import mul
from pathlib import Path
from typing import Any

from air import limits
from air.algebra.parser import Evaluator
from air.algebra.rational import Field, Rational
from air.errors import AirError
from air.formats.read.integrals import NAME
from air.formats.read.programs.definition import Definition, document_of, leaves
from air.formats.read.programs.python_script import PythonScript, called, formula_in
from air.formats.read.wolfram.expression import Call, Expr, String, call, full_form, negative, total
from air.formats.read.wolfram.formulas import Names, formula
from air.formats.read.wolfram.functions import number
from air.wording import listed

_COMMON = "replacement_rules Feynman_parameters regulators regulator dimensionality powerlist"
_MOMENTA = "propagators loop_momenta external_momenta Lorentz_indices numerator metric_tensor"
_PARAMETERS = {
    "LoopIntegralFromPropagators": f"{_MOMENTA} {_COMMON}".split(),
    "LoopIntegralFromGraph": f"internal_lines external_lines {_COMMON}".split(),
}
_UNUSED = {"Lorentz_indices", "metric_tensor", "Feynman_parameters", "regulators", "regulator"}
_PACKAGING = "loop_package", "LoopPackage", "loop_regions"


def read(text: str, path: Path) -> dict[str, Any]:
    script = PythonScript(text, str(path), [*_PARAMETERS, *_PACKAGING])
    calls = [node for node in script.nodes if isinstance(node, ast.Call) and called(node) in _PARAMETERS]
    if not calls:
        raise AirError(f"{path}: has no call of {' or '.join(_PARAMETERS)}")
    calls.sort(key=lambda node: (node.lineno, node.col_offset))
    names = [_name(script)] if len(calls) == 1 else [f"F{k}" for k in range(1, len(calls) + 1)]
    return document_of([_family(*named, script) for named in zip(names, calls, strict=True)], at_call=True)


def _name(script: PythonScript) -> str:
    """Return the name of the script's package, if it is written in place and can name a family."""
    for node in script.nodes:
        match node:
            case ast.keyword("name", ast.Constant(str(name))) if called(script.parents[node]) in _PACKAGING:
                if re.fullmatch(NAME, name):
                    return name
    return "F"


def _family(name: str, node: ast.Call, script: PythonScript) -> Definition:
    where, parameters = script.where(node), _PARAMETERS[called(node)]
    written = dict(zip(parameters, node.args, strict=False))
    written |= {word.arg or "**": word.value for word in node.keywords}
    if strange := written.keys() - set(parameters):
        raise AirError(f"{where}: {called(node)} has no argument {listed(sorted(strange))} that AIR can read")
    if missing := [key for key in parameters[:2] if key not in written]:
        raise AirError(f"{where}: {called(node)} lacks {listed(missing)}")
    given = {key: script.value(value) for key, value in written.items() if key not in _UNUSED}

    def items(key: str, pairs: bool = False) -> list[Any]:
        found = given.get(key) or []
        if not isinstance(found, list) or (pairs and not all(map(_is_pair, found))):
            raise AirError(f"{script.where(written[key])}: {key} must be a list{' of pairs' * pairs}")
        return found

    def formulas(key: str) -> list[Expr]:
        return [formula_in(item, f"{where}: {key}") for item in items(key)]

    rules = [(formula_in(a, where), formula_in(b, where)) for a, b in items("replacement_rules", True)]
    family = Definition(String(name), where, formulas("loop_momenta"), (), formulas("propagators"))
    family.usual_dimension = formula_in("4-2*eps", where)
    if "dimensionality" in given:
        family.dimension = formula_in(given["dimensionality"], f"{where}: dimensionality")
    if "internal_lines" in given:
        _route(family, items("internal_lines", True), items("external_lines", True))
    else:
        declared = formulas("external_momenta") or [leaf for left, _ in rules for leaf in leaves(left)]
        family.externals = _externals(family, declared)
    family.take_rules(rules)
    family.close_kinematics()
    _take_powers(family, formulas("powerlist"))
    if str(given.get("numerator", 1)) != "1":
        family.targets = ()
        family.notices.append(f"{where}: the numerator is no part of the family; give targets with --targets")
    return family


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2


def _expanded(formulas: Sequence[Expr], where: str) -> tuple[list[Expr], list[Rational]]:
    """Return the symbols of some formulas, and the value of each formula in the field of those."""
    names, symbols = Names(), list(dict.fromkeys(leaf for one in formulas for leaf in leaves(one)))
    if len(symbols) > limits.SYMBOLS:
        raise AirError(f"{where}: {len(symbols)} symbols, and the limit is {limits.SYMBOLS}")
    evaluator = Evaluator(Field(tuple(names.of(symbol, where) for symbol in symbols)), where)
    return symbols, [evaluator.rational(formula(one, names, where)) for one in formulas]


def _externals(family: Definition, likely: Sequence[Expr]) -> list[Expr]:
    """Find the external momenta, which pySecDec need not be told: each multiplies a loop momentum."""
    where, found = family.where, set()
    symbols, lines = _expanded(family.propagators, where)
    for powers in (powers for line in lines for powers in line.numerator.monoms()):
        factors = dict(zip(symbols, powers, strict=True))
        if sum(factors.pop(loop, 0) for loop in family.loops) == 1:
            partners = [symbol for symbol, power in factors.items() if power == 1]
            if len(partners) > 1:
                partners = [symbol for symbol in partners if symbol in likely]
            if len(partners) != 1:
                raise AirError(f"{where}: cannot tell momenta from other symbols; list the external_momenta")
            found.add(partners[0])
    return [symbol for symbol in dict.fromkeys([*likely, *sorted(found, key=full_form)]) if symbol in found]


def _route(family: Definition, lines: Sequence[Any], legs: Sequence[Any]) -> None:
    """Give each line of a graph its momentum. All legs come in, and the loop momenta are k1, k2, ..."""
    where = family.where
    if not all(_is_pair(ends) for _, ends in lines):
        raise AirError(f"{where}: an internal line must be [mass, [vertex, vertex]]")
    momenta = _conserved(family, [formula_in(momentum, where) for momentum, _ in legs])
    incoming = [(momentum, str(vertex)) for momentum, (_, vertex) in zip(momenta, legs, strict=True)]
    edges = [(str(start), str(end)) for _, (start, end) in lines]
    # For each vertex, the lines of a spanning tree that lead from it to the last leg, with their directions.
    paths: dict[str, dict[int, int]] = {incoming[-1][1] if incoming else edges[0][0] if edges else "": {}}
    for _ in edges:
        for k, (start, end) in enumerate(edges):
            if (start in paths) != (end in paths):
                new, old, direction = (start, end, 1) if end in paths else (end, start, -1)
                paths[new] = {k: direction, **paths[old]}
    if not {vertex for edge in edges for vertex in edge} | {vertex for _, vertex in incoming} <= paths.keys():
        raise AirError(f"{where}: the graph is not connected")
    flows: list[dict[Expr, int]] = [{} for _ in edges]

    def flow(momentum: Expr, path: Mapping[int, int], sign: int = 1) -> None:
        for k, direction in path.items():
            flows[k][momentum] = flows[k].get(momentum, 0) + sign * direction

    masses = [formula_in(mass, where) for mass, _ in lines]
    taken = {leaf for item in [*masses, *(momentum for momentum, _ in incoming)] for leaf in leaves(item)}
    tree = {k for path in paths.values() for k in path}
    unused = (name for k in range(1, len(edges) + len(taken) + 1) if (name := f"k{k}") not in taken)
    for k, (start, end) in enumerate(edges):
        if k not in tree:
            family.loops = [*family.loops, loop := next(unused)]
            flow(loop, {k: 1} | paths[end])
            flow(loop, paths[start], -1)
    for momentum, vertex in incoming:
        flow(momentum, paths[vertex])
    for terms, mass in zip(flows, masses, strict=True):
        square = call(
            "Power", total(*(p if c == 1 else call("Times", c, p) for p, c in terms.items() if c)), 2
        )
        family.propagators = [*family.propagators, total(square, mass and negative(call("Power", mass, 2)))]
    family.notices.append(f"{where}: AIR has routed the momenta of the graph; `air convert` shows how")


def _conserved(family: Definition, legs: Sequence[Expr]) -> list[Expr]:
    """Return legs that add up to zero, and give each cut of the graph the square that pySecDec gives it.

    That is the square of the legs on the side with fewer, as they are written. So with up to three legs,
    their signs do not count.
    """
    if len(legs) < 2:
        return [0] * len(legs)
    family.externals, values = _expanded(legs, family.where)
    for signs in product((1, -1) if len(legs) <= 3 else (1,), repeat=len(legs)):
        if not sum(map(mul, signs, values)):
            return [leg if sign > 0 else negative(leg) for sign, leg in zip(signs, legs, strict=True)]
    for k, leg in reversed(list(enumerate(legs))):
        others = [*legs[:k], *legs[k + 1 :]]
        match leg:
            case str(name) | Call("Times", (-1, str(name))) if name not in leaves(call("Plus", *others)):
                terms = (call("Times", -1, other) if leg == name else other for other in others)
                family.conservation = [(name, call("Plus", *terms))]
                family.externals.remove(name)
                return list(legs)
    raise AirError(
        f"{family.where}: the momenta of the external lines do not add up to zero, and pySecDec would square "
        "sums of them as they are written; write all of them as incoming"
    )


def _take_powers(family: Definition, powers: Sequence[Expr]) -> None:
    """Split each power into an index and a regulator."""
    if powers and len(powers) != len(family.propagators):
        raise AirError(f"{family.where}: powerlist needs one power for each propagator")
    indices, shifts = [], []
    for power in powers:
        terms = power.arguments if isinstance(power, Call) and power.head == "Plus" else (power,)
        indices.append(sum(value for term in terms if isinstance(value := number(term), int)))
        shifts.append(total(*(term for term in terms if not isinstance(number(term), int))))
    family.shifts, family.targets = shifts, [indices] if powers else []
