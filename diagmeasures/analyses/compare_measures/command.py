"""The command `compare-measures`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.core.errors import OptionError
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command("compare-measures")
@click.argument("formula", required=False)
@options.source
@options.cells(required=False)
@options.measuring
@options.seed
@options.detail
@options.records
@reported
def compare_measures(
    formula: str | None, file: str | None, example: str | None, **given: object
) -> Result:
    """Put measures, or one measure's methods, side by side.

    Give a FORMULA and its records, or the four counts. --method takes several names, or all.
    """
    found = keywords(given, formula, many_methods=True)
    counts = {cell: found.pop(cell) for cell in options.CELLS if cell in found}
    if formula is not None and not counts:
        return dm.compare_measures(formula, data(file, example), **found)
    if formula is not None or example is not None or len(counts) < len(options.CELLS):
        raise OptionError(
            "Give either a FORMULA with its records, or all of --tp, --fp, --fn and --tn."
        )
    return dm.compare_measures(dm.Table(**counts), **found)
