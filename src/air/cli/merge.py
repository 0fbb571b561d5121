"""air merge"""

from pathlib import Path
from typing import Any

import click

import air
from air.cli import options


@click.command()
@click.argument("sources", nargs=-1, required=True, type=click.Path(path_type=Path))
@options.directory
@options.store
@options.means
def merge(**keywords: Any) -> None:
    """Join the results of finished directories in one new directory, in one basis.

    The SOURCES may have other targets, families, masters and forms. The relations among their masters are
    found, and the first one decides the masters and the form. They are only read. Other kinematics, or other
    values of --set, are refused.

    \b
    Examples:
      air merge planar crossed -d both
      air merge job_* -d all -j 8
    """
    air.merge(**keywords)
