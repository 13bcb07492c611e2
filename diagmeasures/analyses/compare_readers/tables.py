"""The tables of a reader study: the differences, the overall tests, the means and each reader."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from diagmeasures.analyses.compare_readers.estimates import MeasureEstimates
from diagmeasures.core.facts import parameter_notes
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.differences import DifferenceTable
from diagmeasures.report.document import Block, Footnotes
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column
from diagmeasures.report.summary import Summary
from diagmeasures.report.wording import label_of, shown_as


def measure_label(estimates: MeasureEstimates) -> str:
    return "AUC" if estimates.measure is None else label_of(estimates.measure)


def _value_format(estimates: MeasureEstimates) -> numbers.Format:
    return numbers.number if estimates.measure is None else shown_as(estimates.measure)


def _notes(sources: Sequence[MeasureEstimates], notes: Sequence[str]) -> Column:
    """Return the column of these notes, each followed by the parameters of its row's measure."""
    return notes_column(
        [note] if source.measure is None else [note, *parameter_notes(source.measure)]
        for source, note in zip(sources, notes, strict=True)
    )


@attrs.frozen(eq=False)
class ReaderTables:
    summary: Summary
    estimates: list[MeasureEstimates]
    level: float

    def of_group(self, group: int) -> ReaderTables:
        return attrs.evolve(self, estimates=[x for x in self.estimates if x.group == group])

    @property
    def has_several_pairs(self) -> bool:
        return any(len(x.differences) > 1 for x in self.estimates)

    @property
    def _modality_column(self) -> str:
        return self.estimates[0].readings.modalities.column

    def grids(self, footnotes: Footnotes) -> list[Block]:
        """Return the printed tables, which must be those of one group."""
        grids: list[Block] = []
        if self.has_several_pairs:
            grids.append(self.overall_tests().grid(footnotes))
        if self._modality_column:
            grids += self.differences().grids(footnotes, ["label", "pair"], ["statistic", "df"])
        return [*grids, self.means().grid(footnotes), self._readers_side_by_side().grid()]

    def differences(self) -> DifferenceTable:
        sources = [x for x in self.estimates for _ in x.differences]
        differences = [difference for x in self.estimates for difference in x.differences]
        pairs = [f"{as_text(x.first)} vs {as_text(x.second)}" for x in differences]
        columns = [
            *self._key_columns(sources),
            label_column("Pair", pairs, name="pair"),
            *frame_columns("first", "second", "difference", "std_error", "lower", "upper"),
            Column("statistic", "F", numbers.number),
            Column("df", "df", numbers.number),
            *frame_columns("p_value", "p_adjusted"),
            _notes(sources, [x.note for x in differences]),
        ]
        return DifferenceTable(
            Rows(columns, differences, self.level),
            measures=[x.measure for x in sources],
            is_adjusted=self.has_several_pairs,
        )

    def overall_tests(self) -> Rows:
        sources = [x for x in self.estimates for _ in x.overall]
        tests = [test for x in self.estimates for test in x.overall]
        both_df = [f"{test.df_numerator} and {numbers.number(test.df)}" for test in tests]
        columns = [
            *self._key_columns(sources, heading="Do any differ?"),
            Column("statistic", "F", numbers.number),
            *frame_columns("df_numerator", "df"),
            Column("both_df", "df", values=both_df, in_frame=False, align="r"),
            Column("p_value", "p", numbers.p_value),
            _notes(sources, [test.note for test in tests]),
        ]
        return Rows(columns, tests)

    def means(self) -> Rows:
        sources = [x for x in self.estimates for _ in x.means]
        means = [mean for x in self.estimates for mean in x.means]
        formats = [_value_format(x) for x in sources]
        columns = self._key_columns(sources)
        if self._modality_column:
            columns.append(Column("modality", self._modality_column, is_label=True))
        columns += [
            Column("estimate", "Mean over readers", formats, limits=("lower", "upper")),
            *frame_columns("std_error", "lower", "upper", "df"),
            _notes(sources, [mean.note for mean in means]),
        ]
        return Rows(columns, means, self.level)

    def readers(self) -> Rows:
        cells = [(x, i, j) for x in self.estimates for i, j in np.ndindex(x.values.shape)]
        columns = self._key_columns([x for x, _, _ in cells])
        if self._modality_column:
            modalities = [x.readings.modalities.values[i] for x, i, _ in cells]
            columns.append(Column("modality", values=modalities))
        columns.append(Column("reader", values=[x.readings.readers.values[j] for x, _, j in cells]))
        columns.append(Column("estimate", values=[x.values[i, j] for x, i, j in cells]))
        return Rows(columns)

    def variance_components(self) -> Rows:
        columns = self._key_columns(self.estimates)
        for name in self.estimates[0].variance_components:
            values = [x.variance_components[name] for x in self.estimates]
            columns.append(Column(name, values=values))
        return Rows(columns)

    def _readers_side_by_side(self) -> Rows:
        """Return a row for each reader, with a column for each measure and modality."""
        readings = self.estimates[0].readings
        columns = [label_column(readings.readers.column, readings.readers.labels)]
        for estimates in self.estimates:
            for modality, values in zip(readings.modalities.labels, estimates.values, strict=True):
                heading = ", ".join(filter(None, [measure_label(estimates), modality]))
                columns.append(Column(heading, heading, _value_format(estimates), values=values))
        return Rows(columns)

    def _key_columns(
        self, sources: Sequence[MeasureEstimates], heading: str = "Measure"
    ) -> list[Column]:
        """Return the columns of group and measure, from the estimates that each row is of."""
        return [
            *self.summary.key_columns([x.group for x in sources], first=None),
            label_column(heading, map(measure_label, sources)),
            Column("measure", values=[x.name for x in sources]),
        ]
