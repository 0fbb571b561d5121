"""Rounds of the sampled melter on a Dask cluster. Only --scheduler imports this.

The workers sample chunks of points and interpolate parts of the members. In between, the samples pass from
worker to worker, in a piece for each chunk and part. The client sends the tape and gets back the residues,
or with `--form apart` the finished texts.
"""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from math import isqrt
from operator import getitem, itemgetter
from secrets import token_hex
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from air.reconstruct.cluster import tasks
from air.reconstruct.expanded.interpolation import Round
from air.reconstruct.expanded.resuming import SavedRound, chunk_name, chunks_of
from air.runtime import Runtime
from air.runtime.checkpoints import Checkpoints, interval
from air.sample.dask import Link, connected, hold
from air.sample.sampler import Clearing, Functions, Residues
from air.trace.program import Program

# A piece costs the scheduler about as long as this many terms take to interpolate, and to finish.
_TERMS_PER_PIECE, _TERMS_PER_FINISHED_PIECE = 1 << 15, 1 << 11


class Cluster:
    """Does the rounds of one tape on a cluster, as `run_here` does on this machine."""

    def __init__(self, link: Link, tape: tasks.Source) -> None:
        self._link, self._client, self._progress = link, link.client, link.progress
        self._name, self._rounds = tape.name, 0
        self._tape = self._send(tape)

    def _send(self, data: tasks.Source | tasks.Order) -> Any:
        buffers: list[pickle.PickleBuffer] = []
        size = len(pickle.dumps(data, protocol=5, buffer_callback=buffers.append))
        self._progress.count("bytes sent", size + sum(buffer.raw().nbytes for buffer in buffers))
        return self._client.submit(hold, data, key=data.name)

    def run(self, works: Sequence[SavedRound], functions: Functions) -> list[Residues]:
        return [self._run(work, functions, checkpoints) for work, checkpoints in works]

    def _run(self, work: Round, functions: Functions, checkpoints: Checkpoints) -> Residues:
        with self._link.talking():
            self._progress.stage("sampling", len(work.ansatz.exponents))
            threads = self._link.threads()
            chunks = chunks_of(work, functions, checkpoints, threads)
            self._rounds += 1
            order = tasks.Order(f"{self._name}-{self._rounds}", work, _borders(work, len(chunks), threads))
            sampled, parts = self._submit(order, chunks, checkpoints)
            self._await_samples(sampled, checkpoints)
            del sampled
            return self._gather(order, parts)

    def _submit(
        self, order: tasks.Order, chunks: Sequence[range], checkpoints: Checkpoints
    ) -> tuple[dict[range, Any], list[Any]]:
        """Return the futures of the chunks that have no checkpoint, and of the parts."""
        client, count = self._client, len(order.borders) - 1
        pieces: dict[range, Sequence[Any]] = {}
        for chunk in chunks:
            if saved := checkpoints.load(chunk_name(chunk)):
                pieces[chunk] = tasks.pieces(saved["values"], order.work.ansatz, chunk, order.borders, 0)
                self._progress.count("bytes sent", saved["values"].nbytes)
                self._progress.advance(len(chunk))
        missing = [chunk for chunk in chunks if chunk not in pieces]
        shared = {"tape": self._tape, "order": self._send(order)}

        def keys(kind: str, size: int) -> list[tuple[str, int]]:
            return [(f"{kind}-{order.name}", k) for k in range(size)]

        sampled = client.map(tasks.sample, missing, key=keys("sample", len(missing)), **shared)
        sources = [future for future in sampled for _ in range(count)]
        cut = client.map(
            getitem, sources, [*range(count)] * len(sampled), key=keys("piece", len(sources)), priority=1
        )
        pieces |= {chunk: cut[k * count : (k + 1) * count] for k, chunk in enumerate(missing)}
        taken = [[pieces[chunk][part] for chunk in chunks] for part in range(count)]
        starts = [chunk.start for chunk in chunks]
        parts = client.map(
            tasks.interpolate, range(count), taken, key=keys("interpolate", count), starts=starts, **shared
        )
        return dict(zip(missing, sampled, strict=True)), parts

    def _await_samples(self, sampled: dict[range, Any], checkpoints: Checkpoints) -> None:
        """Wait for the samples. Samples come to the client only in a round that is too long to lose."""
        chunks, unsaved, due = list(sampled), [], monotonic() + interval()
        for position in self._link.finished(list(sampled.values())):
            unsaved.append(chunks[position])
            self._progress.advance(len(chunks[position]))
            self._progress.count("samples", len(chunks[position]))
            while unsaved and checkpoints.folder and monotonic() >= due:
                chunk = unsaved.pop()
                values = np.concatenate([samples for samples, _ in self._link.result(sampled[chunk])])
                self._progress.count("bytes received", values.nbytes)
                self._progress.count("bytes of saved samples", values.nbytes)
                checkpoints.save(chunk_name(chunk), {"values": values})
                if not unsaved:
                    checkpoints.flush()

    def _gather(self, order: tasks.Order, parts: Sequence[Any]) -> Residues:
        self._progress.stage("interpolation", len(parts))
        if order.work.finisher:
            return np.concatenate([result for _, result in sorted(self._results(parts), key=itemgetter(0))])
        offsets = np.concatenate([[0], np.cumsum(order.work.ansatz.sizes)])
        terms, members = int(offsets[-1]), len(offsets) - 1
        found = np.empty(terms + members, dtype=np.uint64)
        for part, residues in self._results(parts):
            begin, end = order.borders[part : part + 2]
            found[offsets[begin] : offsets[end]] = residues[: begin - end]
            found[terms + begin : terms + end] = residues[begin - end :]
        return found

    def _results(self, parts: Sequence[Any]) -> Iterator[tuple[int, Residues]]:
        for part in self._link.finished(parts):
            result, steps = self._link.result(parts[part])
            self._progress.count("bytes received", result.nbytes)
            self._progress.count("multiply-adds", steps)
            self._progress.advance()
            yield part, result


def _borders(work: Round, chunks: int, threads: int) -> list[int]:
    """Cut the numerators into parts of about equal size.

    More of them interpolate faster, but make more pieces.
    """
    ends = np.cumsum(work.ansatz.sizes)
    terms = _TERMS_PER_FINISHED_PIECE if work.finisher else _TERMS_PER_PIECE
    count = min(max(isqrt(int(ends[-1]) // (chunks * terms)), 2), 2 * threads)
    inner = np.searchsorted(ends, ends[-1] * np.arange(1, count) // count)
    return sorted({0, *inner.tolist(), len(ends)})


@contextmanager
def cluster_for(
    runtime: Runtime, program: Program, outputs: NDArray[np.uint32], clearing: Clearing
) -> Iterator[Cluster]:
    assert runtime.scheduler
    tape = tasks.Source(f"air-{token_hex(8)}", program, outputs, clearing, runtime.device)
    with connected(runtime.scheduler, runtime.progress) as link:
        with link.talking():
            cluster = Cluster(link, tape)
        runtime.progress.count("bytes received", 0)
        yield cluster
        # All results are in, so it is no failure if the cluster has gone by now.
        with suppress(Exception):
            link.client.run(tasks.forget, tape.name, on_error="ignore")
