"""The command `latent-class`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@click.command("latent-class")
@options.formula
@click.option(
    "--dependence",
    type=click.Choice(["none", "random-effect"]),
    help="Between the tests, given the true state (none).",
)
@options.measures
@options.level
@options.prevalence
@options.seed
@options.records
@reported
def latent_class(formula: str, file: str | None, example: str | None, **given: object) -> Result:
    """With no gold standard? A latent class model.

    FORMULA is such as "a + b + c" or "a + b | population".

    Plots (--kind): forest, pairs.
    """
    from diagmeasures.records.formula.unreferenced import parse_unreferenced

    found = keywords(given, parse_unreferenced(formula))
    return dm.latent_class(formula, data(file, example), **found)
