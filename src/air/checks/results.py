"""Results against a fresh elimination at a new point and prime, and against integration."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from flint import nmod_mat

from air import kernel
from air.algebra.random_points import RandomPoints
from air.checks.integrated import Samples, integration_faults
from air.checks.relations import false_relations
from air.family.integral import Integral, Row, canonical_order
from air.reconstruct.multiplying import Residues
from air.reduce.pieces import in_pieces, whole_of
from air.reduce.pilot.encoding import Probe
from air.reduce.pilot.selection import Selection, select
from air.reduce.request import Request
from air.runtime import Runtime
from air.runtime.seed import next_seed

Values = dict[Integral, dict[Integral, int]]


def wrong_results(
    request: Request,
    rows: Iterable[Row],
    runtime: Runtime,
    stages: Iterable[Sequence[Row]] = (),
) -> list[tuple[Integral, str]]:
    """Return each target whose result does not hold or rests on a false master, with the reason.

    The rows may hold intermediates, whose `stages` come with the last one first.
    """
    probe = Probe.random(
        request.topology, f"check {next_seed()}"
    )  # never the solver's own, even under AIR_SEED
    evaluator = kernel.TextEvaluator(request.field.symbols, probe.point, probe.prime)
    residues = Residues(request.field.symbols, probe.point, probe.prime)
    for stage in stages:
        residues.add(stage)
    sizes = {name: family.size for name, family in request.families.items()}
    values: Values = {}
    wrong: dict[Integral, str] = {}
    samples = Samples(request)
    for target, terms in in_pieces(request.definitions, request.structures, rows):
        if not target.indices and target not in request.definitions:
            wrong[target] = "it holds a factor that its definition does not"
            continue
        row: dict[Integral, int] = {}
        for name, coefficient in terms:
            try:
                value = evaluator.evaluate(coefficient.packed)
            except (ValueError, kernel.UnluckyError) as error:
                cause = str(error) if isinstance(error, ValueError) else "divides by zero"
                wrong[target] = f"the coefficient of {name} {cause}"
                continue
            for master, factor in residues.of(name).items():
                if sizes.get(master.family) != len(master.indices) and master not in request.definitions:
                    wrong[target] = f"it holds {master}, which is no integral of this topology"
                row[master] = row.get(master, 0) + value * factor
        if target not in wrong:
            values[target] = row
            if all(name in row for name, _ in terms):
                samples.offer(target, terms)

    masters = sorted({master for row in values.values() for master in row}, key=canonical_order)
    selection = select(replace(request, masters=()), [*values, *masters], runtime, probe)
    runtime.progress.stage("comparing")
    for target in _differing(selection, values):
        wrong[target] = "its result disagrees with a fresh elimination"
    for master in _dependent(
        selection, [m for m in masters if any(m in values[t] for t in values if t not in wrong)]
    ):
        for target in values:
            if master in values[target]:
                wrong.setdefault(target, f"its result holds {master}, which is a false master")
    contradicted = dict(integration_faults(request, samples, selection.supplied, runtime))
    causes = dict(false_relations(request, runtime)) | contradicted | wrong
    return list({whole_of(target): cause for target, cause in causes.items()}.items())


def _differing(selection: Selection, values: Values) -> Iterator[Integral]:
    """Yield the targets whose results are wrong.

    A random sum of the targets less their results must reduce to nothing, or its halves are tried.
    """
    rng, prime = RandomPoints(), selection.prime
    waiting = [list(values)]
    while waiting:
        targets = waiting.pop()
        total = dict(zip(targets, rng.point(len(targets), prime), strict=True))
        for target, factor in list(total.items()):
            for master, value in values[target].items():
                total[master] = total.get(master, 0) - factor * value
        if not selection.value(list(total), [factor % prime for factor in total.values()]):
            continue
        if len(targets) == 1:
            yield targets[0]
        else:
            waiting += [targets[len(targets) // 2 :], targets[: len(targets) // 2]]


def _dependent(selection: Selection, masters: Sequence[Integral]) -> list[Integral]:
    """Return the masters that reduce to the ones before them."""
    vectors = [selection.value([master], [1]) for master in masters]
    basis = list({other for vector in vectors for other in vector})
    entries = [vector.get(other, 0) for other in basis for vector in vectors]
    echelon, rank = nmod_mat(len(basis), len(masters), entries, selection.prime).rref()
    pivots = {next(k for k in range(len(masters)) if echelon[row, k]) for row in range(rank)}
    return [master for k, master in enumerate(masters) if k not in pivots]
