"""Topologies in: every format becomes a document, the keys of topology.yaml, which gets its meaning here."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from air import limits
from air.algebra.dimension import Dimension
from air.algebra.rational import DIMENSION, Field
from air.algebra.syntax import parse, symbols_in
from air.errors import AirError
from air.family.conversion import held_symbols
from air.family.ordering import Ordering
from air.family.seeds import family_targets
from air.family.topology import Topology
from air.formats.read import values
from air.formats.read.amplitude.passage import Passage
from air.formats.read.document import normalise
from air.formats.read.families import Description, Families, descriptions_of
from air.formats.read.kira.files import is_kira
from air.formats.read.maple_input import is_maple_input, parse_maple_input
from air.formats.read.programs import Placed, read_program
from air.formats.read.scope import Scope
from air.formats.read.slips import lone_tops, twin_symbols
from air.formats.read.sums import (
    free_names,
    read_entry,
    require_rational,
    sum_entry,
    symbol_notices,
    with_fractions,
    with_integrals,
    with_sums,
)
from air.formats.read.text import read_text
from air.formats.read.yaml_text import parse_yaml
from air.reduce.pieces import pieces, product_in
from air.reduce.request import Masking, Request
from air.wording import listed, suggestion


def load_topology(path: Path | str, fixed: Mapping[str, Fraction] | None = None) -> Request:
    """Read our YAML, the original's Maple input, a Kira project, or the script of another program."""
    return build_topology(read_document(path, fixed), fixed, str(path))


def read_document(path: Path | str, fixed: Mapping[str, Fraction] | None = None) -> Any:
    """The keys of topology.yaml, from a file in any format, and not yet checked."""
    path = Path(path)
    if is_kira(path):
        from air.formats.read.kira.project import read_kira

        return read_kira(path, fixed)
    text = read_text(path, limits.TOPOLOGY_BYTES)
    if is_maple_input(text):
        return parse_maple_input(text, str(path))
    return read_program(text, path) or parse_yaml(text, str(path))


def build_topology(
    document: Any,
    fixed: Mapping[str, Fraction] | None = None,
    source: str = "",
    symbols: Collection[str] = (),
) -> Request:
    """Return the request that a document describes.

    `fixed` sets symbols to numbers; `symbols` join the field although the document does not hold them.
    """
    source = document.where if isinstance(document, Placed) else source or "the topology"
    normal = normalise(document, source)
    descriptions = descriptions_of(normal, source)
    masters, targets = (
        [read_entry(Passage(*item)) for item in _items(normal, key, source)] for key in ("masters", "targets")
    )
    relations = [sum_entry("", Passage(*item)) for item in _items(normal, "relations", source)]
    dimension = Dimension.of(normal, source)
    physics = _symbols(normal, descriptions, dimension, source)
    _check_dimension(normal, descriptions, dimension.symbol, source)
    # A basis may be divided by its symbols, so in masters and relations no name is a constant.
    further = free_names([*masters, *relations]) | free_names(targets) & {
        *normal.get("fixed", ()),
        *(fixed or ()),
    }
    further -= {*physics, *normal.get("external_momenta", ()), *normal.get("momentum_conservation", ())}
    further -= {name for description in descriptions for name in description.keys.get("loop_momenta", ())}
    further -= {entry.head for entry in (*masters, *targets)}
    if dimension.symbol in physics:
        further.discard(DIMENSION)
    scope = _scope(physics | further | set(symbols), dimension, normal.get("fixed", {}), fixed or {}, source)
    families = Families(normal, descriptions, scope, source)
    masking, unused = _masking(normal, scope)
    notices = [
        *_notices(document, source),
        *families.notices,
        *dict.fromkeys(lone_tops(document)),
        *twin_symbols(normal, descriptions, [*scope.field.symbols, *scope.fixed]),
    ]
    if unused:
        notices.append(f"check_values gives {listed(sorted(unused))}, which the topology does not hold")
    topology = Topology(
        document=normal,
        field=scope.field,
        families=families.independent,
        fixed=scope.fixed,
        dimension=dimension,
        symmetries=normal.get("symmetries", True),
        dependent=families.dependent,
    )
    request = Request(topology, ordering=_ordering(normal, families, source), masking=masking)
    request = with_sums(request, [*masters, *relations, *targets])
    request, basis = with_integrals(request, masters)
    request, wanted = with_integrals(request, targets)
    given = [*request.topology.relations, *(request.definitions.get(master, {}) for master in basis)]
    constants = [request.structures[name] for name in sorted(held_symbols(given) & request.structures.keys())]
    factors = [str(one) for name in pieces(request.definitions, basis) for one in product_in(name)]
    require_rational([*constants, *factors], source)
    if not targets:
        for family in request.topology.dependent.values():
            seeds = family_targets(family, limits.DEPENDENT_SEEDS)
            request = with_fractions(request, dict.fromkeys(seeds, Passage("", f"{source}: seeds")))
    notices += symbol_notices(request, physics, {}, source)
    return replace(request, masters=tuple(basis), targets=tuple(wanted), notices=tuple(notices))


