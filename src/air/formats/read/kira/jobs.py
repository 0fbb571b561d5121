"""What the job file of Kira or Reduze asks for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from air.family.integral import Integral
from air.formats.read.integrals import family_advice
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.lists import equations, lone_unknowns, read_sums
from air.formats.read.kira.system import AMPLITUDE, PREFERRED_SUM
from air.wording import listed, quoted

EXPORTS = "kira2math", "kira2form", "kira2formfill", "kira2file"
_REDUZE_JOBS = {"setup_sector_mappings", "setup_sector_mappings_alt", "select_reductions", "export"}

# These steer the other program's solver, and have no bearing on the result.
_STEERING = set(
    """
    algebraic_reconstruction alt_dir alternative_input_directory check_masters conditional
    create_denominator_database data_file factor_scan insert_prefactors iterative_reduction lorenz_invariance
    lorentz magic_relations merge permutation permutation_option permutation_symmetries pyred_database
    reduce_automatic reduce_files reduzer_options run_back_substitution run_firefly run_initiate
    run_symmetries run_triangular sector_symmetries select_optional_list select_optional_recursively
    symbols_2_nums truncate_more truncate_more_dots truncate_sp weight_notation write_numerical_system
    """.split()  # noqa: SIM905
)
_ADVICE = {
    "derive_dgl": "see `air deq`",
    "dgl": "see `air deq`",
    "export": "see `air export`",
    "generate_input": "`air-kira` writes the equations",
    "select_masters_reduction": "all masters keep their coefficients; `air-kira` leaves out the others",
    "set_zero_sectors": "all masters keep their coefficients; `air-kira` leaves out the others",
    "setup_crossings": "declare a crossed family in topology.yaml",
}
_LIST_KEYS = "select_mandatory_list", "select_mandatory_recursively"
_FILE_KEYS = "preferred_masters", "select_masters", "preferred_masters_file", "extra_relations"


def selections(job: Entry) -> list[Entry]:
    """Return the lists and the ranges that a job must reduce."""
    return [entry for key in _LIST_KEYS for entry in job.get("select_integrals").get(key).items()]


def masters_file(job: Entry) -> str:
    return _last_file(job, "preferred_masters_file", "select_masters", "preferred_masters")


def relations_file(job: Entry) -> str:
    return _last_file(job, "extra_relations")


def _last_file(job: Entry, *keys: str) -> str:
    """Return the file that several keys may name. Kira takes the last that it reads."""
    names = [entry.get(key).text() for entry in (job, job.get("select_integrals")) for key in keys]
    return next(filter(None, reversed(names)), "")


def ordering_of(job: Entry, earlier: int | None) -> int | None:
    """Return the job's ordering, which must agree with an earlier choice, or else that choice."""
    entry = job.get("integral_ordering")
    if not entry.value:
        return earlier
    if not 1 <= entry.integer() <= 8:
        raise entry.refuse("must be one of 1 to 8")
    if earlier not in (None, entry.integer()):
        raise entry.refuse(f"differs from {earlier}, which was chosen before")
    return entry.integer()


def points_of(job: Entry, folder: Path) -> Path | None:
    entry = job.get("numerical_points")
    if isinstance(entry.value, dict):
        entry.names(("file", "points_per_output_file"))
        entry = entry.need("file")
    return folder / entry.text() if entry.value else None


class Span(NamedTuple):
    """A sector and all below it, up to r positive powers, s numerators and d dots."""

    family: str
    sector: int
    r: int | None
    s: int
    d: int | None

    @property
    def dots(self) -> int:
        """The most that any of these integrals has."""
        r, d = self.r, self.d
        return (d or 0) if r is None else max(min(r - 1, r if d is None else d), 0)


