"""air integrate"""

from typing import Any

import click

import air
from air.cli import options


@click.command()
@options.topology
@options.directory
@click.option("--targets", type=options.FILE, help="The integrals and named sums.  [default: the topology's]")
@options.at("A value for each symbol. Masses may be complex, as in m2=1-I/4.")
@click.option("--points", type=options.FILE, help="In the place of --at, CSV under a header of symbols.")
@click.option("--digits", type=int, default=20, help="How many digits of each coefficient.  [default: 20]")
@click.option("--order", type=int, metavar="N", help="The last power of eps.  [default: 0]")
@click.option("--eps", metavar="VALUE", help="In the place of --order, one value of eps, such as 1/1000.")
@click.option("--dimension", metavar="D", help="Take d = D - 2*eps.  [default: the topology's, or 4]")
@click.option(
    "--format",
    type=click.Choice(["text", "json", "form", "mathematica", "svg"], False),
    help="The language of the answer.  [default: svg for a file.svg, else text]",
)
@options.output
@options.means
@options.scheduler
def integrate(**keywords: Any) -> None:
    """Evaluate integrals and named sums numerically, as Laurent series in eps.

    The measure of each loop is d^dk/(i*pi^(d/2)), and each propagator has Feynman's i0. Only those digits are
    printed that a second, independent evaluation confirms. The same command resumes a stopped run.

    \b
    Examples:
      air integrate sunrise.yaml --targets masters.txt --at s=30,m2=1 --order 2
      air integrate triangle.yaml --at m2=1-I/4 --digits 50 --format json
    """
    air.integrate(**keywords)
