"""The paper's tidy_list: collect the reductions of the seeds into RESULTS."""

import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from air.algebra.coefficient import Coefficient
from air.errors import AirError
from air.family.integral import Integral, canonical_order, weight
from air.family.zero import vanishes
from air.jobs.paper.melt import CHECKPOINTS, melt_results, with_kmelt
from air.jobs.paper.seedgen import read_seeds, seedgen_flags
from air.laporta.basis import change_of_basis, true_masters
from air.laporta.postponing import Postponing
from air.laporta.substitution import Definitions, Log, Substitution
from air.reduce.request import Masking, default_targets
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.store.directory import Directory
from air.store.status import WRITTEN, ZERO
from air.store.tree import PILOTS, SUBSTITUTIONS, Terms, Tree
from air.store.tree_seeds import seeds_checksum

NO_LIMIT = 10**9
"""The paper writes 10^10 for no limit."""
UNSIMPLIFIED_GROWTH = 4
"""Nested substitution grows exponentially. Beyond this multiple of max_simplify the melter takes over."""


class Outcome(NamedTuple):
    results: int
    masters: int
    masks: int
    unmelted: int


class Draft(NamedTuple):
    """A result as far as is cheap. A postponed coefficient has no text."""

    equation: Terms
    terms: Terms
    final: bool


def tidy(path: Path, seeds_file: Path | None, runtime: Runtime, log: Log) -> Outcome:
    """Seeds that fall short are left out and reported; that is a failure if the user asked for them."""
    with Directory.writing(path, Directory.open(path, runtime.progress.notice).request, {}) as directory:
        request, tree = directory.request, Tree.writing(directory)
        _require_tree(directory)
        seeds = read_seeds(path, request, seeds_file)
        live = [seed for seed in seeds if not vanishes(request.families[seed.family], seed)]
        owed = _settle_basis(directory, tree, live, runtime)
        owed |= {seed for seed in seeds if directory.statuses.get(str(seed)) not in (WRITTEN, ZERO)}

        definitions = Definitions(tree, request.field)
        drafts, short = _draft(directory, definitions, sorted(owed, key=weight), runtime.progress, log)
        masks = _write(directory, definitions, drafts, runtime, log)
        directory.update(tidy={"masks": masks}, without=["melt"])
        directory.clear_scratch(SUBSTITUTIONS)
        directory.clear_scratch(PILOTS)
        if short:
            report = _report(directory, seeds, short, definitions.basis, seeds_file, runtime.progress)
            if seeds_file or not short.keys().isdisjoint(default_targets(request)):
                raise AirError(report)
            runtime.progress.notice(f"{report}. None of them is in the topology's own range of seeds")
        return Outcome(len(set(seeds) - short.keys()), len(directory.masters), masks, len(tree.unmelted))


def _require_tree(directory: Directory) -> None:
    if directory.record.is_staged:
        raise AirError(
            f"{directory.path.absolute()} holds a table in stages: choose another directory with -d"
        )
    if not (state := directory.state.get("reduce")):
        raise AirError(f"{directory.path.absolute()} holds no equations: run `air reduce` first")
    if state["done"] < state["seeds"]:
        raise AirError(
            f"`air reduce` has finished {state['done']:,} of {state['seeds']:,} seeds: run it again"
        )


def _settle_basis(
    directory: Directory, tree: Tree, seeds: Sequence[Integral], runtime: Runtime
) -> set[Integral]:
    """Returns the earlier seeds whose results are owed: unmelted ones, or all if the basis has changed."""
    request, owed = directory.request, set(tree.unmelted)
    if targets := list(dict.fromkeys([*seeds, *tree.basis])):
        by_ibp, final = true_masters(request, targets, runtime.saving_in(directory.scratch / PILOTS))
    else:
        by_ibp, final = [], []
    if gone := [master for master in directory.masters if master not in final]:
        if directory.state.get("results_by") == "solve":
            raise AirError(
                f"the results of `air solve` here rest on {_names(gone)}, and those of `air tidy` would not: "
                "go on with `air solve`, or use another directory"
            )
        runtime.progress.notice(f"{_names(gone)} can now be reduced, so all results are made again")
        owed.update(directory.targets(WRITTEN))
    if gone or not tree.basis.keys() >= set(by_ibp):
        scratch = directory.scratch / CHECKPOINTS
        scratch.mkdir(exist_ok=True)
        tree.set_basis(change_of_basis(request, by_ibp, final, runtime.saving_in(scratch)))
        tree.set_unmelted(sorted(owed, key=weight))
        tree.publish()
        directory.clear_scratch(CHECKPOINTS)
    directory.set_masters(final)
    return owed


