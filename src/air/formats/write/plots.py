"""Complex functions of one real symbol, as SVG."""

from collections.abc import Callable, Iterator, Sequence
from html import escape
from math import ceil, floor, log10
from typing import NamedTuple

_WIDTH, _HEIGHT = 640, 340
_LEFT, _RIGHT, _TOP, _BOTTOM = 80, 620, 40, 290
_PARTS = (("real", "#1f5fa8", "none"), ("imaginary", "#c8551b", "6 4"))


class Curve(NamedTuple):
    title: str
    symbol: str
    places: Sequence[float]
    values: Sequence[complex]


def plots(curves: Sequence[Curve]) -> str:
    """Return one page, with a plot of the real and the imaginary part of each curve."""
    groups = (
        f'<g transform="translate(0,{k * _HEIGHT})">\n{"".join(_plot(one))}</g>\n'
        for k, one in enumerate(curves)
    )
    size = f'width="{_WIDTH}" height="{_HEIGHT * len(curves)}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">\n'
        f'<rect {size} fill="white"/>\n{"".join(groups)}</svg>\n'
    )


def _axis(values: Sequence[float], begin: int, end: int) -> tuple[list[float], Callable[[float], float]]:
    """Return round ticks that enclose the values, and where a value lies on the page."""
    low, high = min(values), max(values)
    rough = ((high - low) or abs(high) or 1) / 5
    step = next(
        k * unit for unit in [10.0 ** floor(log10(rough))] for k in (1, 2, 5, 10) if k * unit >= rough
    )
    ticks = [k * step for k in range(floor(low / step), ceil(high / step) + 1 + (low == high))]
    return ticks, lambda value: begin + (end - begin) * (value - ticks[0]) / (ticks[-1] - ticks[0])


def _plot(curve: Curve) -> Iterator[str]:
    parts = [[value.real for value in curve.values], [value.imag for value in curve.values]]
    (across, x), (up, y) = _axis(curve.places, _LEFT, _RIGHT), _axis([*parts[0], *parts[1]], _BOTTOM, _TOP)
    yield _text(_LEFT, _TOP - 14, curve.title, "start") + _text(
        (_LEFT + _RIGHT) / 2, _BOTTOM + 36, curve.symbol
    )
    for tick in across:
        yield f'<path d="M{x(tick):.1f} {_TOP}V{_BOTTOM}" stroke="#ddd"/>' + _text(
            x(tick), _BOTTOM + 17, f"{tick:g}"
        )
    for tick in up:
        yield f'<path d="M{_LEFT} {y(tick):.1f}H{_RIGHT}" stroke="#ddd"/>' + _text(
            _LEFT - 6, y(tick) + 4, f"{tick:g}", "end"
        )
    for k, ((name, colour, dashes), values) in enumerate(zip(_PARTS, parts, strict=True)):
        points = " ".join(f"{x(a):.1f},{y(b):.1f}" for a, b in zip(curve.places, values, strict=True))
        style, left = (
            f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"',
            _RIGHT - 170 + 75 * k,
        )
        yield f'<polyline points="{points}" {style}/>\n<path d="M{left} {_TOP - 18}h24" {style}/>'
        yield _text(left + 29, _TOP - 14, name, "start")


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>\n'
