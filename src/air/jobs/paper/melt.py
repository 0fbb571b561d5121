"""The paper's melt_all_f: evaluate what `air tidy` has left."""

import time
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from air.algebra.coefficient import Coefficient
from air.errors import AirError
from air.family.integral import Integral, Row
from air.laporta.substitution import Definitions, Log
from air.runtime import Runtime
from air.store.directory import Directory
from air.store.tree import SUBSTITUTIONS, Terms, Tree

CHECKPOINTS = "masks"
BATCH_SECONDS = 20.0
"""Results that are written are noted this often, and are not melted again after a kill."""


def melt(path: Path, runtime: Runtime, log: Log) -> int:
    """Evaluate the masked results, and return their number. With `verbose`, each mask goes to `log`."""
    with Directory.writing(path, Directory.open(path, runtime.progress.notice).request, {}) as directory:
        tree = Tree.writing(directory)
        seeds = tree.unmelted
        if "tidy" not in directory.state and not seeds and directory.state.get("results_by") != "solve":
            raise AirError(f"{path.absolute()} has no results to melt: run `air tidy` first")
        if seeds:
            melt_results(directory, Definitions(tree, directory.request.field), seeds, runtime, log)
        if "tidy" in directory.state:
            directory.update(melt={"finished": True})
        return len(seeds)


def melt_results(
    directory: Directory,
    definitions: Definitions,
    seeds: Sequence[Integral],
    runtime: Runtime,
    log: Log,
) -> None:
    """Melt and write the results of these seeds. They stay on the list of unmelted ones until all are
    written.

    So a run that follows a kill has the same program, and the melter's checkpoints serve it.
    """
    from air.laporta.melting import melt_sums

    tree, request = definitions.tree, directory.request
    sums = {seed: definitions.reduction(seed) for seed in seeds}
    scratch = directory.scratch / CHECKPOINTS
    scratch.mkdir(exist_ok=True)
    written = tree.melted
    done = set(written)
    verbose = log if request.masking.verbose else None
    checkpoints = definitions.checkpoints(directory.scratch / SUBSTITUTIONS, "recorded")
    melted = melt_sums(definitions, sums, request, runtime.saving_in(scratch), verbose, done, checkpoints)
    rows = with_kmelt(tree, ((seed, sums[seed], list(terms)) for seed, terms in melted))

    def batch(first: Row) -> Iterator[Row]:
        due = time.monotonic() + BATCH_SECONDS
        for row in chain([first], rows):
            written.add(row[0])
            yield row
            if time.monotonic() >= due:
                return

    for first in rows:
        with directory.publishing() as write:
            write(batch(first), "tidy")
        tree.set_unmelted(tree.unmelted, written)
        tree.publish()
    tree.set_unmelted([seed for seed in tree.unmelted if seed not in written])
    tree.publish()
    directory.clear_scratch(CHECKPOINTS)
    directory.clear_scratch(SUBSTITUTIONS)


def with_kmelt(
    tree: Tree, rows: Iterator[tuple[Integral, Terms, list[tuple[Integral, Coefficient]]]]
) -> Iterator[Row]:
    """Yield each seed with its result, and write the K that its equation is, if it is just one."""
    for seed, equation, result in rows:
        if len(equation) == 1 and equation[0][1] == "1" and (number := tree.k_number(equation[0][0])):
            tree.write_melted(number, result)
        yield seed, result
