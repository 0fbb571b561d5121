"""Which texts on a shelf are ours, and whether they are intact."""

import re
from collections.abc import Mapping

from air.store.files import integral_at
from air.store.folder import RESULTS
from air.store.map_file import DamagedError, check_seal
from air.store.shelf import Shelf
from air.store.tree_files import CENSUS, POSTPONED

STAGES = "STAGES"
_FOLDERS = ("INDEX", "ICED", "KMELT")
_NAMED = re.compile(rf"INDEX/\w+\.map|(ICED/ICED\d+/\w+|KMELT)/(kexpr|expr|num|kmelt)_\d+\.map|{POSTPONED}")


def tree_names(shelf: Shelf, sizes: Mapping[str, int]) -> tuple[list[str], list[str]]:
    """Return the equations, and the other files with the census last."""
    top = shelf.folders()
    sectors = (one for one in top if re.fullmatch(rf"({'|'.join(map(re.escape, sizes))})(_\d+)*", one))
    equations = sorted(name for one in sectors for name in shelf.names(one) if integral_at(name, sizes))
    others = [name for folder in _FOLDERS for name in sorted(shelf.names(folder)) if _NAMED.fullmatch(name)]
    return equations, others + [CENSUS] * (CENSUS in top)


def stage_name(number: int) -> str:
    return f"{STAGES}/stage_{number}.map"


def stage_names(shelf: Shelf) -> list[str]:
    return sorted(name for name in shelf.names(STAGES) if re.fullmatch(rf"{STAGES}/stage_\d+\.map", name))


def all_names(shelf: Shelf, sizes: Mapping[str, int], has_tree: bool) -> list[str]:
    results = [name for name in shelf.names(RESULTS) if integral_at(name.partition("/")[2], sizes)]
    equations, others = tree_names(shelf, sizes) if has_tree else ([], [])
    return [*sorted(results), *stage_names(shelf), *equations, *others]


def damage_of(shelf: Shelf, name: str) -> str | None:
    try:
        if (data := shelf.read(name, in_journal=True)) is None:
            return "is missing"
        check_seal(data)
    except DamagedError as damage:
        return str(damage)
    return None


def clear(shelf: Shelf, names: list[str]) -> None:
    """Remove these texts in their order, but only set the damaged ones aside."""
    shelf.set_aside([name for name in names if damage_of(shelf, name)])
    shelf.remove(names)
