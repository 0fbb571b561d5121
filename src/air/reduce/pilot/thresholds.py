"""The ranks and sizes at which the pilot changes its seeds. They decide what a reduction costs, and no
result.

Those within one sector stand at the top of kernel/pilot/high_rank.cpp.
"""

from air.family.topology import Family

FAR_RANK = 9
"""From here on it costs less to seed a sector than to map its integrals, whose images fill whole layers.

On five families of two and three loops the two ways were within a factor of two at the ranks 7 to 10.
"""
LONG_IMAGE = 50
"""A dotted integral whose image may have more terms sheds numerators in its own sector before it is mapped.

At three and four loops 20 and 100 gave tapes within a tenth of each other.
"""
TUBE_RANK = 11
"""From here on a target gets a tube of seeds, and not whole layers. It is the kernel's kFarRank."""
NO_RANK = 1 << 30

TERMS_WORTH_A_TRIAL = 500_000
"""A pilot that has handed on fewer has a short tape, whatever its seeds."""
TRIAL_EQUATIONS = 2
"""The trial may seed so many equations for each of the pilot's: a plain one takes a sixth of the time."""
# Plain seeds lose ground on the way down, as their dots pile up. So their trial must stay ahead by the first
# factor, and may run on alone if it is ahead by the second below the top level.
LEAST_LEAD, CLEAR_LEAD = 2, 8

INTEGRALS_WORTH_A_JOINT_TOP = 10_000
"""Where the highest sectors hand fewer down, the targets take about a second at most."""
JOINT_LEVELS = 2, 3
"""The depths that are tried. A fourth level took twenty times as long as three."""
STEPS_PER_BURDEN = 30
"""So many multiply-adds of its elimination lengthen the tape as much as a unit of the burden that it leaves.

Its unknowns hold nearly all masters. On four families of three and four loops this was 10 to 40.
"""
MOST_JOINT_EQUATIONS = 1_500_000
"""Its memory grows faster than its equations: half a million took under 1 GB, and 3.8 million over 7 GB."""
JOINT_EQUATIONS, JOINT_THREADS = 3, 4
"""A joint top may seed so many equations for each of those integrals, and fewer with more threads than that.

Targets that fill their layers mostly need about two.
"""
JOINT_STEPS = 10_000
"""It gives up after so many multiply-adds for each of those integrals: half of what these cost below."""

LONG_TAPE = 1 << 23
"""From so many multiply-adds on, the substitutions stay a graph.

The slots of such a tape outgrow the caches, and then both forms were measured to replay equally fast.
"""


def syzygy_rank(family: Family) -> int:
    """Return the rank from which syzygies pay, as measured.

    Up to two loops those of low degree reduce all numerators. With more they do not, and only serve in tubes.
    At rank 3 they gave 0.5 to 0.9 of the tape on massless families, and 0.7 to 1.1 with masses.
    """
    # There are L(L-1)/2 more IBPs than indices.
    few_loops = len(family.momenta.loops) <= 2 if family.momenta else len(family.templates) <= family.size + 1
    return 3 if few_loops else TUBE_RANK
