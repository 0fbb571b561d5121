"""The kernel's order of the integrals on a cut, against the one that Python defines."""

from struct import pack

from hypothesis import given
from hypothesis import strategies as st

from air import kernel
from air.family.integral import Integral, weight


@st.composite
def sectors(draw):
    """Integrals that mostly differ only in where their dots and numerators stand, some with very many."""
    is_line = draw(st.lists(st.booleans(), min_size=1, max_size=31))
    steps = [draw(st.sampled_from([0, 0, 1, 2, 3, 7, 8, 40])) for _ in is_line]
    places = st.tuples(*[st.integers(0, len(steps) - 1)] * 2)
    found, flips = set(), draw(st.booleans())
    for source, target in draw(st.lists(places, min_size=2, max_size=30)):
        if steps[source]:
            steps[source] -= 1
        steps[target] += 1
        is_line[target] ^= flips and source == 0
        found.add(tuple(1 + n if line else -n for n, line in zip(steps, is_line, strict=True)))
    return [Integral("F", indices) for indices in sorted(found)]


@given(sectors(), st.sampled_from(["numerators", "dots"]))
def test_a_cut_takes_its_integrals_hardest_first_whenever_they_come(integrals, prefer):
    size, group = len(integrals[0].indices), sorted({one.sector.lines for one in integrals})
    pilot = kernel.Pilot([(size, [], [], 1000)], [], [(group, None)], 2**61 - 1, prefer == "dots", 0, 1)
    packed = {pack(f"{size}b{36 - size}x", *one.indices): one for one in integrals}
    terms = [(key, 1) for key in packed]
    pilot.reduce(terms[::2], False)
    left = [packed[key] for key, _ in pilot.reduce(terms, False)]
    assert left == sorted(integrals, key=lambda one: weight(one, prefer), reverse=True)
