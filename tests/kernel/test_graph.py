"""Programs that end in a graph, against Python's integers."""

from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from random import Random

import numpy as np
import pytest
from programs import XY, plainly, random_program

from air import kernel
from air.runtime import Runtime
from air.sample import functions_of
from air.trace.program import Graph, ProgramBuilder
from air.trace.tape import Tape

PRIME = 1125899905794031  # the largest that the lanes take


def ending_in(program, leaves, edges, cells):
    pairs = np.array([pair for own in edges for pair in own], np.uint32)
    starts = np.cumsum([0] * (leaves + 1) + [len(own) for own in edges]).astype(np.uint32)
    graph = Graph(leaves, starts, pairs[:, 0].copy(), pairs[:, 1].copy(), np.array(cells, np.uint32).ravel())
    return replace(program, graph=graph), np.arange(len(cells), dtype=np.uint32) + len(program)


def sums_of(leaves, edges, values):
    sums = [{leaf: 1} for leaf in range(leaves)]
    for own in edges:
        sums.append(total := {})
        for source, factor in own:
            for leaf, value in sums[source].items():
                total[leaf] = (total.get(leaf, 0) + value * values[factor]) % PRIME
    return sums


@cache
def random_graph(leaves):
    """With its outputs, 19 points, and the values there. Some vertices are zero, and some cells repeat."""
    random = Random(leaves)
    program = random_program(random)[0].build()
    edges = [
        [
            (random.randrange(vertex), random.randrange(len(program)))
            for _ in range(random.choice([0, 1, 2, 19]))
        ]
        for vertex in range(leaves, leaves + 60)
    ]
    points = [[random.randrange(1, PRIME) for _ in "xy"] for _ in range(19)]
    sums = [sums_of(leaves, edges, plainly(program, point, PRIME)) for point in points]
    cells = random.choices([(vertex, leaf) for vertex, held in enumerate(sums[0]) for leaf in held], k=300)
    expected = np.array([[some[vertex][leaf] for some in sums] for vertex, leaf in cells], np.uint64)
    return *ending_in(program, leaves, edges, cells), np.array(points, np.uint64), expected


@pytest.mark.parametrize("memory", [None, 4])
@pytest.mark.parametrize(("leaves", "threads"), [(1, 1), (5, 2), (70, 1), (70, 7)])
def test_a_graph_and_its_prunings_have_their_values(backend, leaves, threads, memory):
    program, outputs, points, expected = random_graph(leaves)
    functions = functions_of(Tape.of(program, outputs, threads), Runtime(threads=threads, memory=memory))
    random = Random(1)
    # Leaves go one after the other: at first they are skipped, and then the rest is sifted.
    for share in (1, 0.9, 0.7, 0.3, 0.9, 0.2, 0):
        held = functions.main.program.graph.cells_at(functions.main.outputs - len(program))[1::2]
        kept = np.argsort(held)[: int(share * len(held))]
        random.shuffle(kept)
        functions, expected = functions.pruned(kept), expected[kept]
        assert functions.values(PRIME, points).tolist() == expected.tolist()


def blocks(random, count, first):
    """Yield the operands of so many values. Like a sector, each hundred reads mostly its own."""
    for value in range(first, first + count):
        near = range(value - value % 100, value) or range(first)
        yield [
            random.choice(near if random.random() < 0.98 else range(value))
            for _ in range(random.choice([1, 2, 6, 24]))
        ]


