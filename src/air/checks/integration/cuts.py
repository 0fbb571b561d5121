"""Integration over the cuts themselves, where every loop momentum is that of a cut square.

The momenta are built one after another as real vectors. Each has components along the legs and the earlier
momenta, and one more for its length in the other dimensions, which its mass fixes. Any other cut is a linear
condition on its last momentum. Nothing is continued in the dimension, so only a convergent integral whose
lines do not vanish has a value. The measure is d^dk for each loop, and a cut line D is delta(D).
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache, partial
from math import lgamma, log, pi
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from air.checks.integration.integrand import NotIntegrableError, Point
from air.checks.integration.quadrature import RUNS, logarithms
from air.family.integral import Integral
from air.family.lines import Routing
from air.family.masks import lines_in
from air.family.symmetry.energy import Energies
from air.family.topology import Family
from air.family.vectors import Matrix, Scalar, determinant, echelon, value_at

Array: TypeAlias = NDArray[np.float64]

# Beyond the logarithm _FAR rounding takes over. What lies beyond _NEAR shows whether the integral converges.
_NEAR, _FAR = 10, 15
# With this share in the tail, about half as much is lost beyond it.
_MOST_IN_TAIL = 0.08
# A singularity 1/x^a has the ratio 8^(a-1), so this admits a up to 2/3.
_MOST_IN_PEAK = 0.5
_ROUNDING = 1e-14
_FEW = 61


class Setting(NamedTuple):
    """The values of the symbols, and which of the two directions of time is the future."""

    values: tuple[tuple[str, Fraction], ...]
    time: int


class _Events(NamedTuple):
    """Points on the cuts. Their weight is exp(`weights` + d * `growth`), but for the solid angles."""

    runs: NDArray[np.int64]
    is_far: NDArray[np.bool_]
    weights: Array
    growth: Array
    propagators: Array
    """A row for each; nan where rounding hides the value."""
    dimensions: range
    """For each loop, the number of its components along the legs and the earlier momenta."""


def can_integrate(family: Family, integral: Integral) -> bool:
    """Return whether the cut squares hold all loop momenta, and every cut has the index 1."""
    is_plain = all(integral.indices[k] == 1 for k in lines_in(family.cuts))
    return bool(family.momenta and family.cuts) and is_plain and _energies(family).are_all_real


def is_positive(family: Family, lines: int, setting: Setting) -> bool:
    """Return whether the cuts can be met, and a few points on them show no line that changes its sign."""
    events = _few_events(family, setting)
    return events is not None and len(events.runs) >= RUNS and _keep_signs(events, family, lines)


def cut_estimates(
    family: Family, integral: Integral, setting: Setting, point: Point, d: float
) -> tuple[Array, float]:
    """Return an estimate of an integral from each of RUNS lattices, and a bound on what they all miss.

    `point` is that of the setting, with the symbol of the dimension at `d`.
    """
    events = _all_events(family, setting)
    if not (events and d > events.dimensions.stop and _keep_signs(events, family, integral.sector.lines)):
        raise NotIntegrableError("the integrand is not positive")
    angles = sum((d - n) / 2 * log(pi) - lgamma((d - n) / 2) for n in events.dimensions)
    logs, signs = events.weights + d * events.growth + angles, np.ones(len(events.runs))
    with np.errstate(all="ignore"):
        for k, (index, values) in enumerate(zip(integral.indices, events.propagators, strict=True)):
            if (index or k in family.regulators) and not family.cuts >> k & 1:
                power = index + value_at(family.regulators.get(k, 0), point)
                logs -= float(power) * np.log(np.abs(values))
                signs *= np.sign(values) ** (index % 2)
        terms = np.where(np.isnan(logs), 0, signs * np.exp(logs))
    return np.bincount(events.runs, terms, RUNS).astype(float), _missed(np.abs(terms), events.is_far) / RUNS


def _missed(sizes: Array, is_far: NDArray[np.bool_]) -> float:
    """Estimate what the points miss at singularities, which shows in the far and the largest ones."""
    tail = float(sizes[is_far].sum())
    if not tail < _MOST_IN_TAIL * sizes.sum():
        raise NotIntegrableError("it does not converge")
    if len(sizes) <= RUNS:
        return 0.0  # the cuts leave nothing to integrate
    # Next to a logarithmic divergence, the ranks from n to 8n hold the same for every n.
    ranked = np.sort(sizes)[::-1]
    if not ranked[2:16].sum() < _MOST_IN_PEAK * ranked[16:128].sum():
        raise NotIntegrableError("it does not converge")
    return tail / 2 + float((ranked[:16] - ranked[:17][-1]).sum())


def _keep_signs(events: _Events, family: Family, lines: int) -> bool:
    rows = events.propagators[lines_in((lines | family.regulated) & ~family.cuts)]
    return bool(((rows > 0).any(axis=1) != (rows < 0).any(axis=1)).all())


@lru_cache(maxsize=16)
def _energies(family: Family) -> Energies:
    assert family.momenta
    return Energies(Routing(family.momenta), family.cuts)


def _events(family: Family, setting: Setting, count: int | None) -> _Events | None:
    try:
        with np.errstate(all="ignore"):
            return _Space(family, setting).events(count)
    except (NotIntegrableError, ZeroDivisionError, np.linalg.LinAlgError):
        return None


_few_events = lru_cache(maxsize=512)(partial(_events, count=_FEW))
_all_events = lru_cache(maxsize=8)(partial(_events, count=None))


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(2 * a[..., 0] * b[..., 0] - (a * b).sum(axis=-1))


class _Space:
    """The cuts of a family at one setting, with some of the cut squares as the loop momenta q."""

    def __init__(self, family: Family, setting: Setting) -> None:
        self.family, self.point, self.time = family, dict(setting.values), setting.time
        self.energies = _energies(family)
        self.routing = routing = self.energies.routing
        self.cuts = lines_in(family.cuts)
        self.squares = [k for k in self.cuts if routing.lines[k].momentum]
        self.basis, self.frame = next(routing.frames(self.squares))

    def events(self, count: int | None) -> _Events:
        """Return so many points of each lattice, or all; less those that miss the cuts."""
        legs, loops = self._legs(), self.routing.loops
        signs, (conditions, jacobian) = self._energy_signs(legs), self._conditions()
        dimensions = range(legs.shape[1], legs.shape[1] + loops)
        size = sum(dimensions) - len(conditions)
        y, weights = (np.concatenate(part) for part in zip(*logarithms(size, count), strict=True))
        weights = np.log(weights / float(jacobian))
        frame = self._array(self.frame)
        growth = np.full(len(y), log(abs(np.linalg.det(frame))))
        vectors = np.zeros((len(y), self.routing.width, dimensions.stop))
        vectors[:, loops:, : legs.shape[1]] = legs
        columns = iter(y.T)
        for i, (line, n) in enumerate(zip(self.basis, dimensions, strict=True)):
            rows = [row for last, row in conditions if last == i]
            own = self._array(rows).reshape(-1, loops * len(frame) + 1)
            factors = own[:, :-1].reshape(-1, loops, len(frame))[:, ::-1]
            normals = factors[:, i] @ vectors[:, :, :n]
            products = _dot(vectors[:, :loops, None], vectors[:, None])
            offsets = -np.einsum("cij,nij->nc", factors, products) - own[:, -1]
            mass = -float(value_at(self.routing.lines[line].constant, self.point))
            vectors[:, i, : n + 1], density = _on_shell(normals, offsets, mass, signs[line], columns)
            weights += np.log(density) - (n + 2) * np.log(vectors[:, i, n])
            growth += np.log(vectors[:, i, n])
        momenta, reach = frame @ vectors, np.abs(y).max(axis=1, initial=0)
        kept = np.isfinite(weights) & (reach < _FAR)
        for k in self.squares:
            kept &= signs[k] * momenta[:, :, 0] @ self._array([self.routing.lines[k].momentum or ()])[0] > 0
        runs = np.flatnonzero(kept) // (len(y) // RUNS)
        values = np.array(list(self._propagators(momenta[kept])))
        return _Events(runs, reach[kept] > _NEAR, weights[kept], growth[kept], values, dimensions)

    def _array(self, rows: Matrix | list[tuple[Scalar, ...]]) -> Array:
        return np.array([[value_at(entry, self.point) for entry in row] for row in rows], float)

    def _legs(self) -> Array:
        """Return the external momenta as real vectors, with the energy first."""
        gram = self._array(self.routing.gram.matrix).reshape(2 * [len(self.routing.gram.matrix)])
        squares, axes = np.linalg.eigh(gram)
        kept = np.flatnonzero(np.abs(squares) > 1e-12)[::-1]
        if (squares[kept] > 0).sum() != 1:
            raise NotIntegrableError("the legs do not show one direction of time")
        return np.asarray(self.time * axes[:, kept] * np.sqrt(np.abs(squares[kept])))

    def _energy_signs(self, legs: Array) -> dict[int, int]:
        """Return the sign of the energy of the momentum of each cut square."""
        signs = {(k, self.energies.direction(k)) for k in self.energies.free}
        for weights, total in self.energies.shares:
            vector = self._array([total])[0] @ legs
            if _dot(vector, vector) <= 0:
                raise NotIntegrableError("the cuts carry no time-like momentum")
            signs |= {(k, 1 if value_at(w, self.point) * vector[0] > 0 else -1) for k, w in weights.items()}
        masses = (-value_at(self.routing.lines[k].constant, self.point) for k in self.squares)
        if len(signs) > len(self.squares) or min(masses) < 0:
            raise NotIntegrableError("the cuts have no direction of energy")
        return dict(signs)

    def _conditions(self) -> tuple[list[tuple[int, tuple[Scalar, ...]]], Fraction]:
        """Return the other cuts in an echelon form, each after its last q, and the Jacobian of all cuts.

        A row has the factors of the products of each q with all momenta, the last q first, and a constant.
        """
        loops, width, rows = self.routing.loops, self.routing.width, []
        for k in self.cuts:
            if k not in self.basis:
                quadratic, linear, constant = self.energies.on_shell(k, self.basis, self.frame)
                blocks = [
                    (*(quadratic.get((j, i), 0) for j in range(loops)), *linear[i]) for i in range(loops)
                ]
                rows.append(tuple(value_at(x, self.point) for x in (*sum(blocks[::-1], ()), constant)))
        pivots = echelon(rows)
        if len(pivots) < len(rows) or loops * width in pivots:
            raise NotIntegrableError("the cuts are dependent")
        jacobian = value_at(determinant([tuple(row[k] for k in pivots) for row in rows]), self.point)
        for k in self.cuts:
            jacobian *= value_at(self.routing.lines[k].scale, self.point)
        return [(loops - 1 - k // width, row) for k, row in pivots.items()], abs(jacobian)

    def _propagators(self, momenta: Array) -> Iterator[Array]:
        lengths = np.linalg.norm(momenta, axis=2)
        for products, constant in self.routing.momenta.propagators:
            value, size = np.full(len(momenta), float(value_at(constant, self.point))), np.zeros(len(momenta))
            for (i, j), weight in products.items():
                factor = float(value_at(weight, self.point))
                value += factor * _dot(momenta[:, i], momenta[:, j])
                size += abs(factor) * lengths[:, i] * lengths[:, j]
            yield np.where(np.abs(value) > _ROUNDING * size, value, np.nan)


def _on_shell(
    normals: Array, offsets: Array, mass: float, sign: int, columns: Iterator[Array]
) -> tuple[Array, Array]:
    """Return vectors q with q.normals = offsets and q^2 = mass, and their density in the logarithms taken.

    Each has one component more than the normals, and the `sign` of energy where it can. It is nan where there
    is none. On the plane of the conditions only the projection of the time axis can be time-like. Its
    coefficient lies on a half-line or an interval, and the other ones in a ball.
    """
    count, conditions, size = normals.shape
    if conditions > size:
        raise NotIntegrableError("the cuts are dependent")
    time = np.broadcast_to(np.eye(size)[0], (count, 1, size))
    lowered = np.nan_to_num(normals * np.where(np.arange(size), -1, 1), nan=1, posinf=1, neginf=1)
    axes, triangle = np.linalg.qr(np.concatenate([lowered, time], axis=1).transpose(0, 2, 1), "complete")
    q, density = np.zeros((count, size)), np.ones(count)
    for j in range(conditions):
        step = (offsets[:, j] - (lowered[:, j] * q).sum(axis=1)) / triangle[:, j, j]
        q += step[:, None] * axes[:, :, j]
        density /= np.abs(triangle[:, j, j])
    room = _dot(q, q) - mass
    if conditions < size:
        axis = axes[:, :, conditions] * np.where(sign * axes[:, :1, conditions] < 0, -1, 1)
        curvature, slope = _dot(axis, axis), _dot(q, axis)
        root = np.sqrt(slope**2 - curvature * room)
        start = np.where(slope > 0, -room / (slope + root), (root - slope) / curvature)
        shortness, falling = np.where(curvature < 0, -curvature / (2 * root), 0), np.exp(-next(columns))
        step = 1 / (shortness + (1 + shortness) * falling)
        q += (start + step)[:, None] * axis
        density *= step**2 * (1 + shortness) * falling
        room = step * (2 * root + curvature * step)
    for j in range(conditions + 1, size):
        half, radius = next(columns) / 2, np.sqrt(room)
        q += (radius * np.tanh(half))[:, None] * axes[:, :, j]
        density *= radius / (2 * np.cosh(half) ** 2)
        room = room / np.cosh(half) ** 2
    return np.column_stack([q, np.sqrt(room)]), density
