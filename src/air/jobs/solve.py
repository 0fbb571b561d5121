"""Reduce targets into a directory, building on what it holds."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from air.algebra.factors import require_reach
from air.errors import AirError
from air.family.divergence import divergence_notices
from air.family.integral import Integral, Row, canonical_order
from air.family.zero import vanishes
from air.formats.read.sums import sum_names
from air.formats.read.targets import add_targets, definition_texts
from air.reconstruct.melter import check_scheduler
from air.reconstruct.table import Table, reduce_targets
from air.reduce.pieces import whole_of
from air.reduce.pilot.selection import DependentMastersError
from air.reduce.request import Request, default_targets
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.store.directory import MANY_FILES, STRAY, Directory
from air.store.files import SET_ASIDE
from air.store.lists import Plan, read_definitions, read_plan, write_definitions, write_plan
from air.store.memory import Memory
from air.store.record import Record, StoreName
from air.store.status import PENDING, STALE, WRITTEN, ZERO

if TYPE_CHECKING:
    from air.reconstruct.prediction import Prediction

_CHECKPOINTS = "solve"

Reduce = Callable[..., Table]
"""`reduce_targets`, or a function with its arguments that gives the same table in another way."""


class Outcome(NamedTuple):
    targets: int
    reused: int
    masters: int


def basis_settings(request: Request) -> dict[str, Any]:
    return {"symmetries": request.topology.symmetries, "prefer": request.prefer, "basis": request.basis}


def settings_of(request: Request) -> dict[str, Any]:
    return basis_settings(request) | {"form": request.form}


def solve(
    path: Path,
    request: Request,
    targets: Sequence[Integral] | None,
    runtime: Runtime,
    reduce: Reduce | None = None,
    store: StoreName | None = None,
) -> Outcome:
    """Reduce the targets into the directory; by default, those that the topology names."""
    targets = chosen_targets(request, targets, runtime.progress)
    with Directory.writing(path, request, settings_of(request), store) as directory:
        _withdraw_redefined(directory, request, runtime.progress)
        request = with_earlier_definitions(directory, request)
        if directory.is_unchecked:
            runtime.progress.notice("the results of the earlier release are checked first")
            if faults := withdraw_faulty(directory, request, runtime):
                runtime.progress.notice(f"{faults[0][0]}: {faults[0][1]}; so all results are made again")
        if directory.state.get("results_by") == "tidy" and not _tidy_serves(directory, request):
            runtime.progress.notice("the results of `air tidy` are made again")
            directory.withdraw(directory.targets(WRITTEN))
        done = _finished(directory, targets, runtime.progress)
        complete(
            directory,
            request,
            [target for target in targets if target not in done],
            runtime,
            keep=True,
            reduce=reduce,
        )
        if short := request.short.union(directory.state.get("short", ())):
            directory.update(short=sorted(short))
        return Outcome(len(targets), len(done), len(directory.masters))


def in_memory(
    request: Request, targets: Sequence[Integral] | None, runtime: Runtime, reduce: Reduce | None = None
) -> Memory:
    """Reduce the targets, and write nothing."""
    check_scheduler(runtime)
    given = request, chosen_targets(request, targets, runtime.progress), runtime
    if request.form == "stages":
        from air.reconstruct.stages import reduce_in_stages

        memory = Memory(request, settings_of(request), *reduce_in_stages(*given))
    else:
        memory = Memory(request, settings_of(request), *(reduce or reduce_targets)(*given))
    notice_short_list(request, memory.masters, runtime.progress)
    return memory


def forecast(
    path: Path | None, request: Request, targets: Sequence[Integral] | None, runtime: Runtime
) -> "Prediction | None":
    """Predict what `solve` would take, or return None if it has nothing to do. Nothing is written."""
    from air.reconstruct.prediction import predict

    owed = targets = chosen_targets(request, targets, runtime.progress)
    if path and (record := Directory.admit(path, Record.of(request, settings_of(request)))):
        statuses = Directory(path, record).statuses
        owed = [t for t in targets if statuses.get(str(t)) not in (WRITTEN, ZERO) or not t.indices]
    if owed and request.form == "stages":
        from air.reconstruct.stages import predict_stages

        return predict_stages(request, targets, runtime)
    return predict(request, owed, runtime) if owed else None


def chosen_targets(
    request: Request, targets: Sequence[Integral] | None, progress: Progress
) -> list[Integral]:
    """Return the given targets or else the request's own, and tell the user of choices made for them."""
    require_reach(request.factors, request.topology.fixed, request.dimension.symbol, "--set")
    for notice in (*request.notices, *divergence_notices(request.topology)):
        progress.notice(notice)
    progress.stage("targets")
    chosen = default_targets(request) if targets is None else list(dict.fromkeys(targets))
    if not chosen:
        raise AirError(
            "there is nothing to reduce: give targets, or a `seeds` range in which some do not vanish"
        )
    return chosen


