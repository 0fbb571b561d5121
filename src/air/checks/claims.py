"""Relations that come from another program's files, held against what the pilot derives without them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from air.algebra.rational import Rational
from air.errors import AirError
from air.family.integral import Integral
from air.family.topology import Combination
from air.reduce.pilot.selection import Selection, select
from air.reduce.request import Request
from air.runtime import Runtime
from air.wording import counted, listed


def _remainder(selection: Selection, relation: Combination) -> dict[Integral, int]:
    """Return what is left of a sum that should vanish, in masters, at the pilot's point."""
    factors = [value.residue(selection.point, selection.prime) for value in relation.values()]
    return selection.value(list(relation), factors)


def check_claims(
    request: Request,
    claims: Sequence[Combination],
    source: str,
    runtime: Runtime,
    notice: Callable[[str], None],
) -> None:
    """Refuse relations that make a master vanish without saying so, and name those that cannot be tested.

    The request holds only the relations that are known to be true.
    """
    request = replace(request, masters=())
    dotted = [_with_dots(claim) for claim in claims]
    integrals = list(dict.fromkeys(one for relation in (*claims, *dotted) for one in relation))
    without = select(request, integrals, runtime)
    left = {k: rest for k, claim in enumerate(claims) if (rest := _remainder(without, claim))}
    if not left:
        return
    sums = [claim for claim in claims if len(claim) > 1]
    assuming = select(request.altered(relations=(*request.topology.relations, *sums)), integrals, runtime)
    untested = []
    for k, rest in left.items():
        zeros = [master for master in rest if len(claims[k]) > 1 and not assuming.value([master], [1])]
        failure = _remainder(assuming, dotted[k])
        if zeros := zeros or [*failure] * (len(failure) == 1):
            raise AirError(
                f"{source}: the relation of {listed(claims[k])} contradicts the identities, for with them it "
                f"makes {zeros[0]} vanish. Correct it; or if that is so, give it as a relation of one term"
            )
        if failure or not dotted[k]:
            untested.append(claims[k])
    if untested:
        notice(
            f"{source}: {counted(len(untested), 'relation')} cannot be derived, and the results rest on "
            f"your word; the first is that of {listed(untested[0])}"
        )


def _with_dots(claim: Combination) -> Combination:
    """Return what else holds if the claim is a renaming of lines, and nothing if it is not.

    To shift all masses alike commutes with a renaming, and puts a dot on each line in turn.
    """
    if len(claim) != 2:
        return {}
    (first, a), (second, b) = claim.items()
    if a + b or first.rank or second.rank or _powers(first) != _powers(second):
        return {}
    total: dict[Integral, Rational] = {}
    for (family, indices), sign in claim.items():
        for k in (k for k, index in enumerate(indices) if index):
            raised = Integral(family, (*indices[:k], indices[k] + 1, *indices[k + 1 :]))
            total[raised] = sign * indices[k] + total.get(raised, 0)
    return total


def _powers(integral: Integral) -> list[int]:
    return sorted(filter(None, integral.indices))
