"""The result of `compare_tests`, on which that of `compare_groups` builds."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import listing
from diagmeasures.core.general import SCORE_REFERENCE
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.choosing import CommonOptions
from diagmeasures.estimation.contrast import Contrast
from diagmeasures.estimation.findings import DESIGN_NUMBERS
from diagmeasures.report import numbers, procedure
from diagmeasures.report.differences import NONINFERIORITY_METHOD, DifferenceTable
from diagmeasures.report.document import Block, Footnotes, Heading, Text, text_if_any
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.plots.forest import MOST_POINTS_IN_REPORT, forest
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, label_column, notes_column
from diagmeasures.report.wording import by_method, label_of

_NUMBERS = (
    "difference",
    "lower",
    "upper",
    "p_value",
    "p_adjusted",
    "z",
    "statistic",
    "ratio",
    "ratio_lower",
    "ratio_upper",
    "estimate_first",
    "estimate_second",
)
_MARGIN_SCALES = {"margin": "difference", "ratio_margin": "ratio"}  # by option


@attrs.frozen
class PairContrast:
    """One measure's contrast between two tests, or two groups."""

    unit: int  # a position among the summary's units
    first: object
    second: object
    name: str  # of the measure, as the frame has it
    measure: BaseMeasure
    n: float
    contrast: Contrast


