"""The reductions of a list of targets, of which finished directories supply all that they can.

Only the masters of those directories are reduced, together with the targets that none of them holds. That
finds the relations among them, and gives each in the basis that is asked for now.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from air.errors import AirError
from air.family.integral import Integral, Row, canonical_order
from air.formats.read.sums import sum_names, sum_text
from air.formats.read.targets import add_targets, definition_texts
from air.jobs.joining import require_same_physics
from air.reconstruct.rebasing import Rebasing
from air.reconstruct.table import Table, reduce_targets
from air.reduce.factorized import watched
from air.reduce.pieces import in_pieces, joined
from air.reduce.request import Request, corners
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.store.directory import Directory
from air.store.status import WRITTEN, ZERO


class _Share(NamedTuple):
    """What one directory supplies."""

    source: Directory
    held: Mapping[Integral, frozenset[Integral]]
    """Its targets, each with the masters in its row."""

    @property
    def masters(self) -> list[Integral]:
        return sorted(frozenset().union(*set(self.held.values())), key=canonical_order)

    def rows(self, targets: Iterable[Integral]) -> Iterator[Row]:
        """Yield the stored rows; for a sum with opaque factors, those of its pieces."""
        request = self.source.request
        stored = ((target, self.source.row(target) if self.held[target] else ()) for target in targets)
        return in_pieces(request.definitions, request.structures, stored)


def reduce_from(
    sources: Sequence[Directory],
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    traces: Path | None = None,
    done: Collection[Integral] = (),
) -> Table:
    """Do as `reduce_targets` does, but take from the sources each result that they hold."""
    shares, fresh = _shares(sources, request, targets, runtime.progress)
    wider, names = _with_masters_of(shares, replace(request, form="expanded"))
    old = list(dict.fromkeys(name for some in names for name in some.values()))
    tops = corners(request, (target for share in shares for target in share.held))
    basis = reduce_targets(wider, list(dict.fromkeys([*fresh, *old, *tops])), runtime, traces).masters
    # Both of these are cut from the trace that was kept just now.
    images = dict(reduce_targets(wider.with_masters(basis), old, runtime, traces).rows) if old else {}
    rest = Table((), iter(()))
    if fresh:
        rest = reduce_targets(request.with_masters(basis), fresh, runtime, traces, done)

    masters, parts = set(rest.masters), []
    for share, named in zip(shares, names, strict=True):
        symbols = {*wider.field.symbols, *share.source.symbols}
        rebasing = Rebasing(
            {master: images[name] for master, name in named.items()},
            wider.field.of(symbols, request.dimension.symbol).symbols,
            request.apart,
            share.source.record.is_apart,
            runtime.threads,
        )
        masters |= _used(share, rebasing, masters)
        owed = [target for target in share.held if target not in done]
        parts.append(joined(request.definitions, rebasing.rows(share.rows(owed))))
    total = sum(target not in done for share in shares for target in share.held)
    rows = _counted(chain(*parts), total, runtime.progress)
    if request.basis == "factorized":
        rows = watched(rows, request.dimension.symbol, runtime.progress)
    return Table(tuple(sorted(masters, key=canonical_order)), chain(rows, rest.rows))


def _shares(
    sources: Sequence[Directory], request: Request, targets: Sequence[Integral], progress: Progress
) -> tuple[list[_Share], list[Integral]]:
    """Return what each source supplies, and the other targets. Damage shows here, before any work is done."""
    shares, left, own = [], list(targets), definition_texts(request)
    progress.stage("reading", len(targets))
    for source in sources:
        require_same_physics(source, request, "this run")
        theirs, known = definition_texts(source.request), frozenset(source.masters)
        held, kinds = dict[Integral, frozenset[Integral]](), dict[frozenset[Integral], frozenset[Integral]]()
        for target in left:
            status = source.statuses.get(str(target))
            if status in (WRITTEN, ZERO) and theirs.get(target) == own.get(target):
                terms = source.row(target)
                masters = frozenset(master for master, _ in terms)
                if not masters <= known or any(coefficient.is_masked for _, coefficient in terms):
                    raise AirError(
                        f"the result for {target} in {source.path.absolute()} is not in the masters of that "
                        "directory: run `air verify --repair` there"
                    )
                held[target] = kinds.setdefault(masters, masters)
                progress.advance()
        shares.append(_Share(source, held))
        left = [target for target in left if target not in held]
    progress.count("reused", len(targets) - len(left))
    return shares, left


def _with_masters_of(
    shares: Sequence[_Share], request: Request
) -> tuple[Request, list[dict[Integral, Integral]]]:
    """Return the request with the masters of the shares defined, and for each share what they are called.

    A named master gets a new name, since its own may mean another sum here.
    """
    symbols = (name for share in shares for name in share.source.request.field.symbols)
    taken = {*request.topology.sizes, *sum_names(request.definitions), *request.field.symbols, *symbols}
    taken = set(map(str.lower, {*taken, *request.topology.fixed}))
    unused = (Integral(name) for name in map("master{}".format, count()) if name not in taken)
    names, texts = [], []
    for share in shares:
        defined = share.source.request.definitions
        names.append({master: master if master.indices else next(unused) for master in share.masters})
        texts += [
            str(master) if master.indices else f"{name} = {sum_text(defined[master])}"
            for master, name in names[-1].items()
        ]
    return add_targets(request, texts, stored=True)[0], names


def _used(share: _Share, rebasing: Rebasing, known: Collection[Integral]) -> set[Integral]:
    """Return the further masters that the new rows hold. One in the images may cancel from every row."""
    reach = {
        kind: {master for old in kind for master, _ in rebasing.images[old]}
        for kind in set(share.held.values())
    }
    doubtful = set[Integral]().union(*reach.values()).difference(known)
    used = set[Integral]()
    for target, kind in sorted(share.held.items(), key=lambda item: len(item[1])):
        if not doubtful.isdisjoint(reach[kind]):
            for row in share.rows([target]):
                used |= rebasing.surviving(row, doubtful)
            doubtful -= used
    return used


def _counted(rows: Iterable[Row], total: int, progress: Progress) -> Iterator[Row]:
    progress.stage("changing the basis", total)
    for row in rows:
        yield row
        progress.advance()
