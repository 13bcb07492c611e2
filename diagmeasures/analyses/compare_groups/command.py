"""The command `compare-groups`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command("compare-groups")
@options.formula
@options.measuring
@options.margin
@options.ratio_margin
@options.alternative
@options.seed
@options.records
@reported
def compare_groups(formula: str, file: str | None, example: str | None, **given: object) -> Result:
    """In whom does it work? Compare groups.

    FORMULA is such as "result ~ truth | site".
    """
    return dm.compare_groups(formula, data(file, example), **keywords(given, formula))
