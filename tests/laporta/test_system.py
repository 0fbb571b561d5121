import pytest
from topologies import topology_of

from air.family.integral import Integral
from air.laporta.coefficients import Coefficients
from air.laporta.system import System


@pytest.mark.parametrize("size", [2, 12], ids=["within a word", "beyond a word"])
def test_each_seed_gives_its_own_equation_however_far_apart_they_lie(size):
    rest = "".join(f",n{k}" for k in range(1, size))
    topology = topology_of(f"templates: ['G(n0+1{rest}) - n0*x*G(n0{rest})']")
    seeds = [Integral("G", (n,) * size) for n in (-100, 0, 100)]
    system, arithmetic = System(topology, seeds), Coefficients(topology.field)
    found = {
        seed: {
            system.integrals[column]: term.text for column, term in system.equation(row, arithmetic).items()
        }
        for row, seed in enumerate(system.seeds)
    }
    low, zero, high = (Integral("G", (n + 1,) + (n,) * (size - 1)) for n in (-100, 0, 100))
    assert found == {
        seeds[0]: {low: "1", seeds[0]: "100*x"},
        seeds[1]: {zero: "1"},
        seeds[2]: {high: "1", seeds[2]: "-100*x"},
    }
