"""Linear operators on the masters, as matrices: what `air deq` and `air shift` have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from air.family.integral import Integral, canonical_order
from air.family.topology import Combination
from air.formats.write.matrices import Matrices
from air.reconstruct.table import reduce_targets
from air.reduce.factorized import all_masters
from air.reduce.request import Request
from air.runtime import Runtime
from air.store.directory import Directory

Operators = Callable[[Sequence[Integral]], Mapping[str, Sequence[Combination]]]
"""For some masters, what each operator makes of each of them."""


def chosen_masters(request: Request, directory: Path | None, runtime: Runtime) -> list[Integral]:
    """Return the masters of the results in `directory`, or if there are none, all under the top sector."""
    found = Directory.open(directory).masters if directory and Directory.exists(directory) else ()
    return _ordered(request, found or all_masters(request, runtime))


def _ordered(request: Request, masters: Sequence[Integral]) -> list[Integral]:
    """Put the user's own masters first, in their order. The others follow, easiest first."""
    return list(dict.fromkeys([*request.masters, *sorted(masters, key=canonical_order)]))


def matrices(
    request: Request,
    masters: Sequence[Integral],
    operators: Operators,
    runtime: Runtime,
) -> Matrices:
    """Reduce the images of the masters.

    Masters of subsectors that the operators lead to are taken in, until the system is closed.
    """
    while True:
        images = operators(masters)
        names = {(key, k): Integral(f"{key} of {m}") for key in images for k, m in enumerate(masters)}
        sums = {name: images[key][k] for (key, k), name in names.items() if images[key][k]}
        wider = replace(request, masters=tuple(masters), definitions={**request.definitions, **sums})
        table = reduce_targets(wider, list(sums), runtime) if sums else None
        if table is None or set(table.masters) <= set(masters):
            break
        masters = _ordered(request, [*masters, *table.masters])
    rows = dict(table.rows) if table else {}
    return Matrices(
        request.topology.sizes,
        request.field.symbols,
        masters,
        {
            key: [
                {master: str(one) for master, one in rows.get(names[key, k], ())} for k in range(len(masters))
            ]
            for key in images
        },
    )
