"""Building on finished directories: `air.merge`, and the keyword `from_` of `air.solve`."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Unpack

from air.api.advice import public
from air.api.given import Targets, asked
from air.api.options import Means, Place, one_of, running
from air.api.reduction import Reduction
from air.errors import UsageError
from air.family.integral import Integral
from air.jobs import joining
from air.jobs import solve as jobs
from air.jobs.reuse import reduce_from
from air.jobs.source import DEFAULT_FILE, Source
from air.reduce.request import Request
from air.runtime.display import duration_text
from air.runtime.progress import Progress
from air.store.directory import Directory
from air.store.record import StoreName
from air.wording import counted


@public
def merge(
    sources: Iterable[Place],
    *,
    directory: Place = ".",
    store: StoreName | None = None,
    **options: Unpack[Means],
) -> Reduction:
    """Join the results of several directories in one basis, as `air merge` does.

    The directories may have other targets, families, masters and forms. The first one decides the masters and
    the form, and none of them is changed.

    Args:
        sources: The finished directories.
        directory: Where the results go, and where a stopped call goes on.
        store: As for `solve`.
        **options: Those of `Means`.

    Returns:
        The `Reduction` of all their targets.

    Examples:
        >>> box = "examples/box_a/topology.yaml"
        >>> first = air.solve(box, ["B(2,0,1,0)"], directory="first")
        >>> second = air.solve(box, ["B(1,-1,1,0)"], directory="second", prefer="dots")
        >>> len(air.merge(["first", "second"], directory="merged"))
        2
    """
    began, path = perf_counter(), Path(directory)
    paths = [Path(sources)] if isinstance(sources, str | Path) else list(map(Path, sources))
    one_of("store", store, ("tree", "file"))
    if not paths:
        raise UsageError("name the directories to merge")
    with running(options) as (runtime, voice):
        voice.stage("topology")
        opened = [joining.opened_source(one, path) for one in paths]
        request, targets = joining.merged(opened)
        outcome = jobs.solve(path, request, targets, runtime, partial(reduce_from, opened), store)
    counts = f"{counted(outcome.targets, 'target')} in {counted(outcome.masters, 'master')}"
    voice.say(f"Merged {counts} in {duration_text(perf_counter() - began)}.", is_summary=True)
    return Reduction(Directory.open(path.absolute()))


def asked_from(
    path: Path, source: Source, targets: Targets | None, progress: Progress
) -> tuple[Request, list[Integral], jobs.Reduce]:
    """Return the request and the targets of a call that builds on a directory, and the way to their table."""
    earlier, here = joining.opened_source(path, source.directory), source.directory
    # Beside a topology that is given, the directory supplies the families that `auto` has found.
    if not (here and (Directory.exists(here) or (source.given is None and (here / DEFAULT_FILE).exists()))):
        source = source._replace(directory=path)
    request, wanted = asked(source, targets, progress)
    if request.form == "stages":
        raise UsageError("--form stages is found without the whole coefficients, and does not go with --from")
    joining.require_same_physics(earlier, request, "this run")
    if wanted is None:
        wanted = [*joining.all_targets(earlier), *joining.further_targets(earlier, request)]
        request = joining.with_definitions_of(earlier, request, wanted)
    return request, wanted, partial(reduce_from, [earlier])
