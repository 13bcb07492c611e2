"""The command `compare-tests`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command("compare-tests", short_help="Which test is better? Compare paired tests.")
@options.formula
@options.measuring
@options.margin
@options.ratio_margin
@options.alternative
@options.records
@reported
def compare_tests(formula: str, file: str | None, example: str | None, **given: object) -> Result:
    """Which test is better? Compare tests on the same subjects.

    FORMULA is such as "rapid + elisa ~ pcr".
    """
    return dm.compare_tests(formula, data(file, example), **keywords(given, formula))
