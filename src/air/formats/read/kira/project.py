"""A project of Kira or Reduze, its config folder and a job file, as the keys of topology.yaml."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

from air.algebra.parser import parse_linear
from air.algebra.rational import DIMENSION, Field
from air.algebra.syntax import normal_text, parse, symbols_in
from air.errors import AirError
from air.family.integral import Integral
from air.family.soundness import defect, unsound
from air.formats.read.integrals import parse_integral
from air.formats.read.kira.config import FAMILY_KEYS, Config
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.files import project_files, project_folder
from air.formats.read.kira.jobs import Jobs, Span
from air.formats.read.kira.permutation import permutation
from air.formats.read.sums import sum_text
from air.formats.read.topology import build_topology
from air.formats.read.yaml_text import read_yaml
from air.reduce.request import Request, default_targets
from air.runtime import Runtime
from air.wording import listed

# Without top_level_sectors Kira compares all sectors. With more propagators than this, that takes too long.
_MOST_LINES_WITHOUT_TOP = 9


def read_kira(path: Path, fixed: Mapping[str, Fraction] | None = None) -> dict[str, Any]:
    """Return the document. `fixed` are the values that the user gives to symbols."""
    notices: list[str] = []
    folder, config, jobs = _read(path, notices)
    is_reduze = _check_dimension(folder / "global.yaml", config, notices)
    unit, given = config.unit_symbol, fixed or {}
    is_one = not (jobs.restores_mass or is_reduze)
    if unit and unit not in given:
        notices.append(
            f"{unit} is set to 1; without symbol_to_replace_by_one it would stay a symbol"
            if is_one
            else f"{unit} stays a symbol, as the job restores it in the results"
        )
    if unit and (given[unit] != 1 if unit in given else not is_one):
        jobs.relations = restored_relations(config, jobs.relations)

    # Where the job selects nothing, its result is all that it seeds.
    spans = jobs.selected if jobs.selected or jobs.targets else jobs.seeded
    document = document_of(config, jobs, spans) | ({"fixed": {unit: 1}} if unit and is_one else {})
    document = without_dependent_masters(document, given, str(path), notices)
    targets = [*jobs.targets, *jobs.amplitudes]
    if spans or jobs.relations:
        request = build_topology(document, given, str(path), given.keys())
        check_relations(request, Runtime(), notices.append)
        targets += _in_ranges(request, spans, bool(targets), notices)
    if targets:
        document["targets"] = list(dict.fromkeys(targets))
    return document | {"notices": [*notices, *jobs.remarks()]}


def points_file(path: Path) -> Path | None:
    """Return the file that the project's job names under `numerical_points`."""
    return _read(path, [])[2].points


def _read(path: Path, notices: list[str]) -> tuple[Path, Config, Jobs]:
    folder, families_file, job_file = project_files(path, notices)
    config = Config(folder, families_file)
    jobs = Jobs(project_folder(folder), config.sizes, config.tops)
    if job_file:
        jobs.read(Entry(read_yaml(job_file), str(job_file)))
    for entry in config.entries.values():
        jobs.pass_over(entry, *FAMILY_KEYS, *(("permutation", "permutation_option") if jobs.ordering else ()))
    return folder, config, jobs


def document_of(config: Config, jobs: Jobs, spans: Sequence[Span] = ()) -> dict[str, Any]:
    """Return the families with the choice of masters, and with `spans` as their seeds."""
    seeded, selected = _by_family(jobs.seeded), _by_family(spans)
    families = []
    for name, family in config.families.items():
        own = selected.get(name, [])
        ranges, tops = _ranges(own), [span.sector for span in seeded.get(name, [])]
        if not ranges:
            ranges = [{"top": _lines(tops or config.tops[name])} | ({"propagators": [0, 0]} if spans else {})]
        elif higher := [top for top in tops if all(top & ~span.sector for span in own)]:
            # These hold no target, but their identities may relate the masters under them.
            ranges.append({"top": _lines(higher), "propagators": [0, 0]})
        families.append(family | {"seeds": ranges})
    document = config.kinematics | (families[0] if len(families) == 1 else {"families": families})
    if jobs.masters:
        document["masters"] = list(dict.fromkeys(jobs.masters))
    if jobs.relations:
        document["relations"] = list(dict.fromkeys(jobs.relations))
    if jobs.ordering:
        document["ordering"] = _ordering(config, jobs.ordering, seeded)
    return document | {"symmetries": jobs.symmetries}


def without_dependent_masters(
    document: dict[str, Any], fixed: Mapping[str, Fraction], source: str, notices: list[str]
) -> dict[str, Any]:
    """Leave out each preferred master that vanishes or reduces to those before it, as Kira does."""
    if "masters" not in document:
        return document
    from air.reduce.pilot.independence import first_independent

    request = build_topology(document, fixed, source, fixed.keys())
    kept = first_independent(replace(request, masters=()), request.masters, Runtime())
    if len(kept) == len(request.masters):
        return document
    left = [master for master in request.masters if master not in kept]
    notices.append(f"preferred, but zero or dependent on the masters before: {listed(map(str, left))}")
    texts = dict(zip(request.masters, document["masters"], strict=True))
    return document | {"masters": [texts[master] for master in kept]}