@dataclass
class Jobs:
    """Gathers the wishes of the jobs in one file."""

    folder: Path
    sizes: Mapping[str, int]
    tops: Mapping[str, list[int]]
    seeded: list[Span] = field(default_factory=list)
    selected: list[Span] = field(default_factory=list)
    targets: list[Integral] = field(default_factory=list)
    masters: list[str] = field(default_factory=list)
    relations: list[str] = field(default_factory=list)
    amplitudes: list[str] = field(default_factory=list)
    ordering: int | None = None
    points: Path | None = None
    symmetries: bool = True
    restores_mass: bool = False
    passed_over: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def read(self, file: Entry) -> None:
        self.pass_over(file, "jobs")
        for job in file.need("jobs").items():
            for kind in job.names():
                self._job(kind, job.get(kind))

    def pass_over(self, entry: Entry, *used: str) -> None:
        self.passed_over += [key for key in entry.names() if key not in used]

    def remarks(self) -> Iterator[str]:
        """Yield notices that name every key which was not used."""
        keys = sorted(set(self.passed_over))
        if steering := [key for key in keys if key in _STEERING]:
            yield f"not needed, as AIR chooses its own seeds and steps: {listed(steering, 40)}"
        for key in keys:
            if key not in _STEERING:
                advice = f"; {_ADVICE[key]}" if key in _ADVICE else ""
                yield f"{quoted(key)} is not supported, and has no effect{advice}"
        if self.points:
            yield f"`air evaluate` gives the table at the points of {self.points}; here the symbols stay"
        yield from dict.fromkeys(self.notices)

    def _job(self, kind: str, job: Entry) -> None:
        self.restores_mass |= kind in _REDUZE_JOBS
        if kind == "reduce_user_defined_system" or (
            kind == "reduce_sectors" and job.get("input_system").value
        ):
            raise job.refuse("a user-defined system is no topology; `air-kira` solves it")
        if kind == "reduce_sectors":
            self.reduce(job)
        elif kind in EXPORTS:
            self.pass_over(job, "target", "reconstruct_mass")
            self.restores_mass |= job.get("reconstruct_mass").flag(False)
            for target in job.get("target").items():
                self.select(target, optional=True)
        elif kind == "select_reductions":
            self.pass_over(job, "input_file", "output_file")
            self.select(job.need("input_file"), optional=True)
        elif kind.startswith("setup_sector_mappings"):
            switches = "find_sector_relations", "find_sector_symmetries"
            self.pass_over(job, *switches)
            if not all(job.get(key).flag(True) for key in switches):
                self.symmetries = False
                self.notices.append(f"all symmetries are off, as {kind} switches off some")
        else:
            self.passed_over.append(kind)

    def reduce(self, job: Entry, selecting: bool = True) -> None:
        """Take in one job of the kind reduce_sectors, and with `selecting` its targets."""
        selection = job.get("select_integrals")
        own = "reduce", "sector_selection", "identities", "select_integrals", "amplitude_translate"
        self.pass_over(job, *own, "integral_ordering", "numerical_points", *_FILE_KEYS)
        self.pass_over(selection, *_LIST_KEYS, *_FILE_KEYS)
        for entry in job.get("reduce").items():
            self.seeded += self._spans(entry)
        self.seeded += self._older_spans(job)
        for entry in selections(job) if selecting else ():
            self.select(entry, optional=False)
        self.ordering = ordering_of(job, self.ordering)
        self.points = points_of(job, self.folder) or self.points
        if file := masters_file(job):
            entries = list(read_sums(self.folder / file, self.sizes))
            self.masters += (str(one.terms[0][0]) for one in entries if one.is_lone)
            sums = (one.text() for one in entries if not one.is_lone)
            self.masters += (f"{PREFERRED_SUM}{k} = {text}" for k, text in enumerate(sums, 1))
        if file := relations_file(job):
            self.relations += (one.text() for one in equations(read_sums(self.folder / file, self.sizes)))
        for file in job.get("amplitude_translate").texts():
            for one in equations(read_sums(self.folder / file, self.sizes)):
                self.amplitudes.append(f"{AMPLITUDE}{len(self.amplitudes) + 1} = {one.text()}")

    def select(self, entry: Entry, optional: bool) -> None:
        """Take in a range, in either form, or a file of integrals, with or without its family."""
        parts = entry.items() if isinstance(entry.value, list) else [entry]
        if isinstance(entry.value, dict):
            self.selected += self._spans(entry)
        elif len(parts) == 4:
            name = self.family(parts[0])
            sector, dots, s = parts[1].sector(self.sizes[name]), parts[2].integer(), parts[3].integer()
            self.selected.append(Span(name, sector, None, s, dots))
        elif len(parts) in (1, 2):
            path = self.folder / parts[-1].text()
            if optional and not path.exists():
                self.notices.append(f"the list {path} is not there, and is left out")
                return
            integrals = lone_unknowns(
                read_sums(path, self.sizes, self.family(parts[0]) if parts[1:] else None)
            )
            if not integrals:
                self.notices.append(f"the list {path} is empty")
            self.targets += integrals
        else:
            raise entry.refuse(
                "must be [family, file], [file] or {topologies: [...], sectors: [...], r: , s: }"
            )

    def family(self, entry: Entry) -> str:
        if (name := entry.text()) not in self.sizes:
            raise entry.refuse(f"unknown family {quoted(name)}; {family_advice(name, self.sizes)}")
        return name

    def _spans(self, entry: Entry) -> Iterator[Span]:
        entry.names(("topologies", "sectors", "r", "s", "d"))
        r, s = entry.need("r").integer(), entry.need("s").integer()
        d = entry.get("d").integer() if entry.get("d").value else None
        for name in [self.family(item) for item in entry.get("topologies").items()] or self.sizes:
            sectors = [item.sector(self.sizes[name]) for item in entry.get("sectors").items()]
            yield from (Span(name, sector, r, s, d) for sector in sectors or self.tops[name])

    def _older_spans(self, job: Entry) -> Iterator[Span]:
        """Read Reduze's form, which Kira 1.0 took over. There t counts the lines, as in r: [t, t+1]."""
        selection, identities = job.get("sector_selection"), job.get("identities")
        self.pass_over(selection, "select_recursively", "select", "select_all")
        self.pass_over(identities, "ibp")
        sectors = []
        if selection.get("select_all").flag(False):
            sectors = [(name, top) for name, tops in self.tops.items() for top in tops]
        for entry in selection.get("select_recursively").items() + selection.get("select").items():
            family, sector = entry.pair("[family, sector]")
            sectors.append((self.family(family), sector.sector(self.sizes[family.text()])))
        if sectors and not identities.get("ibp").value:
            raise identities.refuse("ibp is missing or empty")
        for entry in identities.get("ibp").items():
            r, s = (entry.need(key).pair("[low, high]")[1] for key in "rs")
            relative = re.fullmatch(r"t\s*(?:\+\s*([0-9]{1,9}))?", r.text())
            powers, dots = (None, int(relative[1] or 0)) if relative else (r.integer(), None)
            yield from (Span(name, sector, powers, s.integer(), dots) for name, sector in sectors)