@attrs.frozen(repr=False, eq=False)
class Comparison(RecordsResult):
    """Differences and ratios between tests, a row for each pair and measure."""

    _analysis = "compare_tests"
    _entries: list[PairContrast]
    _common: CommonOptions
    _alternative: str

    def to_frame(self) -> pd.DataFrame:
        """``lower`` and ``upper`` always belong to ``difference``, which is first minus second."""
        return super().to_frame()

    def _tidy_rows(self) -> Rows:
        entries = self._entries

        def number_column(name: str) -> Column:
            return Column(name, values=[float(getattr(x.contrast, name)) for x in entries])

        margins = self._margins()
        columns = [
            *self._key_columns(),
            label_column("Measure", [label_of(entry.measure) for entry in entries]),
            Column("first"),
            Column("second"),
            Column("measure", values=[entry.name for entry in entries]),
            *map(number_column, _NUMBERS),
        ]
        if margins:
            columns += map(number_column, [*margins, "p_noninferior"])
        columns += [
            Column("n", values=[int(entry.n) for entry in entries]),
            Column("method", values=[entry.contrast.method for entry in entries]),
            notes_column(entry.contrast.notes for entry in entries),
        ]
        if self._summary.has_design:
            columns += map(number_column, DESIGN_NUMBERS)
        return Rows(columns, entries, self._common.level)

    def _key_columns(self) -> list[Column]:
        return self._summary.key_columns([entry.unit for entry in self._entries], first=None)

    def _table(self) -> DifferenceTable:
        return DifferenceTable(
            self._tidy_rows(),
            measures=[entry.measure for entry in self._entries],
            is_adjusted=self._has_several_pairs(),
            margins=[entry.contrast.noninferiority for entry in self._entries],
        )

    def _has_several_pairs(self) -> bool:
        return len({(entry.first, entry.second) for entry in self._entries}) > 1

    def _margins(self) -> dict[str, dict[str, float]]:
        """Return the margins by measure, under the name of each option that was given."""
        margins: dict[str, dict[str, float]] = {}
        for option in _MARGIN_SCALES:
            for entry in self._entries:
                size = getattr(entry.contrast, option)
                if not np.isnan(size):
                    margins.setdefault(option, {})[entry.name] = size
        return margins

    def _one_sided_note(self) -> str:
        if self._alternative == "two-sided":
            return ""
        side = "higher" if self._alternative == "greater" else "lower"
        return f"The p-value of a pair is one-sided: it is small if the first is {side}."

    def _title(self) -> str:
        tests = dict.fromkeys(str(name) for x in self._entries for name in (x.first, x.second))
        summary = self._summary
        return (
            f"{listing(tests, most=99)} compared, against the {summary.against} {summary.reference}"
        )

    def _pair_name(self, entry: PairContrast) -> str:
        return self._summary.name(self._summary.units[entry.unit], always=True)

    def _pair_opening(self, entry: PairContrast) -> list[Block]:
        heading = f"{self._pair_name(entry)}: n = {numbers.count(entry.n)} with both results"
        return [Heading(heading), Text([self._summary.account_line(entry.unit)])]

    def _opening(self, footnotes: Footnotes) -> list[Block]:
        preamble = self._summary.preamble(self._common.design, self._common.prevalence)
        return [Heading(self._title()), *text_if_any(preamble)]

    def _blocks(self) -> list[Block]:
        positions_by_pair: dict[tuple[object, ...], list[int]] = {}
        for position, entry in enumerate(self._entries):
            pair = (entry.unit, entry.first, entry.second)
            positions_by_pair.setdefault(pair, []).append(position)

        table = self._table()
        footnotes = Footnotes()
        blocks = self._opening(footnotes)
        for positions in positions_by_pair.values():
            blocks += self._pair_opening(self._entries[positions[0]])
            blocks += table.grids(footnotes, positions=positions)
            blocks += table.verdicts(positions)
        return [*blocks, *footnotes.block(table.key(), self._one_sided_note())]

    def _plots(self) -> dict[str, Plot]:
        caption = "The first against the second. The dashed line marks no difference."
        if len(self._entries) > MOST_POINTS_IN_REPORT:
            caption = ""
        return {"differences": Plot(self._draw_differences, caption)}

    def _draw_differences(self, ax: Axes) -> Axes:
        pairs = [self._pair_name(entry) for entry in self._entries]
        if len(set(pairs)) <= len(canvas.COLOURS):
            panels = self._table().panels(series=pairs)
        else:
            labels = [f"{label_of(x.measure)}: {self._pair_name(x)}" for x in self._entries]
            panels = self._table().panels(labels)
        title = pairs[0] if len(set(pairs)) == 1 else self._title()
        title = self._summary.qualified(title, self._common.design, self._common.prevalence)
        return forest(ax, panels, title)

    def _report(self) -> Report:
        return Report(
            methods=self._method_sentences(), measures=[entry.measure for entry in self._entries]
        )

    def _method_sentences(self) -> list[str]:
        contrasts = [entry.contrast for entry in self._entries]
        sentences = procedure.of_design(self._common.design, self._common.prevalence)
        if not any(contrast.description for contrast in contrasts):
            return [*sentences, "No comparison could be made."]

        methods = by_method((x.contrast.description, x.measure) for x in self._entries)
        sentences.append(
            f"Comparisons, with two-sided {numbers.level(self._common.level)} confidence "
            f"intervals, are by {methods}."
        )
        if any(x.test_description and not np.isnan(x.ratio_lower) for x in contrasts):
            sentences.append(f"Limits of a ratio are by {SCORE_REFERENCE}.")
        sentences += procedure.of_rao_scott(
            self._summary,
            [contrast.design_effect for contrast in contrasts],
            [contrast.df for contrast in contrasts],
            any(contrast.is_safeguarded for contrast in contrasts),
        )
        if self._has_several_pairs():
            sentences.append(
                "P-values were adjusted over the pairs of each measure by Holm's method."
            )
        sentences.append(self._one_sided_note())

        margins = self._margins()
        for option, by_measure in margins.items():
            sizes = [f"{size:.3g} for {name}" for name, size in by_measure.items()]
            sentences.append(
                f"The margin on the {_MARGIN_SCALES[option]} was {listing(sizes, most=99)}."
            )
        if margins:
            sentences.append(NONINFERIORITY_METHOD)
        return sentences

    def _export(self) -> Export:
        settings = attrs.asdict(self._common)
        if self._alternative != "two-sided":
            settings["alternative"] = self._alternative
        return Export(settings=settings | self._margins())
