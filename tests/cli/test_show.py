import json
import subprocess
import sys
from pathlib import Path

import pytest

FORMAT_1 = Path(__file__).parent.parent / "store" / "format1"


@pytest.mark.parametrize(
    "spelling", ["B(1,-1,1,0)", "B[1,-1,1,0]", "1,-1,1,0", "B 1 -1 1 0", "B(1, -1, 1, 0)"]
)
def test_every_spelling_gives_the_value_in_the_paper(air, spelling: str) -> None:
    assert air("show", *spelling.split(), "-d", FORMAT_1).stdout == "(-s/2)*B(1,0,1,0)\n"


@pytest.mark.parametrize("integral", ["B(1,1,0,0)", "-3,2,2,0", "B(0,0,0,0)"])
def test_a_scaleless_integral_is_zero_whether_or_not_it_was_a_target(air, integral: str) -> None:
    assert air("show", "-d", FORMAT_1, integral).stdout == "0\n"


def test_a_format_goes_through_the_writer_of_tables(air) -> None:
    shown = air("show", "-d", FORMAT_1, "1,-1,1,0", "--format", "json").stdout
    assert json.loads(shown) == {"B(1,0,1,0)": "-s/2"}


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("B 9 0 1 0", 1, "B(9,0,1,0) was never reduced"),
        ("B 1 0 1", 1, "has 3 indices"),
        ("C 1 0 1 0", 1, "unknown family"),
        ("B 1 0 1 0 --ful", 2, "--ful"),
    ],
)
def test_a_bad_request_names_its_cause(air, words: str, code: int, cause: str) -> None:
    result = air("show", "-d", FORMAT_1, *words.split(), code=code)
    assert cause in result.stderr
    assert result.stdout == ""


def test_show_loads_no_algebra() -> None:
    script = """if True:
        import sys
        from air.cli import main
        for integral in "1,-1,1,0", "5,1,0,0":
            main(["show", "-d", sys.argv[1], integral], standalone_mode=False)
        print(*{"flint", "numpy", "yaml", "rich", "sympy"} & set(sys.modules))
    """
    run = subprocess.run([sys.executable, "-c", script, FORMAT_1], capture_output=True, text=True, check=True)
    assert run.stdout == "(-s/2)*B(1,0,1,0)\n0\n\n"
