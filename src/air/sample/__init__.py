"""A trace at many points."""

from air.runtime.progress import Progress
from air.sample.cpu import CpuSampler
from air.sample.sampler import Functions
from air.trace.tape import Tape


def functions_of(tape: Tape, threads: int, progress: Progress) -> Functions:
    """Return the tape's outputs with the sampler that evaluates them. Only here is a device chosen."""
    return Functions(tape, CpuSampler(), threads, progress)
