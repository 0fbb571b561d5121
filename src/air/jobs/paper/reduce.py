"""The paper's Reducer: eliminate the equations of the seeds into the tree."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from air.errors import AirError
from air.family.integral import Integral
from air.family.zero import vanishes
from air.laporta.reducer import Reducer
from air.reduce.request import Request
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.store.directory import Directory
from air.store.record import StoreName
from air.store.tree import PILOTS, SUBSTITUTIONS, Census, Tree
from air.store.tree_seeds import Monitor, seeds_checksum

PUBLISH_SECONDS = 2.0, 20.0
"""The least and the most time between saves, as long as sectors end that often."""
DRAFT_SECONDS = 30.0
"""After this long the work is saved in the middle of a sector."""


def reduce(
    path: Path,
    request: Request,
    seeds: Sequence[Integral],
    monitor_file: Path | None,
    progress: Progress,
    log: Callable[[str], None],
    store: StoreName | None = None,
) -> Census:
    """Eliminate the equations of the seeds into the tree.

    With `verbose`, each finished seed goes to `log`.
    """
    with Directory.writing(path, request, {"elimination": _settings(request)}, store) as directory:
        for caveat in directory.caveats():
            progress.notice(caveat)
        monitor = Monitor(path, monitor_file)
        masters = _masked_masters(request, seeds, progress, directory.scratch / PILOTS)
        tree = Tree.writing(directory)
        reducer = Reducer(tree, request, seeds, masters, progress)
        state = {"seeds": len(seeds), "crc32": seeds_checksum(seeds)}
        if directory.state.get("reduce", {}).get("crc32") != state["crc32"]:
            directory.update(reduce=state | {"done": 0}, without=("tidy", "melt"))
        if directory.state["reduce"]["done"] < len(seeds):
            directory.clear_scratch(SUBSTITUTIONS)
        logged, before = 0, tree.census.files
        has_warned = directory.warn_of_files(len(seeds) - tree.census.equations, progress.notice)

        def show(finished: int) -> None:
            nonlocal logged
            for seed in reducer.seeds[logged:finished] if request.masking.verbose else ():
                log(str(seed))
            logged = finished

        def save(finished: int, back_substituted: bool) -> None:
            reducer.save(back_substituted)
            monitor.log(reducer.seeds[:finished])
            directory.update(reduce=state | {"done": finished})

        least, most = PUBLISH_SECONDS
        saved, interval = time.monotonic(), least
        for finished, back_substituted in reducer.run():
            show(finished)
            has_warned = has_warned or directory.warn_of_files(tree.census.files - before, progress.notice)
            if (began := time.monotonic()) - saved >= (interval if back_substituted else DRAFT_SECONDS):
                save(finished, back_substituted)
                saved, interval = time.monotonic(), min(most, max(least, 5 * (time.monotonic() - began)))
        progress.stage("writing")
        show(len(seeds))
        save(len(seeds), True)
        directory.clear_scratch(PILOTS)
        return tree.census


def _masked_masters(
    request: Request, seeds: Sequence[Integral], progress: Progress, scratch: Path
) -> list[Integral]:
    """Return the masters to mask.

    The equations are IBP identities, so it is their masters that can be masked, whichever are listed.
    """
    live = [seed for seed in seeds if not vanishes(request.families[seed.family], seed)]
    if not request.masters or not live:
        return []
    from air.laporta.basis import true_masters

    return true_masters(request, live, Runtime(progress=progress).saving_in(scratch))[0]


def _settings(request: Request) -> dict[str, Any]:
    """Return what the files of the tree depend on, beside the topology."""
    masking, symbols = request.masking, request.field.symbols
    for number, point in enumerate(masking.check_values, 1):
        if missing := [symbol for symbol in symbols if symbol not in point]:
            raise AirError(f"check_values: point {number} has no value for {', '.join(missing)}: give it one")
    if not masking.check_values:
        return {"check_values": []}
    points = [{symbol: str(point[symbol]) for symbol in symbols} for point in masking.check_values]
    return {"check_values": points, "max_length": masking.max_length}
