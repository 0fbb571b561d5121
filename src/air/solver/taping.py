"""From targets to the program of their coefficients. If that took long, it is kept for a resumed run."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np

from air.family.integral import Integral
from air.family.topology import Topology
from air.melt.checkpoints import Arrays, Checkpoints, interval, source_digest
from air.melt.program import Program
from air.options import Options
from air.pilot.selection import Recording, select
from air.progress import Progress
from air.solver.crossing import Crossed, shares
from air.solver.factorized import factorized_masters


class Taped(NamedTuple):
    """`recording` has a row for each target and a column for each of `basis`; `masters` are those in use."""

    masters: tuple[Integral, ...]
    basis: tuple[Integral, ...]
    equations: int
    recording: Recording


def tape(
    topology: Topology,
    targets: Sequence[Integral],
    laporta: bool,
    options: Options,
    progress: Progress,
    scratch: Path | None = None,
) -> Taped:
    def checkpoints() -> Checkpoints:
        given = (
            topology.document,
            topology.fixed,
            topology.symmetries,
            topology.masters,
            topology.definitions,
        )
        choices = (options.prefer, options.basis, laporta, source_digest())
        return Checkpoints(scratch).under(given, topology.relations, list(targets), choices)

    if Checkpoints(scratch).names() and (arrays := checkpoints().load("tape")):
        return _from_arrays(arrays, topology.field.symbols)
    began, chosen = monotonic(), topology
    if options.basis == "factorized":
        chosen = replace(topology, masters=factorized_masters(topology, targets, options, progress))
    selection = (Crossed if shares(chosen, targets) else select)(chosen, targets, options, progress)
    progress.count("seeded", selection.seeded)
    equations = len(selection.system)
    progress.stage("tape")
    taped = Taped(selection.masters, selection.basis, equations, selection.record(targets, laporta))
    if scratch and monotonic() - began >= interval() / 2:
        kept = checkpoints()
        kept.save("tape", _to_arrays(taped))
        kept.flush()
    return taped


def _to_arrays(taped: Taped) -> Arrays:
    program, starts, columns, values = taped.recording
    integers = [(value, hex(number)) for value, number in program.integers.items()]
    text = json.dumps([taped.masters, taped.basis, taped.equations, integers]).encode()
    rows = {"rows": starts, "columns": columns, "values": values}
    return {
        "text": np.frombuffer(text, dtype=np.uint8),
        "starts": program.starts,
        "operands": program.operands,
        **rows,
    }


def _from_arrays(arrays: Arrays, symbols: tuple[str, ...]) -> Taped:
    *lists, equations, integers = json.loads(arrays["text"].tobytes())
    masters, basis = (tuple(Integral(name, tuple(indices)) for name, indices in some) for some in lists)
    numbers = {value: int(digits, 16) for value, digits in integers}
    program = Program(symbols, numbers, arrays["starts"], arrays["operands"])
    return Taped(
        masters, basis, equations, Recording(program, arrays["rows"], arrays["columns"], arrays["values"])
    )
