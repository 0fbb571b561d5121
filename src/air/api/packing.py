"""Changing a directory from one store to the other."""

from pathlib import Path

from air.api.advice import Voice, public
from air.api.options import Place
from air.store.packing import move


@public
def pack(directory: Place = ".", *, quiet: bool = False) -> int:
    """Move the results, equations and masks of a directory into one database, as `air pack` does.

    Args:
        directory: The reduction directory. Everything works on it as before.
        quiet: As in `Means`.

    Returns:
        The number of files that went into the database; 0 if they were there already.

    Examples:
        >>> _ = air.solve("examples/box_a/topology.yaml", ["B(2,0,1,0)"], directory="packed", quiet=True)
        >>> air.pack("packed", quiet=True)
        1
        >>> air.open("packed")["B(2,0,1,0)"]
        (3 - d)*B(1, 0, 1, 0)/s
    """
    with Voice(quiet) as voice:
        return move(Path(directory), "file", voice)


@public
def unpack(directory: Place = ".", *, quiet: bool = False) -> int:
    """Give each result, equation and mask of a directory a file of its own, as `air unpack` does.

    Args:
        directory: The reduction directory.
        quiet: As in `Means`.

    Returns:
        The number of files that came out of the database; 0 if there was none.

    Examples:
        >>> box = "examples/box_a/topology.yaml"
        >>> _ = air.solve(box, ["B(2,0,1,0)"], directory="unpacked", store="file", quiet=True)
        >>> air.unpack("unpacked", quiet=True)
        1
    """
    with Voice(quiet) as voice:
        return move(Path(directory), "tree", voice)
