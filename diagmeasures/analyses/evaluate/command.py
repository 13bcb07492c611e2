"""The commands `evaluate` and `table`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result

_reference_accuracy = click.option(
    "--reference-accuracy",
    multiple=True,
    metavar="sensitivity=P,specificity=P",
    help="Correct for a reference that errs at these rates.",
)


@click.command()
@options.formula
@options.measuring
@options.testing
@_reference_accuracy
@options.detail
@options.records
@reported
def evaluate(formula: str, file: str | None, example: str | None, **given: object) -> Result:
    """Judge tests against a reference, from records.

    FORMULA is such as "result ~ truth", "rapid + elisa ~ pcr | site" or "I(psa >= 4) ~ biopsy".
    FILE is CSV, Excel, Parquet, JSON Lines, SPSS, Stata or SAS; - is standard input.

    Plots (--kind): forest, flow, mosaic, predictive, fagan.
    """
    return dm.evaluate(formula, data(file, example), **keywords(given, formula))


@click.command()
@options.cells(required=True)
@options.measuring
@options.testing
@_reference_accuracy
@options.comparator
@reported
def table(**given: object) -> Result:
    """Judge a test from the four counts of its 2x2 table."""
    found = keywords(given)
    counts = dm.Table(**{cell: found.pop(cell) for cell in options.CELLS})
    return dm.evaluate(counts, **found)
