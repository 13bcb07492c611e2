"""The result of `meta_analysis`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.meta_analysis import parameters, plots
from diagmeasures.analyses.meta_analysis.homogeneity import LikelihoodRatioTest
from diagmeasures.analyses.meta_analysis.model import BivariateFit
from diagmeasures.analyses.meta_analysis.parameters import Parameter
from diagmeasures.analyses.meta_analysis.studies import Studies
from diagmeasures.analyses.meta_analysis.summaries import MetaSettings, SummaryEstimate
from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, counted
from diagmeasures.core.facts import parameter_notes
from diagmeasures.core.table import CELLS
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Heading, text_if_any
from diagmeasures.report.plots.canvas import Plot
from diagmeasures.report.result import Export, Report, Result
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column
from diagmeasures.report.summary import Summary
from diagmeasures.report.wording import label_of, shown_as

_TEST_LABELS = {
    "overall": "Sensitivity and specificity",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "covariance": "Variation between studies",
}
_LIMITS_IN_WORDS = {
    "t": "are each measure's range over an ellipse of the two mean logits, whose radius is a "
    "quantile of t for the number of studies less the number of levels, with the variation between "
    "studies corrected for the same degrees of freedom",
    "wald": "are Wald's, on the logit or log scale, by the delta method",
}


@attrs.frozen(repr=False, eq=False)
class MetaAnalysis(Result):
    """Measures at the summary point of several studies, and the model behind them."""

    _analysis = "meta_analysis"
    _studies: Studies
    _fit: BivariateFit
    _estimates: list[SummaryEstimate]
    _tests: list[LikelihoodRatioTest]
    _options: MetaSettings

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure and level of ``by``. Prediction limits are for a new study."""
        return super().to_frame()

    @property
    def parameters(self) -> pd.DataFrame:
        """The logits' means, standard deviations and correlation, and the log likelihood."""
        return self._bivariate_rows().frame()

    @property
    def hsroc(self) -> pd.DataFrame:
        """The same model as Rutter and Gatsonis's hierarchical summary ROC curve."""
        return self._hsroc_rows().frame()

    @property
    def homogeneity(self) -> pd.DataFrame:
        """Likelihood-ratio tests that the levels of ``by`` are alike, the overall one first."""
        if not self._tests:
            raise OptionError(
                "A test of homogeneity compares the levels of a column.",
                f"Name one in {messages.option('by')}.",
                option="by",
            )
        return self._test_rows().frame()

    @property
    def _summary(self) -> Summary:
        return Summary(notes=self._studies.notes, path=self._studies.path)

    def _by_columns(self, levels: Sequence[int | None], heading: str | None = None) -> list[Column]:
        """Return the column of each row's level, or no column without `by`."""
        if self._studies.by is None:
            return []
        values = [None if level is None else self._studies.levels[level] for level in levels]
        return [Column(self._studies.by, heading, values=values, is_group=True)]

    def _tidy_rows(self) -> Rows:
        estimates = self._estimates
        formats = [shown_as(x.measure) for x in estimates]
        columns = [
            *self._by_columns([x.level for x in estimates]),
            label_column("Measure", [label_of(x.measure) for x in estimates]),
            Column("measure", values=[x.name for x in estimates]),
            Column("estimate", "Summary", formats, limits=("lower", "upper")),
            *frame_columns("lower", "upper", "prediction_lower", "prediction_upper"),
            Column(
                "prediction",
                f"{numbers.level(self._options.level)} prediction",
                values=[_prediction_interval(x) for x in estimates],
                in_frame=False,
                align="r",
            ),
            Column("method", values=self._options.method),
            notes_column([*x.notes, *parameter_notes(x.measure)] for x in estimates),
        ]
        return Rows(columns, estimates, self._options.level)

    def _test_rows(self) -> Rows:
        columns = [
            label_column("Likelihood-ratio test of", [_TEST_LABELS[x.of] for x in self._tests]),
            Column("of"),
            Column("statistic", "Chi-square", numbers.number),
            Column("df", "df", str),
            Column("p_value", "p", numbers.p_value),
            notes_column(test.note for test in self._tests),
        ]
        return Rows(columns, self._tests)

    def _bivariate_rows(self) -> Rows:
        return self._parameter_rows("Bivariate model", parameters.bivariate(self._fit))

    def _hsroc_rows(self) -> Rows:
        return self._parameter_rows("HSROC form", parameters.hsroc(self._fit))

    def _parameter_rows(self, heading: str, fitted: list[Parameter]) -> Rows:
        # Log likelihoods are compared by their difference, so they need fixed decimals.
        formats: list[numbers.Format] = [
            "{:z,.2f}".format if x.name == "log_likelihood" else numbers.number for x in fitted
        ]
        has_error = [bool(x.std_error > 0) for x in fitted]
        columns = [
            *self._by_columns([x.level for x in fitted]),
            label_column(heading, map(self._parameter_label, fitted)),
            Column("parameter", values=[x.name for x in fitted]),
            Column("estimate", "Estimate", formats),
            Column("std_error", "Std. error", numbers.number, shown=has_error),
        ]
        return Rows(columns, fitted)

    def _parameter_label(self, parameter: Parameter) -> str:
        if self._studies.by is None or parameter.level is None:
            return parameter.name
        return f"{parameter.name} ({as_text(self._studies.levels[parameter.level])})"

    def _study_rows(self) -> Rows:
        studies = self._studies
        columns = [
            *self._by_columns(studies.level.tolist(), heading=studies.by),
            Column("study", "Study", values=studies.names, is_label=True),
        ]
        for cell, counts in zip(CELLS, studies.cells.astype(np.int64), strict=True):
            columns.append(Column(cell, cell, numbers.count, values=counts))
        return Rows(columns)

    def _export(self) -> Export:
        frames = {"homogeneity": self.homogeneity} if self._tests else {}
        frames["parameters"] = self.parameters
        frames["hsroc"] = self.hsroc
        frames["studies"] = self._study_rows().frame()
        settings = attrs.asdict(self._options) | {"by": self._studies.by}
        return Export(settings=settings, frames=frames)

    def _blocks(self) -> list[Block]:
        studies = self._studies
        title = f"Meta-analysis of {self._size()}"
        if studies.by:
            title += f", by {studies.by}"
        preamble = self._summary.preamble(prevalence=self._options.prevalence)
        blocks = [Heading(title), *text_if_any(preamble)]

        footnotes = Footnotes()
        if self._tests:
            blocks += [Heading("Do the levels differ?"), self._test_rows().grid(footnotes)]
        rows = self._tidy_rows()
        for level in range(len(studies.levels)):
            if studies.by:
                blocks.append(Heading(f"{studies.level_name(level)}: {self._size(level)}"))
            positions = [i for i, x in enumerate(self._estimates) if x.level == level]
            blocks.append(rows.grid(footnotes, positions=positions))
        key = (
            f"CI: confidence interval ({self._options.method}). Prediction: where the true value "
            "in a new study may lie."
        )
        return [*blocks, *footnotes.block(key), self._bivariate_rows().grid()]

    def _size(self, level: int | None = None) -> str:
        """Return the numbers of studies and of subjects, in one level or in all."""
        subjects = self._fit.arms.subjects
        if level is not None:
            subjects = subjects[self._studies.level == level]
        diseased, healthy = subjects.sum(axis=0)
        studies = counted(len(subjects), "study", "studies")
        return f"{studies} ({diseased:,.0f} diseased, {healthy:,.0f} healthy)"

    def _report(self) -> Report:
        level = numbers.level(self._options.level)
        methods = [
            "The bivariate binomial-normal model was fitted by maximum likelihood, with adaptive "
            "Gauss-Hermite quadrature and no continuity correction.",
            *parameters.cautions(self._fit),
            "Measures are those of the summary sensitivity and specificity.",
            f"Two-sided {level} confidence limits {_LIMITS_IN_WORDS[self._options.method]}.",
            "Prediction limits add the variation between studies.",
        ]
        if self._tests:
            methods.append(
                f"Each level of {self._studies.by} had its own means, and all shared one "
                "covariance. Levels were compared by likelihood-ratio tests."
            )
        return Report(
            methods=methods,
            measures=[x.measure for x in self._estimates],
            appendix=[self._hsroc_rows().grid(), Heading("The studies"), self._study_rows().grid()],
        )

    def _plots(self) -> dict[str, Plot]:
        return {
            "forest": Plot(
                partial(plots.forest, self._studies, self._fit, self._options),
                "Each study with Wilson's limits, and the summary.",
            ),
            "sroc": Plot(
                partial(plots.summary_roc, self._studies, self._fit, self._options),
                "The summary point, its confidence region, and that of a new study.",
            ),
        }


def _prediction_interval(row: SummaryEstimate) -> str:
    _, interval = numbers.estimate(
        row.estimate, row.prediction_lower, row.prediction_upper, shown_as(row.measure)
    )
    return "" if interval == numbers.UNDEFINED else interval
