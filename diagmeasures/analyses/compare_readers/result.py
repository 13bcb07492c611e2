"""The result of `compare_readers`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.compare_readers.estimates import MeasureEstimates
from diagmeasures.analyses.compare_readers.readings import ReadingColumns, Readings
from diagmeasures.analyses.compare_readers.tables import ReaderTables, measure_label
from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.choosing import CommonOptions
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Heading, Text, text_if_any
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Rows


@attrs.frozen(repr=False, eq=False)
class ReaderComparison(RecordsResult):
    """Differences between modalities, each modality's mean, and each reader's value."""

    _analysis = "compare_readers"
    _estimates: list[MeasureEstimates]
    _columns: ReadingColumns
    _common: CommonOptions
    _direction: str

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure and pair of modalities, first minus second; ``statistic`` is F,
        on 1 and ``df`` degrees of freedom. Without ``modality``, the mean over readers."""
        return super().to_frame()

    @property
    def modalities(self) -> pd.DataFrame:
        """Each modality's mean over readers, with limits for random readers and cases."""
        return self._tables.means().frame()

    @property
    def readers(self) -> pd.DataFrame:
        """Each reader's value in each modality."""
        return self._tables.readers().frame()

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each measure, the F test that all modalities have the same mean."""
        if self._columns.modality is None:
            raise OptionError(
                "A test of homogeneity compares modalities.",
                f"Name their column in {messages.option('modality')}.",
                option="modality",
            )
        return self._tables.overall_tests().frame()

    @property
    def _tables(self) -> ReaderTables:
        return ReaderTables(self._summary, self._estimates, self._common.level)

    @property
    def _measures(self) -> list[BaseMeasure]:
        """Return the measures, of which there are none if it is the AUC that is compared."""
        return [x.measure for x in self._estimates if x.measure is not None]

    def _tidy_rows(self) -> Rows:
        if self._columns.modality is None:
            return self._tables.means()
        return self._tables.differences().rows

    def _export(self) -> Export:
        settings = attrs.asdict(self._columns) | attrs.asdict(self._common)
        settings["direction"] = self._direction
        frames = {"readers": self.readers}
        if self._columns.modality is not None:
            frames["modalities"] = self.modalities
            frames["homogeneity"] = self.homogeneity
            frames["variance_components"] = self._tables.variance_components().frame()
        return Export(settings=settings, frames=frames)

    def _title(self) -> str:
        summary = self._summary
        reference = f"{summary.against} {summary.reference}"
        title = f"{summary.tests[0]} against the {reference}, over readers"
        return f"{title}, by {self._columns.modality}" if self._columns.modality else title

    def _group_name(self, group: int) -> str:
        return self._summary.group_name(self._summary.units[group].group)

    def _blocks(self) -> list[Block]:
        summary = self._summary
        preamble = summary.preamble(self._common.design, self._common.prevalence)
        if not self._measures:
            preamble.insert(0, f"{self._direction.capitalize()} ratings point to the condition.")
        blocks: list[Block] = [Heading(self._title())]
        if summary.groups:
            blocks += text_if_any(preamble)

        footnotes = Footnotes()
        for group in range(len(summary.units)):
            tables = self._tables.of_group(group)
            account = [summary.account_line(group), _size(tables.estimates[0].readings)]
            if summary.groups:
                blocks += [Heading(self._group_name(group)), Text(account)]
            else:
                blocks.append(Text([*preamble, *account]))
            blocks += tables.grids(footnotes)

        key = "CI: confidence interval, for other readers and other cases like these."
        if self._columns.modality:
            key += f" {self._tables.differences().key()}"
        return [*blocks, *footnotes.block(key)]

    def _report(self) -> Report:
        options = self._summary.options
        design = []
        if options.cluster:
            design.append(f"The jackknife left out whole clusters of {options.cluster}.")
        if options.weights:
            design.append(f"Cases were weighted by {options.weights}.")

        if self._measures:
            methods = procedure.of_design(self._common.design, self._common.prevalence)
        else:
            methods = ["The AUC is the Mann-Whitney statistic, with ties as halves."]
        methods.append(
            "Readers and cases were taken as random, by the method of Obuchowski and Rockette "
            "with covariances from the jackknife over cases and the degrees of freedom of Hillis "
            f"(2007). Two-sided {numbers.level(self._common.level)} confidence limits are from "
            "the t distribution, and each modality's rest on its own readings alone."
        )
        if self._tables.has_several_pairs:
            methods.append("Pairs share one error term, and have Holm-adjusted p-values.")
        return Report(
            methods=methods,
            measures=self._measures,
            appendix=self._summary.flow(),
            record_methods=procedure.of_records(self._summary, design),
        )

    def _plots(self) -> dict[str, Plot]:
        plots = {"readers": Plot(self._draw_readers, "Each reader's value, and the mean.")}
        if self._columns.modality:
            caption = "The differences between modalities, first minus second."
            plots["differences"] = Plot(self._draw_differences, caption)
        return plots

    def _plot_title(self) -> str:
        return self._summary.qualified(self._title(), "", self._common.prevalence)

    def _draw_readers(self, ax: Axes) -> Axes:
        return forest(ax, [self._readers_panel(x) for x in self._estimates], self._plot_title())

    def _readers_panel(self, estimates: MeasureEstimates) -> Panel:
        readers = estimates.readings.readers
        modalities = estimates.readings.modalities
        points = [
            Point(readers.name(reader), modalities.name(modality), value, np.nan, np.nan)
            for (modality, reader), value in np.ndenumerate(estimates.values)
        ]
        points += [
            Point("MEAN", modalities.name(modality), mean.estimate, mean.lower, mean.upper)
            for modality, mean in enumerate(estimates.means)
        ]
        name = ", ".join(
            filter(None, [measure_label(estimates), self._group_name(estimates.group)])
        )
        axis = f"{name}: each reader, and the mean with its {numbers.level(self._common.level)} CI"
        is_percent = estimates.measure is not None and estimates.measure.percent
        return Panel(points, axis, "percent" if is_percent else "linear")

    def _draw_differences(self, ax: Axes) -> Axes:
        groups = [self._group_name(x.group) for x in self._estimates for _ in x.differences]
        return forest(ax, self._tables.differences().panels(series=groups), self._plot_title())


def _size(readings: Readings) -> str:
    return (
        f"{readings.readers.size:,} readers and {readings.cases.size:,} cases, of which "
        f"{np.count_nonzero(readings.diseased):,} have the condition"
    )
