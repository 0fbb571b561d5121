"""An amplitude keeps its value however it is spelled, and that is the value of the integrand as written.

The expected value is the integral over Feynman parameters of the very lines that were drawn, each with +i0.
It owes nothing to the reader, the shifts or the rule for i0. Run this file for a longer search.
"""

import argparse
import time
from collections import Counter
from fractions import Fraction
from functools import cache
from random import Random

import numpy as np

import air
from air.checks.integration.integrand import NotIntegrableError, integrand
from air.checks.integration.quadrature import estimates
from air.family.vectors import value_at
from air.formats.read.targets import add_targets

POINT = {
    "d": Fraction(13, 10),
    "s": Fraction(-7, 5),
    "m": Fraction(9, 10),
    "w": Fraction(4, 5),
    "x": Fraction(3, 2),
}
PREFACTORS = {
    "(d-3)": POINT["d"] - 3,
    "(3-d)": 3 - POINT["d"],
    "(-x)": -POINT["x"],
    "(s+m)": POINT["s"] + POINT["m"],
    "7": 7,
}
KINEMATICS = {"p^2": "s", "v^2": 1, "p*v": 0}


def drawn_lines(random):
    """Return the loop momenta, and lines that all have +i0: squares as (momentum, mass), others as (loop,
    energy).
    """
    if random.random() < 0.5:
        squares = [("k", "m"), ("k+p", random.choice(["m", "0"]))][: random.choice([1, 2])]
        return (
            ["k"],
            squares,
            [(random.choice(["k", "-k"]), random.choice(["w", "0"]))][: random.choice([0, 1, 1])],
        )
    squares = [
        ("k", "m"),
        ("l", random.choice(["m", "0"])),
        (random.choice(["k-l", "k+l+p"]), random.choice(["m", "0"])),
    ]
    return (
        ["k", "l"],
        squares,
        [(random.choice(["k", "-k", "l"]), random.choice(["w", "0"]))][: random.choice([0, 1, 1])],
    )


def topology(loops, squares, linear, sign, order):
    texts = [f"({sign})*(({q})^2-{mass}^2)" for q, mass in squares]
    texts += [f"({sign})*(2*({q})*v-{energy})" for q, energy in linear]
    keys = {"loop_momenta": loops, "external_momenta": ["p", "v"], "kinematics": KINEMATICS}
    return keys | {"propagators": [texts[k] for k in order], "targets": [f"F({','.join('1' * len(texts))})"]}


def spelled(random, squares, linear, powers, prefactor):
    """Return the lines of one of many texts of the integrand over the prefactor."""
    style = random.choice(["feyncalc", "mixed", "apart", "together", "den", "power"])
    turned = random.choice([None, "{}", "-({})"]) if style != "feyncalc" else None
    factors = []
    for (q, mass), power in zip(squares, powers, strict=False):
        plain, opposite = f"({q}).({q})-{mass}^2", f"{mass}^2-({q}).({q})"
        if mass == "0" and random.random() < 0.5:
            plain, opposite = f"({q})^2", f"-({q})^2"
        factors.append(
            (
                opposite if turned == "{}" else (turned or "{}").format(plain),
                power,
                f"FAD[{{{q},{mass},{power}}}]",
            )
        )
    for (q, energy), power in zip(linear, powers[len(squares) :], strict=True):
        sign = -1 if q[0] == "-" else 1
        plain, opposite = (
            f"{2 * n}*{q[-1]}.v" + (f"+({-n * sign})*w" if energy != "0" else "") for n in (sign, -sign)
        )
        standard = f"SFAD[{{{{0,2*({q}).v}},{energy},{power}}}]"
        factors.append((opposite if turned == "{}" else (turned or "{}").format(plain), power, standard))
    last = factors[-1]
    random.shuffle(factors)
    below = [f"({text})" + (f"^{power}" if power > 1 else "") for text, power, _ in factors]
    below.insert(random.randrange(len(below) + 1), prefactor)
    turns = sum(powers) if turned else 0
    if style == "feyncalc":
        text = "*".join(standard for _, _, standard in factors) + f"/{prefactor}"
    elif style == "mixed" and linear:  # this line has its own i0, whatever the signs of the squares
        others = "".join(f"/({text})^{power}" for text, power, own in factors if own != last[2])
        text, turns = f"{last[2]}{others}/{prefactor}", turns and turns - last[1]
    elif style == "together":
        text = f"1/({'*'.join(below)})"
    elif style == "den":
        text = "*".join([f"den({below[0]}*{below[1]})", *(f"den({one})" for one in below[2:])])
    elif style == "power":
        text = f"({'*'.join(below)})^{random.choice(['-1', '(-1)'])}"
    else:
        text = "1" + "".join(f"/{one}" for one in below)
    text = f"(-1)^{turns}*{text}"
    return [f"amp = {text}"] if random.random() < 0.7 else [f"inner = {text}", "amp = 3*inner-inner*2"]


def value(problem, terms):
    """Return the estimates of a sum of integrals."""

    @cache
    def one(integral):
        return estimates(integrand(problem.families[integral.family], integral, POINT, POINT["d"]))[0]

    return sum(float(value_at(factor, POINT)) * one(integral) for integral, factor in terms.items())


def check(seed, spellings=4):
    """Raise AssertionError if a spelling changes the value, and return how many were compared."""
    random = Random(seed)
    loops, squares, linear = drawn_lines(random)
    size = len(squares) + len(linear)
    powers, prefactor = [random.choice([1, 1, 2, 3]) for _ in range(size)], random.choice(list(PREFACTORS))
    direct = air.load(topology(loops, squares, linear, 1, range(size)))
    whole = air.Integral("F", (*powers, *[0] * direct.added.get("F", 0)))
    expected = value(direct, {whole: direct.field.one}) / float(PREFACTORS[prefactor])
    for _ in range(spellings):
        family = topology(loops, squares, linear, random.choice([1, -1]), random.sample(range(size), size))
        texts = spelled(random, squares, linear, powers, prefactor)
        problem = add_targets(air.load(family), texts)[0]
        found = value(problem, problem.definitions[air.Integral("amp")])
        error = 8 * (np.std(found) + np.std(expected)) + 1e-6 * abs(np.mean(expected))
        if error > 0.5 * abs(np.mean(expected)):
            return 0  # the integration is too rough to tell a sign
        assert abs(np.mean(found) - np.mean(expected)) <= error, (seed, family, texts)
    return spellings


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1)
    end, counts = time.monotonic() + 60 * parser.parse_args().minutes, Counter()
    while time.monotonic() < end:
        counts["integrands"] += 1
        try:
            counts["spellings"] += (compared := check(counts["integrands"]))
            counts["too rough"] += not compared
        except NotIntegrableError:
            counts["not integrable"] += 1
    print(dict(counts))
