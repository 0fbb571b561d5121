"""The config folder of Kira or Reduze: kinematics.yaml and integralfamilies.yaml."""

from collections.abc import Collection
from fractions import Fraction
from pathlib import Path
from typing import Any

from air.algebra.rational import Field, Rational
from air.algebra.syntax import normal_text, parse, symbols_in_texts
from air.family.kinematics import Gram, propagator_of
from air.family.topology import Propagator
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.files import KINEMATICS
from air.formats.read.kira.unit import Unit
from air.formats.read.lines import propagator_text
from air.formats.read.momenta import Kinematics
from air.formats.read.scope import Scope
from air.formats.read.yaml_text import read_yaml
from air.wording import suggestion

FAMILY_KEYS = (
    "name",
    "loop_momenta",
    "propagators",
    "top_level_sectors",
    "cut_propagators",
    "zero_sectors",
    "symbolic_ibp",
)
_OTHER_FAMILY_KEYS = "magic_relations", "permutation", "permutation_option", "permutation_symmetries"
_KINEMATIC_KEYS = (
    "incoming_momenta",
    "outgoing_momenta",
    "momentum_conservation",
    "kinematic_invariants",
    "scalarproduct_rules",
    "symbol_to_replace_by_one",
)


class Config:
    """What the two files say, as keys of topology.yaml. A user-defined system needs no families."""

    def __init__(self, folder: Path, families_file: Path | None) -> None:
        self.entry = _top_entry(folder / KINEMATICS, "kinematics")
        self.kinematics = keys = _kinematics(self.entry)
        self.externals = [*keys["external_momenta"], *keys.get("momentum_conservation", ())]
        pairs = (
            one.pair("[symbol, mass dimension]") for one in self.entry.get("kinematic_invariants").items()
        )
        self.invariants = {name.text(): dimension for name, dimension in pairs}
        """The mass dimension of each invariant. It is read only where a symbol is to be restored."""
        unit = self.entry.get("symbol_to_replace_by_one")
        self.unit_symbol = name = unit.text()
        if name and name not in self.invariants:
            raise unit.refuse(f"{name} is no kinematic invariant; {suggestion(name, self.invariants)}")
        self.entries: dict[str, Entry] = {}
        self.families: dict[str, dict[str, Any]] = {}
        for entry in _top_entry(families_file, "integralfamilies").items() if families_file else ():
            family = _family(entry, self.externals)
            if self.entries.setdefault(family["name"], entry) is not entry:
                raise entry.refuse(f"there is already a family {family['name']}")
            self.families[family["name"]] = family
        self.sizes = {name: len(family["propagators"]) for name, family in self.families.items()}
        self.tops = {
            name: _sectors(self.entries[name].get("top_level_sectors"), size) or [(1 << size) - 1]
            for name, size in self.sizes.items()
        }

    @property
    def unit(self) -> Unit:
        return Unit(
            self.unit_symbol, {name: one.integer(signed=True) for name, one in self.invariants.items()}
        )

    def expanded(
        self, ones: Collection[str] = ()
    ) -> tuple[Gram, dict[str, list[tuple[Propagator, Rational]]]]:
        """Return the products of the legs, and each family's propagators with their parts without momenta.

        The symbols `ones` are set to 1.
        """
        rules, conserved = self.kinematics["kinematics"], self.kinematics.get("momentum_conservation", {})
        symbols = {*self.invariants, *symbols_in_texts([*rules, *rules.values(), *conserved.values()])}
        for family in self.families.values():
            symbols |= symbols_in_texts(family["propagators"]) - set(family["loop_momenta"])
        field = Field.of(symbols - {*self.externals, *ones})
        kinematics = Kinematics(
            self.kinematics, Scope(field, dict.fromkeys(ones, Fraction(1))), self.entry.where
        )
        found = {}
        for name, family in self.families.items():
            loops, gram = family["loop_momenta"], kinematics.gram
            forms = kinematics.forms(loops, family["propagators"], f"{self.entries[name].where}: ")
            found[name] = [
                (propagator_of(f, len(loops), gram, field), f.get(None, field.zero)) for f in forms
            ]
        return kinematics.gram, found


