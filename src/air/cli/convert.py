"""air convert"""

from pathlib import Path

import click

from air.cli import options
from air.jobs.source import find_topology
from air.runtime.display import Display
from air.store.output import refuse_existing, write_output


@click.command()
@options.topology
@options.directory
@click.option("-o", "--output", type=options.FILE, help="The new file to write.  [default: stdout]")
def convert(topology: Path | None, directory: Path, output: Path | None) -> None:
    """Write any topology in the form of topology.yaml.

    TOPOLOGY is a Kira or Reduze project (its folder, or a job file), a family of FIRE, AMFlow, Blade,
    FeynCalc, LiteRed, NeatIBP or pySecDec, or a Maple input of the original AIR.
    Without it, the topology that the directory remembers is written.

    \b
    Example:
      air convert my_kira_project/jobs.yaml -o topology.yaml
    """
    from air.formats.write.yaml_writer import yaml_text

    if output:
        refuse_existing(output)
    with Display() as progress:
        found = find_topology(directory, topology, progress)
    comments = [f"Converted from {topology or directory.absolute()}"]
    comments += [f"Note: {notice}" for notice in found.notices]
    write_output([yaml_text(found.topology.document, comments)], output)