def check_relations(request: Request, runtime: Runtime, notice: Callable[[str], None]) -> None:
    """Hold the job's extra_relations against the identities and the symmetries."""
    if request.topology.relations:
        from air.checks.claims import check_claims

        check_claims(
            request.altered(relations=()), request.topology.relations, "extra_relations", runtime, notice
        )


def restored_relations(config: Config, relations: Sequence[str]) -> list[str]:
    """Return the relations with the symbol put back that Kira sets to 1 in them."""
    if not relations:
        return []
    unit, where = config.unit, "extra_relations"
    if not all(map(unit.suits, config.momenta()[1].values())):
        raise AirError(
            f"{where}: these hold at {unit.symbol} = 1, and it cannot be restored in them, as the mass "
            f"dimensions of {config.entry.where} do not give every propagator the dimension 2"
        )
    field = Field.of({unit.symbol}.union(*(symbols_in(parse(text, where)) for text in relations)))
    restored = []
    for text in relations:
        terms = parse_linear(text, field, lambda call: parse_integral(normal_text(call), config.sizes), where)
        relation = {integral: value for integral, value in terms.items() if integral}
        restored.append(text if unit.is_homogeneous(relation) else sum_text(unit.restored(relation, where)))
    return list(filter(None, restored))


def permutations(config: Config) -> dict[str, list[int]]:
    """Return the order of the propagators, for each family in which Kira does not take their own."""
    scope, momenta = config.momenta([config.unit_symbol] if config.unit_symbol else [])
    found = {}
    for name, family in config.families.items():
        evaluator = scope.evaluator(config.entries[name].where)
        evaluator.values |= dict.fromkeys([*family["loop_momenta"], *config.externals], scope.field.zero)
        masses = [evaluator.rational(parse(text)) for text in family["propagators"]]
        order = permutation(config.entries[name], reduce(or_, config.tops[name]), momenta[name], masses)
        if order != sorted(order):
            found[name] = order
    return found


def _ordering(config: Config, number: int, seeded: Mapping[str, Sequence[Span]]) -> dict[str, Any]:
    tops = {
        name: tops
        if config.entries[name].get("top_level_sectors").value
        or config.sizes[name] <= _MOST_LINES_WITHOUT_TOP
        else [span.sector for span in seeded.get(name, [])]
        for name, tops in config.tops.items()
    }
    lines = {name: _lines(sectors) for name, sectors in tops.items() if any(sectors)}
    return {"kira": number, "permutation": permutations(config), "top": lines}


def _check_dimension(path: Path, config: Config, notices: list[str]) -> bool:
    """Return whether there is this file, in which Reduze may name the dimension."""
    if not path.is_file():
        return False
    name = Entry(read_yaml(path), str(path)).get("global_symbols").get("space_time_dimension")
    if name.text() not in ("", DIMENSION):
        if {name.text(), DIMENSION} & set(config.invariants):
            raise name.refuse(f"the dimension is called d here: rename the invariant d or {name.text()}")
        notices.append(f"the dimension {name.text()} is called d")
    return True


def _by_family(spans: Iterable[Span]) -> dict[str, list[Span]]:
    found: dict[str, list[Span]] = {}
    for span in spans:
        found.setdefault(span.family, []).append(span)
    return found


def _lines(sectors: Iterable[int]) -> list[Any]:
    """The value of `top`, without sectors that lie under another."""
    distinct = sorted(set(sectors))
    highest = [low for low in distinct if not any(low != high and low & high == low for high in distinct)]
    tops = [[k + 1 for k in range(top.bit_length()) if top >> k & 1] for top in highest]
    return tops[0] if len(tops) == 1 else tops


def _ranges(spans: Sequence[Span]) -> list[dict[str, Any]]:
    """Values of `seeds`, one for each set of bounds."""
    sectors: dict[tuple[int | None, int, int], list[int]] = {}
    for span in spans:
        sectors.setdefault((span.r, span.s, span.dots), []).append(span.sector)
    ranges = []
    for (r, s, dots), tops in sectors.items():
        seeds = {"top": _lines(tops), "numerators": [0, s], "dots": [0, dots]}
        if r is not None and r < max(top.bit_count() for top in tops) + dots:
            seeds["powers"] = [0, r]
        ranges.append(seeds)
    return ranges


def _in_ranges(request: Request, spans: Sequence[Span], beside_list: bool, notices: list[str]) -> list[str]:
    """List the integrals of the ranges, if a list would replace them or if some must be left out."""
    families = request.topology.named_families
    if not any(beside_list or defect(families[span.family], span.sector) for span in spans):
        return []
    return list(map(str, without_undefined(request, default_targets(request), notices.append)))


def without_undefined(
    request: Request, integrals: Sequence[Integral], notice: Callable[[str], None]
) -> list[Integral]:
    """Leave out what a range holds only because Kira takes every propagator for a possible line."""
    undefined = dict(unsound(request.topology, integrals))
    for family, cause in dict.fromkeys((one.family, cause) for one, cause in undefined.items()):
        notice(f"the ranges of {family} pass over the integrals that are not defined, as {cause}")
    return [integral for integral in integrals if integral not in undefined]