def _top_entry(path: Path, key: str) -> Entry:
    file = Entry(read_yaml(path), str(path))
    file.names([key])
    return file.need(key)


def _sectors(entry: Entry, size: int) -> list[int]:
    return [item.sector(size) for item in entry.items()]


# Kinematics


def _kinematics(entry: Entry) -> dict[str, Any]:
    entry.names(_KINEMATIC_KEYS)
    momenta = entry.get("incoming_momenta").texts() + entry.get("outgoing_momenta").texts()
    document: dict[str, Any] = {"external_momenta": list(dict.fromkeys(momenta))}
    if (conservation := entry.get("momentum_conservation")).value:
        momentum, others = conservation.pair("[p4, -p1-p2-p3]")
        document["momentum_conservation"] = {momentum.text(): others.expression()}
    rules: dict[str, str] = {}
    for rule in entry.get("scalarproduct_rules").items():
        pair, value = rule.pair("[[p1, p2], s/2]")
        product = _product(pair, "[[p1, p2], s/2]")
        if rules.setdefault(product, value.expression()) != value.expression():
            raise rule.refuse(f"{product} is already given as {rules[product]}")
    return document | {"kinematics": rules}


def _product(entry: Entry, shape: str) -> str:
    left, right = (part.expression() for part in entry.pair(shape))
    return normal_text(parse(f"({left})^2" if left == right else f"({left})*({right})", entry.where))


# Families


def _family(entry: Entry, externals: Collection[str]) -> dict[str, Any]:
    entry.names((*FAMILY_KEYS, *_OTHER_FAMILY_KEYS))
    loops = entry.need("loop_momenta").texts()
    propagators = [_propagator(item, {*loops, *externals}) for item in entry.need("propagators").items()]
    family: dict[str, Any] = {
        "name": entry.need("name").text(),
        "loop_momenta": loops,
        "propagators": propagators,
    }
    if cuts := [item.integer() for item in entry.get("cut_propagators").items()]:
        family["cuts"] = cuts
    if symbolic := [item.integer() for item in entry.get("symbolic_ibp").items()]:
        if not all(1 <= line <= len(propagators) for line in symbolic):
            raise entry.get("symbolic_ibp").refuse(f"the lines are numbered 1 to {len(propagators)}")
        family["regulators"] = {str(line): f"b{line - 1}" for line in symbolic}
    if zero := _sectors(entry.get("zero_sectors"), len(propagators)):
        if any(sector ^ 1 << line - 1 not in zero for sector in zero for line in symbolic):
            raise entry.get("zero_sectors").refuse(
                "a line of symbolic_ibp is never absent: list each sector both with it and without it"
            )
        family["zero_conditions"] = [_vanishing(sector, set(zero), len(propagators)) for sector in zero]
    return family


def _vanishing(sector: int, listed: Collection[int], size: int) -> str:
    """Return the condition that holds in one sector. Those under it vanish only if they are listed too."""
    steps = [(f"theta(nu{k + 1})", sector >> k & 1) for k in range(size)]
    absent = " + ".join(step for step, is_line in steps if not is_line)
    if absent and sum(not other & ~sector for other in listed if other) == 2 ** sector.bit_count() - 1:
        return f"{absent} = 0"
    return "".join("-+"[is_line] + step for step, is_line in steps) + f" = {sector.bit_count()}"


def _propagator(entry: Entry, momenta: Collection[str]) -> str:
    """Read [q, m2] as q^2 - m2, or as q - m2 if q is a scalar; and {bilinear: [[q, p], m]} as q.p - m."""
    if isinstance(entry.value, dict):
        entry.names(["bilinear"])
        shape = "{bilinear: [[k, p], mass]}"
        pair, mass = entry.need("bilinear").pair(shape)
        parts = [_product(pair, shape), mass.expression()]
    else:
        parts = [part.expression() for part in entry.pair("[momentum, squared mass]")]
    return propagator_text(parts, momenta, (), entry.where)
