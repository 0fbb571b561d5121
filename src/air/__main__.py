"""The process that runs one of AIR's commands."""

import atexit
import gc
import mmap
import os
import signal
import sys
import threading
import time
from contextlib import nullcontext, suppress
from importlib import import_module

from air.errors import OUT_OF_MEMORY, FaultError, is_out_of_memory

_GRACE_SECONDS = 1.5
_LEAST_ROOM, _RESERVE = 16 << 20, 4 << 20


def run() -> None:
    run_command("air.cli", "air")


def run_command(module: str, program: str) -> None:
    """Run the click command `main` of `module`, as the whole of this process."""
    # Tuples and lists are made by the million, and hardly any of them in cycles.
    gc.set_threshold(100_000)
    status = None
    _hold_closed_streams()

    @atexit.register
    def leave() -> None:
        """End the process once its threads and other handlers are done.

        Python would go on to take every module apart, which no one needs.
        """
        if isinstance(status, int):
            with suppress(OSError, ValueError):  # its usual way out reports these
                sys.stderr.flush()
                with suppress(OSError) if status else nullcontext():  # the failure has been reported
                    sys.stdout.flush()
                os._exit(status)

    try:
        # A thread that runs out of memory as it starts would be waited for without end.
        mmap.mmap(-1, _LEAST_ROOM).close()
        # The reserve is given back in time to report that memory has run out.
        with mmap.mmap(-1, _RESERVE):
            _watch_signals(program)
            import_module(module).main(prog_name=program)
    except SystemExit as end:
        status = end.code
        raise
    except Exception as error:
        status = 1
        sys.exit(_report(program, error))


# CPython keeps frames in chunks of 16 KiB, and maps a fresh one whenever a call crosses the end of the last.
# Nested imports did that 800 times. A frame of 256 KiB gets a chunk of twice that, and the others fit.
run_command.__code__ = run_command.__code__.replace(co_stacksize=1 << 15)


def _hold_closed_streams() -> None:
    """Keep files of ours from getting the number of a closed stream. To read or write one still fails."""
    for name, mode, access in (
        ("stdin", "r", os.O_WRONLY),
        ("stdout", "w", os.O_RDONLY),
        ("stderr", "w", os.O_WRONLY),
    ):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode))


def _watch_signals(program: str) -> None:
    """End the process soon after Ctrl-C or SIGTERM, even in a long step that does not look for them.

    That is no worse than a kill, which every command is made to survive.
    """
    source, sink = os.pipe()
    os.set_blocking(sink, False)

    def watch() -> None:
        while (number := os.read(source, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(_GRACE_SECONDS)
        cursor = "\x1b[?25h\n" * os.isatty(2)  # the progress bar has hidden it
        with suppress(OSError):
            os.write(2, f"{cursor}{program}: stopped; run the same command again to go on\n".encode())
        os._exit(128 + number)

    with suppress(RuntimeError):  # the limits leave no room for a thread
        threading.Thread(target=watch, daemon=True).start()
        signal.set_wakeup_fd(sink, warn_on_full_buffer=False)


def _report(program: str, error: Exception) -> str:
    """Return the last words of a process that has met an error which no command expects."""
    if is_out_of_memory(error):
        return f"{program}: {OUT_OF_MEMORY}"
    sys.excepthook(type(error), error, error.__traceback__)
    return f"{program}: {FaultError(repr(error))}"


if __name__ == "__main__":
    run()
