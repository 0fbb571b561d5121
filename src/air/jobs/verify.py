"""Check RESULTS against their checksums, a fresh elimination and integration, and remake what fails."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from air.checks.results import wrong_results
from air.errors import AirError
from air.jobs.faults import result_faults, tree_taint, undefined
from air.jobs.paper.reduce import reduce
from air.jobs.paper.seedgen import listed_seeds
from air.jobs.solve import complete, with_earlier_definitions, withdraw_faulty
from air.jobs.source import in_remembered_basis
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.store import Results, stages_backwards
from air.store.directory import STRAY, Directory
from air.store.files import DATABASE
from air.store.status import STALE, WRITTEN, ZERO
from air.store.survey import fell_tree, tree_faults
from air.store.tree import Tree
from air.store.tree_seeds import write_seeds


class Verdict(NamedTuple):
    checked: int
    faults: list[tuple[str, str]]
    """An integral or a file of the tree, and what is wrong with it. After a repair, what was mended."""


class VerificationError(AirError):
    """Some results have failed. Each of `faults` is an integral or a file, with what is wrong with it."""

    @property
    def faults(self) -> list[tuple[str, str]]:
        return list(self.args[1])

    def __str__(self) -> str:
        return str(self.args[0])


def verdict(store: Results, with_repair: bool, runtime: Runtime) -> Verdict:
    """Check the results, and raise a VerificationError if any fails and is not repaired."""
    if not isinstance(store, Directory):
        targets = store.targets()
        rows = ((target, store.row(target)) for target in targets)
        wrong = wrong_results(store.request, rows, runtime, stages_backwards(store))
        found, advice = Verdict(len(targets), [(str(target), reason) for target, reason in wrong]), ""
    elif with_repair:
        return repair(store.path, runtime)
    else:
        found, advice = verify(store.path, runtime), ": run `air verify --repair`"
    if faults := found.faults:
        others = f" and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        raise VerificationError(f"{faults[0][0]}{others} failed{advice}", faults)
    return found


def verify(path: Path, runtime: Runtime) -> Verdict:
    directory = Directory.open(path, runtime.progress.notice)
    targets = directory.targets()
    broken = _shelf_faults(directory)
    if damaged := broken or _tree_faults(directory, runtime.progress):
        if "reduce" in directory.state:
            runtime.progress.notice("the tree is damaged, so results that are still masked are not checked")
    elif not targets:
        raise _nothing_to_verify(path)
    if left := len(directory.statuses) - len(targets):
        runtime.progress.notice(f"{left:,} targets are not reduced yet, and are not checked")
    request = in_remembered_basis(with_earlier_definitions(directory, directory.request), directory)
    faults = result_faults(directory, request, targets, runtime, melt=not damaged)
    strays = [] if broken else _strays(directory)
    return Verdict(len(targets), [*((str(target), reason) for target, reason in faults), *damaged, *strays])


def repair(path: Path, runtime: Runtime) -> Verdict:
    with Directory.writing(path, Directory.open(path).request, {}) as directory:
        if broken := _shelf_faults(directory):
            directory.shelf.mend(directory.scratch / DATABASE)
        try:
            strays = _strays(directory)
            directory.set_strays_aside()
        except AirError:
            strays = []
            directory.recover_statuses()
            runtime.progress.notice(
                "the list of targets was lost, and is made again from the files in RESULTS"
            )
        seeds = None
        if damaged := _tree_faults(directory, runtime.progress):
            seeds = listed_seeds(path, directory.request, None)
            if unsound := undefined(directory.request, seeds):
                seeds = [seed for seed in seeds if seed not in unsound]
                write_seeds(directory, seeds)
            _give_up_tree(directory)
        elif not directory.targets(WRITTEN, ZERO, STALE):
            raise _nothing_to_verify(path)
        request = in_remembered_basis(with_earlier_definitions(directory, directory.request), directory)
        faults = withdraw_faulty(directory, request, runtime)
        directory.forget(undefined(request, directory.targets(STALE)))
        if remade := directory.targets(STALE):
            complete(directory, request, [], runtime, directory.state.get("results_by", "solve"))
        for target, reason in result_faults(directory, request, remade, runtime):
            raise AirError(f"{target} was made again, and still fails: {reason}")
        for target, reason in faults:
            if str(target) not in directory.statuses and not undefined(request, [target]):
                raise AirError(f"{target} cannot be mended: {reason}")
    if seeds is not None:
        runtime.progress.notice("the tree is grown again from its seeds")
        reduce(path, directory.request, seeds, None, runtime.progress, lambda seed: None)
    return Verdict(
        len(directory.targets()),
        [*((str(target), reason) for target, reason in faults), *damaged, *strays, *broken],
    )


def _shelf_faults(directory: Directory) -> list[tuple[str, str]]:
    fault = directory.shelf.fault()
    return [(DATABASE, f"{directory.shelf.root} {fault}")] if fault else []


def _strays(directory: Directory) -> list[tuple[str, str]]:
    return [(str(stray), f"{directory.result_path(stray)} {STRAY}") for stray in directory.strays()]


def _nothing_to_verify(path: Path) -> AirError:
    return AirError(f"{path.absolute()} holds no results yet: `air status` says what to run")


def _tree_faults(directory: Directory, progress: Progress) -> list[tuple[str, str]]:
    progress.stage("reading")
    damaged = [
        (name, f"{directory.shelf.root / name} {damage}") for name, damage in tree_faults(directory).items()
    ]
    return [*damaged, ("the tree", taint)] if (taint := tree_taint(directory)) else damaged


def _give_up_tree(directory: Directory) -> None:
    """Remove the tree and the masked results. Masks are numbered as they arose, so no part can be remade."""
    intact = (target for target in directory.targets(WRITTEN) if not directory.damage(target))
    directory.withdraw([target for target in intact if any(c.is_masked for _, c in directory.row(target))])
    with suppress(AirError):
        directory.withdraw(Tree(directory).unmelted)
    fell_tree(directory)
    directory.update(reduce={"seeds": directory.state["reduce"]["seeds"], "done": 0})
