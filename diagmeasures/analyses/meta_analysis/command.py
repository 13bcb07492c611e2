"""The command `meta-analysis`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command("meta-analysis")
@options.source
@click.option("--by", metavar="COLUMN", help="Summarise and compare the levels of this column.")
@click.option("--study", metavar="COLUMN", help="The column that names the studies (detected).")
@options.measures
@options.level
@click.option("--method", type=click.Choice(["t", "wald"]), help="The limits (t).")
@options.prevalence
@options.reading
@reported
def meta_analysis(file: str | None, example: str | None, **given: object) -> Result:
    """What do all the studies say? Bivariate meta-analysis.

    FILE has a row for each study, with the columns tp, fp, fn and tn.

    Plots (--kind): forest, sroc.
    """
    return dm.meta_analysis(data(file, example), **keywords(given))
