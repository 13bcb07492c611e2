"""The measures that are compared, and their columns."""

from __future__ import annotations

from collections.abc import Iterable

import attrs
import numpy as np

from diagmeasures.core.catalogue import Nature
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.operating_characteristics import OperatingCharacteristics
from diagmeasures.report import numbers
from diagmeasures.report.rows import Column, Rows, frame_columns, notes_column
from diagmeasures.report.summary import Summary
from diagmeasures.report.wording import shown_as


@attrs.frozen(kw_only=True)
class ComparedMeasure:
    """One measure and method on one table."""

    unit: int  # the table's position among the tests and groups
    measure: BaseMeasure
    name: str
    method: str
    estimate: float
    lower: float
    upper: float
    nature: Nature
    question: str  # that the measure answers
    prominence: int  # lowest for the best known measures
    null: float  # the value at chance, with this table's margins
    equals: list[str]
    monotone_function_of: list[str]
    characteristics: OperatingCharacteristics | None = None
    notes: tuple[str, ...]


def tidy_rows(compared: list[ComparedMeasure], summary: Summary, level: float) -> Rows:
    formats = [shown_as(row.measure) for row in compared]
    natures = [row.nature for row in compared]

    def from_audit(name: str) -> list[object]:
        return [getattr(row.characteristics, name, np.nan) for row in compared]

    columns = [
        *summary.key_columns([row.unit for row in compared]),
        Column("measure", "Measure", values=[row.name for row in compared], is_label=True),
        Column("method", "Method"),
        Column("estimate", "Estimate", formats, limits=("lower", "upper")),
        *frame_columns("lower", "upper"),
        Column("lower_bound", values=_nan_for_none(x.lower_bound for x in natures)),
        Column("upper_bound", values=_nan_for_none(x.upper_bound for x in natures)),
        Column(
            "direction",
            "Better",
            values=_nan_for_none(x.direction for x in natures),
            shown=[bool(x.direction) for x in natures],
        ),
        Column("null", "At chance", formats),
        Column("null_is_constant", values=[x.null is not None for x in natures]),
        Column(
            "moves_with_prevalence", values=_nan_for_none(x.moves_with_prevalence for x in natures)
        ),
        Column("equals", values=[", ".join(row.equals) for row in compared]),
        Column(
            "monotone_function_of", values=[", ".join(x.monotone_function_of) for x in compared]
        ),
        Column("coverage", "Coverage", numbers.rate, values=from_audit("coverage")),
        Column("size", "Size", numbers.rate, values=from_audit("size")),
        Column("power", "Power", numbers.rate, values=from_audit("power")),
        Column("computed", values=from_audit("computed")),
        notes_column(row.notes for row in compared),
        Column(
            "asked_method",
            "Method",
            values=[row.method if row.measure.method else "" for row in compared],
            in_frame=False,
        ),
        Column(
            "range",
            "Range",
            values=[f"{x.lower_bound:g} to {x.upper_bound:g}" for x in natures],
            in_frame=False,
            align="r",
        ),
    ]
    return Rows(columns, compared, level)


def _nan_for_none(values: Iterable[object]) -> list[object]:
    return [np.nan if value is None else value for value in values]
