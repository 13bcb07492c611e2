"""The result of `latent_class`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.latent_class.dependence import PairOfTests
from diagmeasures.analyses.latent_class.estimates import LatentEstimate, LatentSettings
from diagmeasures.analyses.latent_class.fitting import STARTS
from diagmeasures.analyses.latent_class.goodness import GoodnessOfFit
from diagmeasures.analyses.latent_class.summary import Unreferenced
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading, Text
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.plots.forest import Panel, Point, forest
from diagmeasures.report.result import RecordsResult, label_of, scale_of, shown_as

_PAIRS_SHOWN = 3
_PAIRS_DRAWN = 30


@attrs.frozen(repr=False, eq=False)
class LatentClasses(RecordsResult):
    """Each test's measures without a reference, and how well the model behind them fits."""

    _analysis = "latent_class"
    _about: Unreferenced
    _populations: list[tuple[object, ...]]
    _estimates: list[LatentEstimate]
    _fit: GoodnessOfFit
    _pairs: list[PairOfTests]
    _chosen: LatentSettings

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure and test, and for each population if it depends on that.

        A prevalence has no test.
        """
        found = self._estimates
        columns: dict[str, object] = {"measure": [x.estimand.name for x in found]}
        columns |= {key: [getattr(x, key) for x in found] for key in ("estimate", "lower", "upper")}
        columns["note"] = [" ".join(x.notes) for x in found]
        keys = {"test": pd.Series([self._test(x) or None for x in found], dtype=object)}
        for i, name in enumerate(self._about.groups):
            while name in columns or name in keys:
                name += "_group"
            places = [x.estimand.population for x in found]
            values = [None if x is None else self._populations[x][i] for x in places]
            keys[name] = pd.Series(values, dtype=object)
        return pd.DataFrame({**keys, **columns})

    @property
    def fit(self) -> pd.DataFrame:
        """One row: G squared as ``statistic``, its test, and the criteria for choosing a model."""
        return pd.DataFrame([attrs.asdict(self._fit)])

    @property
    def pairs(self) -> pd.DataFrame:
        """Each pair's correlation and that which the model expects, the worst fitted first."""
        return pd.DataFrame(map(attrs.asdict, self._pairs))

    def _test(self, found: LatentEstimate) -> str:
        return "" if found.estimand.test is None else self._about.tests[found.estimand.test]

    def _population(self, found: LatentEstimate) -> str:
        place = found.estimand.population
        return "" if place is None else self._about.group_name(self._populations[place])

    def _frames(self) -> dict[str, pd.DataFrame]:
        return super()._frames() | {"fit": self.fit, "pairs": self.pairs}

    def _settings(self) -> dict[str, object]:
        return attrs.asdict(self._chosen)

    def _measures_used(self) -> list[BaseMeasure]:
        return [x.estimand.measure for x in self._estimates]

    def _blocks(self) -> list[Block]:
        study, footnotes, rows = self._about, Footnotes(), []
        for x in self._estimates:
            rows.append(
                [
                    footnotes.mark(label_of(x.estimand.measure), x.notes),
                    self._test(x),
                    self._population(x),
                    *numbers.estimate(x.estimate, x.lower, x.upper, shown_as(x.estimand.measure)),
                ]
            )
        interval = f"{numbers.level(self._chosen.level)} CI"
        grid = Grid(["Measure", "Test", "Population", "Estimate", interval], rows, "lllrr", keys=3)
        return [
            Heading(f"{', '.join(study.tests)} judged without a reference"),
            Text(
                [*study.preamble(prevalence=self._chosen.prevalence), study.account_of_subjects()]
            ),
            grid.without_blanks(),
            *footnotes.block("CI: confidence interval (profile likelihood)."),
            Heading("Does the model fit?"),
            Text(self._fit_lines()),
            self._pair_grid(),
        ]

    def _fit_lines(self) -> list[str]:
        fit, lines = self._fit, []
        if fit.df > 0:
            lines.append(
                f"G-squared {numbers.number(fit.statistic)} on {fit.df:,.0f} df, p "
                f"{numbers.p_value(fit.p_value)}" + f"; BIC {fit.bic:,.1f}" * bool(fit.bic > 0)
            )
        if self._about.has_random_effect:
            lines.append(f"The random effect's loading is {numbers.number(round(fit.loading, 4))}.")
        return [*lines, *filter(None, [fit.note])]

    def _pair_grid(self) -> Grid:
        rows = [
            [
                f"{x.first} and {x.second}",
                f"{x.observed:z.3f}",
                f"{x.expected:z.3f}",
                f"{x.residual:+z.3f}",
                numbers.p_value(x.p_adjusted) * bool(x.p_adjusted >= 0),
            ]
            for x in self._pairs[:_PAIRS_SHOWN]
        ]
        header = ["Pairs that depend most", "Correlation", "Expected", "Residual", "Holm p"]
        return Grid(header, rows, "lrrrr").without_blanks()

    def _methods_of_records(self) -> list[str]:
        return self._about.methods()

    def _methods(self) -> list[str]:
        how = (
            "that depend on each other through a normal random effect, on the probit scale and "
            "with one loading for all (Qu, Tan and Kutner 1996). Sensitivities and specificities "
            "are averaged over it"
            if self._about.has_random_effect
            else "that are independent given the class"
        )
        return [
            f"The model had two latent classes, and tests {how}.",
            f"It was fitted by maximum likelihood from {STARTS} starts with the seed "
            f"{self._chosen.seed}. The diseased class is the one with more positive results.",
            f"Two-sided {numbers.level(self._chosen.level)} confidence limits are by profile "
            "likelihood. Fit was tested by the likelihood ratio against the saturated model, and "
            "each pair's dependence by a one-sided score test with Holm's adjustment.",
        ]

    def _forest(self, ax: Axes) -> Axes:
        points: dict[str, list[Point]] = {}
        for x in self._estimates:
            row = ", ".join(filter(None, [self._test(x), self._population(x)])) or "All subjects"
            points.setdefault(x.estimand.name, []).append(
                Point(row, "", x.estimate, x.lower, x.upper)
            )
        measures = {x.estimand.name: x.estimand.measure for x in self._estimates}
        interval = f"and {numbers.level(self._chosen.level)} CI"
        panels = [
            Panel(points[name], f"{label_of(measure)} {interval}", scale_of(measure))
            for name, measure in measures.items()
        ]
        how = "a random effect" if self._about.has_random_effect else "independent errors"
        title = self._about.qualified(f"Latent classes with {how}", "", self._chosen.prevalence)
        return forest(ax, panels, title)

    def _draw_pairs(self, ax: Axes) -> Axes:
        points = [
            Point(f"{x.first} and {x.second}", "", x.residual, np.nan, np.nan)
            for x in self._pairs[:_PAIRS_DRAWN]
        ]
        panel = Panel(points, "Correlation beyond what the model expects", "linear", 0)
        return forest(ax, [panel], "Pairs of tests, the worst fitted first")

    def _plots(self) -> dict[str, Draw]:
        return {"forest": self._forest, "pairs": self._draw_pairs}

    def _figures(self) -> list[tuple[Draw, str]]:
        return [
            (self._forest, "Estimates and their profile likelihood intervals."),
            (self._draw_pairs, "Tests that correlate more than expected may err together."),
        ]
