"""Random families with masses, light-like vectors and linear lines, against integration and against
themselves as written in other ways. With --cuts they are those of cuts.py.

    python tests/fuzz/physics.py --minutes 30
    python tests/fuzz/physics.py --minutes 30 --cuts
"""

import argparse
import multiprocessing
import sys
import time
import traceback
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, count, islice
from pathlib import Path
from random import Random

import yaml

from air.algebra.sparse import Elimination
from air.checks.integration.comparison import compare
from air.errors import AirError
from air.family.integral import Integral
from air.family.lines import Routing
from air.family.singularities.regions import unregulated_scalings
from air.family.soundness import unsound
from air.family.zero import newton_points, nonzero_sectors
from air.formats.read.targets import add_targets
from air.formats.read.topology import build_topology
from air.reconstruct.table import reduce_targets
from air.runtime import Runtime

sys.path.insert(0, str(Path(__file__).parents[1]))

from fuzz.cuts import CutFamily

SQUARES = {"p": ["s", "s", "0", "m2", "-1"], "q": ["0", "0", "t"], "v": ["1"], "u": ["1"], "n": ["0"]}
SECONDS_EACH = 60


def random_lines(random):
    """Return the kinematics, and lines whose squares span the loop momenta."""
    loops = ["k", "l"][: random.choice([1, 2])]
    legs = random.sample(list(SQUARES), random.choice([1, 2, 2, 3] if len(loops) == 1 else [1, 1, 2]))
    kinematics = {f"{leg}^2": random.choice(SQUARES[leg]) for leg in legs}
    for (a, b), symbol in zip(combinations(legs, 2), "xyz", strict=False):
        kinematics[f"{a}*{b}"] = random.choice([symbol, symbol, "0", "1", "-1"])
    flows = ["k"] if len(loops) == 1 else ["k", "l", "k-l"]

    def square(flow):
        shift = "".join(
            random.choice(["", "", "", "+" + leg, "+" + leg, "-" + leg]) for leg in legs if leg in "pq"
        )
        return f"({flow}{shift})^2{random.choice(['', '', '-m2'])}"

    def linear():
        return (
            f"{random.choice(['', '', '-'])}({random.choice(flows)})*{random.choice(legs)}"
            + random.choice(["", "", "-w"])
        )

    lines = [square(flow) for flow in random.sample(flows, random.choice([len(loops), len(flows)]))]
    for _ in range(random.choice([1, 2, 3] if len(loops) == 1 else [1, 2])):
        lines.append(square(random.choice(flows)) if random.random() < 0.4 else linear())
    keys = {"name": "A", "loop_momenta": loops, "external_momenta": legs, "kinematics": kinematics}
    return keys, list(dict.fromkeys(lines))


def is_independent(keys, lines):
    try:
        return not build_topology({**keys, "propagators": lines}).dependent
    except AirError:
        return False


def random_numerators(random, keys, lines):
    """Return squares and linear forms, of either sign, that complete the lines."""
    loops, legs = keys["loop_momenta"], keys["external_momenta"]
    pairs = [*combinations(loops, 2), *((loop, leg) for loop in loops for leg in legs)]
    found = []
    for a, b in random.sample(pairs, len(pairs)):
        one = random.choice(["", "-"]) + random.choice(
            [f"{a}*{b}", f"({a}+{b})^2"] if b in legs else [f"({a}+{b})^2"]
        )
        if is_independent(keys, [*lines, *found, one]):
            found.append(one)
    return found


