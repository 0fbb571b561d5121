"""The masters in d-2 or d+2 dimensions, by those in d."""

from collections.abc import Sequence

from air.algebra.rational import DIMENSION
from air.errors import AirError
from air.family.integral import Integral
from air.formats.write.matrices import Matrices
from air.masters.derivatives import variables
from air.masters.dimension_shift import shifted
from air.masters.matrices import matrices
from air.masters.operators import routings
from air.reduce.request import Request
from air.runtime import Runtime


def dimension_shift(request: Request, masters: Sequence[Integral], step: int, runtime: Runtime) -> Matrices:
    """Return one matrix, under the key `d-2` or `d+2`."""
    lines = routings(request, "a dimension shift")
    symbol = request.dimension.symbol
    if symbol in request.topology.fixed:
        value = request.dimension.at(request.topology.fixed[symbol])
        raise AirError(f"the dimension cannot be shifted, as it is set to {value}")
    variables(request, lines)  # refuses kinematics that depend on d
    for family in request.families.values():
        if any(regulator.derivative(symbol) for regulator in family.regulators.values()):
            raise AirError(f"the dimension cannot be shifted, as a regulator of {family.name} depends on it")
    key = f"{DIMENSION if request.dimension.is_regulated else symbol}{step:+}"
    system = matrices(
        request, masters, lambda masters: {key: shifted(request, lines, masters, step)}, runtime
    )
    return system._replace(remarks=["The measure of each loop is d^dk/(i*pi^(d/2))."])
