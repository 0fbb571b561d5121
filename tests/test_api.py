from pathlib import Path

import pytest
import sympy

import air

FORMAT_1 = Path(__file__).parent / "store" / "format1"
B = sympy.Function("B")
d, s = sympy.symbols("d s")


def bubble(scale: str) -> dict[str, object]:
    return {
        "name": "G",
        "loop_momenta": ["k"],
        "external_momenta": ["p"],
        "kinematics": {"p^2": scale},
        "propagators": ["k^2", "(k+p)^2"],
    }


def test_a_reduction_is_a_mapping_to_the_values_in_the_paper() -> None:
    reduction = air.open(FORMAT_1)
    for key in ("B(1,-1,1,0)", (1, -1, 1, 0), air.Integral("B", (1, -1, 1, 0)), B(1, -1, 1, 0)):
        assert reduction[key] == -s / 2 * B(1, 0, 1, 0)
    assert reduction.coefficients("B 2 0 1 0") == {air.Integral("B", (1, 0, 1, 0)): (3 - d) / s}
    assert dict(reduction)[air.Integral("B", (1, 1, 0, 0))] == 0
    assert len(reduction) == len(list(reduction)) == 5
    assert r"\frac{s B{\left(1,0,1,0 \right)}}{2}" in reduction._repr_markdown_()


@pytest.mark.parametrize("key", ["B(9,0,1,0)", "B(1,0)", "nothing", (1.5, 0, 1, 0), None])
def test_an_unknown_key_is_a_key_error(key) -> None:
    reduction = air.open(FORMAT_1)
    assert key not in reduction
    assert reduction.get(key) is None
    with pytest.raises(air.AirError):
        reduction[key]


@pytest.mark.parametrize("name", ["I", "E", "S", "N", "gamma", "lambda"])
def test_a_name_that_sympy_reserves_is_a_plain_symbol(name: str, tmp_path: Path) -> None:
    reduction = air.solve(bubble(name), [(2, 1)], directory=tmp_path)
    assert reduction[2, 1] == (3 - d) / sympy.Symbol(name) * sympy.Function("G")(1, 1)


def test_a_symbol_can_be_fixed(tmp_path: Path) -> None:
    reduction = air.solve(air.load(bubble("s"), set={"s": "-1/3"}), ["G(2,1)"], directory=tmp_path)
    assert reduction[2, 1] == (3 * d - 9) * sympy.Function("G")(1, 1)


@pytest.mark.parametrize(
    "keywords", [{"method": "fast"}, {"threads": 0}, {"memory": "much"}, {"prefer": "dot"}]
)
def test_a_bad_keyword_is_refused_before_any_work(keywords, tmp_path: Path) -> None:
    with pytest.raises(air.AirError, match=next(iter(keywords))):
        air.solve(bubble("s"), directory=tmp_path, **keywords)
    assert not list(tmp_path.iterdir())
