"""The exceptions that a user has to read."""

import errno
import os

OUT_OF_MEMORY = "out of memory: raise the job's limit or `ulimit -v`, or lower --memory or -j, and run again"


class AirError(Exception):
    """A fault in the input or the surroundings. The message names the file, the place and the cause."""


class UsageError(AirError):
    """Options do not go together, or one has a bad value. A command then exits with 2."""


class BusyError(AirError):
    """Another process is writing in the directory."""


class FaultError(AirError):
    """A check of AIR's own work has failed. The message gives the seed that replays the run."""

    def __str__(self) -> str:
        return (
            f"{super().__str__()}. This is a fault of AIR, not of your input; please report it. {_replay()}"
        )


class SingularError(AirError):
    """Something has failed at several random points in a row, which is too often to be bad luck."""

    def __str__(self) -> str:
        advice = "check the kinematics and the fixed values, and if they are regular, report a fault of AIR"
        return f"{super().__str__()} at every point tried; {advice}. {_replay()}"


def _replay() -> str:
    from air.runtime.seed import REPLAY

    return REPLAY


def is_out_of_memory(error: BaseException | None) -> bool:
    """Return whether memory has run out. Under `ulimit -v` a library or a thread may be the first to fail."""
    signs = "failed to map segment", "cannot allocate memory", "can't start new thread"
    while error is not None:
        if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in signs):
            return True
        if isinstance(error, RuntimeError) and os.strerror(errno.EAGAIN) in str(error):  # the kernel's thread
            return True
        error = error.__cause__ or error.__context__
    return False
