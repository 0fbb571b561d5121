"""Which results of a directory are damaged, undefined or wrong."""

from collections.abc import Iterable, Iterator, Sequence

from air.checks.results import wrong_results
from air.errors import AirError
from air.family.integral import Integral, Row, canonical_order
from air.family.soundness import unsound
from air.jobs.paper.masks import full_results
from air.reduce.pieces import pieces, whole_of
from air.reduce.request import Request
from air.runtime import Runtime
from air.store import stages_backwards
from air.store.directory import Directory
from air.store.status import ZERO
from air.store.survey import tree_integrals


def undefined(request: Request, integrals: Iterable[Integral]) -> dict[Integral, str]:
    """Return those of the integrals and named sums that nothing regulates, each with the cause."""
    parts = {one: request.definitions.get(one, (one,)) for one in pieces(request.definitions, integrals)}
    causes = dict(unsound(request.topology, {part for some in parts.values() for part in some}))
    return {
        whole_of(one): str(causes[part]) for one, some in parts.items() for part in some if part in causes
    }


def tree_taint(directory: Directory) -> str | None:
    """Return why the paper's tree cannot be trusted, if it was grown from seeds that nothing regulates."""
    if "reduce" in directory.state:
        for integral, cause in unsound(directory.request.topology, tree_integrals(directory)):
            return f"it holds an equation for {integral}, where no identity holds: {cause}"
    return None


def result_faults(
    directory: Directory,
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    melt: bool = True,
) -> list[tuple[Integral, str]]:
    """Return each target whose result is at fault, with the reason. Masked ones count only with `melt`."""
    if damage := directory.stage_damage():
        return [(target, damage) for target in targets if directory.statuses[str(target)] != ZERO]
    causes = undefined(request, targets)
    faults = {one: f"it is not defined, and can have no result: {cause}" for one, cause in causes.items()}
    defined = [target for target in targets if target not in faults]
    bad_masters = undefined(request, directory.masters)

    def intact_rows() -> Iterator[Row]:
        masked = []
        for target in defined:
            try:
                terms = [] if directory.statuses[str(target)] == ZERO else directory.row(target)
            except AirError as error:
                damage = directory.damage(target)
                faults[target] = f"{directory.result_path(target)} {damage}" if damage else str(error)
                continue
            if bad := next((master for master, _ in terms if master in bad_masters), None):
                faults[target] = f"its result holds {bad}, which is not defined"
            elif any(one.is_masked for _, one in terms):
                masked.append(target)
            else:
                yield target, terms
        yield from full_results(directory, masked) if masked and melt else ()

    wrong = wrong_results(request, intact_rows(), runtime, stages_backwards(directory)) if defined else []
    return sorted((dict(wrong) | faults).items(), key=lambda fault: canonical_order(fault[0]))
