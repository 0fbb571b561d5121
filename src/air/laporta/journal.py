"""What a long substitution has worked out, kept on disk. Each checkpoint has what is new since the last."""

import os
from collections.abc import Callable
from functools import cache
from time import monotonic
from typing import TypeAlias

from air.family.integral import Integral
from air.laporta.coefficients import Coefficients, Entry
from air.runtime.array_file import from_json, to_json
from air.runtime.checkpoints import Checkpoints, digest, interval
from air.store.map_file import integral_from_text
from air.store.tree import Terms

Vector: TypeAlias = dict[Integral, Entry]
Subject: TypeAlias = tuple[str, int | Terms]
"""What a vector is the value of: a kind, and the number of a mask or the terms of a sum."""


class Journal:
    """Keeps vectors in checkpoints of one tree and one arithmetic. `explicit` reads a canonical text."""

    def __init__(
        self, checkpoints: Checkpoints, arithmetic: Coefficients, explicit: Callable[[str], Entry]
    ) -> None:
        self._checkpoints, self._arithmetic, self._explicit = checkpoints, arithmetic, explicit
        self._integral = cache(integral_from_text)
        self._kept: dict[str, str] = {}
        self._unsaved: list[tuple[Subject, Vector]] = []
        # Each names its successor, so none is ever read after another than the one that it was made after.
        self._next = "first"
        while arrays := checkpoints.load(self._next):
            self._kept.update(from_json(arrays["vectors"]))
            arithmetic.take_up(arrays)
            self._next = from_json(arrays["next"])
        self._since, self._interval = monotonic(), interval()

    def __contains__(self, subject: Subject) -> bool:
        return bool(self._kept) and _name(subject) in self._kept

    def recall(self, subject: Subject) -> Vector | None:
        if not self._kept or (line := self._kept.get(_name(subject))) is None:
            return None
        words = iter(line.split("\t") if line else ())
        return {
            self._integral(name): Entry(int(residue, 16), None, text) if residue else self._explicit(text)
            for name, residue, text in zip(words, words, words, strict=True)
        }

    def note(self, subject: Subject, vector: Vector) -> Vector:
        if self._checkpoints.folder:
            self._unsaved.append((subject, vector))
            if monotonic() - self._since >= self._interval:
                self._save()
        return vector

    def finish(self) -> None:
        """Save all that a resumed run has done, or else the next one might record another program."""
        if self._unsaved and (self._next != "first" or monotonic() - self._since >= self._interval / 2):
            self._save()
        self._unsaved.clear()
        self._kept.clear()

    def _save(self) -> None:
        name, following = cache(str), os.urandom(8).hex()
        vectors = {
            _name(subject): "\t".join(
                [
                    f"{name(integral)}\t{hex(one.residue) if one.value is None else ''}\t{one.text}"
                    for integral, one in vector.items()
                ]
            )
            for subject, vector in self._unsaved
        }
        arrays = {"vectors": to_json(vectors), "next": to_json(following), **self._arithmetic.news()}
        self._checkpoints.write(self._next, arrays)
        self._next, self._unsaved, self._since = following, [], monotonic()


def _name(subject: Subject) -> str:
    kind, which = subject
    return f"{kind}{which if isinstance(which, int) else digest(which)}"
