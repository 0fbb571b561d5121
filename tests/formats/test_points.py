"""Files of numerical points, as people and programs save them."""

import io
from fractions import Fraction

import pytest

from air.errors import AirError
from air.formats.read.points import Point, read_points
from air.formats.read.text import Lines


def read(text, prime=None, encoding="utf-8"):
    lines = Lines(io.BytesIO(text.encode(encoding)), "points")
    return list(read_points(lines, "points", ("d", "s", "t"), {"m2": Fraction(1)}, prime))


@pytest.mark.parametrize(
    "text",
    [
        "s,t\n3,-1/4\n",
        "s t\n3 -0.25",
        "t\ts\r\n-2.5e-1\t+3\r\n\r\n",
        '\ufeff"s";"t";\n"3";"-0,25";\n;;\n',
        "Points for the box\n\ns, t\n3, \u22121/4  # the first\n",
        "# s t\n3.000000e+00 -2.500000e-01\n",
        ",s,t\n0,3,-.25\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_spelling_gives_the_same_exact_point(text, encoding):
    assert read(text, encoding=encoding) == [Point({"s": 3, "t": Fraction(-1, 4)})]


@pytest.mark.parametrize(
    ("text", "s"),
    [
        ("s;t\n15.625;-0,25\n", 15625),
        ("s;t\n15.625;-0.25\n", Fraction(125, 8)),
        ("s;t\n1,125;-0,25\n", Fraction(9, 8)),
        ("s\tt\n1,125\t-0.25\n", 1125),
        ("s,t\n15.625,-1/4\n", Fraction(125, 8)),
        ('s,t\n"1,234.5",-1/4\n', Fraction(2469, 2)),
        ("s;t\n1.234.567,5;-1/4\n", Fraction(2469135, 2)),
        ("Points: s, t\ns,t\n3,-1/4\n", 3),
        ("Prime points\ns scan\n##########\ns,t\n##########\n3,-1/4\n", 3),
    ],
)
def test_the_other_cells_tell_decimals_from_thousands_and_the_last_heading_is_the_header(text, s):
    assert read(text) == [Point({"s": s, "t": Fraction(-1, 4)})]


@pytest.mark.parametrize("cell", ["#NV", "####", "#N/A", "#WERT!", "#¡VALOR!", "#NOM?", "#ЗНАЧ!", "#I/T"])
@pytest.mark.parametrize("rows", ["s;t\n{};2\n1;2\n", "s,t\n1,{}\n", "s\n{}\n1\n"])
def test_a_spreadsheets_error_is_no_comment_in_any_language(cell, rows):
    with pytest.raises(AirError, match=r"line 2, .: .* is a spreadsheet's error"):
        read(rows.format(cell))


def test_a_point_in_a_comment_is_named():
    notices = []
    assert len(list(read_points(["s,t", "# 1,2", "# next", "3,4"], "p", "st", {}, None, notices.append))) == 1
    assert [notice.endswith("line 2") for notice in notices] == [True]


def test_kiras_format_gives_each_point_its_prime():
    point = {"d": 23, "s": 3, "t": 5}
    text = "prime 101\nd s t\n23 3 5\n\nprime 103\ns t d\n3 5 23\n"
    assert read(text) == [Point(point, 101), Point(point, 103)]


@pytest.mark.parametrize(
    ("text", "prime", "message"),
    [
        ("s,u\n1,2\n", None, "line 1: unknown symbol"),
        ("s,s\n1,2\n", None, "s has two columns"),
        ("s,t\n1,2\n3\n", None, "line 3: 1 value for the 2 columns"),
        ("s,t\n1,2/0\n", None, "line 2, t"),
        ("s,t\n1,#DIV/0!\n", None, "line 2, t"),
        ("s,t\n1,2024-01-02\n", None, "not an integer, a fraction or a decimal"),
        ("s;t\n1;1,234\n", None, "decimals or thousands"),
        ("s;t\n1;15.625\n", None, "decimals or thousands"),
        ("s;t\n1,5;15.625\n2.5;1\n", None, "decimals or thousands"),
        ("s,t\nabc,def\n1,2\n", None, "line 2, s"),
        ("s,m2\n1,2\n", None, "is fixed at 1"),
        ("1,2\n", None, "must name symbols"),
        ("s,t\n1,2\n", 101, "none is given for d"),
        ("prime 91\nd s t\n1 2 3\n", None, "line 1: 91 is not a prime"),
        ("prime 103\nd s t\n1 2 3\n", 101, "103 here, but 101 was asked for"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(text, prime, message):
    with pytest.raises(AirError, match=message):
        read(text, prime)
