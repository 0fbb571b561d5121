"""A project of Kira or Reduze, its config folder and a job file, as the keys of topology.yaml."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from air.algebra.parser import parse_linear
from air.algebra.rational import DIMENSION, Field
from air.algebra.syntax import normal_text, symbols_in_texts
from air.errors import AirError
from air.family.masks import highest, lines_in
from air.formats.read.integrals import parse_integral
from air.formats.read.kira.config import FAMILY_KEYS, Config
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.files import project_files, project_folder
from air.formats.read.kira.jobs import Jobs, Span
from air.formats.read.kira.permutation import permutations
from air.formats.read.sums import sum_text
from air.formats.read.yaml_text import read_yaml

# Without top_level_sectors Kira compares all sectors. With more propagators than this, that takes too long.
_MOST_LINES_WITHOUT_TOP = 9


class Project(NamedTuple):
    """The document, whose seeds are the `spans`, and the targets that the job lists besides."""

    document: dict[str, Any]
    targets: list[str]
    spans: list[Span]
    notices: list[str]
    remarks: list[str]
    """Notices about the keys of the job."""


def read_kira(path: Path, fixed: Mapping[str, Fraction]) -> Project:
    """Read a project. `fixed` are the values that the user gives to symbols."""
    notices: list[str] = []
    folder, config, jobs = _read(path, notices)
    is_reduze = _check_dimension(folder / "global.yaml", config, notices)
    unit, is_one = config.unit_symbol, not (jobs.restores_mass or is_reduze)
    if unit and unit not in fixed:
        notices.append(
            f"{unit} is set to 1; without symbol_to_replace_by_one it would stay a symbol"
            if is_one
            else f"{unit} stays a symbol, as the job restores it in the results"
        )
    if unit and (fixed[unit] != 1 if unit in fixed else not is_one):
        jobs.relations = restored_relations(config, jobs.relations)

    # Where the job selects nothing, its result is all that it seeds.
    spans = jobs.selected if jobs.selected or jobs.targets else jobs.seeded
    document = document_of(config, jobs, spans) | ({"fixed": {unit: 1}} if unit and is_one else {})
    return Project(document, [*map(str, jobs.targets), *jobs.amplitudes], spans, notices, [*jobs.remarks()])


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
    families, ordered_tops = [], {}
    for name, family in config.families.items():
        own = [span for span in spans if span.family == name]
        ranges, tops = _ranges(own), [span.sector for span in jobs.seeded if span.family == name]
        if not ranges:
            ranges = [{"top": _lines(tops or config.tops[name])} | ({"propagators": [0, 0]} if spans else {})]
        elif higher := [top for top in tops if all(top & ~span.sector for span in own)]:
            # These hold no target, but their identities may relate the masters under them.
            ranges.append({"top": _lines(higher), "propagators": [0, 0]})
        families.append(family | {"seeds": ranges})
        if (
            config.entries[name].get("top_level_sectors").value
            or config.sizes[name] <= _MOST_LINES_WITHOUT_TOP
        ):
            tops = config.tops[name]
        if any(tops):
            ordered_tops[name] = _lines(tops)
    document = config.kinematics | (families[0] if len(families) == 1 else {"families": families})
    document["masters"] = list(dict.fromkeys(jobs.masters))
    document["relations"] = list(dict.fromkeys(jobs.relations))
    if jobs.ordering:
        document["ordering"] = {
            "kira": jobs.ordering,
            "permutation": permutations(config),
            "top": ordered_tops,
        }
    return document | {"symmetries": jobs.symmetries}


def restored_relations(config: Config, relations: Sequence[str]) -> list[str]:
    """Return the relations with the symbol put back that Kira sets to 1 in them."""
    if not relations:
        return []
    unit, where = config.unit, "extra_relations"
    if not unit.suits(*config.expanded()):
        raise AirError(
            f"{where}: these hold at {unit.symbol} = 1, and it cannot be restored in them, as the mass "
            f"dimensions of {config.entry.where} do not give every propagator the dimension 2"
        )
    field = Field.of({unit.symbol, *symbols_in_texts(relations)})
    restored = []
    for text in relations:
        terms = parse_linear(text, field, lambda call: parse_integral(normal_text(call), config.sizes), where)
        relation = {integral: value for integral, value in terms.items() if integral}
        restored.append(text if unit.is_homogeneous(relation) else sum_text(unit.restored(relation, where)))
    return list(filter(None, restored))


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


def _lines(sectors: Iterable[int]) -> list[Any]:
    """Return the value of `top`, without sectors that lie under another."""
    tops = [lines_in(top, 1) for top in highest(sectors)]
    return tops[0] if len(tops) == 1 else tops


def _ranges(spans: Sequence[Span]) -> list[dict[str, Any]]:
    """Return the values of `seeds`, one for each set of bounds."""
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
