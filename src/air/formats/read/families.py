"""From the keys of a document to its families: completed, partial-fractioned and crossed as needed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import islice
from operator import or_
from typing import Any

from air import limits
from air.algebra.rational import Rational
from air.algebra.syntax import parse, symbols_in
from air.errors import AirError
from air.family.completion import completion
from air.family.crossed import exchange_of_invariants
from air.family.i0 import is_ambiguous, linear_i0
from air.family.ibp import templates_of
from air.family.integral import Sector
from air.family.kinematics import Gram
from air.family.partial_fractions import independent_parts, part_of, relations
from air.family.presolve import presolved
from air.family.seeds import check_range
from air.family.soundness import is_undecided
from air.family.topology import Crossing, DependentFamily, Family, SeedRange
from air.family.zero import above_gaps, dropped_sector, nonzero_sectors
from air.formats.read import values
from air.formats.read.lines import sector_advice
from air.formats.read.momenta import Kinematics
from air.formats.read.scope import Scope
from air.formats.read.templates import read_conditions, read_template, signature_of
from air.wording import listed, suggestion

_OWN_KEYS = ("name", "propagators", "templates", "zero_conditions", "cuts", "regulators")
_FOLDERS = ("RESULTS", "ICED", "KMELT")


@dataclass(frozen=True)
class Description:
    """One family's keys, with what it inherits filled in. `where` is to stand before a key in a message."""

    keys: Mapping[str, Any]
    where: str

    @property
    def name(self) -> str:
        return str(self.keys["name"])

    def each(self, key: str) -> list[tuple[str, str]]:
        return [(text, f"{self.where}{key}, item {n}") for n, text in enumerate(self.keys.get(key, ()), 1)]

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The indices of its templates, or its loop momenta."""
        if "templates" in self.keys:
            return signature_of(*self.each("templates")[0]).indices
        return tuple(self.keys["loop_momenta"])

    def symbols(self) -> set[str]:
        """External momenta are among them."""
        texts = self.each("templates") + self.each("propagators")
        texts += [(text, f"{self.where}regulators") for text in self.keys.get("regulators", {}).values()]
        return {name for text, where in texts for name in symbols_in(parse(text, where))} - set(
            self.variables
        )


def descriptions_of(document: Mapping[str, Any], source: str) -> list[Description]:
    if "families" not in document:
        return [_described(document, f"{source}: ")]
    for key in _OWN_KEYS[1:]:
        if key in document:
            raise AirError(f"{source}: {key}: beside families, this key belongs inside each family")
    own = {keys["name"]: keys for keys in document["families"] if "name" in keys and "parent" not in keys}
    shared = {key: document[key] for key in ("loop_momenta", "seeds") if key in document}
    descriptions = []
    for place, keys in enumerate(document["families"], 1):
        where = f"{source}: families, {keys.get('name', f'item {place}')}, "
        if "name" not in keys and "templates" not in keys:
            raise AirError(f"{where}name: missing")
        if ("parent" in keys) != ("legs" in keys):
            raise AirError(f"{where}parent: a crossed family needs both parent and legs")
        inherited = shared
        if "parent" in keys:
            if "propagators" not in own.get(keys["parent"], {}):
                raise AirError(
                    f"{where}parent: no family with propagators; {suggestion(keys['parent'], own)}"
                )
            for key in keys.keys() - {"name", "parent", "legs", "seeds"}:
                raise AirError(f"{where}{key}: a crossed family takes this from its parent")
            inherited = _overridden(shared, own[keys["parent"]])
        descriptions.append(_described(_overridden(inherited, keys), where))
    return descriptions


def _overridden(inherited: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**inherited, **keys}
    if all(isinstance(level.get("seeds"), Mapping) for level in (inherited, keys)):
        merged["seeds"] = {**inherited["seeds"], **keys["seeds"]}
    return merged


def _described(keys: Mapping[str, Any], where: str) -> Description:
    if ("templates" in keys) == ("propagators" in keys):
        raise AirError(
            f"{where}give either propagators or templates" + (", not both" if "templates" in keys else "")
        )
    if "propagators" in keys:
        if "loop_momenta" not in keys:
            raise AirError(f"{where}loop_momenta: missing; propagators need them, as in `loop_momenta: [k]`")
        return Description({"name": "F", **keys}, where)
    if "regulators" in keys:
        raise AirError(f"{where}regulators: these need propagators; in templates, add them to the indices")
    name = signature_of(keys["templates"][0], f"{where}templates, item 1").name
    if keys.get("name", name) != name:
        raise AirError(f"{where}name: {keys['name']} is not {name}, the function in the templates")
    return Description({**keys, "name": values.name(name, f"{where}templates")}, where)


def check_names(names: Sequence[str], where: str) -> None:
    """Families and sums give their names to files and folders, also where case does not count."""
    folded: dict[str, str] = {}
    for name in names:
        if name.upper() in _FOLDERS:
            raise AirError(f"{where}: the name {name} is taken by a folder of the reduction directory")
        if name.upper() in folded:
            raise AirError(
                f"{where}: the names {folded[name.upper()]} and {name} must differ, by more than case"
            )
        folded[name.upper()] = name


def _check_file_names(sizes: Mapping[str, int], where: str) -> None:
    """`B_1_0_0.map` would be both B(1,0,0) and B_1(0,0); and K(1) and f[1] are masks."""
    folded = {name.upper(): name for name in sizes}
    for name, size in sizes.items():
        if name in ("K", "f") and size == 1:
            raise AirError(f"{where}: with one index, the name {name} is taken by the masks")
        stem = name.upper()
        while numbered := re.fullmatch(r"(.+)_[0-9]+", stem):
            stem, size = numbered[1], size + 1
            if (other := folded.get(stem)) and sizes[other] == size:
                raise AirError(f"{where}: integrals of {name} and of {other} would share files; rename one")


class Families:
    """The families of a document, and the notices that come with them."""

    def __init__(
        self, document: Mapping[str, Any], descriptions: Sequence[Description], scope: Scope, source: str
    ) -> None:
        self._document, self.scope = document, scope
        self.kinematics = Kinematics(document, scope, source)
        self._physics = [*document.get("kinematics", {}).values(), *document.get("external_momenta", ())]
        self._physics += [text for one in descriptions for text in one.keys.get("propagators", ())]
        self.independent: dict[str, Family] = {}
        self.dependent: dict[str, DependentFamily] = {}
        self.notices: list[str] = []
        self._names = [description.name for description in descriptions]
        check_names(self._names, source)
        for description in descriptions:
            if "templates" in description.keys:
                self.independent[description.name] = self._from_templates(description)
            else:
                self._add_propagators(description)
        check_names(self._names, source)
        families = {**self.independent, **self.dependent}
        _check_file_names({name: family.size for name, family in families.items()}, source)

    @cached_property
    def _physical(self) -> set[str]:
        return {name for text in self._physics for name in symbols_in(parse(text))}

    @cached_property
    def _positive_gram(self) -> Gram:
        positive = {name: abs(value) for name, value in self.scope.fixed.items()}
        with suppress(AirError):  # the rules may agree only at the values that are given
            if positive != self.scope.fixed:
                return Kinematics(self._document, self.scope._replace(fixed=positive), "").gram
        return ()

    def _from_templates(self, description: Description) -> Family:
        signature = signature_of(*description.each("templates")[0])
        templates = [
            read_template(text, signature, self.scope, at) for text, at in description.each("templates")
        ]
        family = Family(description.name, len(signature.indices), tuple(templates))
        return _with_sectors(family, description, signature.indices)

    def _add_propagators(self, description: Description) -> None:
        keys, where, name = description.keys, description.where, description.name
        loops, texts, legs = keys["loop_momenta"], keys["propagators"], keys.get("legs", {})
        momenta = self.kinematics.momenta(loops, texts, {}, where)
        added = completion(momenta)
        crossing = None
        if legs:
            images = self.kinematics.permutation(legs, f"{where}legs")
            conserved = (symbols_in(parse(text)) for text in self.kinematics.conserved.values())
            exchange = exchange_of_invariants(momenta, images, description.symbols().union(*conserved))
            crossing = None if exchange is None else Crossing(keys["parent"], exchange)
        if added or legs:
            momenta = self.kinematics.momenta(loops, [*texts, *added.values()], legs, where)
        if keys.get("cuts"):
            momenta = momenta._replace(positive_gram=self._positive_gram)
        if added and not legs:
            self.notices.append(
                f"{name} has too few propagators; missing scalar products: {', '.join(added)}. "
                f"Added as numerators, from index {len(texts) + 1} on: {', '.join(added.values())}"
            )
        size = len(momenta.propagators)
        family = Family(name, size, (), momenta=momenta, crossing=crossing, added=len(added))
        family = _with_sectors(family, description, [f"nu{k + 1}" for k in range(size)])
        if regulators := self._regulators(family, description):
            dimension = self.scope.dimension.value(self.scope.field, self.scope.fixed)
            family = replace(
                family, regulators=regulators, dimension=None if dimension.is_number() else dimension
            )
        if not legs:
            self.notices += _doubts(family)
        if tied := relations(momenta, range(size)):
            members = sorted({k + 1 for relation in tied.values() for k in relation if k is not None})
            self._add_dependent(
                family, f"{name}: the propagators {listed(members, size)} are linearly dependent", where
            )
        else:
            self._add_independent(family)

    def _regulators(self, family: Family, description: Description) -> dict[int, Rational]:
        """Return them by the position of their line. One that is set to zero is none."""
        found, given = {}, family.size - family.added
        for line, text in description.keys.get("regulators", {}).items():
            where, position = f"{description.where}regulators, {line}", int(line) - 1
            if not 0 <= position < given:
                raise AirError(f"{where}: there is no such line; {family.name} has {given}, counted from 1")
            tree = parse(text, where)
            for name in symbols_in(tree) & self._physical:
                raise AirError(f"{where}: {name} is in the propagators or the kinematics already")
            value = self.scope.evaluator(where).rational(tree)
            if not value:
                continue
            if family.cuts >> position & 1:
                raise AirError(f"{where}: a cut line is a delta function, and its power is an integer")
            if value.is_number() and value.as_fraction().denominator == 1:
                raise AirError(f"{where}: an integer regulates nothing; add it to the index instead")
            found[position] = value
        return found

    def _add_independent(self, family: Family) -> None:
        assert family.momenta
        top = family.seeds.top
        if top and family.zero_conditions and above_gaps(family, nonzero_sectors(family, top)):
            self.notices.append(
                f"a sector of {family.name} is set to zero, but not all under it. The reductions of those "
                "above it then lack terms, and depend on the equations that are used"
            )
        dimension = self.scope.dimension.value(self.scope.field, self.scope.fixed)
        templates, lorentz = templates_of(family.momenta, dimension, family.regulators)
        if lines := _known_lines(family):
            templates, lorentz = presolved(templates, lines), presolved(lorentz, lines)
        self.independent[family.name] = replace(family, templates=templates, lorentz_templates=lorentz)

    def _add_dependent(self, family: Family, fact: str, where: str) -> None:
        if family.zero_conditions:
            raise AirError(f"{where}zero_conditions: not possible here, as in {fact}")
        room = min(limits.FAMILIES - len(self._names) + len(self.dependent) + 1, limits.PARTS)
        bases = list(islice(independent_parts(family, f"{where}propagators"), room + 1))
        if len(bases) > room:
            limit = limits.PARTS if room == limits.PARTS else limits.FAMILIES
            raise AirError(f"{where}propagators: partial fractions pass the limit of {limit:,} families")
        # A part is named after what it lacks, so that its name means the same under any top sector.
        parts = {
            family.name + "".join(f"no{k + 1}" for k in range(family.size) if k not in kept): kept
            for kept in bases
        }
        self._names += parts
        for name, positions in parts.items():
            self._add_independent(part_of(family, name, positions))
        self.dependent[family.name] = DependentFamily(**vars(family), parts=parts)
        self.notices.append(
            f"{fact}. Partial fractions take its integrals to the families {listed(parts)}, "
            "which lack the propagators in their names"
        )


def _doubts(family: Family) -> Iterator[str]:
    """Yield a notice for each thing about a family of propagators that rests on the user's word."""
    if is_ambiguous(family):
        yield (
            f"{family.name} writes its squares with both signs. Its linear lines have the i0 of the first "
            f"square, as in k*v {'+' if linear_i0(family) > 0 else '-'} i0"
        )
    if is_undecided(family):
        yield (
            f"the cuts of {family.name} leave momenta unbounded, and no test shows that the dimension "
            "regulates all regions there. The results hold for integrals over the cuts only if it does; "
            "`air verify` integrates those that it can"
        )
    if lines := dropped_sector(family):
        yield (
            f"integrals of {family.name} are set to zero although they have a scale, as with the lines "
            f"{listed([k + 1 for k in Sector('', lines).positions], family.size)}; the results lack these"
        )


