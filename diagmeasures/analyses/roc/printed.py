"""What the results about markers print alike."""

from collections.abc import Sequence

from diagmeasures.design.ranking import Ranking
from diagmeasures.report import procedure
from diagmeasures.report.document import Block, Heading, Text, text_if_any
from diagmeasures.report.rows import Column
from diagmeasures.report.summary import Summary

DELONG = "DeLong et al. 1988, Biometrics 44:837"
NEWCOMBE = "the score method (Newcombe 2006, Stat Med 25:559)"


def opening(summary: Summary, title: str, prevalence: float | None = None) -> list[Block]:
    """Return the title, the preamble and the account of rows."""
    lines = summary.preamble(prevalence=prevalence)
    if summary.is_single:
        return [Heading(title), Text([*lines, summary.account_line(0)])]
    return [Heading(title), *text_if_any(lines), summary.account_grid()]


def design_columns(summary: Summary, rankings: Sequence[Ranking]) -> list[Column]:
    """Return the columns that a frame of areas has under a sampling design."""
    if not summary.has_design:
        return []
    return [
        Column("design_effect", values=[float(ranking.design_effect) for ranking in rankings]),
        Column("df", values=[float(ranking.df) for ranking in rankings]),
    ]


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
