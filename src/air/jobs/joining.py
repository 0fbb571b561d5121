"""Whether finished directories may serve a request, and the request and targets that they make together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from air.errors import AirError
from air.family.integral import Integral
from air.family.topology import Topology
from air.formats.read.families import descriptions_of
from air.formats.read.sums import sum_names, sum_text
from air.formats.read.targets import add_targets, definition_texts
from air.formats.read.topology import build_topology
from air.jobs.solve import with_earlier_definitions
from air.jobs.source import in_remembered_basis
from air.reduce.request import Request, default_targets
from air.store.caveats import UNCHECKED
from air.store.directory import Directory
from air.store.lock import holder
from air.store.status import PENDING, STALE, WRITTEN, ZERO
from air.wording import listed

_KINEMATICS = ("dimension", "external_momenta", "momentum_conservation", "kinematics")
_OWN = ("propagators", "templates", "zero_conditions", "cuts", "regulators")
_MEANING = ("parent", "legs", "loop_momenta", *_OWN)


def opened_source(path: Path, destination: Path | None) -> Directory:
    """Open a directory to build on. Its `request` holds its named sums too."""
    if not Directory.exists(path):
        raise AirError(f"{path.absolute()} holds no reduction to build on")
    if destination and destination.exists() and destination.samefile(path):
        raise AirError(f"{path.absolute()} is only read: name another directory for the results with -d")
    source = Directory.open(path)
    if writer := holder(path):
        raise AirError(f"{path.absolute()} is being written by {writer}: wait for it")
    if source.is_unchecked:
        raise AirError(f"{path.absolute()} {UNCHECKED}")
    if source.record.is_staged:
        raise AirError(
            f"{path.absolute()} holds a table in stages, and only whole coefficients can be built on"
        )
    if not source.statuses:
        raise AirError(f"{path.absolute()} holds no results yet: `air status` says what to run")
    if source.state.get("results_by") == "tidy":
        from air.store.tree import Tree

        if Tree(source).unmelted:
            raise AirError(f"the results in {path.absolute()} are still masked: run `air melt` there first")
    source.request = with_earlier_definitions(source, in_remembered_basis(source.request, source))
    return source


def require_same_physics(source: Directory, request: Request, other: str) -> None:
    """Refuse a source whose equations may not hold for the request, which is called `other`."""
    for difference in _differences(source.request, request):
        raise AirError(f"{source.path.absolute()} and {other} differ in {difference}")


def _differences(first: Request, second: Request) -> Iterator[str]:
    old, new = first.topology, second.topology
    if keys := [key for key in _KINEMATICS if old.document.get(key) != new.document.get(key)]:
        before, after = old.document.get(keys[0]), new.document.get(keys[0])
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            entries = sorted(key for key in {*before, *after} if before.get(key) != after.get(key))
            keys[0] += f" ({listed(entries)})"
        yield listed(keys)
    families, others = _families(old), _families(new)
    for name in filter(others.__contains__, families):
        if keys := [key for key in _MEANING if families[name].get(key) != others[name].get(key)]:
            yield f"the {listed(keys)} of the family {name}"
    for name in old.named_families:
        if name not in new.named_families or (name in families) != (name in others):
            yield f"their families: only the first has {name}"
    for name in (*old.fixed, *old.field.symbols):
        if old.fixed.get(name) != new.fixed.get(name):
            values = (
                f"{name} = {one.fixed[name]}" if name in one.fixed else "no value" for one in (old, new)
            )
            yield f"--set for {name}: {' against '.join(values)}"
    if old.symmetries != new.symmetries:
        yield f"symmetries: only the {'first' if old.symmetries else 'second'} uses them"
    if set(map(sum_text, old.relations)) != set(map(sum_text, new.relations)):
        yield "relations"
    for name in old.field.symbols:
        is_other = name in new.field.symbols and first.structures.get(name) != second.structures.get(name)
        if is_other or name in sum_names(second.definitions):
            yield f"what the name {name} stands for"


def _families(topology: Topology) -> dict[str, Mapping[str, Any]]:
    """Return the keys of each family that the user has declared, with those that it inherits."""
    return {one.name: one.keys for one in descriptions_of(topology.document, "the topology")}


def all_targets(source: Directory) -> list[Integral]:
    """Return what the source was asked for, whether it is reduced or not."""
    return source.targets(WRITTEN, ZERO, PENDING, STALE)


def further_targets(source: Directory, request: Request) -> list[Integral]:
    """Return the targets that the request's topology names, and that of the source did not."""
    keys = ("seeds", "families", "targets")
    if all(source.request.topology.document.get(key) == request.topology.document.get(key) for key in keys):
        return []
    earlier = set(default_targets(source.request))
    return [target for target in default_targets(request) if target not in earlier]


