"""Which files of the paper's tree are damaged or missing."""

import re
from collections.abc import Iterator
from contextlib import suppress

from air.errors import AirError
from air.family.integral import Integral
from air.store.directory import Directory
from air.store.files import integral_at, map_path
from air.store.map_file import DamagedError, integral_from_text
from air.store.staging import read_committed, replay
from air.store.tree import CENSUS, Tree
from air.store.tree_files import POSTPONED, mask_path, unsealed

_PATTERNS = ("INDEX/*.map", "ICED/ICED*/*/*.map", "KMELT/*.map", POSTPONED, CENSUS)
_NAMED = re.compile(rf"INDEX/\w+\.map|.*/(kexpr|expr|num|kmelt)_\d+\.map|{POSTPONED}|{CENSUS}")


def _present(directory: Directory) -> tuple[list[str], list[str]]:
    """Return the equations, and the other files with the census last."""

    def names(pattern: str) -> Iterator[str]:
        return (path.relative_to(directory.path).as_posix() for path in sorted(directory.path.glob(pattern)))

    equations = [name for name in names("*/*.map") if integral_at(name, directory.sizes)]
    others = [name for pattern in _PATTERNS for name in names(pattern) if _NAMED.fullmatch(name)]
    return equations, others


def tree_integrals(directory: Directory) -> Iterator[Integral]:
    """Yield the integrals for which the tree has an equation."""
    return filter(None, (integral_at(name, directory.sizes) for name in _present(directory)[0]))


def _damage(directory: Directory, name: str) -> str | None:
    data = read_committed(directory.path, name)
    if data is None:
        return "is missing"
    try:
        unsealed(data)
    except DamagedError as damage:
        return str(damage)
    return None


def _expected(directory: Directory, tree: Tree) -> Iterator[str]:
    census = tree.census
    for folder in census.folders:
        yield (index := f"INDEX/{folder}.map")
        with suppress(DamagedError):
            for line in unsealed(read_committed(directory.path, index) or b"")[1:-1]:
                holders = line.partition(" = [")[2].removesuffix("],").split(", ")
                yield from (map_path(integral_from_text(name)) for name in holders)
    yield from (mask_path("KEXPR", number) for number in range(1, census.k_masks + 1))
    for number in range(1, census.f_masks + 1):
        if number not in tree.postponed:
            yield from (mask_path("EXPR", number), mask_path("NUM", number))


def tree_faults(directory: Directory) -> dict[str, str]:
    """Return what is wrong with each bad file, if `air reduce` has saved a tree."""
    if not directory.state.get("reduce", {}).get("done"):
        return {}
    try:
        tree = Tree(directory)
        count, expected = tree.census.equations, set(_expected(directory, tree))
    except AirError:  # the census or the list of postponed masks is damaged, and is named below
        count, expected = 0, set()
    equations, others = _present(directory)
    names = sorted({CENSUS, *expected, *equations, *others})
    faults = {name: damage for name in names if (damage := _damage(directory, name))}
    if not faults and len(equations) < count:
        try:
            list(tree.equations())  # a writer may have been moving some into place
        except AirError:
            return {CENSUS: f"counts {count:,} equations, and only {len(equations):,} are there"}
    return faults


def fell_tree(directory: Directory) -> None:
    """Remove the tree, for the holder of the lock. Damaged files are only set aside."""
    replay(directory.path)
    equations, others = _present(directory)
    for name in (*equations, *others):
        if _damage(directory, name):
            directory.set_aside(name)
        else:
            (directory.path / name).unlink()
    directory.clear_scratch()
