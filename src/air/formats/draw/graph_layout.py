"""Where the vertices of a small graph go on paper.

Stress majorisation makes distances on paper follow those in the graph. It is run from many seeded starts at
once; the drawing with the fewest crossings wins, and is turned so that its lines lie level or upright.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Link = tuple[int, int, float]
"""Two nodes, and the length that the line between them should have."""

STARTS, ROUNDS = 96, 100


def layout(count: int, links: Sequence[Link]) -> list[complex]:
    """Return the positions of the nodes of a connected graph, around the origin."""
    if count == 1:
        return [0j]
    distances = _distances(count, links)
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    pull = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    random = np.random.default_rng(0)
    points: Points = random.random((STARTS, count)) + 1j * random.random((STARTS, count))
    # Some graphs rest with one line on another, so most starts aim at distances that are a little off.
    roughness = np.linspace(-0.1, 0.3, STARTS).clip(0)
    noise = random.normal(size=(STARTS, count, count)) * roughness[:, None, None]
    tensions = weights * distances * np.exp(noise + noise.transpose(0, 2, 1))
    for _ in range(ROUNDS):
        gaps = points[:, :, None] - points[:, None, :]
        points = (tensions * gaps / (abs(gaps) + 1e-12)).sum(axis=2) @ pull
    stress = (weights * (abs(points[:, :, None] - points[:, None, :]) - distances) ** 2).sum(axis=(1, 2))
    best = points[np.argmin(stress + 0.6 * _flaws(points, links) + 0.1 * (roughness > 0))]
    return [complex(point) for point in _upright(best, links)]


def _distances(count: int, links: Sequence[Link]) -> NDArray[np.float64]:
    distances = np.full((count, count), np.inf)
    np.fill_diagonal(distances, 0)
    for a, b, length in links:
        distances[a, b] = distances[b, a] = length
    direct = distances.copy()
    for k in range(count):
        distances = np.minimum(distances, distances[:, k, None] + distances[k])
    return np.where(np.isinf(direct), 1.1 * distances, direct)  # stretched, to pull legs straight


def _flaws(points: Points, links: Sequence[Link]) -> NDArray[np.float64]:
    """Count for each start the crossings and, with more weight, the nodes that nearly touch a line."""
    flaws = np.zeros(len(points))

    def seen_from(a: int, b: int, node: int) -> Points:
        """Return the node's place, in units in which the line runs from 0 to 1."""
        relative: Points = (points[:, node] - points[:, a]) / (points[:, b] - points[:, a] + 1e-12)
        return relative

    for (a, b, _), (c, e, _) in combinations(links, 2):
        if len({a, b, c, e}) == 4:
            apart = seen_from(a, b, c).imag * seen_from(a, b, e).imag < 0
            flaws += apart & (seen_from(c, e, a).imag * seen_from(c, e, b).imag < 0)
    for a, b, _ in links:
        for node in set(range(points.shape[1])) - {a, b}:
            relative = seen_from(a, b, node)
            gap = abs(relative - np.clip(relative.real, 0, 1)) * abs(points[:, b] - points[:, a])
            flaws += 15 * (0.35 - gap).clip(0)
    return flaws


def _upright(points: Points, links: Sequence[Link]) -> Points:
    """Turn the points to be wide rather than tall, and as nearly their own mirror image as can be."""
    lines = [points[b] - points[a] for a, b, _ in links]
    axes = [*lines, *(1j * line for line in lines), *(point for point in points if abs(point) > 0.1)]

    def flaw(axis: complex) -> float:
        turned = points * abs(axis) / axis
        mirrored = min(
            abs(turned[:, None] - mirror).min(axis=1).mean() for mirror in (turned.conj(), -turned.conj())
        )
        slant = np.mean([abs(np.sin(2 * np.angle(line / axis))) for line in lines])
        return round(float(4 * mirrored + slant + np.ptp(turned.imag) / (np.ptp(turned.real) + 0.1)), 2)

    axis = min(axes, key=flaw)
    upright: Points = points * abs(axis) / axis
    return upright
