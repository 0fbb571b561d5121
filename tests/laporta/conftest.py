"""The paper's box and pentagon, unmasked and at a low rank, with whatever keys a test adds."""

from collections.abc import Callable
from pathlib import Path

import pytest
import yaml

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def topology(tmp_path: Path) -> Callable[..., Path]:
    """`k` and `f` turn the maskings on, with the example's masters and the check points of box_c."""

    def write(
        example: str = "box_b", rank: int = 3, k: bool = False, f: bool = False, **keys: object
    ) -> Path:
        document = yaml.safe_load((EXAMPLES / example / "topology.yaml").read_text())
        kept = {key: document[key] for key in ("templates", "zero_conditions", "seeds", *["masters"] * k)}
        kept["seeds"]["numerators"] = [0, rank]
        if f:
            point = {"s12": 1, "s23": -0.12, "s34": 1.82, "s45": 12.2, "s51": -0.345, "d": 3.3}
            box_points = yaml.safe_load((EXAMPLES / "box_c/topology.yaml").read_text())["check_values"]
            kept |= {"check_values": [point] if example == "pentagon" else box_points, "max_length": 12}
        path = tmp_path / "input.yaml"
        path.write_text(yaml.safe_dump({key: v for key, v in (kept | keys).items() if v is not None}))
        return path

    return write


@pytest.fixture
def steps(air: Callable[..., object]) -> Callable[..., list]:
    """Run the paper's routines up to `last`, and return their results."""

    def run(file: Path, directory: str = ".", last: str = "melt") -> list:
        commands = ["reduce", "tidy", "melt"]
        first = air("seedgen", file, "-d", directory)
        return [first, *(air(command, "-d", directory) for command in commands[: commands.index(last) + 1])]

    return run


@pytest.fixture
def solved(air, contents, tmp_path: Path) -> Callable[..., dict[str, bytes]]:
    """The RESULTS of `air solve`, which shares no elimination with the paper's way."""

    def solve(file: Path, *flags: str) -> dict[str, bytes]:
        directory = tmp_path / "-".join(["solved", *flags])
        air("solve", file, "-d", directory, *flags)
        return contents(directory / "RESULTS")

    return solve
