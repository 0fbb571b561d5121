"""The equations behind a reduction, for another solver."""

from __future__ import annotations

from typing import Unpack

from air.api.advice import public
from air.api.given import Targets, noticed_targets
from air.api.options import Choices, Place, delivered, output_of, running, source_of
from air.family.integral import Integral
from air.jobs.export import selected_equations, whole_request
from air.jobs.source import Given, Source


@public
def equations(
    topology: Given = None,
    targets: Targets | None = None,
    *,
    directory: Place | None = ".",
    file: Place | None = None,
    **options: Unpack[Choices],
) -> str | None:
    """Return the equations that the pilot selects for the targets, for another solver, or write them.

    Args:
        topology: As for `solve`.
        targets: As for `solve`. By default they are the directory's, or else the topology's.
        directory: A reduction directory, which is only read.
        file: The file to write.
        **options: Those of `Choices`.

    Examples:
        >>> "B(2,0,1,0)" in air.equations("examples/box_a/topology.yaml", ["B(2,0,1,0)"])
        True
    """
    source, output = source_of(topology, directory, options), output_of(file)
    with running(options, Choices) as (runtime, voice):
        request, known = source.resolve(voice), list[Integral]()
        if store := Source(source.given, source.directory).store(voice):
            request, known = whole_request(store, request), store.targets()
        request, wanted = (request, known) if targets is None else noticed_targets(request, targets, voice)
        return delivered(selected_equations(request, wanted, runtime), output)
