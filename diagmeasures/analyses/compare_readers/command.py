"""The command `compare-readers`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command("compare-readers")
@options.formula
@click.option("--reader", metavar="COLUMN", help="Who read (reader).")
@click.option("--case", metavar="COLUMN", help="What was read (case).")
@click.option("--modality", metavar="COLUMN", help="What is compared. Without it: the mean.")
@click.option(
    "--direction",
    type=click.Choice(["higher", "lower"]),
    help="Which ratings point to the condition (higher).",
)
@options.measures
@options.level
@options.prevalence
@options.design
@options.records
@reported
def compare_readers(formula: str, file: str | None, example: str | None, **given: object) -> Result:
    """Whoever reads it? Compare modalities over readers.

    FORMULA is such as "rating ~ truth" for the AUC, or "I(rating >= 3) ~ truth" for measures.
    FILE has a row for each reading.

    Plots (--kind): readers, differences.
    """
    return dm.compare_readers(formula, data(file, example), **keywords(given, formula))
