"""What the results about markers print alike."""

from diagmeasures.report.document import Block, Heading, Text
from diagmeasures.report.summary import Summary

DELONG = "DeLong et al. 1988, Biometrics 44:837"


def opening(summary: Summary, title: str, prevalence: float | None = None) -> list[Block]:
    lines = summary.preamble(prevalence=prevalence)
    if len(summary.units) == 1 and not summary.groups:
        return [Heading(title), Text([*lines, summary.account_line(0)])]
    return [Heading(title), *[Text(lines)] * bool(lines), *summary.flow()[1:]]
