"""The differential equations of the masters, dI/dx = A_x I, and two checks of them at a random point."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from random import Random

from flint import fmpz_mpoly, nmod_mat

from air.algebra.parser import parse_rational
from air.algebra.rational import Field, Rational, residue
from air.errors import AirError
from air.family.integral import Integral
from air.family.symmetry.form import PRIME
from air.formats.write.matrices import Matrices
from air.masters.derivatives import Scaling, derivatives, scalings, variables
from air.masters.matrices import matrices
from air.masters.operators import routings
from air.reduce.request import Request
from air.runtime import Runtime
from air.runtime.seed import next_seed


def differential_equations(request: Request, masters: Sequence[Integral], runtime: Runtime) -> Matrices:
    """Return one matrix for each invariant and mass. Its remarks say what was checked."""
    lines = routings(request, "a derivative")
    symbols = variables(request, lines)
    if not symbols:
        raise AirError("the integrals depend on no invariant or mass, so they have no differential equation")
    regulators = [one for family in request.families.values() for one in family.regulators.values()]
    for name in sorted({*request.field.symbols} - {*symbols, request.dimension.symbol}):
        if any(regulator.derivative(name) for regulator in regulators):
            continue
        runtime.progress.notice(
            f"{name} is not in the kinematics or the propagators: it is a constant, unrelated to d"
        )
    system = matrices(
        request,
        masters,
        lambda masters: {symbol: derivatives(request, lines, masters, symbol) for symbol in symbols},
        runtime,
    )
    runtime.progress.stage("checking")
    ways = scalings(request, lines, system.masters, symbols)
    if fault := first_fault(system, request.field, ways):
        cause = "is each of the `relations` true?" if request.topology.relations else "this is a fault of air"
        if any(len(one.gram.regular) < len(one.gram.matrix) for one in lines.values()):
            cause = (
                "the Gram determinant of the external momenta vanishes, so the masters may obey relations "
                "that no IBP identity gives; leave the symmetries on, or add these under `relations`"
            )
        raise AirError(f"the differential equations are wrong: {fault}; {cause}")
    remarks = [
        "Integrability is checked."
        if len(symbols) > 1
        else "There is one variable, and no integrability to check.",
        "Scaling is checked." if ways else "Scaling cannot be checked: the masters are not homogeneous.",
    ]
    return system._replace(remarks=remarks)


def first_fault(system: Matrices, field: Field, ways: Sequence[Scaling]) -> str | None:
    """Describe the first of two checks that fails, if one does.

    d_y A_x + A_x A_y is symmetric in x and y, and the sum of weight * x * A_x gives the masters' degrees.
    """
    random = Random(next_seed())
    point = {name: random.randrange(1, PRIME) for name in field.symbols}
    entries = {
        x: [
            [parse_rational(row[m], field) if m in row else field.zero for m in system.masters]
            for row in rows
        ]
        for x, rows in system.matrices.items()
    }
    values = {x: _matrix(rows, point) for x, rows in entries.items()}
    for x, y in combinations(values, 2):
        curl = _matrix(entries[x], point, y) - _matrix(entries[y], point, x)
        if master := _nonzero_row(curl + values[x] * values[y] - values[y] * values[x], system.masters):
            return f"those of {master} in {x} and {y} are not integrable"
    for weights, degrees in ways:
        diagonal = [[field.one * n * (i == j) for j in range(len(degrees))] for i, n in enumerate(degrees)]
        euler = _matrix(diagonal, point)
        for x, matrix in values.items():
            euler -= matrix * (field.symbol(x) * weights[x]).residue(list(point.values()), PRIME)
        if master := _nonzero_row(euler, system.masters):
            return f"those of {master} do not scale with its mass dimension"
    return None


def _matrix(rows: Sequence[Sequence[Rational]], point: Mapping[str, int], symbol: str = "") -> nmod_mat:
    """Return the values at the point; with a symbol, those of the derivative in it."""

    def at(polynomial: fmpz_mpoly) -> int:
        return residue(polynomial, list(point.values()), PRIME)

    def value(entry: Rational) -> int:
        top, bottom = entry.numerator, entry.denominator
        inverse = pow(at(bottom), -1, PRIME)
        if symbol:
            return (at(top.derivative(symbol)) - at(top) * at(bottom.derivative(symbol)) * inverse) * inverse
        return at(top) * inverse

    return nmod_mat([[value(entry) % PRIME if entry else 0 for entry in row] for row in rows], PRIME)


def _nonzero_row(matrix: nmod_mat, masters: Sequence[Integral]) -> Integral | None:
    return next((master for master, row in zip(masters, matrix.tolist(), strict=True) if any(row)), None)
