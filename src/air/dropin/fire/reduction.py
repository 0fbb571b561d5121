"""A FIRE job from its files to its tables, by way of a reduction directory."""

import json
import shutil
from hashlib import sha256
from pathlib import Path

from air.dropin.fire.masters import in_masters_of_fire
from air.errors import AirError
from air.family.integral import canonical_order
from air.formats.read.fire_job.config import Config
from air.formats.read.fire_job.job import read_job
from air.formats.write.fire_tables import tables_text
from air.jobs.solve import solve
from air.reduce.pilot.selection import select
from air.runtime import Runtime
from air.store.directory import Directory
from air.store.output import check_output, write_output


def write_tables(config: Config, kept: Path | None, runtime: Runtime) -> tuple[int, int]:
    """Write the job's tables, and return the numbers of targets and of masters.

    The reduction directory is `kept`. Without that it is one of the job's own, which lasts until the tables
    are written, so that the same call resumes.
    """
    job = read_job(config)
    if config.output.is_dir():
        raise AirError(f"{config.path}: the output {config.output} is a folder")
    check_output(config.output)  # now, and not only after the work
    config.output.parent.mkdir(parents=True, exist_ok=True)
    for notice in job.notices:
        runtime.progress.notice(notice)
    targets = sorted(job.targets, key=canonical_order, reverse=True)
    live = [target for target in targets if not job.vanishes(target)]
    request = in_masters_of_fire(job, live, runtime) if live else None
    if config.only_masters:
        masters = select(request, live, runtime).masters if request else []
        write_output(
            tables_text(config.problem, [(one, [(one, "1")]) for one in masters[::-1]]), config.output
        )
        return len(targets), len(masters)
    if not request:
        write_output(tables_text(config.problem, [(target, []) for target in targets]), config.output)
        return len(targets), 0

    name = sha256(json.dumps([str(config.output), request.topology.document, live]).encode()).hexdigest()
    path = kept or (config.database or config.output.parent) / f"air-{name[:12]}"
    outcome = solve(path, request, live, runtime)
    directory = Directory.open(path)
    rows = ((target, [] if job.vanishes(target) else directory.result(target)) for target in targets)
    write_output(tables_text(config.problem, rows), config.output)
    if not kept:
        shutil.rmtree(path)
    return len(targets), outcome.masters