class Writing:
    """One way to write the family: an order of its lines, numerators after them, and a top."""

    def __init__(self, keys, lines, marks, order, numerators, top=None, fixed=None):
        self.order, self.numerators = order, numerators
        self.document = {**keys, "propagators": [*(lines[k] for k in order), *numerators]}
        if top:
            self.document["seeds"] = {"top": [order.index(k) + 1 for k in top]}
        if "cuts" in marks:
            self.document["cuts"] = [order.index(k) + 1 for k in marks["cuts"]]
        if "regulated" in marks:
            self.document["regulators"] = {order.index(marks["regulated"]) + 1: "eta"}
        self.problem = build_topology(self.document, fixed)

    def integral(self, indices):
        own = [*(indices[k] for k in self.order), *indices[len(self.order) :]]
        return Integral("A", (*own, *[0] * (self.problem.topology.sizes["A"] - len(own))))

    def shared(self, integral):
        """Return the indices of the lines, in their first order; None if the integral has more to it."""
        if integral.family != "A" or any(integral.indices[len(self.order) :]):
            return None
        return tuple(integral.indices[self.order.index(k)] for k in range(len(self.order)))

    def is_defined(self, indices):
        return not any(unsound(self.problem, [self.integral(indices)]))

    def table(self, targets, prefer):
        """Return the reductions, or None if a target is refused for not being defined."""
        problem, wanted = add_targets(self.problem, list(map(str, targets)))
        try:
            rows = list(reduce_targets(replace(problem, prefer=prefer), wanted, Runtime(threads=1)).rows)
        except AirError as error:
            if "is not defined" not in str(error):
                raise
            return None
        return {
            target: {master: one.value.converted(problem.field) for master, one in terms}
            for target, terms in rows
        }


def difference(problem, row, others):
    """Return `row` less the sum of `others`, each a factor and a row."""
    total = dict(row)
    for factor, other in others:
        for master, value in other.items():
            total[master] = total.get(master, problem.field.zero) - factor * value
    return {master: value for master, value in total.items() if value}


def integrate(writing, relation, counts):
    found = compare(writing.problem, relation) if relation else None
    assert not (found and found.fails), f"{relation} is not 0 at {found}:\n{yaml.safe_dump(writing.document)}"
    counts["relations confirmed by integration"] += bool(found)
    return found


def check_family(seed):
    """Check one family, and count what was checked."""
    random, counts = Random(seed), Counter()
    keys, lines = random_lines(random)
    places, marks = list(range(len(lines))), {}
    independent = is_independent(keys, lines)
    if random.random() < 0.15:
        marks["cuts"] = [random.choice(places)]
    elif independent and random.random() < 0.3:
        marks["regulated"] = random.choice([k for k in places if "*n" in lines[k]] or places)

    def written(order, **choices):
        numerators = random_numerators(random, keys, lines) if independent and random.random() < 0.8 else []
        return Writing(keys, lines, marks, order, numerators, **choices)

    def is_line(k):
        return k in marks.get("cuts", ()) or random.random() < 0.8

    try:
        base = written(places)
    except AirError:
        return Counter({"families refused as input": 1})
    for family in base.problem.families.values():
        squares = (1 << family.size) - 1 & ~Routing(family.momenta).linear
        for sector in () if marks else nonzero_sectors(family, squares):
            found = unregulated_scalings(family, sector, newton_points(family, sector))
            assert not found, f"squares diverge:\n{base.document}"
    for _ in range(2):
        indices = [random.choice([1, 1, 1, 2]) if is_line(k) else random.choice([0, 0, -1]) for k in places]
        check_target(random, base, written, tuple(indices), marks, counts)
    return counts + Counter({"families": 1})


def check_target(random, base, written, indices, marks, counts):
    problem, target, prefer = (
        base.problem,
        base.integral(indices),
        random.choice(["dots", "dots", "numerators"]),
    )
    places = base.order
    sector = [k for k in places if indices[k] > 0 or k == marks.get("regulated")]
    others = [written(random.sample(places, len(places)), top=top) for top in (None, sector)]
    table = base.table([target], prefer)
    tables = [other.table([other.integral(indices)], prefer) for other in others]
    assert all((one is None) == (table is None) for one in tables), (
        f"{target} is refused once:\n{base.document}"
    )
    if table is None:
        counts["targets refused as undefined"] += 1
        return
    counts["targets"] += 1
    one = problem.field.one
    integrate(base, difference(problem, {target: one}, [(one, table[target])]), counts)

    for other, rows in zip(others, tables, strict=True):
        (row,) = rows.values()
        masters = [other.shared(master) for master in row]
        if None in masters:
            integrate(other, difference(problem, {other.integral(indices): one}, [(one, row)]), counts)
            continue
        again = base.table([target, *map(base.integral, masters)], prefer)
        parts = [(value, again[base.integral(m)]) for m, value in zip(masters, row.values(), strict=True)]
        # Other numerators make other higher sectors, and these may know a true relation more.
        if rest := difference(problem, again[target], parts):
            is_same = other.numerators == base.numerators
            assert not is_same, f"{target} depends on the order:\n{base.document}\n{other.document}"
            counts["differences left undecided"] += not integrate(base, rest, counts)
        counts["writings compared"] += 1

    if scales := [name for name in problem.field.symbols if name not in ("d", "eta")]:
        name, value = random.choice(scales), Fraction(random.choice([-37, 41]), 13)
        before = Writing.__new__(Writing)
        before.problem = build_topology(base.document, {name: value})
        field = before.problem.field
        after = {m: c.substitute({name: field.number(value)}, field) for m, c in table[target].items()}
        assert before.table([target], prefer)[target] == after, f"{target}, {name}={value}:\n{base.document}"
        counts["values set before and after"] += 1


