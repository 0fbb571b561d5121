"""What a directory holds, and what to run next."""

import shlex
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from air.errors import AirError
from air.jobs.source import DEFAULT_FILE
from air.store.directory import Directory
from air.store.lock import holder
from air.store.record import State
from air.store.status import PENDING, STALE, WRITTEN, ZERO
from air.wording import counted


def status(path: Path) -> Iterator[tuple[str, str]]:
    """Yield labelled lines. The last one is labelled `next`."""
    where = "" if path == Path() else f" -d {shlex.quote(str(path))}"
    yield "directory", str(path.absolute())
    if path.is_dir() and not Directory.exists(path):
        yield "results", "none"
        has_file = (path / DEFAULT_FILE).exists()
        yield "next", f"air solve{where}" if has_file else f"air solve TOPOLOGY{where}, or air init{where}"
        return
    directory = Directory.open(path)
    yield "families", ", ".join(f"{name} ({size} indices)" for name, size in directory.sizes.items())
    fixed = [f"{symbol} = {value}" for symbol, value in directory.record.fixed.items()]
    structures = directory.state.get("structures", {})
    yield "symbols", ", ".join([*(name for name in directory.symbols if name not in structures), *fixed])
    if "prefer" in (settings := directory.settings):
        symmetries = "on" if settings["symmetries"] else "off"
        form = "" if settings.get("form", "expanded") == "expanded" else f", form {settings['form']}"
        yield (
            "settings",
            f"symmetries {symmetries}, prefer {settings['prefer']}, basis {settings['basis']}{form}",
        )
    if directory.record.store == "file":
        yield "store", f"one file, {directory.shelf.root.name}"
    yield from _paper_stages(directory.state)
    yield from (("note", caveat) for caveat in directory.caveats())
    try:
        statuses = Counter(directory.statuses.values())
    except AirError:
        yield "results", "their list is damaged or missing"
        yield "next", f"air verify --repair{where}"
        return
    left = statuses[PENDING] + statuses[STALE]
    counts = (
        [f"{statuses[WRITTEN]:,} reduced to {counted(len(directory.masters), 'master')}"]
        if statuses[WRITTEN]
        else []
    )
    counts[:1] = [
        f"{one} in {counted(directory.record.stages, 'stage')}" if directory.record.stages else one
        for one in counts
    ]
    counts += [
        f"{count:,} {what}" for count, what in ((statuses[ZERO], "zero"), (left, "still to do")) if count
    ]
    yield "results", ", ".join(counts) or "none"
    if writer := holder(path):
        yield "writer", writer
        yield "next", "wait for the writer; what is reduced can be read meanwhile"
    else:
        yield "next", _next_step(directory, left, bool(counts), where)


def _paper_stages(state: State) -> Iterator[tuple[str, str]]:
    if "seedgen" in state:
        yield "seedgen", f"{state['seedgen']['seeds']:,} seeds"
    if "reduce" in state:
        yield "reduce", f"{state['reduce']['done']:,} of {state['reduce']['seeds']:,} seeds"
    if "tidy" in state:
        yield "tidy", f"{masks:,} coefficients are masked" if (masks := _masks(state)) else "done"


def _masks(state: State) -> int:
    return 0 if state.get("melt", {}).get("finished") else int(state["tidy"]["masks"])


def _next_step(directory: Directory, left: int, has_results: bool, where: str) -> str:
    state = directory.state
    if state.get("evaluated") and not (left or has_results or "seedgen" in state):
        return (
            f"air evaluate --points FILE{where} for more points, or air solve{where} for the analytic table"
        )
    if left or ("prefer" in directory.settings and not has_results):
        return f"air solve{where}, with the same targets as before; it goes on where it stopped"
    if state.get("results_by") != "solve":
        if "reduce" not in state:
            return f"air reduce{where}" if "seedgen" in state else f"air solve{where}"
        if state["reduce"]["done"] < state["reduce"]["seeds"]:
            return f"air reduce{where}; it goes on where it stopped"
        if "tidy" not in state:
            return f"air tidy{where}"
        if _masks(state):
            return f"air melt{where}"
    return f"air verify{where}, air show INTEGRAL{where}, or air export --format FORMAT{where}"
