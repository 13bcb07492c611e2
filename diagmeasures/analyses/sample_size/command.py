"""The command `sample-size`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command("sample-size")
@click.argument("measure")
@click.option(
    "--prevalence", type=float, required=True, metavar="P", help="The expected prevalence."
)
@click.option("--sensitivity", type=float, metavar="P", help="The expected sensitivity.")
@click.option("--specificity", type=float, metavar="P", help="The expected specificity.")
@click.option(
    "--half-width", type=float, metavar="X", help="Plan for an interval of this half-width."
)
@click.option("--null", type=float, metavar="X", help="Plan for a test against this value.")
@click.option("--power", type=float, metavar="P", help="The test's power (0.8).")
@options.alternative
@options.level
@click.option("--method", metavar="NAME", help="The interval's method, such as wald.")
@options.design
@options.seed
@reported
def sample_size(measure: str, **given: object) -> Result:
    """With how many subjects? Plan a study for MEASURE."""
    return dm.sample_size(measure, **keywords(given))
