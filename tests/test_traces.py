"""Traces compose, and can be saved. The expected values are closed forms of the bubble and the box."""

import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import air

SAVED = Path(__file__).parent / "store" / "format1.trace"
WITH_GRAPH = SAVED.with_name("format2.trace")
d, s, t, x = sympy.symbols("d s t x")
BUBBLE, DOTTED, TENSOR, BOX = "B(1,0,1,0)", "B(2,0,1,0)", "B(1,-1,1,0)", "B(1,1,1,1)"


@pytest.fixture(params=["plain", "graph"])
def trace(box, request, monkeypatch):
    if request.param == "graph":
        monkeypatch.setattr("air.reduce.pilot.selection.LONG_TAPE", 0)
    return air.trace_of(box, [DOTTED, TENSOR, "B(2,1,1,1)", "B(1,2,1,1)", "B(0,2,0,1)", "B(1,1,0,0)"])


def rows(trace, **options):
    table = air.table_of(trace, **options)
    return {str(k): {str(m): sympy.sympify(c) for m, c in terms.items()} for k, terms in table.items()}


def agree(found, expected):
    return found.keys() == expected.keys() and not any(sympy.simplify(found[m] - expected[m]) for m in found)


@pytest.mark.parametrize("options", [{}, {"method": "exact"}, {"form": "apart"}])
def test_a_trace_gives_the_table_of_the_paper_and_writes_nothing(trace, box, options):
    found = rows(trace, **options)
    assert agree(found[DOTTED], {BUBBLE: (3 - d) / s})
    assert agree(found[TENSOR], {BUBBLE: -s / 2})
    assert found["B(1,1,0,0)"] == {}
    assert list(box.parent.iterdir()) == [box]


def test_a_change_of_basis_gives_what_a_new_reduction_gives(trace, box):
    masters = [DOTTED, "B(2,1,1,1)"]
    box.write_text(f"{box.read_text()}masters: {masters}\n")
    assert air.table_of(trace.in_basis(masters)) == air.table_of(air.trace_of(box, trace.targets))
    assert agree(rows(trace.in_basis(masters))[TENSOR], {DOTTED: s**2 / (2 * (d - 3))})


def test_dependent_or_unknown_masters_are_refused(trace):
    for masters in ([DOTTED, TENSOR], [BUBBLE, TENSOR]):
        with pytest.raises(air.AirError, match="not independent"):
            trace.in_basis(masters)
    with pytest.raises(air.AirError, match=r"B\(3,0,1,0\) is not here"):
        trace.in_basis(["B(3,0,1,0)"])


def test_a_sum_may_bring_symbols_and_may_cancel(trace):
    sums = {"one": {DOTTED: x * s, TENSOR: "2/s", BOX: Fraction(1, 3)}, "none": {TENSOR: 2, BUBBLE: s}}
    found = rows(trace.sums(sums))
    assert agree(found["one"], {BUBBLE: x * (3 - d) - 1, BOX: sympy.Rational(1, 3)})
    assert found["none"] == {}


def test_a_product_takes_the_masters_of_one_trace_through_another(trace, box):
    box.write_text(f"{box.read_text()}masters: ['{TENSOR}']\n")
    found = rows(trace @ air.trace_of(box, [BUBBLE]))
    assert agree(found[DOTTED], {TENSOR: 2 * (d - 3) / s**2})
    assert agree(found["B(0,2,0,1)"], {"B(0,1,0,1)": (3 - d) / t})


@pytest.mark.parametrize("symbol", [d, s, t])
def test_the_derivative_of_a_trace_is_that_of_its_table(trace, symbol):
    found = rows(trace.derivative(symbol))
    for target, terms in rows(trace).items():
        rates = {master: sympy.simplify(value.diff(symbol)) for master, value in terms.items()}
        assert agree(found[target], {master: rate for master, rate in rates.items() if rate})


