"""The result of `audit`."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core import messages
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.operating_characteristics import OperatingCharacteristics
from diagmeasures.report import numbers
from diagmeasures.report.document import Block, Footnotes, Grid, Heading
from diagmeasures.report.plots import curves
from diagmeasures.report.plots.canvas import Draw
from diagmeasures.report.result import Result

_MOST_LISTED = 40


@attrs.frozen
class AuditRow:
    name: str
    measure: BaseMeasure
    characteristics: OperatingCharacteristics


@attrs.frozen(repr=False, eq=False)
class Audit(Result):
    """How a measure's inference behaves, for each study size and each true test."""

    _analysis = "audit"
    _rows: list[AuditRow]
    _level: float
    _seed: int

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure, method, study size, sensitivity and specificity.

        An undefined interval is a miss. ``width`` and ``bias`` are means over the studies in
        which they are finite, and ``unbounded`` is the share of studies with no finite width.
        """
        return pd.DataFrame(
            [{"measure": x.name} | attrs.asdict(x.characteristics) for x in self._rows]
        )

    def _settings(self) -> dict[str, object]:
        return {"level": self._level, "seed": self._seed}

    def _measures_used(self) -> list[BaseMeasure]:
        return [row.measure for row in self._rows]

    def _by_method(self) -> dict[str, pd.DataFrame]:
        grouped = self.to_frame().groupby(["measure", "method"], sort=False)
        return {f"{measure}, {method}": rows for (measure, method), rows in grouped}

    def _blocks(self) -> list[Block]:
        footnotes, percent, parts = Footnotes(), numbers.rate, self._by_method()
        blocks: list[Block] = [
            Heading(
                f"Audit of {numbers.level(self._level)} intervals and "
                f"{numbers.level(1 - self._level)} tests"
            )
        ]
        if len(self._rows) > len(parts):
            summary = [
                [
                    footnotes.mark(name, x["note"].unique()),
                    *map(
                        percent,
                        (
                            x["coverage"].mean(),
                            x["coverage"].min(),
                            x["size"].max(),
                            x["power"].mean(),
                        ),
                    ),
                ]
                for name, x in parts.items()
            ]
            header = [
                "Measure, method",
                "Mean coverage",
                "Worst coverage",
                "Largest size",
                "Mean power",
            ]
            blocks.append(Grid(header, summary, "lrrrr"))
        for name, part in parts.items() if len(self._rows) <= max(_MOST_LISTED, len(parts)) else ():
            rows = [
                [
                    footnotes.mark(_study_size(row), [row.note]),
                    *(f"{x:g}" for x in (row.sensitivity, row.specificity)),
                    *map(percent, (row.coverage, row.size, row.power)),
                    *(numbers.number(x, -1) for x in (row.width, row.bias)),
                ]
                for row in (self._rows[i].characteristics for i in part.index)
            ]
            blocks += [
                Heading(name),
                Grid(
                    ["Study", "Sens.", "Spec.", "Coverage", "Size", "Power", "Width", "Bias"],
                    rows,
                    "lrrrrrrr",
                    keys=3,
                ),
            ]
        key = (
            "Coverage: how often the interval holds the true value. Size and power: how often the "
            "test rejects, with no association and with the true one."
        )
        more = f"All {len(self._rows):,} rows are in {messages.all_rows()}." * (
            len(self._rows) > max(_MOST_LISTED, len(parts))
        )
        return [*blocks, *footnotes.block(key, more)]

    def _methods(self) -> list[str]:
        simulated = any(row.characteristics.computed == "simulated" for row in self._rows)
        return [
            "Each table that the study could give was weighted by its binomial probability.",
            f"Where there were too many, studies were simulated (seed {self._seed})." * simulated,
            "An undefined interval counted as a miss, and an undefined test as no rejection.",
            "Size was taken with both groups testing positive at their pooled rate.",
        ]

    def _plots(self) -> dict[str, Draw]:
        def of(column: str, target: float) -> Draw:
            values = {
                name: np.array(rows[column], dtype=float)
                for name, rows in self._by_method().items()
            }
            title = f"{column.capitalize()} at each point of the grid, and its mean"
            return lambda ax: curves.strips(
                ax,
                values,
                target,
                title=title,
                x=f"{column.capitalize()} (dashed: the stated {numbers.level(target)})",
            )

        return {"coverage": of("coverage", self._level), "size": of("size", 1 - self._level)}


def _study_size(row: OperatingCharacteristics) -> str:
    if row.design == "cohort":
        return f"cohort of {numbers.count(round(row.diseased + row.healthy))}"
    return f"{numbers.count(row.diseased)} + {numbers.count(row.healthy)}"
