"""One description of the columns gives the frame, the printed table and the forest plot."""

from types import SimpleNamespace

import numpy as np
import pytest

import diagmeasures as dm
from diagmeasures.report import formats, numbers, saving
from diagmeasures.report.document import Footnotes
from diagmeasures.report.plots.forest import Axis, Point
from diagmeasures.report.rows import Column, Rows, frame_columns, label_column, notes_column

RECORDS = [
    SimpleNamespace(estimate=np.array(0.5), lower=0.25, upper=0.75, p_value=0.2),
    SimpleNamespace(estimate=np.array(4.0), lower=2.0, upper=8.0, p_value=0.3),
]
ROWS = Rows(
    [
        Column("estimate", values=["North", "South"], is_group=True),
        Column("estimate", "Value", [numbers.percent, numbers.number], limits=("lower", "upper")),
        *frame_columns("lower", "upper"),
        Column("p_value", "p", numbers.p_value, shown=[False, True]),
        Column("seed", values=7),
        label_column("Measure", ["Share", "Ratio"]),
        notes_column([(), ("Rough.", "Small.")]),
    ],
    RECORDS,
    level=0.9,
)


def test_the_frame_has_the_columns_in_order_and_a_group_gives_way():
    frame = ROWS.frame()
    assert list(frame) == [
        "estimate_group",
        "estimate",
        "lower",
        "upper",
        "p_value",
        "seed",
        "note",
    ]
    assert frame["estimate"].dtype == float
    assert frame.iloc[1].tolist() == ["South", 4, 2, 8, 0.3, 7, "Rough. Small."]


def test_the_table_has_labels_first_with_limits_and_footnotes():
    footnotes = Footnotes()
    grid = ROWS.grid(footnotes)
    assert grid.header == ["Measure", "Value", "90% CI", "p"]
    assert grid.align == "lrrr"
    assert grid.rows == [
        ["Share", "50.0%", "25.0% to 75.0%", ""],
        ["Ratio [1,2]", "4.00", "2.00 to 8.00", "0.300"],
    ]
    assert footnotes.block()[0].lines == ["[1] Rough.", "[2] Small."]


def test_a_column_of_blanks_is_left_out():
    assert ROWS.grid(positions=[0]).header == ["Measure", "Value", "90% CI"]


def test_rows_with_different_axes_have_different_panels():
    first, second = ROWS.panels("estimate", [Axis("a", "percent"), Axis("b", "log", 1)])
    assert first.points == [Point("Share", "", 0.5, 0.25, 0.75)]
    assert (second.points, second.scale) == ([Point("Ratio", "", 4, 2, 8)], "log")


@pytest.mark.slow
@pytest.mark.parametrize("extension", formats.BY_EXTENSION)
def test_every_format_in_the_table_can_be_saved(extension, tmp_path):
    assert (extension in saving.DOCUMENTS) != (extension in saving.PICTURES)
    path = tmp_path / f"a{extension}"
    dm.tabulate("a ~ b", {"a": [1, 0], "b": [1, 0]}).save(path)
    assert path.stat().st_size


def test_several_partly_verified_tables_have_a_heading_for_every_count():
    records = {"a": [1, 1, 0, 0, 1, 0], "b": [1, 0, 1, 0, 0, 1], "truth": [1, 0, 1, 0, None, None]}
    result = dm.tabulate("a + b ~ truth", records, verification="partial")
    assert "Unverified, negative" in result._repr_html_()
    assert "| a | 1 | 1 | 1 | 1 | 1 | 1 |\n" in result.to_markdown()
