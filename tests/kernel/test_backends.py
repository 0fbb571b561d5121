"""The choice of a back end changes no byte."""

import pytest
from topologies import BOX, DOUBLE_BOX, topology_of

from air import kernel
from air.errors import AirError
from air.reconstruct.table import reduce_targets
from air.reduce.request import default_targets
from air.runtime import Runtime

FAMILIES = [
    BOX.replace("[k^2,", "[k^2 - m2,") + "seeds: {numerators: [0, 3], dots: [0, 2]}",
    DOUBLE_BOX + "seeds: {top: [1, 2, 3, 4, 5, 6, 7], numerators: [0, 1]}",
]


def tables(method: str) -> list[dict]:
    return [
        dict(reduce_targets(one, default_targets(one), Runtime(method=method, threads=2)).rows)
        for one in map(topology_of, FAMILIES)
    ]


@pytest.fixture(scope="module")
def exact() -> list[dict]:
    return tables("exact")


def test_every_back_end_gives_the_bytes_of_exact_arithmetic(backend: str, exact: list[dict]) -> None:
    assert all(len(table) > 100 for table in exact)
    assert tables("sampled") == exact


def test_a_back_end_that_the_processor_lacks_is_refused_with_those_it_has(monkeypatch) -> None:
    monkeypatch.setenv("AIR_SIMD", "avx2" if "neon" in kernel.backends() else "neon")
    with pytest.raises(AirError, match=r"AIR_SIMD.*scalar"):
        kernel.backend()
