"""Target lists. The topology comes back with what the targets need: named sums and partial fractions."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.amplitude.passage import CONTINUATION, Passage
from air.formats.read.integrals import split_integral
from air.formats.read.sums import read_entry, sum_names, sum_text, symbol_notices, with_integrals, with_sums
from air.formats.read.text import clean, read_text
from air.reduce.request import Problem
from air.wording import listed, quoted


def read_targets(path: Path | str, problem: Problem) -> tuple[Problem, list[Integral]]:
    """The targets in the file's order, each once."""
    return parse_targets(read_text(path), problem, str(path))


def parse_targets(text: str, problem: Problem, where: str = "targets") -> tuple[Problem, list[Integral]]:
    from air.formats.read.target_text import scan_targets

    loops = {name for one in problem.families.values() if one.momenta for name in one.momenta.loops}
    loops -= set(problem.field.symbols)
    scan = scan_targets(clean(text), problem.sizes, sum_names(problem.definitions), where, loops)
    if not scan.targets:
        raise AirError(f"{where}: holds no integral of {listed(problem.sizes)}")
    _check_problem_numbers(scan.targets, problem, where)
    notices = []
    if scan.picked:
        notices.append(
            f"{where}: each integral in {listed(scan.picked)} is a target of its own; "
            f"to reduce only the sum, which is cheaper, write `{scan.picked[0]}: ...`"
        )
    if scan.foreign:
        notices.append(
            f"{where}: {listed(sorted(scan.foreign))} is no family of the topology, and was passed over"
        )
    notices += [
        f"{where}, line {line}: {quoted(title)} is taken for a title" for title, line in scan.titles[:3]
    ]
    if unused := [line for _, line in scan.titles[3:] + scan.passed]:
        notices.append(f"{where}: no integral in line {listed(sorted(unused))}, which was passed over")
    problem, targets = _add(
        problem, (Passage(text, where, scan.text, line) for text, line in scan.targets), where
    )
    return replace(problem, notices=(*problem.notices, *notices)), targets


def add_targets(
    problem: Problem, texts: Iterable[str], stored: bool = False
) -> tuple[Problem, list[Integral]]:
    """Read texts that each are an integral, the name of a sum, or `name = sum`.

    Those that a directory has `stored` come from `definition_texts`.
    """
    passages = (Passage(CONTINUATION.sub("", clean(text)), "targets") for text in texts)
    return _add(problem, passages, "targets", stored)


def definition_texts(problem: Problem) -> list[str]:
    """What `add_targets` needs to restore `definitions` to a topology built anew from its document."""
    family, size = next((name, family.size) for name, family in problem.families.items())
    nothing = f"0*{Integral(family, (0,) * size)}"
    return [
        str(key) if key.indices else f"{key} = {sum_text(terms) or nothing}"
        for key, terms in problem.definitions.items()
    ]


def _add(
    problem: Problem, passages: Iterable[Passage], source: str, stored: bool = False
) -> tuple[Problem, list[Integral]]:
    entries = list(map(read_entry, passages))
    wider, targets = with_integrals(with_sums(problem, entries, stored), entries)
    notices = symbol_notices(wider, problem.field.symbols, problem.structures, source)
    if new := sorted({*wider.field.symbols} - {*problem.field.symbols, *wider.structures}):
        notices.insert(
            0, f"{source}: {listed(new)} taken as further symbols; the topology does not hold them"
        )
    return replace(wider, notices=(*wider.notices, *notices)), targets


def _check_problem_numbers(targets: Sequence[tuple[str, int]], problem: Problem, where: str) -> None:
    """With one family any of FIRE's problem numbers means it, but two different ones cannot."""
    numbered = (split_integral(text) for text, _ in targets if "{" in text)
    numbers = {spelled[0] for spelled in numbered if spelled and spelled[0] and spelled[0].isdigit()}
    if len(numbers) > len(problem.sizes):
        raise AirError(
            f"{where}: holds FIRE's problems {listed(sorted(numbers))}, "
            f"but the topology has only {listed(problem.sizes)}"
        )
