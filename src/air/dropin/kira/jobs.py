"""The jobs of a file, in Kira's order: those that merge, those that reduce, and then the exports."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from air.dropin.kira.families import Families
from air.dropin.kira.history import History, Kept, continued, lasting, merged, read_history, write_history
from air.dropin.kira.outputs import write_amplitudes, write_input, write_points, write_sectors, write_text
from air.dropin.kira.reduction import Call, Reduction
from air.dropin.kira.system import System
from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.jobs import EXPORTS, ordering_of, points_of
from air.formats.read.yaml_text import read_yaml
from air.formats.write import kira as layout
from air.formats.write.fermat import fermat_speller
from air.formats.write.listing import is_master
from air.runtime import Runtime
from air.wording import counted, listed, quoted

_REDUCTIONS: dict[str, type[Families | System]] = {
    "reduce_sectors": Families,
    "reduce_user_defined_system": System,
}
_KINDS = "merge", "dgl", *_REDUCTIONS, *EXPORTS
_REDUCING_KEYS = """
    algebraic_reconstruction alt_dir amplitude_translate check_masters conditional create_denominator_database
    data_file extra_relations factor_scan generate_input identities input_system insert_prefactors
    integral_ordering iterative_reduction lorenz_invariance numerical_points preferred_masters pyred_database
    reduce reduce_automatic run_back_substitution run_firefly run_initiate run_symmetries run_triangular
    sector_selection select_integrals select_masters select_masters_reduction set_zero_sectors symbols_2_nums
    truncate_more truncate_more_dots truncate_sp weight_notation write_numerical_system
    """.split()  # noqa: SIM905
_SELECTING_KEYS = """
    check_masters extra_relations preferred_masters select_mandatory_list select_mandatory_recursively
    select_masters select_optional_list select_optional_recursively
    """.split()  # noqa: SIM905
_MERGING_KEYS, _EXPORTING_KEYS = ("alt_dir", "files2merge"), ("alt_dir", "target", "reconstruct_mass")
_STEPS = {
    "run_symmetries": (),
    "run_initiate": ("masters", "input"),
    "run_triangular": ("sectorwise",),
    "run_back_substitution": (),
    "run_firefly": ("back",),
}
"""The values of each beside true and false."""


class Flags(NamedTuple):
    values: dict[str, str]
    ordering: int | None
    sector: str | None
    trim: Sequence[str]


class Job(NamedTuple):
    kind: str
    entry: Entry

    @property
    def folder(self) -> Path:
        return Path(self.entry.get("alt_dir").text())

    @property
    def restores(self) -> bool:
        return self.entry.get("reconstruct_mass").flag(False)


def _step(job: Entry, key: str) -> str:
    """Return the value of a key such as run_initiate, or "" if the step is off."""
    entry = job.get(key)
    return entry.text() if entry.text() in _STEPS[key] else "true" * entry.flag(False)


def read_jobs(file: Path) -> list[Job]:
    """Return the jobs, with their keys checked. Beside a job Kira passes over any other key."""
    jobs = []
    for item in Entry(read_yaml(file), str(file)).need("jobs").items():
        kinds = [kind for kind in item.names() if kind in _KINDS] or item.names(_KINDS)
        jobs += [Job(kind, item.need(kind)) for kind in kinds]
    for job in jobs:
        if job.kind == "dgl":
            raise job.entry.refuse("not supported; `air deq` derives differential equations from the project")
        others = _MERGING_KEYS if job.kind == "merge" else _EXPORTING_KEYS
        job.entry.names(_REDUCING_KEYS if job.kind in _REDUCTIONS else others)
        job.entry.get("select_integrals").names(_SELECTING_KEYS)
    return sorted(jobs, key=lambda job: min(_KINDS.index(job.kind), _KINDS.index(EXPORTS[0])))


def do_jobs(jobs: Sequence[Job], flags: Flags, runtime: Runtime) -> Iterator[str]:
    """Do the jobs, and yield a line of report for each file that matters."""
    reductions: dict[tuple[Path, bool], Reduction] = {}
    for job in jobs:
        results = job.folder / "results"
        if job.kind == "merge":
            _merge(job, results)
        elif job.kind in _REDUCTIONS:
            # The last reduction in a folder takes in the exports, so that one run serves all.
            own = [other for other in jobs if other.folder == job.folder]
            is_last = job is [other for other in own if other.kind in _REDUCTIONS][-1]
            exports = [other for other in own if other.kind in EXPORTS and is_last]
            restores = any(export.restores for export in exports[:1])
            reduction = _open(job, flags, restores, runtime)
            reductions = {key: old for key, old in reductions.items() if key[0] != results}
            reductions[results, restores] = reduction
            yield from _reduce(job, reduction, exports, flags)
        else:
            history = _history(results, job.entry)
            if (results, job.restores) not in reductions:
                entry = Entry(history.job, f"{job.entry.where}: the job that made {results}")
                call = Call(entry, history.values, history.ordering, job.restores, results)
                reductions[results, job.restores] = _REDUCTIONS[history.kind](call, runtime)
            yield from _export(job, reductions[results, job.restores], history.kept)


def _history(results: Path, entry: Entry) -> History:
    if history := read_history(results):
        return history
    hint = "Kira's kira.db is not read; " * (results / "kira.db").exists()
    raise entry.refuse(f"{results} holds no reduction of air-kira; {hint}run the job that reduces first")


def _open(job: Job, flags: Flags, restores: bool, runtime: Runtime) -> Reduction:
    results = job.folder / "results"
    earlier = read_history(results)
    ordering = ordering_of(job.entry, flags.ordering) or (earlier.ordering if earlier else 1)
    entry = continued(job.entry, results, earlier)
    if flags.sector:
        entry = Entry(_in_sector(entry.value, flags.sector), entry.where)
    # The points give every symbol its values.
    values = {} if points_of(entry, Path()) else flags.values
    return _REDUCTIONS[job.kind](Call(entry, values, ordering, restores, results), runtime)


def _in_sector(value: Any, sector: str) -> Any:
    """Return a part of a job with this sector in every range."""
    if isinstance(value, dict):
        own = {key: _in_sector(part, sector) for key, part in value.items()}
        return own | {"sectors": [sector]} if isinstance(value.get("r"), str) else own
    return [_in_sector(part, sector) for part in value] if isinstance(value, list) else value


def _reduce(job: Job, reduction: Reduction, exports: Sequence[Job], flags: Flags) -> Iterator[str]:
    entry, results = job.entry, reduction.call.results
    steps = {key: value for key in _STEPS if (value := _step(entry, key))}
    generates = isinstance(entry.get("generate_input").value, dict) or entry.get("generate_input").flag(False)
    initiate, points = steps.get("run_initiate"), points_of(entry, Path())
    stops = generates or initiate == "masters" or points or entry.get("amplitude_translate").value
    solves = not stops and bool(not steps or steps.keys() & {"run_back_substitution", "run_firefly"})
    only_sectors = steps.keys() == {"run_symmetries"} and not stops

    wanted = [export.entry.get("target").items() for export in exports if solves]
    exported = [one for items in wanted for file in reduction.exports(items, False) for one in file.integrals]
    groups = {} if only_sectors else reduction.mandatory(exported)
    earlier, call = read_history(results), reduction.call
    kept = earlier.kept if earlier else {}
    history = History(job.kind, lasting(call.job, results), dict(call.values), call.ordering, kept)
    write_history(results, history)
    write_sectors(job.folder, reduction, steps.keys() == {"run_symmetries"})
    if only_sectors:
        return

    yield from write_amplitudes(job.folder, entry)
    checks = any(part.get("check_masters").flag(False) for part in (entry, entry.get("select_integrals")))
    if checks or not solves:
        masters = _write_masters(results, reduction, reduction.masters(groups), "masters")
        others = sorted({one for found in masters.values() for one in found}.difference(reduction.preferred))
        if checks and others:
            raise entry.refuse(
                f"check_masters: these are masters too: {listed(map(layout.unknown_text, others))}"
            )
    if solves:
        reduction.solve([target for group in groups.values() for target in group])
        used = {
            family: {master for target in group for master, _ in reduction.result(target)}
            for family, group in groups.items()
        }
        masters = _write_masters(results, reduction, used, "masters", "masters.final")
        write_history(
            results, history._replace(kept=merged(kept, _kept(entry, reduction, masters, flags.trim)))
        )
    for family, group in groups.items():
        verb = "reduced to" if solves else "reduces to" if len(group) == 1 else "reduce to"
        yield f"{family}: {counted(len(group), 'integral')} {verb} {counted(len(masters[family]), 'master')}."
        if group and (generates or initiate == "input"):
            yield write_input(job.folder, reduction, family, group)
        if group and points:
            yield from write_points(results / family, reduction, group, entry)


def _write_masters(
    results: Path, reduction: Reduction, found: Mapping[str, set[Integral]], *names: str
) -> dict[str, list[Integral]]:
    ordered = {family: sorted(masters, key=reduction.key) for family, masters in found.items()}
    for family, masters in ordered.items():
        for name in names:
            write_text(layout.masters(masters), results / family / name)
    return ordered


def _kept(
    job: Entry, reduction: Reduction, masters: Mapping[str, list[Integral]], trim: Sequence[str]
) -> Kept:
    """Return the masters that the job selects, by their places or by their sectors; None for all."""
    files = job.get("set_zero_sectors").get("files").texts()
    chosen: dict[str, set[Integral]] = {}
    for item in job.get("select_masters_reduction").items():
        if not isinstance(item.value, list):
            files.append(item.text())
            continue
        family, places = item.pair("[family, [1, 3]]")
        if (name := family.text()) not in masters:
            raise family.refuse(f"{quoted(name)} is not reduced by this job")
        for place in places.items():
            if not 1 <= place.integer() <= len(masters[name]):
                raise place.refuse(f"there is no master {place.text()}; {name} has {len(masters[name])}")
            chosen.setdefault(name, set()).add(masters[name][place.integer() - 1])
    sectors = {tuple(one.sector) for file in files for one in reduction.read_list(Path(file), None)}
    for text in trim:
        name, _, number = text.partition(":")
        if name not in reduction.sizes:
            raise AirError(
                f"--trim: {quoted(text)} is not FAMILY:SECTOR, for one of {listed(reduction.sizes)}"
            )
        sectors.add((name, Entry(number, "--trim").sector(reduction.sizes[name])))
    if not (chosen or sectors):
        return None
    return {
        name: [
            str(one)
            for one in found
            if one.sector in sectors or one in chosen.get(name, () if sectors else found)
        ]
        for name, found in masters.items()
    }


def _merge(job: Job, results: Path) -> None:
    """Add the masters that other folders have selected. Their coefficients are here already."""
    history = _history(results, job.entry)
    for item in job.entry.get("files2merge").items():
        other = _history(Path(item.text()).parent, item)
        if (other.values, other.ordering) != (history.values, history.ordering):
            raise item.refuse("was reduced with another integral_ordering, or with other values")
        history = history._replace(kept=merged(history.kept, other.kept))
    write_history(results, history)


def _export(job: Job, reduction: Reduction, kept: Kept) -> Iterator[str]:
    """Write the tables. An integral that no job has reduced is reduced now."""
    files = reduction.exports(job.entry.get("target").items())
    reduction.solve([target for file in files for target in file.integrals])
    chosen = {family: set(names) for family, names in (kept or {}).items()}

    key = cache(reduction.key)
    # A caller of FireFly must parse factors anyway, and they are far shorter.
    is_factored = _step(reduction.call.job, "run_firefly") and not job.restores
    spelled = str if is_factored else fermat_speller(reduction.symbols)

    def rows(targets: Iterable[Integral]) -> Iterator[layout.Row]:
        for target in sorted(targets, key=reduction.vanishes, reverse=True):
            names = chosen.get(reduction.home(target))
            terms = sorted(reduction.result(target), key=lambda term: key(term[0]), reverse=True)
            if names is not None and not is_master(target, terms):
                terms = [(master, text) for master, text in terms if str(master) in names]
            yield target, [(master, spelled(text)) for master, text in terms]
            reduction.runtime.progress.advance()

    for family, name, targets in files:
        reduction.runtime.progress.stage("export", len(targets))
        path = reduction.call.results / family / f"kira_{name}{layout.SUFFIXES[job.kind]}"
        write_text(layout.table(job.kind, rows(targets)), path)
        yield f"Wrote {path}."
