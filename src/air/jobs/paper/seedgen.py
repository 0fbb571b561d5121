"""The paper's SEEDGEN, and the reading of what it writes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from air.errors import AirError
from air.family.integral import Integral, Prefer, Sector
from air.family.seeds import sound_seeds
from air.family.soundness import omissions, require_sound, unsound
from air.family.topology import Family, SeedRange
from air.reduce.request import Request
from air.runtime.progress import Progress
from air.store.directory import Directory
from air.store.record import StoreName
from air.store.tree_seeds import seeds_file, write_seeds


def seedgen(
    path: Path,
    request: Request,
    top: Sequence[int] | None,
    ranges: Mapping[str, tuple[int, int]],
    first: Prefer,
    progress: Progress,
    store: StoreName | None = None,
) -> tuple[Path, int]:
    """Write the seeds, and return their file and number.

    `top` counts from 1; it and `ranges` override the topology's.
    """
    progress.stage("seeds")
    require_sound(request.topology, request.parts(request.targets))
    parts = [(one, part) for one in request.families.values() for part in _ranges(request, one, top, ranges)]
    seeds = list(dict.fromkeys(seed for one, part in parts for seed in sound_seeds(one, part, first)))
    tops = [Sector(one.name, (1 << one.size - one.added) - 1 if p.top is None else p.top) for one, p in parts]
    for notice in dict.fromkeys(omissions(request.topology, tops)):
        progress.notice(notice)
    if not seeds:
        raise AirError(
            "every integral in this range vanishes, or there is none: widen --top or --propagators"
        )
    with Directory.writing(path, request, {}, store) as directory:
        return write_seeds(directory, seeds), len(seeds)


def _ranges(
    request: Request, family: Family, top: Sequence[int] | None, ranges: Mapping[str, tuple[int, int]]
) -> Sequence[SeedRange]:
    if family.ranges and not (top or ranges or request.targets):
        return family.ranges
    seed_range = family.seeds
    if request.targets:
        from air.laporta.shortfall import hull

        parts = request.parts(request.targets)
        seed_range = hull([part for part in parts if part.family == family.name])
    changes: dict[str, Any] = dict(ranges)
    if top is not None:
        if max(top) > family.size:
            raise AirError(f"--top names line {max(top)}, and {family.name} has {family.size} indices")
        changes["top"] = sum(1 << line - 1 for line in set(top))
    return [replace(seed_range, **changes)]


def seedgen_flags(request: Request, seed_range: SeedRange) -> str:
    """Return the flags that give this range, which has any number of propagators."""
    families = request.families.values()
    flags = []
    if (top := seed_range.top) and any(family.seeds.top != top or request.targets for family in families):
        flags.append(f"--top {','.join(str(k + 1) for k in range(top.bit_length()) if top >> k & 1)}")
    if any(family.seeds.propagators for family in families):
        flags.append(f"--propagators 0:{max(family.size for family in families)}")
    flags.append(f"--numerators 0:{seed_range.numerators[1]}")
    flags.append(f"--dots 0:{seed_range.dots[1]}")
    return " ".join(flags)


def read_seeds(path: Path, request: Request, file: Path | None) -> list[Integral]:
    """Return the seeds in `file`, else in the directory's seeds.map. They must all be regulated."""
    seeds = listed_seeds(path, request, file)
    for seed, cause in unsound(request.topology, seeds):
        mend = "take it out" if file else "run `air verify --repair`, or `air seedgen` before any reduction"
        raise AirError(
            f"{file or seeds_file(path)}: no identity holds at the seed {seed}, as {cause}; {mend}"
        )
    return seeds


def listed_seeds(path: Path, request: Request, file: Path | None) -> list[Integral]:
    """Return the seeds as they stand in their file."""
    from air.formats.read.targets import read_targets

    file = file or seeds_file(path)
    seeds = list(dict.fromkeys(read_targets(file, request)[1]))
    for seed in seeds:
        if seed.family not in request.families or not seed.indices:
            raise AirError(
                f"{file}: {seed} is a sum of integrals, and cannot be a seed: `air solve` reduces it"
            )
    if not seeds:
        raise AirError(f"{file} holds no seeds")
    return seeds
