"""FIRE's .tables file: a list of reductions between numbered integrals, and a list of what the numbers mean.

{{{number, {{number, "coefficient"}, ...}}, ...}, {{number, {problem, indices}}, ...}}
"""

from collections.abc import Iterable, Iterator, Sequence

from air.family.integral import Integral, canonical_order


def tables_text(
    problem: int, rows: Iterable[tuple[Integral, Sequence[tuple[Integral, str]]]]
) -> Iterator[str]:
    """Write each row, and after them each master as itself times "1", by which FIRE's readers know it."""
    written: dict[Integral, None] = {}
    masters: set[Integral] = set()

    def entry(integral: Integral, terms: Sequence[tuple[Integral, str]]) -> Iterator[str]:
        yield f"{',' if written else ''}\n        {{{_number(integral)},\n            {{"
        for place, (master, coefficient) in enumerate(reversed(terms)):
            yield f'{"," if place else ""}\n                {{{_number(master)},"{coefficient}"}}'
            masters.add(master)
        yield "\n            }\n        }"
        written[integral] = None

    yield "{\n    {"
    for row in rows:
        yield from entry(*row)
    for master in sorted(masters - written.keys(), key=canonical_order, reverse=True):
        yield from entry(master, [(master, "1")])
    yield "\n    },\n    {"
    yield ",".join(
        f"\n        {{{_number(one)},{{{problem},{{{','.join(map(str, one.indices))}}}}}}}" for one in written
    )
    yield "\n    }\n}\n"


def _number(integral: Integral) -> str:
    """Number an integral by its indices alone, so that FIRE's CombineTables can join several files."""
    return "1" + "".join(f"{index + 128:03}" for index in integral.indices)
