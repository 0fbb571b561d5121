"""One result or mask as text. It must answer at once, so it loads no algebra for a result that stands."""

import re

from air.algebra.legs import Legs
from air.errors import AirError, UsageError
from air.family.integral import Integral
from air.formats.read.integrals import parse_integral
from air.formats.write.tables import right_hand_side
from air.runtime import Runtime
from air.store import Results
from air.store.directory import Directory


def shown(store: Results, text: str, full: bool, format: str | None, runtime: Runtime) -> str:
    """Return the reduction of the integral that the text names, or what a mask or intermediate stands for."""
    record, terms = store.record, None
    mask = re.fullmatch(r"\s*(?:(f)\[\s*\d+\s*\]|(K)\(\s*\d+\s*\))\s*", text)
    if isinstance(store, Directory) and mask and record.sizes.get(mask[1] or mask[2]) != 1:
        from air.jobs.paper.masks import mask_text

        if format:
            raise UsageError("--format is for integrals, not for masks")
        return mask_text(store, text.strip(), full, runtime)
    if record.intermediate and (
        found := re.fullmatch(
            rf"\s*{record.intermediate}[(\[ ]\s*(\d{{1,9}})[, ]+(\d{{1,9}})\s*[)\]]?\s*", text
        )
    ):
        integral = Integral(record.intermediate, (int(found[1]), int(found[2])))
    else:
        integral = parse_integral(text, record.sizes, record.added)
    if record.is_staged:
        terms = _staged_terms(store, integral, full or bool(format), runtime)
    elif isinstance(store, Directory) and "reduce" in store.state:
        from air.jobs.paper.masks import equation_terms

        terms = equation_terms(store, integral, full or bool(format), runtime)
    return right_hand_side(
        format,
        [(master, str(one)) for master, one in store.row(integral)] if terms is None else terms,
        record.symbols,
        runtime.progress.notice,
        str(record.topology.get("dimension", "d")),
        record.state.get("structures"),
        record.is_apart,
        store.request if format == "feyncalc" else None,
        Legs.of(record.topology),
    )


def _staged_terms(store: Results, name: Integral, full: bool, runtime: Runtime) -> list[tuple[Integral, str]]:
    if name.family != store.record.intermediate:
        terms = store.row(name)
    elif not 1 <= name.indices[0] <= store.record.stages:
        raise AirError(f"there is no {name}: the stages are numbered from 1 to {store.record.stages}")
    elif not (terms := (rows := dict(store.stage(name.indices[0]))).get(name, ())):
        raise AirError(f"there is no {name}: those of its stage are numbered from 1 to {len(rows)}")
    if full:
        from air.jobs.stages import multiplied_out

        terms = multiplied_out(store, [(name, terms)], runtime)[name]
    return [(master, str(one)) for master, one in terms]
