"""The pilot's first pass over the targets, which also settles whether it uses syzygies.

Syzygies keep dots from piling up, but with masses and many numerators their equations are so long that plain
seeds give a far shorter tape. Neither the rank nor the family alone tells which. So where the tape will be
long, plain seeds are tried as well, for a small share of what that tape would cost.
"""

from collections.abc import Callable
from typing import TypeAlias

from air import kernel
from air.pilot.checkpoints import PilotCheckpoints
from air.pilot.encoding import Encoding, Terms
from air.pilot.supervision import SectorCount, within_memory
from air.runtime import Runtime

MakePilot: TypeAlias = Callable[[PilotCheckpoints | None, bool], kernel.Pilot]
"""The second argument says whether it may use syzygies."""

# The trial may seed one equation for so many terms that the syzygies hand to subsectors, and in all no more
# than they did.
_TERMS_PER_EQUATION = 10
_TERMS_WORTH_A_TRIAL = 500_000


def first_pass(
    make: MakePilot,
    whole: Terms,
    encoding: Encoding,
    checkpoints: PilotCheckpoints,
    count: SectorCount,
    runtime: Runtime,
) -> tuple[kernel.Pilot, Terms]:
    """Return a pilot that has selected the equations for the sum `whole`, and what it reduces that to."""

    def reduced(pilot: kernel.Pilot, purpose: str) -> Terms:
        pilot.report_to(count)
        count.begin(purpose)
        return pilot.reduce(whole, True)

    def is_plain_shorter(terms: int, seeded: int) -> bool:
        trial = make(None, False)
        trial.allow(min(seeded, terms // _TERMS_PER_EQUATION))
        try:
            reduced(trial, "trying plain seeds in place of syzygies")
            return trial.handed_on() < terms
        except (kernel.TooLargeError, MemoryError):
            return False
        finally:
            runtime.progress.count("seeded", trial.equations())

    pilot = make(checkpoints, True)
    with within_memory(runtime, pilot, "the pilot"):
        left, terms = reduced(pilot, "reducing the targets"), pilot.handed_on()
        is_open = terms >= _TERMS_WORTH_A_TRIAL and encoding.has_choice(whole)
        if not (is_open and is_plain_shorter(terms, pilot.equations())):
            return pilot, left
    runtime.progress.count("seeded", pilot.equations())
    pilot = make(checkpoints, False)
    with within_memory(runtime, pilot, "the pilot"):
        return pilot, reduced(pilot, "reducing the targets again, with plain seeds")
