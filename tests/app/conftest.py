import openpyxl
import pytest


@pytest.fixture
def workbook(tmp_path):
    """Two sheets, and labels that must be asked about. Cells: tp 6, fp 2, fn 1, tn 9."""
    book = openpyxl.Workbook()
    book.active.title = "Pilot"
    book.active.append(["Strip", "Culture result"])
    book.active.append(["blue", "growth"])
    sheet = book.create_sheet("Main study")
    sheet.append(["Strip", "Culture result", "<b>Site</b>"])
    cells = [("blue", 1, 6), ("blue", 0, 2), ("white", 1, 1), ("white", 0, 9)]
    for strip, culture, count in cells:
        for i in range(count):
            sheet.append([strip, culture, ("<script>alert(1)</script>", "South")[i % 2]])
    book.save(path := tmp_path / "my study.xlsx")
    return path