def _limits(masking: Masking) -> tuple[int | None, int | None]:
    substitute, simplify = (
        None if limit is None or limit >= NO_LIMIT else limit
        for limit in (masking.max_substitute, masking.max_simplify)
    )
    return substitute, simplify


def _draft(
    directory: Directory,
    definitions: Definitions,
    seeds: Sequence[Integral],
    progress: Progress,
    log: Log,
) -> tuple[dict[Integral, Draft], dict[Integral, list[Integral]]]:
    """Return the seeds that are reduced to masters, and the others with what else they rest on."""
    progress.stage("substituting", len(seeds))
    request = directory.request
    substitute, simplify = _limits(request.masking)
    arithmetic = Postponing(request.field, substitute or UNSIMPLIFIED_GROWTH * (simplify or 0), simplify)
    checkpoints = definitions.checkpoints(directory.scratch / SUBSTITUTIONS, substitute, simplify)
    substitution = Substitution(
        definitions, arithmetic, log if request.masking.verbose else None, checkpoints
    )
    drafts, short = {}, {}
    for seed in seeds:
        progress.advance()
        equation = [] if vanishes(request.families[seed.family], seed) else definitions.reduction(seed)
        if definitions.is_final(equation):
            terms, explicit = equation, True
        else:
            vector, false_masters = substitution.strict_result(equation)
            if false_masters:
                short[seed] = false_masters
                continue
            terms = [(master, vector[master].text) for master in sorted(vector, key=canonical_order)]
            explicit = all(coefficient.value is not None for coefficient in vector.values())
        if substitute is not None:
            terms = [(master, text if len(text) <= substitute else "") for master, text in terms]
        drafts[seed] = Draft(equation, terms, explicit and all(text for _, text in terms))
    substitution.finish()
    return drafts, short


def _write(
    directory: Directory,
    definitions: Definitions,
    drafts: Mapping[Integral, Draft],
    runtime: Runtime,
    log: Log,
) -> int:
    """Returns the number of coefficients left as f[i]. Without max_substitute they are melted at once."""
    tree = definitions.tree
    directory.warn_of_files(sum(bool(draft.terms) for draft in drafts.values()), runtime.progress.notice)
    postponed = [(seed, master) for seed, draft in drafts.items() for master, text in draft.terms if not text]
    at_once = {} if _limits(directory.request.masking)[0] else dict.fromkeys(seed for seed, _ in postponed)
    names = {} if at_once else tree.postpone(postponed)
    tree.set_unmelted(
        [seed for seed, draft in drafts.items() if not draft.final], tree.melted & at_once.keys()
    )
    tree.publish()

    runtime.progress.stage("writing")
    symbols = directory.symbols
    rows = (
        (
            seed,
            equation,
            [
                (master, Coefficient((text or names[seed, master]).encode(), symbols))
                for master, text in terms
            ],
        )
        for seed, (equation, terms, _) in drafts.items()
        if seed not in at_once
    )
    with directory.publishing() as write:
        write(with_kmelt(tree, rows), "tidy")
    if at_once:
        melt_results(directory, definitions, list(at_once), runtime, log)
    return 0 if at_once else len(postponed)


def _report(
    directory: Directory,
    seeds: Sequence[Integral],
    short: Mapping[Integral, Sequence[Integral]],
    masters: Collection[Integral],
    seeds_file: Path | None,
    progress: Progress,
) -> str:
    from air.laporta.shortfall import mending_range

    progress.stage("seeking wider seeds")
    already_reduced = directory.state["reduce"]["crc32"] == seeds_checksum(seeds)
    wider = mending_range(directory.request.topology, seeds, short, masters, already_reduced)
    where = "" if directory.path == Path() else f" -d {shlex.quote(str(directory.path))}"
    again = f"`air tidy{where}" + (f" --seeds {shlex.quote(str(seeds_file))}`" if seeds_file else "`")
    if wider is None:
        advice = "No slightly wider range reduces them: `air solve` chooses its own seeds"
    else:
        flags = seedgen_flags(directory.request, wider)
        advice = f"To reduce them, run `air seedgen{where} {flags}`, `air reduce{where}` and {again}"
    false_masters = {integral for integrals in short.values() for integral in integrals}
    return (
        f"{len(short):,} of {len(seeds):,} seeds are not fully reduced, and are left out of RESULTS: "
        f"{_names(short)}. They rest on the false masters {_names(false_masters)}. {advice}"
    )


def _names(integrals: Iterable[Integral], most: int = 8) -> str:
    ordered = sorted(integrals, key=canonical_order)
    return ", ".join(map(str, ordered[:most])) + (
        f" and {len(ordered) - most:,} more" if ordered[most:] else ""
    )
