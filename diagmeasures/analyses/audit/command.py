"""The command `audit`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command()
@click.argument("measure", nargs=-1, required=True)
@click.option(
    "--sensitivity", multiple=True, required=True, metavar="P,...", help="True sensitivities."
)
@click.option(
    "--specificity", multiple=True, required=True, metavar="P,...", help="True specificities."
)
@click.option("--diseased", multiple=True, metavar="N,...", help="Cases, in a case-control study.")
@click.option("--healthy", multiple=True, metavar="N,...", help="Controls, paired with --diseased.")
@click.option(
    "--n", multiple=True, metavar="N,...", help="The size of a cohort, with --prevalence."
)
@click.option(
    "--prevalence", type=float, metavar="P", help="A cohort's prevalence, or the one to report for."
)
@options.method
@options.level
@options.seed
@reported
def audit(measure: tuple[str, ...], **given: object) -> Result:
    """Compute the real coverage, size and power of MEASURE.

    --method takes several names, or all. Plots (--kind): coverage, size.
    """
    found = keywords(given, many_methods=True)
    for name in {"sensitivity", "specificity", "diseased", "healthy", "n"} & set(found):
        found[name] = [options.number(name, text) for text in options.split(found[name])]
    return dm.audit(options.split(measure), **found)
