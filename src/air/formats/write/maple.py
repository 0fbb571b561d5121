"""A table as a Maple list of equations, for `subs` or `eval`."""

from collections.abc import Iterator
from functools import partial

from air.algebra.shared import once
from air.formats.write.listing import Listing, Terms, plain
from air.formats.write.names import Naming

_KEYWORDS = """
and assuming break by catch description do done elif else end error export fi finally for from global if
implies in intersect local minus mod module next not od option options or proc quit read return save stop
subset then to try union until use uses while xor
"""
_PROTECTED = """
Beta Catalan Chi Ci D Digits Ei FAIL GAMMA I Im Int Li NULL O Order Pi Psi Re Shi Si Sum Zeta abs add arg
array binomial coeff conjugate constants cos cosh cot coth csc degree denom diff dilog erf eval exp expand
factor false float frac gamma infinity int integer length limit list ln log map max min mul nops norm normal
numer op order polylog print product rand rem root round sec seq series set sign sin sinh sqrt string subs sum
symbol system table tan tanh time trace true type undefined value vector
"""
_LIST = "reductions"


def naming() -> Naming:
    return Naming("Maple", r"^_+|[^A-Za-z0-9_]", {*_KEYWORDS.split(), *_PROTECTED.split(), _LIST})


def right_hand_side(terms: Terms, plus: str = " + ") -> str:
    return plus.join(f"{master}*({plain(coefficient)})" for master, coefficient in terms) or "0"


def table(listing: Listing) -> Iterator[str]:
    yield from (f"# {remark}\n" for remark in listing.remarks)
    if listing.intermediate:
        yield "# A list of stages. Apply each in turn, and collect terms after it.\n"
    yield f"{_LIST} := [" + "[" * bool(listing.intermediate)
    lines = once(partial(right_hand_side, plus="\n + "))
    for stage, own in listing.stages():
        yield "\n], [" * bool(stage)
        for k, (target, terms) in enumerate(own.rules()):
            yield f"{',' if k else ''}\n{target} =\n   {lines(terms)}"
    yield "\n]" + "]" * bool(listing.intermediate) + ":\n"
