"""The pilot's first pass over the targets, which also settles whether it uses syzygies, or a joint top.

Syzygies keep dots from piling up, but with masses and many numerators their equations are so long that plain
seeds give a far shorter tape. Neither the rank nor the family alone tells which. So where the tape will be
long, a trial with plain seeds follows the pilot from level to level, until one of them is clearly ahead.
The measure is the number of terms that each has handed to subsectors, with which its tape will grow.

A joint top, as in kernel/pilot/joint_top.hpp, can halve the equations. It is compared with the sectors' own
eliminations, by the integrals that each leaves to the sectors below, and by its own steps.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from air import kernel
from air.reduce.pilot.checkpoints import PilotCheckpoints
from air.reduce.pilot.encoding import Encoding, Terms, burden
from air.reduce.pilot.supervision import SectorCount, within_memory
from air.reduce.pilot.thresholds import (
    CLEAR_LEAD,
    INTEGRALS_WORTH_A_JOINT_TOP,
    JOINT_EQUATIONS,
    JOINT_LEVELS,
    JOINT_STEPS,
    JOINT_THREADS,
    LEAST_LEAD,
    MOST_JOINT_EQUATIONS,
    STEPS_PER_BURDEN,
    TERMS_WORTH_A_TRIAL,
    TRIAL_EQUATIONS,
)
from air.runtime import Runtime

MakePilot: TypeAlias = Callable[[PilotCheckpoints | None, bool], kernel.Pilot]
"""The second argument says whether it may use syzygies."""


class FirstPass(NamedTuple):
    pilot: kernel.Pilot
    begun: Terms
    """The sum that has gone through the pilot's sectors. A joint top has made it of the given one."""
    reduced: Terms
    top: kernel.JointTop | None = None


def first_pass(
    make: MakePilot,
    whole: Terms,
    encoding: Encoding,
    checkpoints: PilotCheckpoints,
    count: SectorCount,
    runtime: Runtime,
    may_join: bool,
) -> FirstPass:
    """Select the equations for the sum `whole`."""

    def begun(syzygies: bool, purpose: str) -> kernel.Pilot:
        pilot = make(checkpoints, syzygies)
        pilot.report = count
        count.begin(purpose)
        pilot.begin(whole, True)
        return pilot

    pilot = begun(True, "reducing the targets")
    with within_memory(runtime, pilot, "the pilot"):
        if may_join and encoding.is_plain(whole):
            return _joined_if_shorter(pilot, whole, count, runtime)
        if not (encoding.has_choice(whole) and _is_plain_shorter(pilot, make, whole, runtime)):
            return FirstPass(pilot, whole, pilot.end())
    runtime.progress.count("seeded", pilot.equations())
    pilot = begun(False, "reducing the targets again, with plain seeds in place of syzygies")
    with within_memory(runtime, pilot, "the pilot"):
        return FirstPass(pilot, whole, pilot.end())


def _joined_if_shorter(pilot: kernel.Pilot, whole: Terms, count: SectorCount, runtime: Runtime) -> FirstPass:
    """Take the shallowest joint top that pays, if any does."""
    for levels in JOINT_LEVELS:
        top = kernel.JointTop(pilot, whole, levels)
        waiting = pilot.waiting(top.lines())
        # What waits may be targets, which nothing above can cancel.
        handed = len(waiting) - len(whole)
        # One thread does most of it, whereas all share the work that it saves.
        allowed = JOINT_EQUATIONS * handed * min(1, JOINT_THREADS / runtime.threads)
        if handed < INTEGRALS_WORTH_A_JOINT_TOP or top.equations() > min(allowed, MOST_JOINT_EQUATIONS):
            continue
        runtime.progress.stage("pilot")
        runtime.progress.describe("eliminating the highest sectors together", "sectors")
        plain = burden(waiting)
        try:
            # It seldom leaves under a third of the burden.
            rest = top.solve(min(JOINT_STEPS * handed, STEPS_PER_BURDEN * plain * 2 / 3))
        except (kernel.TooLargeError, MemoryError):
            rest = None
        runtime.progress.count("seeded", top.seeded())
        count.begin("reducing the targets")
        if rest is not None and burden(rest) + top.steps() / STEPS_PER_BURDEN < plain:
            pilot.clear_selection()
            return FirstPass(pilot, rest, pilot.reduce(rest, True), top)
    return FirstPass(pilot, whole, pilot.end())


def _is_plain_shorter(pilot: kernel.Pilot, make: MakePilot, whole: Terms, runtime: Runtime) -> bool:
    """Take the pilot down as far as it takes to tell."""
    trial, terms = None, 0
    try:
        for level in range(1, pilot.levels() + 1):
            is_top = not terms
            pilot.descend(level)
            if (terms := pilot.handed_on()) < TERMS_WORTH_A_TRIAL:
                continue
            if not trial:
                trial = make(None, False)
                trial.begin(whole, True)
            if not _keeps_ahead(trial, level, TRIAL_EQUATIONS * pilot.equations(), terms):
                return False
            if not is_top and CLEAR_LEAD * trial.handed_on() < terms:
                return _keeps_ahead(trial, pilot.levels(), terms, CLEAR_LEAD * terms)
        return trial is not None
    finally:
        runtime.progress.count("seeded", trial.equations() if trial else 0)


def _keeps_ahead(trial: kernel.Pilot, level: int, equations: int, terms: int) -> bool:
    """Return whether the trial reaches the level with so many equations in all, and far fewer terms."""
    trial.allow(equations - trial.equations())
    try:
        trial.descend(level)
    except (kernel.TooLargeError, MemoryError):
        return False
    return LEAST_LEAD * trial.handed_on() < terms
