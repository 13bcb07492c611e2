"""The result of `compare_measures`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.catalogue import Nature
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import take
from diagmeasures.measuring.findings import Settings
from diagmeasures.measuring.trial import Behaviour
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.plots.curves import PREVALENCES
from diagmeasures.report.result import RecordsResult, label_of, shown_as
from diagmeasures.report.tables import Tables


@attrs.frozen(kw_only=True)
class Compared:
    """One measure and method on one table."""

    unit: int
    source: BaseMeasure
    measure: str
    method: str
    estimate: float
    lower: float
    upper: float
    nature: Nature
    null: float
    equals: list[str]
    monotone_function_of: list[str]
    behaviour: Behaviour | None = None
    notes: tuple[str, ...]

    @property
    def rates(self) -> dict[str, float]:
        return {key: getattr(self.behaviour, key, np.nan) for key in ("coverage", "size", "power")}

    def columns(self) -> dict[str, object]:
        nature = self.nature
        found = {
            **{x: getattr(self, x) for x in ("measure", "method", "estimate", "lower", "upper")},
            "lower_bound": nature.lower_bound,
            "upper_bound": nature.upper_bound,
            "direction": nature.direction,
            "null": self.null,
            "null_is_constant": nature.null is not None,
            "moves_with_prevalence": nature.moves_with_prevalence,
            "equals": ", ".join(self.equals),
            "monotone_function_of": ", ".join(self.monotone_function_of),
            **self.rates,
            "computed": self.behaviour and self.behaviour.computed,
            "note": " ".join(self.notes),
        }
        return {key: np.nan if value is None else value for key, value in found.items()}


@attrs.frozen(repr=False, eq=False)
class MeasureComparison(RecordsResult):
    """Measures side by side."""

    _analysis = "compare_measures"
    _tables: Tables
    _rows: list[Compared]
    _chosen: Settings

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, group, measure and method. ``null`` is the value at chance."""
        rows = [row.columns() for row in self._rows]
        columns = {key: [row[key] for row in rows] for key in rows[0]}
        return self._summary.keyed(columns, [row.unit for row in self._rows])

    def _settings(self) -> dict[str, object]:
        return attrs.asdict(self._chosen, filter=lambda field, _: field.name != "alternative")

    def _measures_used(self) -> list[BaseMeasure]:
        return [row.source for row in self._rows]

    def _distinct(self) -> list[Compared]:
        return list({row.measure: row for row in self._rows if row.unit == 0}.values())

    def _blocks(self) -> list[Block]:
        footnotes, chosen, tables = Footnotes(), self._chosen, self._tables
        blocks: list[Block] = [tables.title()]
        for unit in tables.shown():
            values, rates = [], []
            for row in (row for row in self._rows if row.unit == unit):
                show = shown_as(row.source)
                interval = numbers.estimate(row.estimate, row.lower, row.upper, show)
                values.append(
                    [
                        row.measure,
                        row.method * bool(row.source.method),
                        *interval,
                        show(row.null),
                    ]
                )
                errors = map(numbers.rate, row.rates.values())
                rates.append([footnotes.mark(row.measure, row.notes), row.method, *errors])
            header = [
                "Measure",
                "Method",
                "Estimate",
                f"{numbers.level(chosen.level)} CI",
                "At chance",
            ]
            blocks += tables.opening(unit, self._summary.preamble(chosen.design, chosen.prevalence))
            blocks += [Heading("Values here"), Grid(header, values, "llrrr").without_blanks()]
            blocks += [
                Heading("Error rates in a study like this one"),
                Grid(["Measure", "Method", "Coverage", "Size", "Power"], rates, "llrrr"),
            ]
        natures = [
            [
                row.measure,
                f"{row.nature.lower_bound:g} to {row.nature.upper_bound:g}",
                row.nature.direction or "",
                {True: "yes", False: "no", None: ""}[row.nature.moves_with_prevalence],
            ]
            for row in self._distinct()
        ]
        blocks += [
            Heading("What each measure is"),
            Grid(["Measure", "Range", "Better", "Moves with prevalence"], natures, "lrll"),
        ]
        kin = []
        for row in self._distinct():
            kinds = {"equals": row.equals, "is a monotone function of": row.monotone_function_of}
            if said := [f"{words} {', '.join(names)}" for words, names in kinds.items() if names]:
                kin.append([row.measure, "; ".join(said)])
        blocks += [Heading("Which are the same"), Grid(["Measure", "Relation"], kin, "ll")] * bool(
            kin
        )
        key = (
            "Coverage: how often the interval holds the true value. Size and power: how often the "
            "test of no association rejects, when there is none and when it is as observed."
        )
        return [*blocks, *footnotes.block(key)]

    def _methods(self) -> list[str]:
        return [
            *self._summary.design_sentences(self._chosen.design, self._chosen.prevalence),
            "Coverage, size and power were computed over the tables that a study of this size "
            "could give at the observed sensitivity and specificity, by enumeration or, where "
            f"noted, simulation (seed {self._chosen.seed}).",
            "Equalities and monotone relations were found by evaluating the measures on 400 "
            "fixed tables.",
        ]

    def _against_prevalence(self, ax: Axes) -> Axes:
        self._tables.only_table("prevalence")
        moved = take(self._tables.table, 0).at_prevalence(PREVALENCES)
        # Ratios and bounded measures cannot share an axis, and equal ones would hide each other.
        rows = [row for row in self._distinct() if row.method]
        bounded = [row for row in rows if not is_ratio(row.source)]
        drawn: dict[str, list[Compared]] = {}
        for row in bounded or rows:
            twin = next((name for name in drawn if name in row.equals), row.measure)
            drawn.setdefault(twin, []).append(row)
        if not drawn:
            raise OptionError("None of these measures can be drawn. See the notes for why.")
        found = [
            curves.Curve(
                " = ".join(label_of(row.source) for row in same),
                PREVALENCES,
                same[0].source.estimate(moved),
            )
            for same in drawn.values()
        ]
        left_out = " (ratios are not drawn)" * (0 < len(bounded) < len(rows))
        curves.lines(
            ax,
            found,
            title=f"The same test at other prevalences{left_out}",
            x="Prevalence",
            y="Value",
            percent="x",
        )
        if bounded:
            ax.set_ylim(bottom=max(ax.get_ylim()[0], -1.05))
        else:
            ax.set_yscale("log")
        ax.set_xlim(0, 1)
        return ax

    def _plots(self) -> dict[str, Draw]:
        return {"prevalence": self._against_prevalence}

    def _figures(self) -> list[tuple[Draw, str]]:
        drawable = len(self._summary.units) == 1 and any(row.method for row in self._rows)
        return [
            (
                self._against_prevalence,
                "Each measure, with sensitivity and specificity held as observed.",
            )
        ] * drawable
