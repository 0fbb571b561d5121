"""The names and texts of the tree's files that are not equations. Maple reads them all.

ICED/ICED0/EXPR/expr_7.map    f[7] =          one product a line, or `+ (1) / (f[2])`
                              + (f[3]) * (s/2)
ICED/ICED0/NUM/num_7.map      f[7] =          its values at the check points, and its residue
                              [-3/50, undefined] # 1234
ICED/postponed.map            f[9] = coeff(B(1,-4,1,1), B(1,0,1,0)),    what `air tidy` left to `air melt`
INDEX/B_1_3.map               B(1,0,1,0) = [B(2,0,1,0), B(1,-1,1,0)],   the equations that hold an integral
"""

from collections.abc import Iterable, Mapping, Sequence

from air.family.integral import Integral
from air.store.map_file import check_seal, closed, integral_from_text

CENSUS, POSTPONED = "air.tree", "ICED/postponed.map"
MASKS_IN_FOLDER = 1000


def mask_path(kind: str, number: int) -> str:
    """Return the file of a mask. `kind` is KEXPR, EXPR or NUM."""
    return f"ICED/ICED{number // MASKS_IN_FOLDER}/{kind}/{kind.lower()}_{number}.map"


def sealed(lines: Iterable[str]) -> bytes:
    return closed("".join([f"{line}\n" for line in lines]).encode())


def unsealed(data: bytes) -> list[str]:
    check_seal(data)
    return data.decode(errors="replace").splitlines()[:-1]


def expr_bytes(number: int, products: Iterable[Sequence[str]], inverted: bool) -> bytes:
    start = "+ (1) / (" if inverted else "+ ("
    return sealed([f"f[{number}] =", *(f"{start}{') * ('.join(product)})" for product in products)])


def expr_products(data: bytes) -> tuple[list[list[str]], bool]:
    lines = unsealed(data)[1:]
    if lines[0].startswith("+ (1) / ("):
        return [[lines[0][len("+ (1) / (") : -1]]], True
    return [line[3:-1].split(") * (") for line in lines], False


def num_bytes(number: int, values: Iterable[str | None], residue: int) -> bytes:
    return sealed(
        [f"f[{number}] =", f"[{', '.join([value or 'undefined' for value in values])}] # {residue}"]
    )


def num_values(data: bytes) -> tuple[list[str | None], int]:
    values, _, residue = unsealed(data)[1].partition("] # ")
    return [None if value == "undefined" else value for value in values[1:].split(", ")], int(residue)


def postponed_bytes(masks: Mapping[int, tuple[Integral, Integral]]) -> bytes:
    return _list(f"f[{number}] = coeff({seed}, {master})" for number, (seed, master) in masks.items())


def postponed_masks(data: bytes) -> dict[int, tuple[Integral, Integral]]:
    masks = {}
    for line in unsealed(data)[1:-1]:
        number, _, pair = line[2:-2].partition("] = coeff(")
        seed, master = map(integral_from_text, pair.split(", "))
        masks[int(number)] = seed, master
    return masks


def index_bytes(holders: Iterable[tuple[str, Iterable[str]]]) -> bytes:
    return _list(f"{integral} = [{', '.join(equations)}]" for integral, equations in holders)


def _list(items: Iterable[str]) -> bytes:
    return sealed(["[", *(f"{item}," for item in items), "NULL]"])
