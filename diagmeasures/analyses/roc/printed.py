"""What the results about markers print alike."""

from collections.abc import Sequence

from diagmeasures.design.ranking import Ranking
from diagmeasures.report import procedure
from diagmeasures.report.document import Block, Heading, Text
from diagmeasures.report.summary import Summary

DELONG = "DeLong et al. 1988, Biometrics 44:837"
NEWCOMBE = "the score method (Newcombe 2006, Stat Med 25:559)"


def opening(summary: Summary, title: str, prevalence: float | None = None) -> list[Block]:
    lines = summary.preamble(prevalence=prevalence)
    if len(summary.units) == 1 and not summary.groups:
        return [Heading(title), Text([*lines, summary.account_line(0)])]
    return [Heading(title), *[Text(lines)] * bool(lines), *summary.flow()[1:]]


def design_columns(summary: Summary, rankings: Sequence[Ranking]) -> dict[str, object]:
    """Return the columns that a frame of areas has under a sampling design."""
    if not summary.has_design:
        return {}
    return {
        "design_effect": [float(ranking.design_effect) for ranking in rankings],
        "df": [float(ranking.df) for ranking in rankings],
    }


def of_design_effects(summary: Summary, rankings: Sequence[Ranking]) -> list[str]:
    """Return what a methods paragraph says of these areas' score limits under a design."""
    if not summary.has_design or not rankings:
        return []
    return [
        "The score limits took Rao and Scott's correction (1992, Biometrics 48:577), with "
        "each class's size reduced by Kish's formula where weights differed.",
        *procedure.of_design_effects(
            [ranking.design_effect for ranking in rankings],
            [ranking.df for ranking in rankings],
            is_safeguarded=True,
            fades=False,
        ),
    ]
