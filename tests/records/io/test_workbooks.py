"""What is in a sheet besides its records."""

import csv
import io

import openpyxl
import pytest
import xlsxwriter
import xlwt
from support import counted, said, saved

import diagmeasures as dm

HEAD = ["id", "x", "y"]
BODY = [["a", 50, 40], ["b", 3, 20], ["c", 4, 4], ["d", 1, 2]]
BOTH = "I(x >= 10) ~ I(y >= 10)"
CELLS = [1, 0, 1, 2]


@pytest.fixture
def book(tmp_path):
    """Writes rows, in which a pair is a formula and its stored value."""

    def write(rows, finish=lambda sheet, workbook: None):
        with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as workbook:
            sheet = workbook.add_worksheet()
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write_formula(i, j, cell[0], None, cell[1])
                    else:
                        sheet.write(i, j, cell)
            finish(sheet, workbook)
        return path

    return write


@pytest.fixture(params=["xlsx", "csv"])
def table(request, book, tmp_path):
    def write(rows):
        csv.writer(text := io.StringIO()).writerows(rows)
        return saved(tmp_path, text.getvalue())

    return book if request.param == "xlsx" else write


def check(path, note, formula=BOTH, expected=CELLS):
    for data in (path, dm.read(path)):
        assert counted(data, formula) == expected
        assert note in said(data, formula)


@pytest.mark.parametrize(
    "end",
    [
        [["Total", 58, 66]],
        [["", "", ""], ["Mean:", 14.5, 16.5], ["SD", 23.7, 17.6], ["n", 4, 4]],
        [["Gesamt", 58, ""]],
    ],
)
def test_labelled_summaries_are_no_subjects(table, end):
    check(table([HEAD, *BODY, *end]), "Skipped as a total or summary")


def test_the_total_of_a_long_file(tmp_path):
    text = "id,x,y\n" + "a,50,40\n" * 20_000 + "Total,1000000,800000\n\n"
    for encoding in ("utf-8", "utf-16"):
        check(saved(tmp_path, text.encode(encoding)), "line 20002", expected=[20_000, 0, 0, 0])


@pytest.mark.parametrize("names", [["Al", "Bo", "Cy", "Max"], ["low", "average", "low", "average"]])
def test_a_subject_is_not_taken_for_a_summary(table, names):
    path = table([HEAD, *([name, *row[1:]] for name, row in zip(names, BODY, strict=True))])
    assert (counted(path, BOTH), said(path, BOTH)) == (CELLS, "")


def test_a_last_row_that_is_like_the_others_is_a_subject(table):
    path = table([["risk", "x", "y"], ["low", 1, 1], ["high", 0, 0], ["average", 1, 0]])
    assert counted(path, "x ~ y") == [1, 1, 0, 1]


def test_summaries_are_known_by_their_formulas_or_sums(book):
    unlabelled = ["", ("=AVERAGE(B2:B3)", 26.5), ("=ROUND(AVERAGE(C2:C3),1)", 30)]
    check(book([HEAD, *BODY[:2], unlabelled, *BODY[2:]]), "row 4")
    check(book([HEAD, *BODY[:2], ["North total", 53, 60], *BODY[2:]]), "row 4 ('North total')")
    above = ["all", ("=SUM(B3:B6)", 58), ("=SUM(C3:C6)", 66)]
    check(book([HEAD, above, *BODY]), "row 2 ('all')")


def test_a_formula_in_a_record_does_not_make_it_a_summary(book):
    numbered = [[(f"=COUNTA(A$1:A{i + 1})", i + 1), *row[1:]] for i, row in enumerate(BODY)]
    assert said(book([HEAD, *numbered]), BOTH) == ""
    imputed = ["e", ("=AVERAGE(B2:B5)", 14.5), 30]
    check(book([HEAD, *BODY, imputed]), "It was read as a record", expected=[2, 0, 1, 2])


def test_formulas_that_were_never_calculated(book, tmp_path):
    rows = [["x", "y", "z"], ["=C2", 20, 30], ["=C3", 2, 3]]
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    made.save(other := tmp_path / "b.xlsx")
    for path in (book(rows), other):
        with pytest.raises(dm.DataError, match="'x' has 2 formulas that were never calculated"):
            counted(path, BOTH)
        assert counted(path, "I(z > 10) ~ I(y > 10)") == [1, 0, 0, 1]
        with pytest.warns(dm.DiagMeasuresWarning, match="never calculated"):
            assert dm.read(path)["x"].isna().all()
    path = book([HEAD, *BODY, ["e", "=B2", 40]])
    assert counted(path, BOTH) == CELLS
    assert "1 formula that was never calculated" in said(path, BOTH)
    assert counted(book([HEAD, ["a", ("=C2", 40), 40], ["b", ("=C3", 0), 0]]), BOTH) == [1, 0, 0, 1]


