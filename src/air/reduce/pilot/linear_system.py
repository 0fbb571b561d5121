"""Any linear system, solved as the pilot's own is: eliminated at one point, and then recorded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from air import kernel
from air.algebra.rational import Field
from air.errors import AirError
from air.family.integral import Integral
from air.family.topology import Combination, Topology
from air.reduce.pilot.encoding import Encoding, Probe
from air.reduce.pilot.selection import recording_of
from air.reduce.pilot.thresholds import LONG_TAPE
from air.runtime import Runtime
from air.trace.trace import Trace

_ATTEMPTS = 5


class LinearSystem(NamedTuple):
    field: Field
    unknowns: Sequence[Integral]
    """Simplest first: an equation eliminates the last one that it holds."""
    equations: Sequence[Combination]
    """Sums that vanish. Equal coefficients are best one object, which is then evaluated once."""


def solution(system: LinearSystem, targets: Sequence[Integral], runtime: Runtime) -> Trace:
    """Return each target in terms of the unknowns that no equation eliminates."""
    for _ in range(_ATTEMPTS):
        try:
            return _recorded(system, targets, runtime)
        except kernel.UnluckyError:
            continue
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; select fewer integrals") from None
    raise AirError("the equations are singular at every point tried; check the values of the symbols")


def _recorded(system: LinearSystem, targets: Sequence[Integral], runtime: Runtime) -> Trace:
    runtime.progress.stage("pilot")
    topology = Topology(field=system.field, families={})
    encoding = Encoding(topology, Probe.random(topology))
    distinct = {id(value): value for equation in system.equations for value in equation.values()}
    residues = {key: encoding.residue(value) for key, value in distinct.items()}
    column = {unknown: k for k, unknown in enumerate(system.unknowns)}
    rows = [
        sorted(((column[unknown], residues[id(value)]) for unknown, value in equation.items()), reverse=True)
        for equation in system.equations
    ]
    rows.sort(key=lambda row: (row[0][0], len(row)) if row else (-1, 0))
    entries = np.array([entry for row in rows for entry in row], np.uint64).reshape(-1, 2)
    starts = np.cumsum([0, *map(len, rows)], dtype=np.uint32)
    pivots = kernel.echelon(
        starts, entries[:, 0].astype(np.uint32), entries[:, 1].copy(), encoding.prime
    ).tolist()

    runtime.progress.stage("tape")
    names = list(map(encoding.name, system.unknowns))
    pilot = kernel.Pilot([], [], [], encoding.prime, False, 0, runtime.threads)
    solved = [
        (pilot.add_given([(names[k], residue) for k, residue in row]), names[pivot])
        for row, pivot in zip(rows, pivots, strict=True)
        if pivot >= 0
    ]
    free = sorted(set(range(len(names))).difference(pivots))
    inputs, native = encoding.inputs()
    square = pilot.system(solved, [names[k] for k in free])
    recorded = pilot.record_solution(square, native, list(map(encoding.name, targets)), False, LONG_TAPE)
    return Trace.of(targets, [system.unknowns[k] for k in free], *recording_of(inputs, *recorded))
