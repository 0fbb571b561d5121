"""Check RESULTS against their checksums and against a fresh elimination, and remake what fails."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from air.errors import AirError
from air.family.integral import Integral
from air.family.topology import Topology
from air.jobs.masks import full_results
from air.jobs.solve import adopt, complete, remembered_options, with_earlier_definitions, withdraw
from air.options import Options
from air.progress import Progress
from air.solver.check import wrong_results
from air.store.directory import Directory, Row, canonical_order
from air.store.ledger import PENDING, STALE, ZERO


class Verdict(NamedTuple):
    checked: int
    faults: list[tuple[Integral, str]]
    """After a repair, those that were mended."""


def verify(path: Path, options: Options, progress: Progress) -> Verdict:
    directory = Directory.open(path)
    options = remembered_options(path, options, None, None)
    targets = directory.targets()
    if not targets:
        raise AirError(f"{path.absolute()} holds no results yet: `air status` says what to run")
    if left := len(directory.fates) - len(targets):
        progress.notice(f"{left:,} targets are not reduced yet, and are not checked")
    return Verdict(
        len(targets),
        _faults(
            directory, with_earlier_definitions(directory, directory.topology), targets, options, progress
        ),
    )


def repair(path: Path, options: Options, progress: Progress) -> Verdict:
    options = remembered_options(path, options, None, None)
    with Directory.writing(path, Directory.open(path).topology, {}) as directory:
        try:
            adopt(directory)
        except AirError:
            directory.recover_fates()
            progress.notice("the list of targets was lost, and is made again from the files in RESULTS")
        topology, targets = with_earlier_definitions(directory, directory.topology), directory.targets()
        faults = _faults(directory, topology, targets, options, progress)
        if not faults and not directory.targets(STALE):
            if not targets:
                raise AirError(f"{path.absolute()} holds no results yet: `air status` says what to run")
            return Verdict(len(targets), [])
        withdraw(directory, [target for target, _ in faults])
        remade = directory.targets(STALE)
        complete(directory, topology, [], options, progress, directory.state.get("results_by", "solve"))
        for target, reason in _faults(directory, topology, remade, options, progress):
            raise AirError(f"{target} was made again, and still fails: {reason}")
        return Verdict(len(directory.fates) - len(directory.targets(PENDING)), faults)


def _faults(
    directory: Directory,
    topology: Topology,
    targets: Sequence[Integral],
    options: Options,
    progress: Progress,
) -> list[tuple[Integral, str]]:
    faults: dict[Integral, str] = {}

    def intact_rows() -> Iterator[Row]:
        masked = []
        for target in targets:
            try:
                terms = [] if directory.fates[str(target)] == ZERO else directory.raw_result(target)
            except AirError as error:
                damage = directory.damage(target)
                faults[target] = f"{directory.result_path(target)} {damage}" if damage else str(error)
                continue
            if any(b"f[" in coefficient for _, coefficient in terms):
                masked.append(target)
            else:
                yield target, terms
        for target, full in full_results(directory, masked) if masked else ():
            yield target, [(master, coefficient.encode()) for master, coefficient in full]

    wrong = wrong_results(topology, intact_rows(), options, progress)
    return sorted((dict(wrong) | faults).items(), key=lambda fault: canonical_order(fault[0]))
