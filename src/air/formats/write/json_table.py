"""A table as JSON, one reduction a line."""

import json
from collections.abc import Iterator
from functools import partial

from air.algebra.shared import once
from air.formats.write.listing import Listing, Terms, plain


def right_hand_side(terms: Terms, is_sum: bool = True) -> str:
    """Write one reduction. Only the factors of a sum hold anything to escape, and to look takes long."""
    if is_sum:
        return json.dumps({str(master): plain(coefficient) for master, coefficient in terms})
    return "{" + ", ".join([f'"{master}": "{plain(coefficient)}"' for master, coefficient in terms]) + "}"


def table(listing: Listing) -> Iterator[str]:
    head: dict[str, object] = {"family": next(iter(listing.families), None)}
    if len(listing.families) > 1:
        head["families"] = list(listing.families)
    head |= {"symbols": listing.symbols, "masters": [str(master) for master in listing.masters]}
    if listing.remarks:
        head["remarks"] = listing.remarks
    # A program that knows no stages must find no key under which it would take intermediates for masters.
    yield json.dumps(head).removesuffix("}") + (
        ', "stages": [{' if listing.intermediate else ', "reductions": {'
    )
    right = once(partial(right_hand_side, is_sum=bool(listing.sums)))
    for stage, own in listing.stages():
        yield "\n}, {" * bool(stage)
        for k, (target, terms) in enumerate(own.spelled_rows()):
            yield f"{',' if k else ''}\n{json.dumps(target)}: {right(terms)}"
    yield "\n}]}\n" if listing.intermediate else "\n}}\n"