def _tidy_serves(directory: Directory, request: Request) -> bool:
    """Return whether the results of `air tidy` are melted, and in the basis that is asked for now."""
    from air.store.tree import Tree

    usual = replace(
        request.altered(symmetries=request.topology.document.get("symmetries", True)),
        prefer=Request.prefer,
        basis=Request.basis,
        form=Request.form,
    )
    return settings_of(request) == settings_of(usual) and not Tree(directory).unmelted


def _definitions(request: Request) -> dict[str, str]:
    """Return the text of each sum by its name. The masters are left out: they stand in the topology."""
    masters = set(map(whole_of, request.masters))
    return {str(name): text for name, text in definition_texts(request).items() if name not in masters}


def with_earlier_definitions(directory: Directory, request: Request) -> Request:
    known = {*map(str, request.definitions), *sum_names(request.definitions)}
    earlier = [text for name, text in read_definitions(directory).items() if name not in known]
    request = replace(request, structures={**directory.state.get("structures", {}), **request.structures})
    return add_targets(request, earlier, stored=True)[0] if earlier else request


def _withdraw_redefined(directory: Directory, request: Request, progress: Progress) -> None:
    old = read_definitions(directory)
    changed = [Integral(name) for name, text in _definitions(request).items() if old.get(name, text) != text]
    for target in changed:
        progress.notice(f"{target} has a new definition, and is reduced again")
    directory.withdraw(changed)


def _finished(directory: Directory, targets: Sequence[Integral], progress: Progress) -> set[Integral]:
    """Return the targets whose results are intact.

    Results are not synced to the disk one by one, so after a power cut some may be empty.
    """
    if not directory.statuses:
        return set()
    progress.stage("reading", len(targets))
    done, damaged = set(), []
    if WRITTEN in directory.statuses.values() and (damage := directory.stage_damage()):
        progress.notice(f"{damage}; so all results are made again")
        directory.withdraw(directory.targets(WRITTEN))
    for target in targets:
        status = directory.statuses.get(str(target))
        if status == WRITTEN and directory.damage(target):
            damaged.append(target)
        elif status in (WRITTEN, ZERO):
            done.add(target)
        progress.advance()
    if damaged:
        others = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
        progress.notice(f"damaged or missing, and made again: the result for {damaged[0]}{others}")
        directory.withdraw(damaged)
    return done


def withdraw_faulty(directory: Directory, request: Request, runtime: Runtime) -> list[tuple[Integral, str]]:
    """Check all results, withdraw those that fail, and forget the targets that are not defined.

    A wrong result of the first release may have chosen the masters of the others, so it takes them along.
    """
    from air.jobs.faults import result_faults, tree_taint, undefined

    faults = result_faults(directory, request, directory.targets(), runtime)
    unchecked = directory.is_unchecked
    directory.withdraw(directory.targets() if faults and unchecked else [target for target, _ in faults])
    if unchecked:
        directory.clear_scratch()
        directory.forget(undefined(request, directory.targets(WRITTEN, ZERO, STALE, PENDING)))
        if not tree_taint(directory):
            directory.update(sound=True)
    return faults


