"""What a numerical point costs, by `air evaluate` and by the black box."""

import shutil
from fractions import Fraction
from timeit import repeat

import numpy as np
from measure import AIR, PROBLEMS, Bench, Record, timed

import air

PRIMES = {50: 2**50 - 2**20 - 17, 63: 2**63 - 25}
"""By their bits: one for the vector kernel, and one for the scalar one."""
BATCH, FURTHER_POINTS = 256, 100


def _black_box(bench: Bench, problem: str) -> air.BlackBox:
    return air.black_box(PROBLEMS / f"{problem}.yaml", directory=bench.scratch / problem, threads=1)


def rational(bench: Bench, problem: str) -> Record:
    """Time one rational point in a new directory, and then further ones, which find the trace there."""
    symbols, points, output = (
        _black_box(bench, problem).symbols,
        bench.scratch / "points.csv",
        bench.scratch / "values",
    )

    def evaluate(count: int) -> Record:
        rows = [[Fraction(7 * k**3 + 33, 4 * k + 13) + n for k in range(len(symbols))] for n in range(count)]
        points.write_text("".join(",".join(map(str, row)) + "\n" for row in (symbols, *rows)))
        output.unlink(missing_ok=True)
        flags = "-d", str(bench.directory), "--points", str(points), "-o", str(output), f"-j{bench.threads}"
        return timed([AIR, "evaluate", str(PROBLEMS / f"{problem}.yaml"), *flags], bench.cap)

    shutil.rmtree(bench.directory, ignore_errors=True)
    return {
        "`air evaluate`, one point, in a new directory": evaluate(1),
        f"`air evaluate`, {FURTHER_POINTS} points, with the trace at hand": evaluate(FURTHER_POINTS),
    }


def probes(bench: Bench, problem: str) -> dict[int, float]:
    """Return the samples in a second on one thread, by the fastest of three batches."""
    box = _black_box(bench, problem)
    points = np.random.default_rng(0).integers(2**49, size=(BATCH, len(box.symbols)))
    return {
        bits: BATCH / min(repeat(lambda prime=prime: box(points, prime), number=1, repeat=3))
        for bits, prime in PRIMES.items()
    }
