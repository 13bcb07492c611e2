"""The result of `compare_readers`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.compare_readers import printed
from diagmeasures.analyses.compare_readers.estimates import MeasureEstimates
from diagmeasures.analyses.compare_readers.readings import ReadingColumns
from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.choosing import Common
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Heading, Text
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import RecordsResult


@attrs.frozen(repr=False, eq=False)
class ReaderComparison(RecordsResult):
    """Differences between modalities, each modality's mean, and each reader's value."""

    _analysis = "compare_readers"
    _findings: list[MeasureEstimates]
    _columns: ReadingColumns
    _common: Common
    _direction: str

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure and pair of modalities, first minus second; ``statistic`` is F,
        on 1 and ``df`` degrees of freedom. Without ``modality``, the mean over readers."""
        if self._columns.modality is None:
            return self.modalities
        return self._frame(lambda x: map(attrs.asdict, x.differences))

    @property
    def modalities(self) -> pd.DataFrame:
        """Each modality's mean over readers, with limits for random readers and cases."""
        return self._frame(lambda x: map(attrs.asdict, x.means))

    @property
    def readers(self) -> pd.DataFrame:
        """Each reader's value in each modality."""
        return self._frame(
            lambda x: (
                {
                    "modality": x.readings.modalities.values[i],
                    "reader": x.readings.readers.values[j],
                    "estimate": value,
                }
                for (i, j), value in np.ndenumerate(x.values)
            )
        )

    @property
    def homogeneity(self) -> pd.DataFrame:
        """For each measure, the F test that all modalities have the same mean."""
        if self._columns.modality is None:
            raise OptionError("homogeneity compares modalities. Name their column in modality=.")
        return self._frame(lambda x: map(attrs.asdict, x.overall))

    def _frame(
        self, rows_of: Callable[[MeasureEstimates], Iterable[Mapping[str, object]]]
    ) -> pd.DataFrame:
        rows = [(x.group, {"measure": x.name, **row}) for x in self._findings for row in rows_of(x)]
        names = [name for name in rows[0][1] if name != "modality" or self._columns.modality]
        columns = {name: [row[name] for _, row in rows] for name in names}
        return self._summary.keyed(columns, [group for group, _ in rows], first=None)

    def _frames(self) -> dict[str, pd.DataFrame]:
        frames = super()._frames() | {"readers": self.readers}
        if self._columns.modality is not None:
            frames["modalities"], frames["homogeneity"] = self.modalities, self.homogeneity
            frames["variance_components"] = self._frame(lambda x: [x.variance_components])
        return frames

    def _settings(self) -> dict[str, object]:
        return (
            attrs.asdict(self._columns)
            | attrs.asdict(self._common)
            | {"direction": self._direction}
        )

    def _measures_used(self) -> list[BaseMeasure]:
        return [x.measure for x in self._findings if x.measure is not None]

    def _title(self) -> str:
        study, modality = self._summary, self._columns.modality
        by = f", by {modality}" if modality else ""
        return f"{study.tests[0]} against the {study.against} {study.reference}, over readers{by}"

    def _group_name(self, finding: MeasureEstimates) -> str:
        return self._summary.group_name(self._summary.units[finding.group].group)

    def _blocks(self) -> list[Block]:
        study, common, footnotes = self._summary, self._common, Footnotes()
        lines = study.preamble(common.design, common.prevalence)
        if not self._measures_used():
            lines.insert(0, f"{self._direction.capitalize()} ratings point to the condition.")
        blocks: list[Block] = [Heading(self._title())]
        for group in range(len(study.units)):
            own = [x for x in self._findings if x.group == group]
            account = [study.account_line(group), printed.size(own[0].readings)]
            if study.groups:
                blocks += [Text(lines)] * bool(lines and group == 0)
                blocks += [Heading(self._group_name(own[0])), Text(account)]
            else:
                blocks.append(Text([*lines, *account]))
            blocks += printed.grids(own, common.level, footnotes)
        key = "CI: confidence interval, for other readers and other cases like these."
        if self._columns.modality:
            key += " A difference is first minus second."
        return [*blocks, *footnotes.block(key)]

    def _methods_of_records(self) -> list[str]:
        cluster, weights = self._summary.options.cluster, self._summary.options.weights
        sentences = [f"The jackknife left out whole clusters of {cluster}."] * bool(cluster)
        sentences += [f"Cases were weighted by {weights}."] * bool(weights)
        return procedure.of_records(self._summary, sentences)

    def _methods(self) -> list[str]:
        areas = "The AUC is the Mann-Whitney statistic, with ties as halves."
        sentences = [areas] * (not self._measures_used())
        if self._measures_used():
            sentences += procedure.of_design(self._common.design, self._common.prevalence)
        sentences.append(
            "Readers and cases were taken as random, by the method of Obuchowski and Rockette "
            "with covariances from the jackknife over cases and the degrees of freedom of Hillis "
            f"(2007). Two-sided {numbers.level(self._common.level)} confidence limits are from "
            "the t distribution, and each modality's rest on its own readings alone."
        )
        if any(len(x.differences) > 1 for x in self._findings):
            sentences.append("Pairs share one error term, and have Holm-adjusted p-values.")
        return sentences

    def _panel(
        self, finding: MeasureEstimates, points: list[Point], what: str, null: float | None
    ) -> Panel:
        name = ", ".join(filter(None, [printed.label(finding), self._group_name(finding)]))
        percent = finding.measure is not None and finding.measure.percent
        axis = f"{name}: {what} {numbers.level(self._common.level)} CI"
        return Panel(points, axis, "percent" if percent else "linear", null)

    def _forest(self, ax: Axes, panels: list[Panel]) -> Axes:
        return forest(
            ax, panels, self._summary.qualified(self._title(), "", self._common.prevalence)
        )

    def _draw_readers(self, ax: Axes) -> Axes:
        panels = []
        for x in self._findings:
            readers, modalities = x.readings.readers, x.readings.modalities
            points = [
                Point(readers.name(j), modalities.name(i), value, np.nan, np.nan)
                for (i, j), value in np.ndenumerate(x.values)
            ]
            points += [
                Point("MEAN", modalities.name(i), m.estimate, m.lower, m.upper)
                for i, m in enumerate(x.means)
            ]
            panels.append(self._panel(x, points, "each reader, and the mean with its", None))
        return self._forest(ax, panels)

    def _draw_differences(self, ax: Axes) -> Axes:
        panels = []
        for x in self._findings:
            points = [
                Point(printed.pair(d), "", d.difference, d.lower, d.upper) for d in x.differences
            ]
            panels.append(self._panel(x, points, "first minus second, with its", 0))
        return self._forest(ax, panels)

    def _plots(self) -> dict[str, Draw]:
        differences = {"differences": self._draw_differences} if self._columns.modality else {}
        return {"readers": self._draw_readers, **differences}

    def _figures(self) -> list[tuple[Draw, str]]:
        captions = ["Each reader's value, and the mean.", "The differences between modalities."]
        return list(zip(self._plots().values(), captions, strict=False))
