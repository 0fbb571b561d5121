"""For random one- and two-loop families every route gives the same bytes, and these obey the identities."""

from itertools import product
from math import prod
from pathlib import Path
from random import Random

import pytest
import yaml

from air import kernel
from air.family.integral import Integral
from air.formats.read.topology import build_topology
from air.reconstruct.table import reduce_targets
from air.reduce.request import default_targets
from air.runtime import Runtime
from air.runtime.progress import Progress

PRIME = 2**61 - 1
LOOPS = {
    "bubble": (["k"], {"p": "s"}, ["k", "k+p"]),
    "triangle": (["k"], {"p": "0", "q": "m2", "p+q": "s"}, ["k", "k+p", "k+p+q"]),
    "vacuum": (["k", "l"], {}, ["k", "l", "k-l"]),
    "propagator": (["k", "l"], {"p": "s"}, ["k", "l+p", "k-l", "l", "k+p"]),
}
families = pytest.mark.parametrize(("kind", "seed"), list(product(LOOPS, range(3))))


def random_family(kind: str, seed: int) -> dict:
    random = Random(f"{kind} {seed}")
    loops, squares, momenta = LOOPS[kind]
    masses = ["m2", *(random.choice(["0", "0", "m2", "4*m2"]) for _ in momenta[1:])]
    lines = [f"{random.choice('+-')}(({q})^2 - {mass})" for q, mass in zip(momenta, masses, strict=True)]
    order = random.sample(lines, len(lines))
    top = lines[: random.choice([3, 4])]
    return {
        "loop_momenta": loops,
        "external_momenta": [leg for leg in squares if len(leg) == 1],
        "kinematics": {f"({q})^2": random.choice([usual, usual, "m2"]) for q, usual in squares.items()},
        "propagators": order,
        "cuts": [order.index(lines[0]) + 1] * (random.random() < 0.25),
        "symmetries": random.random() < 0.5,
        "seeds": {"top": sorted(order.index(line) + 1 for line in top), "numerators": [0, 1], "dots": [0, 1]},
    }


@families
def test_both_melters_and_the_papers_way_give_the_same_bytes(air, contents, kind: str, seed: int) -> None:
    Path("family.yaml").write_text(yaml.safe_dump(random_family(kind, seed)))
    for method in ("sampled", "exact"):
        air("solve", "family.yaml", "-d", method, "--method", method, "-j", 1)
    air("seedgen", "family.yaml", "-d", "narrow")
    # Where a Gram determinant vanishes, a numerator gives way only to much wider seeds.
    rank, dots = ("0:3", "0:3") if kind == "triangle" else ("0:2", "0:1")
    air("seedgen", "family.yaml", "-d", "paper", "--numerators", rank, "--dots", dots)
    air("reduce", "-d", "paper")
    air("tidy", "-d", "paper", "--seeds", "narrow/seeds.map")
    sampled, exact, paper = (contents(Path(route, "RESULTS")) for route in ("sampled", "exact", "paper"))
    assert sampled == exact == paper


@families
def test_results_obey_more_identities_than_were_solved(kind: str, seed: int) -> None:
    document = random_family(kind, seed)
    document["seeds"] |= {"numerators": [0, 2], "dots": [0, 2 if kind != "propagator" else 1]}
    topology, progress = build_topology(document), Progress()
    (family,) = topology.families.values()
    point = Random(seed).sample(range(PRIME), len(topology.field.symbols))
    identities = [
        [
            (
                Integral(one.family, tuple(map(int.__add__, one.indices, shift))),
                factor * value.residue(point, PRIME),
            )
            for shift, powers, value in template
            if (factor := prod(map(pow, one.indices, powers)))
        ]
        for one in default_targets(topology)
        for template in family.templates
    ]
    targets = sorted({integral for identity in identities for integral, _ in identity})
    evaluate = kernel.TextEvaluator(topology.field.symbols, point, PRIME).evaluate
    table = reduce_targets(topology, targets, Runtime(progress=progress))
    rows = {target: {master: evaluate(one.packed) for master, one in terms} for target, terms in table.rows}
    assert table.masters
    assert all(rows[master] == {master: 1} for master in table.masters)
    for identity, master in product(identities, table.masters):
        assert sum(factor * rows[integral].get(master, 0) for integral, factor in identity) % PRIME == 0
    assert len(identities) > progress.counts["equations"]
