"""Exact melting in other processes, since python-flint holds the GIL. Run as a module, this is one of them.

A worker reads its share of a program from its parent, and writes one line `value text` for each output.
It is started afresh, not forked, so that it inherits no lock and no thread; and it ends at its first line
that nobody reads.
"""

import os
import pickle
import selectors
import subprocess
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import IO

from air.reconstruct.exact.values import exact_texts
from air.runtime.checkpoints import Checkpoints
from air.runtime.progress import Progress
from air.trace.program import Program

# -P: nothing is imported from the current folder.
COMMAND = [sys.executable, "-P", "-m", "air.reconstruct.exact.workers"]


def texts_from_workers(
    program: Program, shares: Sequence[Collection[int]], checkpoints: Checkpoints
) -> Iterator[tuple[int, bytes]]:
    """Yield the outputs of each share from a process of its own.

    What a process fails to deliver is left out.
    """
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        inlets = []
        for share in shares:
            with suppress(OSError):
                worker = subprocess.Popen(
                    COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
                )
                assert worker.stdin and worker.stdout
                stack.enter_context(worker)
                stack.callback(worker.kill)
                selector.register(worker.stdout, selectors.EVENT_READ, bytearray())
                inlets.append((worker.stdin, share))
        for inlet, share in inlets:
            with suppress(BrokenPipeError), inlet:
                pickle.dump((program, set(share), checkpoints.folder, checkpoints.prefix), inlet)
        while selector.get_map():
            for key, _ in selector.select():
                piece = os.read(key.fd, 1 << 20)
                if not piece:
                    selector.unregister(key.fileobj)
                key.data.extend(piece)
                if b"\n" in piece:
                    *lines, key.data[:] = key.data.split(b"\n")
                    for line in lines:
                        value, text = line.split(b" ")
                        yield int(value), bytes(text)


def _work(inlet: IO[bytes], outlet: IO[bytes]) -> None:
    program, outputs, *place = pickle.load(inlet)
    for value, text in exact_texts(program, outputs, Progress(), Checkpoints(*place)):
        outlet.write(b"%d %b\n" % (value, text))
        outlet.flush()


if __name__ == "__main__":
    _work(sys.stdin.buffer, sys.stdout.buffer)