def _items(document: Mapping[str, Any], key: str, source: str) -> list[tuple[str, str]]:
    return [(text, f"{source}: {key}, item {place}") for place, text in enumerate(document.get(key, ()), 1)]


def _notices(document: Mapping[str, Any], source: str) -> list[str]:
    notices = values.items(document.get("notices") or [], f"{source}: notices")
    return [values.text(notice, where, "a text") for notice, where in notices]


def _symbols(
    document: Mapping[str, Any], descriptions: Sequence[Description], dimension: Dimension, source: str
) -> set[str]:
    """Return every name in the kinematics and the families that is no momentum and no index."""
    rules = [side for rule in document.get("kinematics", {}).items() for side in rule]
    rules += document.get("momentum_conservation", {}).values()
    found = {name for text in rules for name in symbols_in(parse(text, source))}
    momenta = {*document.get("external_momenta", ()), *document.get("momentum_conservation", ())}
    lines = (parse(*line) for description in descriptions for line in description.each("propagators"))
    scales = found.union(*map(symbols_in, lines))
    found = found.union(*(description.symbols() for description in descriptions)) - momenta
    if "dimension" in document:
        if dimension.symbol in scales | momenta:
            raise AirError(
                f"{source}: dimension: {dimension.symbol} is a mass, an invariant or a momentum already"
            )
        return (found - ({DIMENSION} - scales)) | {dimension.symbol}
    return found | {DIMENSION for description in descriptions if "propagators" in description.keys}


def _check_dimension(
    document: Mapping[str, Any], descriptions: Sequence[Description], symbol: str, source: str
) -> None:
    """Refuse a mass or an invariant that has the name of the dimension, and would be merged with it."""
    texts = [item for description in descriptions for item in description.each("propagators")]
    for key in ("kinematics", "momentum_conservation") if texts else ():
        texts += [
            (f"{left}-({right})", f"{source}: {key}, {left}") for left, right in document.get(key, {}).items()
        ]
    for text, where in texts:
        if symbol in symbols_in(parse(text, where)):
            raise AirError(
                f"{where}: {symbol} is the dimension, and cannot be a mass or an invariant; rename it, "
                "or give the dimension another name, as with `dimension: D`"
            )


def _scope(
    used: set[str], dimension: Dimension, own: Mapping[str, str], fixed: Mapping[str, Fraction], source: str
) -> Scope:
    if len(used) > limits.SYMBOLS:
        raise AirError(f"{source}: {len(used)} symbols, and the limit is {limits.SYMBOLS}")
    for name in used:
        values.name(name, source)
    given = {name: values.number(value, f"the value of {name}") for name, value in fixed.items()}
    numbers = _point(own, used, dimension, source) | _point(given, used, dimension, source)
    for name in numbers:
        if name not in used:
            raise AirError(f"{source}: there is no symbol {name} to fix; {suggestion(name, sorted(used))}")
    return Scope(Field.of(used - numbers.keys(), dimension.symbol), dict(sorted(numbers.items())), dimension)


def _point(
    texts: Mapping[str, str], symbols: Collection[str], dimension: Dimension, source: str
) -> dict[str, Fraction]:
    return dimension.point({name: Fraction(text) for name, text in texts.items()}, symbols, source)


def _ordering(document: Mapping[str, Any], families: Families, source: str) -> Ordering | None:
    """Return the ordering of Kira that the document names, if it names one."""
    if not (keys := document.get("ordering")):
        return None
    sizes = {name: family.size for name, family in (families.dependent | families.independent).items()}
    for key in ("permutation", "top"):
        for name in sorted(keys.get(key, {}).keys() - sizes.keys()):
            raise AirError(f"{source}: ordering.{key}: unknown family {name}; {suggestion(name, sizes)}")
    permutations, tops = {}, {}
    for name, lines in keys.get("permutation", {}).items():
        if sorted(lines) != list(range(1, len(lines) + 1)) or len(lines) > sizes[name]:
            raise AirError(f"{source}: ordering.permutation, {name}: list each of its lines once")
        permutations[name] = [line - 1 for line in lines] + list(range(len(lines), sizes[name]))
    for name, top in keys.get("top", {}).items():
        sectors = top if top and isinstance(top[0], list) else [top]
        if any(line > sizes[name] for lines in sectors for line in lines):
            raise AirError(f"{source}: ordering.top, {name}: it has only {sizes[name]} lines")
        tops[name] = [sum(1 << line - 1 for line in lines) for lines in sectors]
    return Ordering(
        keys["kira"], {name: k for k, name in enumerate(families.independent)}, permutations, tops
    )


def _masking(document: Mapping[str, Any], scope: Scope) -> tuple[Masking, set[str]]:
    """The paper's settings, and the names among the check values that mean nothing."""
    free = scope.field.symbols
    points = [
        _point(point, free, scope.dimension, "check_values") for point in document.get("check_values", ())
    ]
    masking = Masking(
        tuple({name: point[name] for name in free if name in point} for point in points),
        **{
            key: document[key]
            for key in ("max_length", "max_simplify", "max_substitute", "verbose")
            if key in document
        },
    )
    return masking, {name for point in points for name in point} - {*free, *scope.fixed}
