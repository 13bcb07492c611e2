"""The result of `meta_analysis`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.meta_analysis import homogeneity, parameters, plots
from diagmeasures.analyses.meta_analysis.model import BivariateFit
from diagmeasures.analyses.meta_analysis.parameters import Parameter
from diagmeasures.analyses.meta_analysis.studies import Studies
from diagmeasures.analyses.meta_analysis.summaries import MetaSettings, SummaryEstimate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import CELLS
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.result import Result, label_of, shown_as
from diagmeasures.report.summary import Summary

_NUMBERS = ("estimate", "lower", "upper", "prediction_lower", "prediction_upper")
_SAME = {"overall": "Sensitivity and specificity", "covariance": "Variation between studies"}


@attrs.frozen(repr=False, eq=False)
class MetaAnalysis(Result):
    """Measures at the summary point of several studies, and the model behind them."""

    _analysis = "meta_analysis"
    _studies: Studies
    _fit: BivariateFit
    _pooled: list[SummaryEstimate]
    _tests: list[homogeneity.LikelihoodRatioTest]
    _chosen: MetaSettings

    @property
    def _summary(self) -> Summary:
        return Summary(notes=self._studies.notes, path=self._studies.path)

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure and level of ``by``. Prediction limits are for a new study."""
        columns: dict[str, object] = {"measure": [x.name for x in self._pooled]}
        columns |= {key: [getattr(x, key) for x in self._pooled] for key in _NUMBERS}
        columns["method"] = self._chosen.method
        columns["note"] = [" ".join(x.notes) for x in self._pooled]
        return self._keyed([x.level for x in self._pooled], columns)

    @property
    def parameters(self) -> pd.DataFrame:
        """The logits' means, standard deviations and correlation, and the log likelihood."""
        return self._parameter_frame(parameters.bivariate(self._fit))

    @property
    def hsroc(self) -> pd.DataFrame:
        """The same model as Rutter and Gatsonis's hierarchical summary ROC curve."""
        return self._parameter_frame(parameters.hsroc(self._fit))

    @property
    def homogeneity(self) -> pd.DataFrame:
        """Likelihood-ratio tests that the levels of ``by`` are alike, the overall one first."""
        if not self._tests:
            raise OptionError("homogeneity compares the levels of a column. Name one in by=.")
        return pd.DataFrame(map(attrs.asdict, self._tests))

    def _keyed(self, levels: Sequence[int | None], columns: Mapping[str, object]) -> pd.DataFrame:
        if (by := self._studies.by) is None:
            return pd.DataFrame(columns)
        values = [None if x is None else self._studies.levels[x] for x in levels]
        return pd.DataFrame({by + "_group" * (by in columns): values, **columns})

    def _parameter_frame(self, rows: list[Parameter]) -> pd.DataFrame:
        levels, *columns = zip(*rows, strict=True)
        names = ("parameter", "estimate", "std_error")
        return self._keyed(levels, dict(zip(names, columns, strict=True)))

    def _frames(self) -> dict[str, pd.DataFrame]:
        studies = self._studies
        cells = dict(zip(CELLS, studies.cells.astype(np.int64), strict=True))
        return {
            "results": self.to_frame(),
            **({"homogeneity": self.homogeneity} if self._tests else {}),
            "parameters": self.parameters,
            "hsroc": self.hsroc,
            "studies": self._keyed(studies.level.tolist(), {"study": studies.names, **cells}),
        }

    def _settings(self) -> dict[str, object]:
        return attrs.asdict(self._chosen) | {"by": self._studies.by}

    def _measures_used(self) -> list[BaseMeasure]:
        return [x.measure for x in self._pooled]

    def _blocks(self) -> list[Block]:
        studies, footnotes = self._studies, Footnotes()
        title = f"Meta-analysis of {self._size(None)}" + f", by {studies.by}" * bool(studies.by)
        lines = self._summary.preamble(prevalence=self._chosen.prevalence)
        blocks: list[Block] = [Heading(title), *[Text(lines)] * bool(lines)]
        if self._tests:
            blocks += [Heading("Do the levels differ?"), self._test_grid(footnotes)]
        for level in range(len(studies.levels)):
            if studies.by:
                blocks.append(Heading(f"{studies.level_name(level)}: {self._size(level)}"))
            blocks.append(self._measure_grid(level, footnotes))
        key = (
            f"CI: confidence interval ({self._chosen.method}). Prediction: where the true value "
            "in a new study may lie."
        )
        model = self._parameter_grid("Bivariate model", parameters.bivariate(self._fit))
        return [*blocks, *footnotes.block(key), model]

    def _size(self, level: int | None) -> str:
        table = self._studies.table
        own = (self._studies.level == level) | (level is None)
        count, diseased, healthy = own.sum(), table.diseased[own].sum(), table.healthy[own].sum()
        studies = "1 study" if count == 1 else f"{count:,} studies"
        return f"{studies} ({diseased:,.0f} diseased, {healthy:,.0f} healthy)"

    def _measure_grid(self, level: int, footnotes: Footnotes) -> Grid:
        rows, level_text = [], numbers.level(self._chosen.level)
        for x in (x for x in self._pooled if x.level == level):
            show = shown_as(x.measure)
            _, new = numbers.estimate(x.estimate, x.prediction_lower, x.prediction_upper, show)
            rows.append(
                [
                    footnotes.mark(label_of(x.measure), x.notes),
                    *numbers.estimate(x.estimate, x.lower, x.upper, show),
                    new * (new != numbers.UNDEFINED),
                ]
            )
        header = ["Measure", "Summary", f"{level_text} CI", f"{level_text} prediction"]
        return Grid(header, rows, "lrrr").without_blanks()

    def _test_grid(self, footnotes: Footnotes) -> Grid:
        rows = [
            [
                footnotes.mark(_SAME.get(x.of, x.of.capitalize()), [x.note]),
                numbers.number(x.statistic),
                str(x.df),
                numbers.p_value(x.p_value),
            ]
            for x in self._tests
        ]
        return Grid(["Likelihood-ratio test of", "Chi-square", "df", "p"], rows, "lrrr")

    def _parameter_grid(self, title: str, found: list[Parameter]) -> Grid:
        rows = []
        for level, name, estimate, error in found:
            shown = self._studies.by is not None and level is not None
            label = f"{name} ({as_text(self._studies.levels[level or 0])})" if shown else name
            # Log likelihoods are compared by their difference, so they need fixed decimals.
            value = f"{estimate:z,.2f}" if name == "log_likelihood" else numbers.number(estimate)
            rows.append([label, value, numbers.number(error) * bool(error > 0)])
        return Grid([title, "Estimate", "Std. error"], rows, "lrr")

    def _body(self) -> list[Block]:
        studies = self._studies
        rows = [
            [name, as_text(studies.levels[level]), *map(numbers.count, cells)]
            for name, level, cells in zip(
                studies.names, studies.level, studies.cells.T, strict=True
            )
        ]
        return [
            *self._blocks(),
            self._parameter_grid("HSROC form", parameters.hsroc(self._fit)),
            Heading("The studies"),
            Grid(["Study", studies.by or "", *CELLS], rows, "llrrrr").without_blanks(),
        ]

    def _methods(self) -> list[str]:
        level = numbers.level(self._chosen.level)
        limits = {
            "t": "are each measure's range over an ellipse of the two mean logits, whose radius "
            "is a quantile of t for the number of studies less the number of levels, with the "
            "variation between studies corrected for the same degrees of freedom",
            "wald": "are Wald's, on the logit or log scale, by the delta method",
        }
        sentences = [
            "The bivariate binomial-normal model was fitted by maximum likelihood, with adaptive "
            "Gauss-Hermite quadrature and no continuity correction.",
            *parameters.cautions(self._fit),
            "Measures are those of the summary sensitivity and specificity.",
            f"Two-sided {level} confidence limits {limits[self._chosen.method]}.",
            "Prediction limits add the variation between studies.",
        ]
        if self._tests:
            sentences.append(
                f"Each level of {self._studies.by} had its own means, and all shared one "
                "covariance. Levels were compared by likelihood-ratio tests."
            )
        return sentences

    def _plots(self) -> dict[str, Draw]:
        given = self._studies, self._fit, self._chosen
        return {"forest": partial(plots.forest, *given), "sroc": partial(plots.summary_roc, *given)}

    def _figures(self) -> list[tuple[Draw, str]]:
        drawn = self._plots()
        return [
            (drawn["forest"], "Each study with Wilson's limits, and the summary."),
            (drawn["sroc"], "The summary point, its confidence region, and that of a new study."),
        ]
