"""The command `roc`."""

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


@click.command()
@options.formula
@click.option(
    "--direction",
    multiple=True,
    metavar="[MARKER=]higher|lower",
    help="Which values point to the condition (higher).",
)
@options.level
@click.option("--method", type=click.Choice(["logit", "wald"]), help="The AUC's interval (logit).")
@click.option("--compare", is_flag=True, help="Report paired tests between the markers.")
@click.option(
    "--cutpoints", metavar="MEASURE", help="Report the thresholds at which this measure is best."
)
@click.option(
    "--at-least", multiple=True, metavar="MEASURE=VALUE", help="A floor that a threshold must meet."
)
@click.option(
    "--goal", type=click.Choice(["max", "min"]), help="For a measure with no direction of its own."
)
@click.option(
    "--prevalence", type=float, metavar="P", help="Choose thresholds for this prevalence."
)
@click.option("--resamples", type=int, metavar="N", help="For the optimism of a threshold (200).")
@options.seed
@options.records
@reported
def roc(
    formula: str,
    file: str | None,
    example: str | None,
    compare: bool,
    cutpoints: str | None,
    **given: object,
) -> Result:
    """At what cut-off? ROC analysis of numeric markers.

    FORMULA is such as "marker_a + marker_b ~ truth".
    """
    found = keywords(given, formula)
    choosing = {
        key: found.pop(key)
        for key in ("at_least", "goal", "prevalence", "resamples", "seed")
        if key in found
    }
    if cutpoints is None and choosing:
        raise OptionError(
            f"--{next(iter(choosing)).replace('_', '-')} applies to --cutpoints MEASURE. Add that."
        )
    if cutpoints is not None and compare:
        raise OptionError(
            "--compare and --cutpoints give different tables. Run the command once for each."
        )
    unused = ["method"] * (compare or cutpoints is not None) + ["level"] * (cutpoints is not None)
    if clash := [name for name in unused if name in found]:
        raise OptionError(
            f"--{clash[0]} sets the AUC's interval, which this report does not show. Leave it out."
        )
    if "direction" in found:
        found["direction"] = options.by_name("direction", found["direction"])
    if "at_least" in choosing:
        choosing["at_least"] = options.by_name(
            "at-least", choosing["at_least"], lambda x: options.number("at-least", x)
        )
    result = dm.roc(formula, data(file, example), **found)
    if cutpoints is not None:
        return result.cutpoints(cutpoints, **choosing)
    return result.compare() if compare else result
