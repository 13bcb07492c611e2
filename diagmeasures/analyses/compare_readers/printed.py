"""A reader study as it is printed: the differences, the means, and then each reader."""

import numpy as np

from diagmeasures.analyses.compare_readers.estimates import MeasureEstimates, ModalityDifference
from diagmeasures.analyses.compare_readers.readings import Readings
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid
from diagmeasures.report.result import difference_shown_as, label_of, shown_as


def label(finding: MeasureEstimates) -> str:
    return "AUC" if finding.measure is None else label_of(finding.measure)


def pair(difference: ModalityDifference) -> str:
    return f"{as_text(difference.first)} vs {as_text(difference.second)}"


def size(readings: Readings) -> str:
    diseased, cases = np.count_nonzero(readings.diseased), len(readings.diseased)
    return (
        f"{len(readings.readers.labels):,} readers and {cases:,} cases, of which {diseased:,} "
        "have the condition"
    )


def grids(findings: list[MeasureEstimates], level: float, footnotes: Footnotes) -> list[Block]:
    interval, found = f"{numbers.level(level)} CI", []
    if len(findings[0].differences) > 1:
        found.append(_overall(findings, footnotes))
    if findings[0].differences:
        found.append(_differences(findings, interval, footnotes))
    return [*found, _means(findings, interval, footnotes), _readers(findings)]


def _show(finding: MeasureEstimates) -> numbers.Format:
    return numbers.number if finding.measure is None else shown_as(finding.measure)


def _show_difference(finding: MeasureEstimates) -> numbers.Format:
    return numbers.number if finding.measure is None else difference_shown_as(finding.measure)


def _overall(findings: list[MeasureEstimates], footnotes: Footnotes) -> Grid:
    rows = [
        [
            footnotes.mark(label(finding), [x.note]),
            numbers.number(x.statistic),
            f"{x.df_numerator} and {numbers.number(x.df)}",
            numbers.p_value(x.p_value),
        ]
        for finding in findings
        for x in finding.overall
    ]
    return Grid(["Do any differ?", "F", "df", "p"], rows, "lrrr")


def _differences(findings: list[MeasureEstimates], interval: str, footnotes: Footnotes) -> Grid:
    rows = [
        [
            footnotes.mark(label(finding), [x.note]),
            pair(x),
            *numbers.estimate(x.difference, x.lower, x.upper, _show_difference(finding)),
            numbers.number(x.statistic),
            numbers.number(x.df),
            numbers.p_value(x.p_value),
            numbers.p_value(x.p_adjusted) * (len(finding.differences) > 1),
        ]
        for finding in findings
        for x in finding.differences
    ]
    header = ["Measure", "Pair", "Diff.", interval, "F", "df", "p", "Holm"]
    return Grid(header, rows, "llrrrrrr", keys=2).without_blanks()


def _means(findings: list[MeasureEstimates], interval: str, footnotes: Footnotes) -> Grid:
    rows = [
        [
            footnotes.mark(label(finding), [x.note]),
            as_text(x.modality),
            *numbers.estimate(x.estimate, x.lower, x.upper, _show(finding)),
        ]
        for finding in findings
        for x in finding.means
    ]
    header = ["Measure", findings[0].readings.modalities.column, "Mean over readers", interval]
    return Grid(header, rows, "llrr", keys=2).without_blanks()


def _readers(findings: list[MeasureEstimates]) -> Grid:
    readings = findings[0].readings
    header = [
        ", ".join(filter(None, [label(finding), modality]))
        for finding in findings
        for modality in readings.modalities.labels
    ]
    rows = [
        [name, *(_show(finding)(x) for finding in findings for x in finding.values[:, j])]
        for j, name in enumerate(readings.readers.labels)
    ]
    return Grid([readings.readers.column, *header], rows, "l" + "r" * len(header))
