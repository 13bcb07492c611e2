"""The result of `compare_measures`."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.analyses.evaluate.plots import PREVALENCES
from diagmeasures.analyses.tabulate.result import Tabulation
from diagmeasures.core.errors import OptionError
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading
from diagmeasures.report.plots import curves
from diagmeasures.report.result import Draw, Result, label_of, shown_as
from diagmeasures.report.summary import Study

_COLUMNS = [
    "measure",
    "method",
    "estimate",
    "lower",
    "upper",
    "lower_bound",
    "upper_bound",
    "direction",
    "null",
    "null_is_constant",
    "moves_with_prevalence",
    "equals",
    "monotone_function_of",
    "coverage",
    "size",
    "power",
    "computed",
]


@attrs.frozen(repr=False, eq=False)
class MeasureComparison(Result):
    """Measures side by side."""

    _analysis = "compare_measures"
    _tabulation: Tabulation
    _rows: list[dict[str, Any]]
    _chosen: dict[str, Any]

    @property
    def _study(self) -> Study:  # type: ignore[override]
        return self._tabulation._study

    @property
    def account(self) -> pd.DataFrame:
        """What became of the rows."""
        return self._study.account_frame()

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, group, measure and method. ``null`` is the value at chance."""
        columns = {
            key: [np.nan if row.get(key) is None else row[key] for row in self._rows]
            for key in _COLUMNS
        }
        columns["note"] = [" ".join(row["notes"]) for row in self._rows]
        return self._study.keyed(columns, [row["unit"] for row in self._rows])

    def _settings(self) -> dict[str, Any]:
        return self._chosen

    def _measures_used(self) -> list[BaseMeasure]:
        return [row["source"] for row in self._rows]

    def _distinct(self) -> list[dict[str, Any]]:
        return list({row["measure"]: row for row in self._rows if row["unit"] == 0}.values())

    def _blocks(self) -> list[Block]:
        footnotes, chosen, tabulation = Footnotes(), self._chosen, self._tabulation
        blocks: list[Block] = [tabulation._title()]
        for unit in tabulation._shown():
            values, rates = [], []
            for row in (row for row in self._rows if row["unit"] == unit):
                show, null = shown_as(row["source"]), row.get("null")
                interval = numbers.estimate(row["estimate"], row["lower"], row["upper"], show)
                values.append(
                    [
                        row["measure"],
                        row["method"] * bool(row["source"].method),
                        *interval,
                        show(np.nan if null is None else null),
                    ]
                )
                errors = (
                    numbers.rate(row.get(key, np.nan)) for key in ("coverage", "size", "power")
                )
                rates.append([footnotes.mark(row["measure"], row["notes"]), row["method"], *errors])
            header = [
                "Measure",
                "Method",
                "Estimate",
                f"{numbers.level(chosen['level'])} CI",
                "At chance",
            ]
            blocks += tabulation._opening(
                unit, self._study.preamble(chosen["design"], chosen["prevalence"])
            )
            blocks += [Heading("Values here"), Grid(header, values, "llrrr").without_blanks()]
            blocks += [
                Heading("Error rates in a study like this one"),
                Grid(["Measure", "Method", "Coverage", "Size", "Power"], rates, "llrrr"),
            ]
        natures = [
            [
                row["measure"],
                f"{row['lower_bound']:g} to {row['upper_bound']:g}",
                row["direction"] or "",
                {True: "yes", False: "no", None: ""}[row["moves_with_prevalence"]],
            ]
            for row in self._distinct()
        ]
        blocks += [
            Heading("What each measure is"),
            Grid(["Measure", "Range", "Better", "Moves with prevalence"], natures, "lrll"),
        ]
        kinds = {"equals": "equals", "monotone_function_of": "is a monotone function of"}
        kin = [
            [
                row["measure"],
                "; ".join(f"{words} {row[key]}" for key, words in kinds.items() if row[key]),
            ]
            for row in self._distinct()
            if any(row[key] for key in kinds)
        ]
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
            *self._study.design_sentences(self._chosen["design"], self._chosen["prevalence"]),
            "Coverage, size and power were computed over the tables that a study of this size "
            "could give at the observed sensitivity and specificity, by enumeration or, where "
            f"noted, simulation (seed {self._chosen['seed']}).",
            "Equalities and monotone relations were found by evaluating the measures on 400 "
            "fixed tables.",
        ]

    def _against_prevalence(self, ax: Any) -> Any:
        self._tabulation._only_table("prevalence")
        moved = self._tabulation._tables._take(0).at_prevalence(PREVALENCES)
        # Ratios and bounded measures cannot share an axis, and equal ones would hide each other.
        rows = [row for row in self._distinct() if row["method"]]
        bounded = [row for row in rows if not row["source"]._is_ratio]
        drawn: dict[str, list[dict[str, Any]]] = {}
        for row in bounded or rows:
            twin = next(
                (name for name in drawn if name in row["equals"].split(", ")), row["measure"]
            )
            drawn.setdefault(twin, []).append(row)
        if not drawn:
            raise OptionError("None of these measures can be drawn. See the notes for why.")
        found = [
            curves.Curve(
                " = ".join(label_of(row["source"]) for row in same),
                PREVALENCES,
                same[0]["source"].estimate(moved),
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
        drawable = len(self._study.units) == 1 and any(row["method"] for row in self._rows)
        return [
            (
                self._against_prevalence,
                "Each measure, with sensitivity and specificity held as observed.",
            )
        ] * drawable