def with_definitions_of(source: Directory, request: Request, targets: Sequence[Integral]) -> Request:
    """Return the request with the source's definitions of those targets that it does not define itself."""
    theirs, own = definition_texts(source.request), definition_texts(request)
    texts = [theirs[target] for target in targets if target in theirs and target not in own]
    request = replace(
        request,
        structures={**source.request.structures, **request.structures} if texts else request.structures,
        short=request.short.union(source.state.get("short", ())),
    )
    return add_targets(request, texts, stored=True)[0] if texts else request


def merged(sources: Sequence[Directory]) -> tuple[Request, list[Integral]]:
    """Return the request with the families and sums of all, in the basis of the first; and all targets."""
    request, targets = _union(sources), dict[Integral, None]()
    for k, source in enumerate(sources):
        if left := source.targets(PENDING, STALE):
            raise AirError(
                f"{source.path.absolute()} has yet to reduce {listed(left)}: finish it with `air solve` first"
            )
        others = listed([str(one.path.absolute()) for one in sources[:k] or sources[1:]]) or "itself"
        require_same_physics(source, request, others)
        wanted = source.targets()
        request = with_definitions_of(source, request, wanted)
        theirs, own = definition_texts(source.request), definition_texts(request)
        for name in (target for target in wanted if theirs.get(target) != own.get(target)):
            raise AirError(f"{source.path.absolute()} and {others} differ in the definition of {name}")
        targets |= dict.fromkeys(wanted)
    return request, list(targets)


def _union(sources: Sequence[Directory]) -> Request:
    """Return the first's topology with the families and ranges of all. The first of two meanings counts."""
    first = sources[0].request
    families: dict[str, Mapping[str, Any]] = {}
    ranges: dict[str, list[Any]] = {}
    fixed: dict[str, Fraction] = {}
    symbols: set[str] = set()
    for source in sources:
        topology = source.request.topology
        for difference in _differences(source.request, first):
            if difference.startswith(_KINEMATICS):  # the families of one would not be read in the other's
                require_same_physics(source, first, str(sources[0].path.absolute()))
            break
        fixed = {name: value for name, value in topology.fixed.items() if name not in symbols} | fixed
        symbols.update(topology.field.symbols)
        for name, keys in _families(topology).items():
            families.setdefault(name, keys)
            seeds, known = keys.get("seeds", {}), ranges.setdefault(name, [])
            known += [one for one in (seeds if isinstance(seeds, list) else [seeds]) if one not in known]
    document = dict(first.topology.document)
    seeds = {name: some if len(some) > 1 else some[0] for name, some in ranges.items()}
    if seeds != {name: keys.get("seeds", {}) for name, keys in _families(first.topology).items()}:
        document = {key: value for key, value in document.items() if key not in (*_OWN, "seeds")}
        document["families"] = [
            {key: keys[key] for key in (_MEANING[:2] if "parent" in keys else _MEANING) if key in keys}
            | {"name": name, "seeds": seeds[name]}
            for name, keys in families.items()
        ]
    request = build_topology(document, fixed, "the merged topology")
    return in_remembered_basis(request.altered(symmetries=first.topology.symmetries), sources[0])