def complete(
    directory: Directory,
    request: Request,
    missing: Sequence[Integral],
    runtime: Runtime,
    by: str = "solve",
    keep: bool = False,
    reduce: Reduce | None = None,
) -> None:
    """Reduce the `missing` targets and the withdrawn ones, in the basis of the results that stand.

    Only with `keep` are the directory's traces used and added to; a repair trusts none of them.
    """
    owed = {target: str(target) for target in (*missing, *directory.targets(STALE))}
    if owed and request.form == "stages":  # one chain serves all targets
        from air.jobs.stages import reduce_into

        every = sorted({*owed, *directory.targets(WRITTEN, PENDING)}, key=canonical_order)
        owed, reduce = {one: str(one) for one in every}, partial(reduce_into, directory)
    if owed:
        check_scheduler(runtime)
        if len(owed) > MANY_FILES and directory.record.store == "tree":
            families = request.topology.named_families
            live = (1 for one in owed if not (one.indices and vanishes(families[one.family], one)))
            directory.warn_of_files(sum(islice(live, MANY_FILES + 1)), runtime.progress.notice)
        for stray in directory.set_strays_aside(owed)[:1]:
            runtime.progress.notice(f"the file of {stray} {STRAY}; any such file is now in {SET_ASIDE}")
        with directory.publishing(owed if runtime.threads > 1 else {}) as write:
            write(_rows(directory, request, owed, runtime, keep, reduce or reduce_targets), by)
    directory.clear_scratch()


def _rows(
    directory: Directory,
    request: Request,
    owed: dict[Integral, str],
    runtime: Runtime,
    keep: bool,
    reduce: Reduce,
) -> Iterator[Row]:
    """Find the masters, and record them and the `owed` names. The rows are melted as they are taken."""
    plan, standing = _plan(directory, owed), standing_masters(directory)
    try:
        table = _table(directory, request, plan, owed, runtime, keep, reduce)
    except DependentMastersError:
        if set(plan.masters) <= set(request.masters):
            raise
        runtime.progress.notice(
            "the masters found earlier turn out to be related, so all results are made again"
        )
        directory.withdraw(directory.targets(WRITTEN))
        owed = owed | {target: str(target) for target in directory.targets(STALE)}
        plan, standing = Plan(list(owed), []), ()
        table = _table(directory, request, plan, owed, runtime, keep, reduce)
    directory.remove_results(directory.targets(STALE))  # a killed `withdraw` leaves some
    if request.structures:
        directory.update(structures={**directory.state.get("structures", {}), **request.structures})
    if definitions := _definitions(request):
        write_definitions(directory, definitions)
    notice_short_list(request, table.masters, runtime.progress)
    directory.set_masters([*standing, *table.masters])
    directory.record_statuses({name: PENDING for name in owed.values() if name not in directory.statuses})
    write_plan(directory, plan)
    return _counted(table, runtime.progress)


def notice_short_list(request: Request, masters: Sequence[Integral], progress: Progress) -> None:
    if request.masters and (added := [str(one) for one in masters if one not in request.masters]):
        progress.notice(f"the list of masters is short, and is completed with {', '.join(added)}")


def standing_masters(directory: Directory) -> tuple[Integral, ...]:
    """Return the masters that further targets must be reduced to: those of the results or of evaluations."""
    is_evaluated = directory.state.get("evaluated") and directory.state.get("results_by") != "tidy"
    return directory.masters if is_evaluated or WRITTEN in directory.statuses.values() else ()


def _plan(directory: Directory, owed: Collection[Integral]) -> Plan:
    plan = read_plan(directory)
    if plan and directory.state.get("results_by") == "solve" and set(plan.masters) <= set(directory.masters):
        unfinished = {t for t in plan.targets if directory.statuses.get(str(t)) not in (WRITTEN, ZERO)}
        if unfinished == set(owed):
            return plan
    return Plan(list(owed), standing_masters(directory))


def _table(
    directory: Directory,
    request: Request,
    plan: Plan,
    owed: Collection[Integral],
    runtime: Runtime,
    keep: bool,
    reduce: Reduce,
) -> Table:
    done = {target for target in plan.targets if target not in owed}
    scratch = directory.scratch / _CHECKPOINTS
    scratch.mkdir(exist_ok=True)
    return reduce(
        request.with_masters(plan.masters),
        plan.targets,
        runtime.saving_in(scratch),
        directory.traces if keep else scratch,
        done,
    )


def _counted(table: Table, progress: Progress) -> Iterator[Row]:
    size = 0
    for row in table.rows:
        for _, coefficient in row[1]:
            size += len(coefficient.packed)
        yield row
    progress.count("answer_bytes", size)
    progress.stage("writing")
