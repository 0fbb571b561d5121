"""Fuzz every parser: `pip install atheris`, then `python tests/fuzz/run.py FOLDER --seconds 3600`.

The first byte of an input chooses the reader. FOLDER keeps the corpus, and one input for each distinct
traceback or hang; the exit status is 1 if there was any. Time is the processor's, so load makes no hangs.
"""

import argparse
import os
import resource
import signal
import sys
import time
import traceback
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))

with atheris.instrument_imports(include=["air"]):
    from fuzz.readers import READERS
    from fuzz.samples import SAMPLES

    from air.errors import AirError

HANG_SECONDS = 30
MEMORY = 4 * 2**30


class Hang(BaseException):
    """One input has used up its time."""


def _interrupt(*_: object) -> None:
    raise Hang


class Campaign:
    def __init__(self, folder: Path, seconds: float) -> None:
        self.folder = folder
        self.end = time.monotonic() + seconds
        self.readers = list(READERS.values())
        self.faults: set[str] = set()
        self.inputs = 0

    def __call__(self, data: bytes) -> None:
        if time.monotonic() > self.end:
            used = time.process_time()
            print(
                f"{self.inputs:,} inputs, {used:.0f} s of processor time, {len(self.faults)} faults",
                flush=True,
            )
            os._exit(bool(self.faults))
        self.inputs += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, HANG_SECONDS)
        try:
            self.readers[sum(data[:1]) % len(self.readers)](data[1:], self.folder / "files")
        except AirError:
            pass
        except (Exception, Hang) as error:
            self.report(error, data)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    def report(self, error: BaseException, data: bytes) -> None:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        fault = f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
        if fault not in self.faults:
            self.faults.add(fault)
            (self.folder / fault).write_bytes(data)
            print(
                f"FAULT {self.folder / fault}",
                *traceback.format_exception(error, limit=-6),
                sep="\n",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    corpus = arguments.folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, name in enumerate(READERS):
        for place, sample in enumerate(SAMPLES[name]):
            (corpus / f"{name}-{place}").write_bytes(bytes([number]) + sample.encode())
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGVTALRM, _interrupt)
    flags = ["-max_len=2048", "-timeout=900", f"-artifact_prefix={arguments.folder}/"]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], Campaign(arguments.folder, arguments.seconds))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