def check_cut_family(seed):
    """Check the positive, convergent integrals of one family with cuts, and count what was checked."""
    random = Random(seed)
    family = CutFamily(random)
    keys, lines = family.keys_and_lines()
    cuts = list(range(len(family.cuts)))
    chosen = [(*(1 for _ in cuts), *powers) for powers in family.convergent()[:16]]
    if not chosen:
        return Counter({"families with no convergent integral": 1})
    if is_repeated := random.random() < 0.05:
        lines, chosen = [*lines, lines[random.choice(cuts)]], [(*one, 1) for one in chosen]
    places = list(range(len(lines)))
    base, other = (
        Writing(keys, lines, {"cuts": cuts}, order, [])
        for order in (places, random.sample(places, len(places)))
    )
    case = f"\n{base.document}\n{other.document}"
    defined, again = ([one for one in chosen if writing.is_defined(one)] for writing in (base, other))
    assert defined == again, f"refused once:{case}"
    assert not (defined and is_repeated), f"a cut line is also uncut:{case}"
    counts = Counter({"families": 1, "integrals refused as undefined": len(chosen) - len(defined)})
    if not defined:
        return counts
    table, theirs = (writing.table(map(writing.integral, defined), "dots") for writing in (base, other))
    for target, row in (*table.items(), *theirs.items()):
        assert row, f"{target} is reduced to 0:{case}"
    counts["integrals that are not 0"] += len(defined)
    for relation in islice(relations_among(table, base.problem.field), 3):
        integrate(base, relation, counts)
    for indices in defined[-3:]:
        row = theirs[other.integral(indices)]
        if None not in (masters := [other.shared(master) for master in row]):
            rows = base.table(map(base.integral, [indices, *masters]), "dots")
            parts = [(value, rows[base.integral(m)]) for m, value in zip(masters, row.values(), strict=True)]
            assert not difference(base.problem, rows[base.integral(indices)], parts), f"{indices}:{case}"
            counts["orders compared"] += 1
    return counts


def relations_among(table, field):
    """Yield the sums of targets that a table takes to 0. Its masters may diverge, and so are eliminated."""
    system = Elimination(lambda column: column[0] == "master")
    for target, row in table.items():
        terms = {("master", master): value for master, value in row.items()}
        if rest := system.add(terms | {("target", target): field.one}):
            yield {integral: value for (_, integral), value in rest.items()}


def reported(check, seed):
    try:
        return check(seed)
    except Exception:
        print(f"seed {seed}: {traceback.format_exc(limit=-3)}", flush=True)
        return Counter({"failures": 1})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first family")
    parser.add_argument("--cuts", action="store_true", help="check positive integrals over cuts")
    arguments, counts = parser.parse_args(), Counter()
    check = check_cut_family if arguments.cuts else check_family
    end, pool = time.monotonic() + 60 * arguments.minutes, multiprocessing.Pool(1)
    for seed in count(arguments.first):
        if time.monotonic() > end:
            break
        try:
            counts += pool.apply_async(reported, [check, seed]).get(SECONDS_EACH)
        except multiprocessing.TimeoutError:
            print(f"seed {seed}: too slow", flush=True)
            counts["families given up as too slow"] += 1
            pool.terminate()
            pool = multiprocessing.Pool(1)
    pool.terminate()
    print(
        f"seeds {arguments.first} to {seed - 1}:", *(f"{n} {what}" for what, n in counts.items()), sep="\n  "
    )
    sys.exit(bool(counts["failures"]))


if __name__ == "__main__":
    main()