def test_symbols_are_replaced_all_at_once_and_numbers_go_in_before_sampling(trace):
    assert agree(rows(trace.substituted({s: t, t: s, d: 4 - 2 * x}))[DOTTED], {BUBBLE: (2 * x - 1) / t})
    assert rows(trace.pruned([DOTTED, TENSOR]), at={d: 3, s: "1/2"}) == {
        DOTTED: {},
        TENSOR: {BUBBLE: sympy.Rational(-1, 4)},
    }
    with pytest.raises(air.AirError, match="has a pole"):
        air.table_of(trace, at={"s": 0})


def test_a_symbol_inside_an_opaque_factor_blocks_what_needs_it(box):
    trace = air.trace_of(box, [f"amp = Log[s]*{DOTTED} + {TENSOR}"])
    assert agree(rows(trace, at={t: 1})["amp"], {BUBBLE: sympy.log(s) * (3 - d) / s - s / 2})
    assert rows(trace.pruned(["amp"])) == rows(trace)
    for call in (
        lambda: trace.derivative(s),
        lambda: trace.substituted({s: 1}),
        lambda: rows(trace, at={s: 1}),
    ):
        with pytest.raises(air.AirError, match="Log"):
            call()


def test_coefficients_have_exact_arithmetic(trace):
    table = air.table_of(trace)
    dotted, tensor = table[DOTTED][BUBBLE], table[TENSOR][BUBBLE]
    assert str(2 * dotted * tensor + 3) == "d"
    assert (1 / tensor - dotted / dotted).at({"s": 4}) == Fraction(-3, 2)
    assert not dotted - dotted
    assert (tensor**2).at({s: 4}) == 4
    assert tensor * s == -(s**2) / 2
    assert air.table_of(trace, at={t: 1})[DOTTED].get(BUBBLE) == dotted
    with pytest.raises(air.AirError, match="unknown symbol 'x'"):
        dotted.at({x: 1})


@pytest.mark.parametrize("file", [SAVED, WITH_GRAPH])
def test_a_trace_of_each_format_still_opens(file):
    assert agree(rows(air.Trace.load(file))[DOTTED], {BUBBLE: (3 - d) / s})


def test_a_graph_that_is_not_well_formed_is_refused(tmp_path):
    arrays = dict(np.load(WITH_GRAPH))
    for name in ("values", *(name for name in arrays if name.startswith("graph"))):
        for wrong in (arrays[name] + np.uint32(1000), arrays[name].ravel()[:-1]):
            with (tmp_path / "box.trace").open("wb") as stream:
                np.savez(stream, **{**arrays, name: wrong})
            with pytest.raises(air.AirError, match="is damaged"):
                air.Trace.load(tmp_path / "box.trace")


def test_a_trace_comes_back_from_a_file_and_from_a_pickle(trace, tmp_path):
    table, composed = air.table_of(trace), trace.derivative(s).in_basis([BUBBLE])
    for one in (composed, trace):
        one.save(tmp_path / "box.trace")
        assert air.table_of(air.Trace.load(tmp_path / "box.trace")) == air.table_of(one)
    assert air.table_of(pickle.loads(pickle.dumps(trace))) == pickle.loads(pickle.dumps(table))


def test_a_damaged_trace_is_refused_and_no_other_file_is_written_over(trace, box):
    data, file = SAVED.read_bytes(), box.with_name("box.trace")
    right = air.table_of(air.Trace.load(SAVED))
    for place in range(0, len(data), 23):
        file.write_bytes(data[:place] + bytes([data[place] ^ 0x41]) + data[place + 1 :])
        try:
            assert air.table_of(air.Trace.load(file)) == right  # a zip file has bytes that mean nothing
        except air.AirError as error:
            assert "is not a trace, or is damaged" in str(error)
    for changes, cause in ({"values": np.uint32([1 << 30])}, "is damaged"), ({"format": 3}, "later release"):
        with file.open("wb") as stream:
            np.savez(stream, **{**np.load(SAVED), **changes})
        with pytest.raises(air.AirError, match=cause):
            air.Trace.load(file)
    with pytest.raises(air.AirError, match="left as it is"):
        trace.save(box)
