"""The result of `latent_class`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.latent_class.dependence import PairOfTests
from diagmeasures.analyses.latent_class.estimates import Estimand, LatentEstimate, LatentSettings
from diagmeasures.analyses.latent_class.fitting import STARTS
from diagmeasures.analyses.latent_class.goodness import GoodnessOfFit
from diagmeasures.core.errors import listing
from diagmeasures.core.facts import parameter_notes
from diagmeasures.report import numbers, procedure
from diagmeasures.report.document import Block, Footnotes, Heading, Text
from diagmeasures.report.plots.canvas import Axes, Plot
from diagmeasures.report.plots.forest import Axis, forest
from diagmeasures.report.result import Export, RecordsResult, Report
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column
from diagmeasures.report.wording import label_of, scale_of, shown_as

_PAIRS_PRINTED = 3
_PAIRS_DRAWN = 30


@attrs.frozen(repr=False, eq=False)
class LatentClasses(RecordsResult):
    """Each test's measures without a reference, and how well the model behind them fits."""

    _analysis = "latent_class"
    _populations: list[tuple[object, ...]]
    _estimates: list[LatentEstimate]
    _fit: GoodnessOfFit
    _pairs: list[PairOfTests]
    _options: LatentSettings

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure and test, and for each population if it depends on that.

        A prevalence has no test.
        """
        return super().to_frame()

    @property
    def fit(self) -> pd.DataFrame:
        """One row: G squared as ``statistic``, its test, and the criteria for choosing a model."""
        return pd.DataFrame([attrs.asdict(self._fit)])

    @property
    def pairs(self) -> pd.DataFrame:
        """Each pair's correlation and that which the model expects, the worst fitted first."""
        return self._pair_rows().frame()

    @property
    def _estimands(self) -> list[Estimand]:
        return [row.estimand for row in self._estimates]

    @property
    def _has_random_effect(self) -> bool:
        return self._options.dependence == "random-effect"

    def _test_name(self, estimand: Estimand) -> str:
        return "" if estimand.test is None else self._about.tests[estimand.test]

    def _population_name(self, estimand: Estimand) -> str:
        if estimand.population is None:
            return ""
        return self._about.group_name(self._populations[estimand.population])

    def _tidy_rows(self) -> Rows:
        estimands = self._estimands
        formats = [shown_as(x.measure) for x in estimands]
        columns = [
            label_column("Measure", [label_of(x.measure) for x in estimands]),
            label_column("Test", map(self._test_name, estimands), "test_label"),
            label_column("Population", map(self._population_name, estimands), "population_label"),
            *self._key_columns(),
            Column("measure", values=[x.name for x in estimands]),
            Column("estimate", "Estimate", formats, limits=("lower", "upper")),
            *frame_columns("lower", "upper"),
            notes_column(
                [*row.notes, *parameter_notes(estimand.measure)]
                for row, estimand in zip(self._estimates, estimands, strict=True)
            ),
        ]
        return Rows(columns, self._estimates, self._options.level)

    def _key_columns(self) -> list[Column]:
        """Return the frame's test and groups. They hold objects, so that None stays as it is."""
        estimands = self._estimands
        tests = [self._test_name(x) or None for x in estimands]
        columns = [Column("test", values=pd.Series(tests, dtype=object))]
        for i, name in enumerate(self._about.groups):
            values = [
                None if x.population is None else self._populations[x.population][i]
                for x in estimands
            ]
            columns.append(Column(name, values=pd.Series(values, dtype=object), is_group=True))
        return columns

    def _pair_rows(self) -> Rows:
        pairs = self._pairs
        is_tested = [not np.isnan(pair.p_adjusted) for pair in pairs]
        columns = [
            label_column("Pairs that depend most", [f"{x.first} and {x.second}" for x in pairs]),
            *frame_columns("first", "second"),
            Column("observed", "Correlation", "{:z.3f}".format),
            Column("expected", "Expected", "{:z.3f}".format),
            Column("residual", "Residual", "{:+z.3f}".format),
            Column("p_adjusted", "Holm p", numbers.p_value, shown=is_tested),
        ]
        return Rows(columns, pairs)

    def _worst_pairs(self, most: int) -> range:
        return range(min(len(self._pairs), most))

    def _export(self) -> Export:
        frames = {"fit": self.fit, "pairs": self.pairs}
        return Export(settings=attrs.asdict(self._options), frames=frames)

    def _blocks(self) -> list[Block]:
        summary = self._about
        preamble = summary.preamble(prevalence=self._options.prevalence)
        footnotes = Footnotes()
        return [
            Heading(f"{', '.join(summary.tests)} judged without a reference"),
            Text([*preamble, summary.subject_account_line()]),
            self._tidy_rows().grid(footnotes),
            *footnotes.block("CI: confidence interval (profile likelihood)."),
            Heading("Does the model fit?"),
            Text(self._fit_lines()),
            self._pair_rows().grid(positions=self._worst_pairs(_PAIRS_PRINTED)),
        ]

    def _fit_lines(self) -> list[str]:
        fit = self._fit
        lines = []
        if fit.df > 0:
            test = (
                f"G-squared {numbers.number(fit.statistic)} on {fit.df:,.0f} df, p "
                f"{numbers.p_value(fit.p_value)}"
            )
            lines.append(test if np.isnan(fit.bic) else f"{test}; BIC {fit.bic:,.1f}")
        if self._has_random_effect:
            lines.append(f"The random effect's loading is {numbers.number(round(fit.loading, 4))}.")
        if fit.note:
            lines.append(fit.note)
        return lines

    def _report(self) -> Report:
        dependence = "that are independent given the class"
        if self._has_random_effect:
            dependence = (
                "that depend on each other through a normal random effect, on the probit scale and "
                "with one loading for all (Qu, Tan and Kutner 1996). Sensitivities and "
                "specificities are averaged over it"
            )
        methods = [
            f"The model had two latent classes, and tests {dependence}.",
            f"It was fitted by maximum likelihood from {STARTS} starts with the seed "
            f"{self._options.seed}. The diseased class is the one with more positive results.",
            f"Two-sided {numbers.level(self._options.level)} confidence limits are by profile "
            "likelihood. Fit was tested by the likelihood ratio against the saturated model, and "
            "each pair's dependence by a one-sided score test with Holm's adjustment.",
        ]
        return Report(
            methods=methods,
            measures=[x.measure for x in self._estimands],
            appendix=self._about.flow(),
            record_methods=procedure.of_records(self._about, self._design_methods()),
        )

    def _design_methods(self) -> list[str]:
        """Return the sentence on how the limits allow for the design, if there is one."""
        options = self._about.options
        design = options.changed("cluster", "weights", "strata")
        if not design:
            return []
        named = listing(f"{option} ({getattr(options, option)})" for option in design)
        return [
            f"To allow for {named}, the likelihood was weighted and each quantity's threshold of "
            "deviance was scaled by its design effect, with a quantile of t."
        ]

    def _plots(self) -> dict[str, Plot]:
        return {
            "forest": Plot(self._draw_forest, "Estimates and their profile likelihood intervals."),
            "pairs": Plot(
                self._draw_pairs, "Tests that correlate more than expected may err together."
            ),
        }

    def _draw_forest(self, ax: Axes) -> Axes:
        estimands = self._estimands
        labels = []
        for estimand in estimands:
            names = [self._test_name(estimand), self._population_name(estimand)]
            labels.append(", ".join(filter(None, names)) or "All subjects")

        rows = self._tidy_rows()
        interval = f"{numbers.level(self._options.level)} CI"
        panels = []
        # Each measure has its own panel, even if another has the same label.
        for name, measure in {x.name: x.measure for x in estimands}.items():
            axis = Axis(f"{label_of(measure)} and {interval}", scale_of(measure))
            positions = [i for i, estimand in enumerate(estimands) if estimand.name == name]
            panels += rows.panels("estimate", axis, labels, positions=positions)

        errors = "a random effect" if self._has_random_effect else "independent errors"
        title = self._about.qualified(f"Latent classes with {errors}", "", self._options.prevalence)
        return forest(ax, panels, title)

    def _draw_pairs(self, ax: Axes) -> Axes:
        axis = Axis("Correlation beyond what the model expects", reference=0)
        positions = self._worst_pairs(_PAIRS_DRAWN)
        panels = self._pair_rows().panels("residual", axis, positions=positions)
        return forest(ax, panels, "Pairs of tests, the worst fitted first")