@pytest.mark.parametrize(("threads", "repeats"), list(product([1, 7], [1, 2])))
def test_threads_share_the_many_parts_of_a_long_graph(threads, repeats):
    random, builder, leaves, point = Random(5), ProgramBuilder(XY), 12, [3**30, 5**20]
    values = [0, 1]
    for own in blocks(random, 9000, 2):
        own = [values[k] for k in own]
        values.append(builder.dot(pairwise(own)) if own[1:] else builder.inverse(*own))
    program = builder.build()
    edges = [
        [(source, random.randrange(len(program))) for source in own] for own in blocks(random, 3000, leaves)
    ]
    sums = sums_of(leaves, edges, plainly(program, point, PRIME))
    cells = random.sample([(vertex, leaf) for vertex, held in enumerate(sums) for leaf in held], 600)
    cells.sort(key=lambda cell: cell[1])
    tape, lengths = Tape.of(*ending_in(program, leaves, edges, cells), threads), []
    for count in (600, 500, 250, 60, 5):
        tape = tape.pruned(np.arange(count))
        values, failed = tape.evaluate(PRIME, np.array([point] * repeats, np.uint64), threads)
        assert values.tolist() == [[sums[vertex][leaf] for vertex, leaf in cells[:count]]] * repeats
        assert not failed
        lengths.append(tape.code.length)
    assert lengths[0] > 200_000 and lengths == sorted(set(lengths), reverse=True)


def test_a_graph_does_not_divide_by_what_its_outputs_do_not_need():
    builder = ProgramBuilder(XY)
    factors = [builder.inverse(0), builder.inverse(1)]
    program, outputs = ending_in(builder.build(), 1, [[(0, factor)] for factor in factors], [(1, 0), (2, 0)])
    points = np.array([[2, 0], [0, 2]], np.uint64)
    assert Tape.of(program, outputs).evaluate(PRIME, points)[1] == [0, 1]
    values, failed = Tape.of(program, outputs[:1]).evaluate(PRIME, points)
    assert (values[0, 0], failed) == (PRIME // 2 + 1, [1])
    in_turn = functions_of(Tape.of(program, outputs[:1]), Runtime(memory=4))
    values, failed = in_turn.evaluate(PRIME, np.tile(points, (5, 1)))
    assert (values[::2, 0].tolist(), failed) == ([PRIME // 2 + 1] * 5, [1, 3, 5, 7, 9])


def test_a_graph_without_room_for_a_copy_keeps_its_slots_and_its_values():
    program, outputs, points, expected = random_graph(70)
    tight, ample = (Tape.of(program, outputs, memory=memory) for memory in (1, None))
    assert tight.pruned(np.arange(3)).code.slots == tight.code.slots > ample.pruned(np.arange(3)).code.slots
    assert tight.pruned(np.arange(3)).evaluate(PRIME, points)[0].T.tolist() == expected[:3].tolist()


def test_a_graph_that_is_written_out_has_the_same_values():
    program, outputs, points, expected = random_graph(70)
    plain, values = program.written_out(outputs)
    assert np.array(plainly(plain, points[0].tolist(), PRIME))[values].tolist() == expected[:, 0].tolist()


def test_a_card_replays_a_graph(card):
    program, outputs, points, expected = random_graph(5)
    functions = functions_of(Tape.of(program, outputs), Runtime(device="gpu"))
    assert functions.pruned(np.arange(7)).values(PRIME, points).tolist() == expected[:7].tolist()
    assert functions.progress.counts["samples on the card"] == len(points)


def test_long_sums_of_extreme_residues_do_not_overflow(backend):
    assert PRIME <= kernel.MAX_LANE_PRIME
    extremes = [
        1,
        PRIME - 1,
        PRIME // 2,
        PRIME // 2 + 1,
        *(-pow(2, -bits, PRIME) % PRIME for bits in (52, 64)),
    ]
    lengths, points = [*range(1, 19), 65], list(product(extremes, repeat=2))
    edges = [[(0, 0)], [(0, 0), (1, 0)], *([(source, 1)] * n for source in (2, 3) for n in lengths)]
    cells = [(vertex, leaf) for vertex in range(4, 2 + len(edges)) for leaf in range(1 + (vertex > 22))]
    values, _ = Tape.of(*ending_in(ProgramBuilder(XY).build(), 2, edges, cells)).evaluate(
        PRIME, np.array(points, np.uint64)
    )
    assert values.tolist() == [[len(edges[v - 2]) * x * y % PRIME for v, _ in cells] for x, y in points]
