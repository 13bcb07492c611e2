"""The commands that analyse."""

from typing import Any

import click

import diagmeasures as dm
from diagmeasures.core.errors import OptionError
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

_CELLS = ("tp", "fp", "fn", "tn")
_formula = options.together(click.argument("formula"), options.source)
_output = options.together(options.output, reported)


@click.command()
@_formula
@options.measuring
@options.testing
@options.records
@_output
def evaluate(formula: str, file: str | None, example: str | None, **given: Any) -> Any:
    """Judge tests against a reference, from records.

    FORMULA is such as "result ~ truth", "rapid + elisa ~ pcr | site" or "I(psa >= 4) ~ biopsy".
    FILE is CSV, Excel, Parquet, JSON Lines, SPSS, Stata or SAS; - is standard input.

    Plots (--kind): forest, mosaic, predictive, fagan.
    """
    return dm.evaluate(formula, data(file, example), **keywords(given, formula))


@click.command()
@options.cells(required=True)
@options.measuring
@options.testing
@options.comparator
@_output
def table(**given: Any) -> Any:
    """Judge a test from the four counts of its 2x2 table."""
    counts = dm.Table(**{cell: given.pop(cell) for cell in _CELLS})
    return dm.evaluate(counts, **keywords(given))


@click.command("compare-tests", short_help="Which test is better? Compare paired tests.")
@_formula
@options.measuring
@options.records
@_output
def compare_tests(formula: str, file: str | None, example: str | None, **given: Any) -> Any:
    """Which test is better? Compare tests on the same subjects.

    FORMULA is such as "rapid + elisa ~ pcr".
    """
    return dm.compare_tests(formula, data(file, example), **keywords(given, formula))


@click.command("compare-groups")
@_formula
@options.measuring
@options.seed
@options.records
@_output
def compare_groups(formula: str, file: str | None, example: str | None, **given: Any) -> Any:
    """In whom does it work? Compare independent groups.

    FORMULA is such as "result ~ truth | site".
    """
    return dm.compare_groups(formula, data(file, example), **keywords(given, formula))


@click.command()
@_formula
@click.option(
    "--direction",
    multiple=True,
    metavar="[MARKER=]higher|lower",
    help="Which values point to the condition (higher).",
)
@options.level
@click.option("--method", type=click.Choice(["logit", "wald"]), help="The AUC's interval (logit).")
@click.option("--compare", is_flag=True, help="Report DeLong's paired tests between the markers.")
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
@_output
def roc(
    formula: str,
    file: str | None,
    example: str | None,
    compare: bool,
    cutpoints: str | None,
    **given: Any,
) -> Any:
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


@click.command("sample-size")
@click.argument("measure")
@click.option(
    "--prevalence", type=float, required=True, metavar="P", help="The expected prevalence."
)
@click.option("--sensitivity", type=float, metavar="P", help="The expected sensitivity.")
@click.option("--specificity", type=float, metavar="P", help="The expected specificity.")
@click.option(
    "--half-width", type=float, metavar="X", help="Plan for an interval of this half-width."
)
@click.option("--null", type=float, metavar="X", help="Plan for a test against this value.")
@click.option("--power", type=float, metavar="P", help="The test's power (0.8).")
@options.alternative
@options.level
@click.option("--method", metavar="NAME", help="The interval's method, such as wald.")
@options.design
@options.seed
@_output
def sample_size(measure: str, **given: Any) -> Any:
    """With how many subjects? Plan a study for MEASURE."""
    return dm.sample_size(measure, **keywords(given))


@click.command("compare-measures")
@click.argument("formula", required=False)
@options.source
@options.cells(required=False)
@options.measuring
@options.seed
@options.records
@_output
def compare_measures(
    formula: str | None, file: str | None, example: str | None, **given: Any
) -> Any:
    """Put measures, or one measure's methods, side by side.

    Give a FORMULA and its records, or the four counts. --method takes several names, or all.
    """
    counts = {cell: given.pop(cell) for cell in _CELLS}
    found, missing = keywords(given, formula, many_methods=True), list(counts.values()).count(None)
    if formula is not None and missing == len(counts):
        return dm.compare_measures(formula, data(file, example), **found)
    if formula is not None or example is not None or missing:
        raise OptionError(
            "Give either a FORMULA with its records, or all of --tp, --fp, --fn and --tn."
        )
    return dm.compare_measures(dm.Table(**counts), **found)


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
@_output
def audit(measure: tuple[str, ...], **given: Any) -> Any:
    """Compute the real coverage, size and power of MEASURE.

    --method takes several names, or all. Plots (--kind): coverage, size.
    """
    found = keywords(given, many_methods=True)
    for name in {"sensitivity", "specificity", "diseased", "healthy", "n"} & set(found):
        found[name] = [options.number(name, text) for text in options.split(found[name])]
    return dm.audit(options.split(measure), **found)


COMMANDS = (
    evaluate,
    table,
    compare_tests,
    compare_groups,
    roc,
    sample_size,
    compare_measures,
    audit,
)
