"""Sampled melting: numerators are interpolated prime after prime, until each holds at a fresh one."""

from collections.abc import Generator

import numpy as np

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct.costs import points_at_once
from air.reconstruct.expanded.interpolation import Ansatz, Round, Runner
from air.reconstruct.expanded.lifting import Check, Lifting
from air.sample.sampler import Functions, Numbers, Residues

_MOST_UNLUCKY_ROUNDS = 8


def is_tight(ansatz: Ansatz, lifting: Lifting, memory: int) -> bool:
    """Return whether the residues take so much of the memory that nothing else may linger in it."""
    return 4 * int(lifting.memory(ansatz.sizes, 1).sum()) > memory


class Reconstruction:
    """Reconstructs numerators. One that breaks its degree bounds, through bad luck, is left out."""

    def __init__(
        self,
        functions: Functions,
        lifting: Lifting,
        ansatz: Ansatz,
        runner: Runner,
        memory: int,
        threads: int,
    ) -> None:
        """The rounds are planned for so many `threads`."""
        self.functions, self.lifting, self.ansatz = functions, lifting, ansatz
        self.degree_bounds = lifting.degree_bounds
        self.runner, self.memory, self._threads = runner, memory, threads
        self._primes, self._points = 0, len(ansatz.exponents)

    def next_members(self, waiting: Numbers) -> Numbers:
        """Return the outputs of the next pass. They are neighbours, so that whole results complete."""
        return self._fitting(waiting, self._primes)

    def can_hold(self, members: Numbers) -> bool:
        """Return whether a pass that another run has chosen about fits into this run's memory."""
        return len(self._fitting(members, 0, 2)) == len(members)

    def _fitting(self, members: Numbers, primes: int, leeway: int = 1) -> Numbers:
        """Return the first of them that fit. Each shape has a bit for each point, in up to two grids."""
        cost = self.lifting.memory(self.ansatz.sizes[members], primes)
        cost[np.unique(self.ansatz.shapes[members], return_index=True)[1]] += self._points // 4
        return members[: max(int(np.searchsorted(np.cumsum(cost), leeway * self.memory)), 1)]

    def texts(self, members: Numbers, rng: RandomPoints) -> Generator[tuple[int, bytes], None, Numbers]:
        """Yield the texts of one pass, and return the members for which there turned out to be no room."""
        if len(members) < len(self.functions):
            self.ansatz.forget("grid", "exponents")
        self.functions.progress.count("passes", 1)
        members = members[np.argsort(self.ansatz.shapes[members], kind="stable")]
        ansatz, functions = self.ansatz.of(members), self.functions.pruned(members)
        postponed = members[:0]
        lifting = self.lifting
        lifting.clear()
        check: Check | None = None
        unlucky, tight = 0, is_tight(self.ansatz, lifting, self.memory)
        while len(members):
            try:
                check = check or self._check(ansatz, functions, rng)
                found = lifting.known_rounds(members) or self._rounds(members, ansatz, functions, check, rng)
                if found[0][0] is check:  # what is lifted must hold modulo a prime that had no part in it
                    check = self._check(ansatz, functions, rng)
            except kernel.UnluckyError:
                unlucky, check = unlucky + 1, None
                if unlucky > _MOST_UNLUCKY_ROUNDS:
                    raise
                continue
            fits = np.logical_and.reduce([lifting.add(ansatz, *pair) for pair in found])
            del found
            if tight:
                kernel.return_freed_memory()
            functions.progress.count("primes", max(len(lifting) - self._primes, 0))
            self._primes = max(self._primes, len(lifting))

            numbers, finished = members.data, []
            for position, text in lifting.texts(members, ansatz, functions, check, self.memory):
                finished.append(position)
                yield numbers[position], text
            is_open = fits.copy()
            is_open[finished] = False
            cost = int(lifting.memory(ansatz.sizes[is_open], len(lifting) + 1).sum())
            if cost > self.memory and is_open.sum() > 1:
                later = is_open & (members > np.median(members[is_open]))
                postponed, is_open = np.append(postponed, members[later]), is_open & ~later
            if not is_open.all():
                kept = np.flatnonzero(is_open)
                lifting.keep(kept, ansatz.sizes[kept])
                members, ansatz, functions = members[kept], ansatz.of(kept), functions.pruned(kept)
                check = Check(check.prime, check.point, check.values[kept])
            if len(members):
                ansatz = lifting.next_ansatz(members, ansatz, check)
        return postponed

    def _rounds(
        self, members: Numbers, ansatz: Ansatz, functions: Functions, check: Check, rng: RandomPoints
    ) -> list[tuple[Check, Residues]]:
        """Do the next rounds. The first takes the prime of `check`, if it must be compared with that."""
        used = [check] if self.lifting.needs_check() else []
        used += [self._check(ansatz, None, rng) for _ in range(len(used), self._rounds_at_once(ansatz))]
        found = self.runner([self._round(members, ansatz, functions, one, rng) for one in used], functions)
        return list(zip(used, found, strict=True))

    def _rounds_at_once(self, ansatz: Ansatz) -> int:
        """Return how many primes to take together, because a small grid leaves many threads idle."""
        points = points_at_once(self._threads, bool(self.functions.main.program.graph))
        count = min(self.lifting.most_rounds(), points // len(ansatz.exponents))
        has_room = (
            count > 1 and self.lifting.memory(ansatz.sizes, len(self.lifting) + 2 * count).sum() < self.memory
        )
        return count if has_room else 1

    def _check(self, ansatz: Ansatz, functions: Functions | None, rng: RandomPoints) -> Check:
        prime, degree_bounds = ansatz.draw_prime(rng, len(self.lifting)), self.degree_bounds
        point = degree_bounds.origin[None].copy()
        point[0, degree_bounds.variables] = roots = rng.point(len(degree_bounds.variables), prime)
        powers = [
            pow(root, stride, prime)
            for root, stride in zip(roots, degree_bounds.strides.tolist(), strict=True)
        ]
        values = np.empty(0, dtype=np.uint64) if functions is None else functions.values(prime, point).ravel()
        return Check(prime, powers, values)

    def _round(
        self,
        members: Numbers,
        ansatz: Ansatz,
        functions: Functions,
        check: Check,
        rng: RandomPoints,
    ) -> Round:
        nodes = ansatz.draw_nodes(rng, check.prime)
        finisher = self.lifting.finisher(members, functions, check, rng)
        return Round(members, ansatz, *self.degree_bounds.axes, check.prime, nodes, check.point, finisher)
