"""Which files of the paper's tree are damaged or missing."""

from collections.abc import Iterator
from contextlib import suppress

from air.errors import AirError
from air.family.integral import Integral
from air.store.directory import Directory
from air.store.files import integral_at, map_path
from air.store.inventory import clear, damage_of, tree_names
from air.store.map_file import DamagedError, integral_from_text
from air.store.tree import Tree
from air.store.tree_files import CENSUS, mask_path, unsealed


def _present(directory: Directory) -> tuple[list[str], list[str]]:
    return tree_names(directory.shelf, directory.sizes)


def tree_integrals(directory: Directory) -> Iterator[Integral]:
    """Yield the integrals for which the tree has an equation."""
    return filter(None, (integral_at(name, directory.sizes) for name in _present(directory)[0]))


def _expected(directory: Directory, tree: Tree) -> Iterator[str]:
    census = tree.census
    for folder in census.folders:
        yield (index := f"INDEX/{folder}.map")
        with suppress(DamagedError):
            for line in unsealed(directory.shelf.read(index, in_journal=True) or b"")[1:-1]:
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
    faults = {name: damage for name in names if (damage := damage_of(directory.shelf, name))}
    if not faults and len(equations) < count:
        try:
            list(tree.equations())  # a writer may have been moving some into place
        except AirError:
            return {CENSUS: f"counts {count:,} equations, and only {len(equations):,} are there"}
    return faults


def fell_tree(directory: Directory) -> None:
    """Remove the tree, for the holder of the lock. Damaged files are only set aside."""
    directory.shelf.replay()
    equations, others = _present(directory)
    clear(directory.shelf, [*equations, *others])
    directory.clear_scratch()
