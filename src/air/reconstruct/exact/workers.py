"""Exact melting in other processes, since python-flint holds the GIL. Run as a module, this is one of them.

A worker reads one job after the other from its parent. It writes a line `value text` for each output, and
then an empty line. It is started afresh, not forked, so that it inherits no lock and no thread;
and it ends at its first line that nobody reads.
"""

import os
import pickle
import selectors
import subprocess
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, suppress
from io import BufferedReader
from itertools import islice
from typing import IO, cast

from air.reconstruct.exact.values import exact_texts
from air.runtime.checkpoints import Checkpoints
from air.runtime.progress import Progress
from air.trace.program import Program

# -P: nothing is imported from the current folder.
COMMAND = [sys.executable, "-P", "-m", "air.reconstruct.exact.workers"]


Job = tuple[Program, Collection[int], Checkpoints]
"""Some outputs of a program."""


def texts_from_workers(jobs: Sequence[Job], processes: int) -> Iterator[tuple[int, int, bytes]]:
    """Yield the number of a job with each of its outputs and their texts. The jobs are begun in their order.

    What a process fails to deliver is left out.
    """
    waiting, held = iter(enumerate(jobs)), dict[IO[bytes], int]()

    def feed(inlet: IO[bytes]) -> None:
        with suppress(BrokenPipeError):
            for held[inlet], (program, outputs, checkpoints) in islice(waiting, 1):
                pickle.dump((program, set(outputs), checkpoints.folder, checkpoints.prefix), inlet)
                return inlet.flush()
        with suppress(BrokenPipeError):
            inlet.close()

    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for _ in range(processes):
            with suppress(OSError):
                worker = subprocess.Popen(
                    COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
                )
                assert worker.stdin and worker.stdout
                stack.enter_context(worker)
                stack.callback(worker.kill)
                selector.register(worker.stdout, selectors.EVENT_READ, (worker.stdin, bytearray()))
        for key in selector.get_map().values():
            feed(key.data[0])
        while selector.get_map():
            for key, _ in selector.select():
                piece, (inlet, rest) = os.read(key.fd, 1 << 20), key.data
                if not piece:
                    selector.unregister(key.fileobj)
                rest.extend(piece)
                if b"\n" in piece:
                    *lines, rest[:] = rest.split(b"\n")
                    for line in lines:
                        if not line:
                            feed(inlet)
                            continue
                        value, text = line.split(b" ")
                        yield held[inlet], int(value), bytes(text)


def _work(inlet: BufferedReader, outlet: IO[bytes]) -> None:
    while inlet.peek(1):
        program, outputs, *place = pickle.load(inlet)
        for value, text in exact_texts(program, outputs, Progress(), Checkpoints(*place)):
            outlet.write(b"%d %b\n" % (value, text))
            outlet.flush()
        outlet.write(b"\n")
        outlet.flush()


if __name__ == "__main__":
    _work(cast(BufferedReader, sys.stdin.buffer), sys.stdout.buffer)
