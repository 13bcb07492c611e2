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
@click.option("--sensitivity", metavar="P[,P]", help="The expected sensitivity, or two tests'.")
@click.option("--specificity", metavar="P[,P]", help="The expected specificity, or two tests'.")
@click.option("--auc", type=float, metavar="X", help="The expected area, if MEASURE is auc.")
@click.option("--correlation", type=float, metavar="R", help="Of two tests within a class (0).")
@click.option(
    "--half-width",
    multiple=True,
    metavar="[MEASURE=]X",
    help="Plan for an interval of this half-width.",
)
@click.option(
    "--null", multiple=True, metavar="[MEASURE=]X", help="Plan for a test against this value."
)
@options.margin
@click.option("--power", type=float, metavar="P", help="The test's power (0.8).")
@options.alternative
@options.level
@click.option("--method", metavar="NAME", help="The interval's method, such as wald.")
@options.design
@click.option(
    "--case-share",
    type=float,
    metavar="P",
    help="In a case-control study: the share of cases, if it is not the prevalence.",
)
@options.seed
@reported
def sample_size(measure: str, **given: object) -> Result:
    """With how many subjects? Plan a study for MEASURE.

    MEASURE may be several with commas between, or auc.
    """
    found, names = keywords(given), options.split([measure])
    for rate in found.keys() & {"sensitivity", "specificity"}:
        values = [options.number(rate, text) for text in found[rate].split(",")]
        found[rate] = values if len(values) > 1 else values[0]
    return dm.sample_size(names if len(names) > 1 else measure, **found)