def test_hidden_rows_are_read_and_named(book, tmp_path):
    path = book([HEAD, *BODY], lambda sheet, _: sheet.set_row(2, options={"hidden": True}))
    check(path, "1 of them (row 3)")
    sheet = (old := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate([HEAD, *BODY]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    sheet.row(2).hidden = True
    old.save(tmp_path / "a.xls")
    check(tmp_path / "a.xls", "1 of them (row 3)")


def test_a_visible_sheet_comes_before_a_hidden_one(book):
    def add_current(old, workbook):
        current = workbook.add_worksheet("Current")
        for i, row in enumerate([HEAD, *BODY]):
            current.write_row(i, 0, row)
        current.activate()
        old.hide()

    path = book([HEAD, BODY[0]], add_current)
    check(path, "'Sheet1' (hidden)")
    assert "is hidden" in said(path, BOTH, sheet=1)


def test_merged_blocks(book):
    def merge(sheet, _):
        sheet.merge_range("A2:C2", "North clinic")
        sheet.merge_range("B3:C4", "pos")

    path = book([HEAD, [], ["a"], ["b"], ["c", "neg", "pos"]], merge)
    for note in ("heading across the table", "to each row", "to each column"):
        check(path, note, "x ~ y", [2, 0, 1, 0])


def test_numbers_are_compared_as_a_spreadsheet_does(book):
    noisy = [["x", "y"], [("=0.11/0.1", 0.11 / 0.1), 1], [1.09999999999999, 0], ["NA", 0]]
    for rows in (noisy, noisy[:3]):
        check(book(rows), "", "I(x >= 1.1) ~ y", [1, 0, 0, 1])


def test_two_rows_of_names(table):
    names = [["ID", "ELISA", "", "Rapid", "", "Truth"], ["", "IgM", "IgG", "IgM", "IgA", ""]]
    path = table([*names, [1, 1, 1, 0, 1, 1], [2, 0, 1, 0, 0, 1], [3, 0, 0, 1, 0, 0]])
    assert list(dm.read(path)) == ["ID", "ELISA IgM", "IgG", "Rapid IgM", "IgA", "Truth"]
    check(path, "together", "`Rapid IgM` ~ Truth", [0, 1, 2, 0])
    for row in (None, 1, 2):
        assert counted(path, "IgG ~ Truth", header_row=row) == [2, 0, 0, 1]


@pytest.mark.parametrize(
    "units", [["", "mg/L", "copies/mL"], ["no.", "(%)", "\u00b5mol/l"], ["", "-", "-"]]
)
def test_a_row_of_units(table, units):
    check(table([HEAD, units, *BODY]), "row of units")


def test_a_first_record_is_not_taken_for_units(table):
    with pytest.raises(dm.DataError, match="'clotted'"):
        counted(table([HEAD, ["e", "clotted", "clotted"], *BODY]), BOTH)
    assert "1 missing result" in said(table([HEAD, ["e", "n/a", "n/a"], *BODY]), BOTH)


def test_a_stray_cell_far_away(book):
    def stray(sheet, _):
        sheet.write("XFD1048576", " ")
        sheet.merge_range("B7:B8", 99)
        sheet.write_column("C7", [99, "clotted"])
        sheet.set_row(6, options={"hidden": True})

    path = book([HEAD, *BODY], stray)
    assert counted(path, BOTH, missing="clotted") == [2, 0, 1, 2]
    assert "(row 7)" in said(path, BOTH, missing="clotted")
    with pytest.raises(dm.DataError, match="'clotted' at row 8"):
        counted(path, BOTH)


@pytest.mark.parametrize("value", [20240521, 447911123456, -1e12, 1e300])
@pytest.mark.parametrize("shape", ["yyyy-mm-dd", "[h]:mm"])
def test_an_impossible_time_in_an_unused_column(book, value, shape, capfd):
    def odd(sheet, workbook):
        sheet.write("A2", value, workbook.add_format({"num_format": shape}))

    check(book([HEAD, *BODY], odd), "")
    assert capfd.readouterr().err == ""


def test_a_web_page_named_as_a_workbook(tmp_path):
    page = (
        '<html><meta charset="windows-1251"><style>td {}</style><table><tr><td>Export</table>'
        "<table><tr><th>site<th>x<th>y<tr><td rowspan=2>\u042f<td><b>p</b>os<td>pos&nbsp;"
        "<tr><td colspan=2>neg</table>"
    )
    path = saved(tmp_path, page.encode("cp1251"), "a.xls")
    assert counted(path, "x ~ y") == [1, 0, 0, 1]
    assert dm.read(path, sheet=2)["site"].tolist() == ["\u042f"] * 2
    for text, kind in (("<html><p>Log in", "web page"), ('<?xml version="1.0"?><Workbook>', "XML")):
        with pytest.raises(dm.DataError, match=kind):
            dm.read(saved(tmp_path, text, "a.xls"))


def test_a_label_that_looks_like_markup_survives_saving(tmp_path):
    data = {"result": [1, 0], "truth": [1, 0], "site": ["<r>x & y</r>"] * 2}
    dm.tabulate("result ~ truth | site", data).save(path := tmp_path / "a.xlsx")
    assert "<r>x & y</r>" in [cell.value for cell in openpyxl.load_workbook(path).active[2]]
