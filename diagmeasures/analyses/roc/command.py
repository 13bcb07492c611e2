"""The command `roc`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING

import click

import diagmeasures as dm
from diagmeasures.core.errors import OptionError
from diagmeasures.terminal import options
from diagmeasures.terminal.options import data, keywords
from diagmeasures.terminal.output import reported

if TYPE_CHECKING:
    from diagmeasures.report.result import Result

# The flag that asks for each report, and the options that belong to it.
_REPORTS = {
    "compare": ("margin",),
    "compare_groups": ("margin",),
    "partial": (),
    "levels": ("breaks",),
    "curve": ("measures", "thresholds", "prevalence"),
    "cutpoints": ("at_least", "goal", "prevalence", "resamples", "seed", "evaluate", "measures"),
}
_OF_THE_AREA = ("method", "null", "alternative")


@click.command()
@options.formula
@click.option(
    "--direction",
    multiple=True,
    metavar="[MARKER=]higher|lower",
    help="Which values point to the condition (higher).",
)
@options.level
@click.option(
    "--method",
    type=click.Choice(["union", "logit", "wald"]),
    help="The AUC's interval (union). With wald, comparisons are always DeLong's.",
)
@click.option("--null", type=float, metavar="X", help="Test the AUC against this value.")
@options.alternative
@click.option("--compare", is_flag=True, help="Report paired tests between the markers.")
@click.option("--compare-groups", is_flag=True, help="Report tests between the groups.")
@click.option(
    "--margin", type=float, metavar="X", help="Ask whether the first AUC is non-inferior by this."
)
@click.option(
    "--partial",
    metavar="RATE=LOW,HIGH",
    help="Report the area over a range, such as specificity=0.9,1.",
)
@click.option("--levels", is_flag=True, help="Report the likelihood ratio of each grade or band.")
@click.option("--breaks", multiple=True, metavar="[MARKER=]A,B", help="Where the bands begin.")
@click.option("--curve", is_flag=True, help="Report every threshold.")
@click.option("--thresholds", multiple=True, metavar="A,B", help="Only these, for --curve.")
@click.option("--measures", "-m", multiple=True, metavar="NAMES", help="For --curve or --evaluate.")
@click.option(
    "--cutpoints", metavar="MEASURE", help="Report the thresholds at which this measure is best."
)
@click.option(
    "--at-least", multiple=True, metavar="MEASURE=VALUE", help="A floor that a threshold must meet."
)
@click.option(
    "--goal", type=click.Choice(["max", "min"]), help="For a measure with no direction of its own."
)
@click.option("--prevalence", type=float, metavar="P", help="For --cutpoints or --curve.")
@click.option("--resamples", type=int, metavar="N", help="For the optimism of a threshold (200).")
@click.option("--evaluate", is_flag=True, help="Report the chosen threshold in full.")
@options.seed
@options.records
@reported
def roc(formula: str, file: str | None, example: str | None, **given: object) -> Result:
    """At what cut-off? ROC analysis of numeric markers.

    FORMULA is such as "marker_a + marker_b ~ truth".
    """
    found = keywords(given, formula)
    report = _report(found)
    wanted = found.pop(report, None)
    own = {key: found.pop(key) for key in _REPORTS.get(report, ()) if key in found}
    if "direction" in found:
        found["direction"] = options.by_name("direction", found["direction"])
    result = dm.roc(formula, data(file, example), **found)
    if report == "compare":
        return result.compare(**own)
    if report == "compare_groups":
        return result.compare_groups(**own)
    if report == "partial":
        return result.partial(**_range(wanted))
    if report == "levels":
        return result.levels(_breaks(own.get("breaks", ())))
    if report == "curve":
        from diagmeasures.analyses.roc.curve_result import ShownCurve

        return ShownCurve.of(
            result,
            own.get("measures"),
            _values(own.get("thresholds", ())) or None,
            own.get("prevalence"),
        )
    if report == "cutpoints":
        in_full, measures = own.pop("evaluate", False), own.pop("measures", "default")
        if "at_least" in own:
            own["at_least"] = options.by_name(
                "at-least", own["at_least"], partial(options.number, "at-least")
            )
        chosen = result.cutpoints(wanted, **own)
        return chosen.evaluate(measures) if in_full else chosen
    return result


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _report(given: Collection[str]) -> str:
    """The one that is asked for, or nothing for the areas. No option may go unused."""
    report, *others = [name for name in _REPORTS if name in given] or [""]
    if others:
        raise OptionError(
            f"{_flag(report)} and {_flag(others[0])} give different tables. Run the command once "
            "for each."
        )
    for name in given:
        owners = [_flag(owner) for owner, own in _REPORTS.items() if name in own]
        if owners and _flag(report) not in owners:
            raise OptionError(f"{_flag(name)} applies to {' or '.join(owners)}. Add that.")
        chooses_comparison = name == "method" and report in ("compare", "compare_groups")
        if report and name in _OF_THE_AREA and not chooses_comparison:
            raise OptionError(
                f"{_flag(name)} is about the AUC's interval and test, which this report does not "
                "show. Leave it out."
            )
    if report == "cutpoints" and "measures" in given and "evaluate" not in given:
        raise OptionError("--measures applies to --curve or --evaluate. Add that.")
    return report


def _range(text: str) -> dict[str, list[float]]:
    rate, _, ends = text.partition("=")
    if rate.strip() not in ("specificity", "sensitivity"):
        raise OptionError(f"--partial must be such as specificity=0.9,1, not {text!r}.")
    return {rate.strip(): [options.number("partial", end) for end in ends.split(",")]}


def _values(texts: Sequence[str]) -> list[object]:
    """Numbers, or the names of grades."""
    found: list[object] = []
    for text in options.split(texts):
        try:
            found.append(float(text))
        except ValueError:
            found.append(text)
    return found


def _breaks(texts: Sequence[str]) -> list[object] | dict[str, list[object]] | None:
    named = [text.partition("=") for text in texts]
    if named and all(marker and equals and marker not in "<>" for marker, equals, _ in named):
        return {marker.strip(): _values([values]) for marker, _, values in named}
    return _values(texts) or None