def _known_lines(family: Family) -> int:
    """The top sector; all propagators, if one graph can have so many; or else 0, for unknown."""
    assert family.momenta
    most = 3 * len(family.momenta.loops) + len(family.momenta.externals) - 2
    top = family.seeds.top or (1 << family.size) - 1
    return top if top.bit_count() <= most else 0


def _with_sectors(family: Family, description: Description, indices: Sequence[str]) -> Family:
    """The family with its cuts, zero conditions and seed ranges."""
    where, given = description.where, family.size - family.added

    def mask(lines: Sequence[int], key: str) -> int:
        if lines and lines[-1] > given:
            advice = sector_advice(lines, given) if key != "cuts" and lines[0] > given else ""
            raise AirError(f"{where}{key}: there is no line {lines[-1]}; {family.name} has {given}{advice}")
        return sum(1 << line - 1 for line in lines)

    cuts = mask(description.keys.get("cuts", ()), "cuts")
    listed_ranges = description.keys.get("seeds", {})
    ranges = []
    for keys in listed_ranges if isinstance(listed_ranges, list) else [listed_ranges]:
        ends: dict[str, Any] = {key: tuple(value) for key, value in keys.items() if key != "top"}
        if "powers" in ends:
            ends.setdefault("dots", (0, max(ends["powers"][1] - 1, 0)))
        top = keys.get("top", list(range(1, given + 1)) if family.added else None)
        for lines in top if top and isinstance(top[0], list) else [top]:
            ranges.append(SeedRange(None if lines is None else mask(lines, "seeds.top"), **ends))
            check_range(ranges[-1], f"{where}seeds")
    seeds = _around(ranges)
    if seeds.top is not None and cuts & ~seeds.top:
        raise AirError(f"{where}seeds.top: lacks a cut line, so every integral under it vanishes")
    conditions = [
        c for text, at in description.each("zero_conditions") for c in read_conditions(text, indices, at)
    ]
    exact = () if ranges == [seeds] else tuple(ranges)
    return replace(family, cuts=cuts, seeds=seeds, ranges=exact, zero_conditions=tuple(conditions))


def _around(ranges: Sequence[SeedRange]) -> SeedRange:
    def span(ends: Sequence[tuple[int, int]]) -> tuple[int, int]:
        return min(low for low, _ in ends), max(high for _, high in ends)

    tops = [part.top for part in ranges if part.top is not None]
    lines = [part.propagators for part in ranges if part.propagators]
    return SeedRange(
        reduce(or_, tops) if len(tops) == len(ranges) else None,
        span(lines) if len(lines) == len(ranges) else None,
        span([part.numerators for part in ranges]),
        span([part.dots for part in ranges]),
    )
