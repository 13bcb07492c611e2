import gzip
import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from support import DATA, SMALL, counted, run, saved, small, study_file

import diagmeasures as dm
from diagmeasures.records.io import columnar
from diagmeasures.records.io.sheets import excel
from diagmeasures.records.io.text import careful, json_records, regular

FRAME = small("positif", "négatif").assign(note="é")
CSV = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
TEXTS = {
    "plain": CSV,
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", "|"),
    "sep line": "sep=:\n" + CSV.replace(",", ":"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "title": "Study A, 2024\nExported by the lab\n\n" + CSV,
    "padded title": "Study A,,\n,,\n" + CSV,
    "empty rows": "\n" + CSV.replace("é\n", "é\n,,\n\n") + " \n\x1a",
    "empty columns": "".join(f",{line},,\n" for line in CSV.splitlines()),
    "trailing delimiter": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "short rows": CSV.replace(",é", "", 3),
    "spaces": CSV.replace(",", "\xa0, "),
    "name's case": " Result ,TRUTH,note\n" + BODY,
    "padded with NUL": CSV.replace("positif", "positif\0", 1),
    "quoted line break": CSV.replace(",é", ',"a,\nb ""c"""', 2),
    "stray quote": CSV.replace(",é", ',"big" mass', 1),
    "unused twin columns": "".join(f"{line},note\n" for line in CSV.splitlines()),
}


def agrees(path, expected=SMALL, **options):
    """By path and through read."""
    return counted(path, **options) == counted(dm.read(path, **options)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("piece", [7, regular.BLOCK])
def test_text_as_it_is_saved(kind, piece, tmp_path, monkeypatch):
    monkeypatch.setattr(careful, "PIECE", piece)
    monkeypatch.setattr(regular, "BLOCK", piece)
    path = saved(tmp_path, TEXTS[kind])
    assert agrees(path)
    assert dm.tabulate("result ~ truth", path).account["read"][0] == 11


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, tmp_path):
    assert agrees(saved(tmp_path, CSV.encode(encoding)))
    assert agrees(saved(tmp_path, gzip.compress(CSV.encode(encoding)), "data.csv.gz"))


def test_a_code_page_is_found_by_the_formula_s_names(tmp_path):
    name = "\u0442\u0435\u0441\u0442"
    path = saved(tmp_path, small().rename(columns={"result": name}).to_csv().encode("cp1251"))
    assert counted(path, f"{name} ~ truth") == SMALL


def test_a_bad_byte_in_an_unused_column(tmp_path):
    assert agrees(saved(tmp_path, CSV.encode()[:-1] + b"\x81\n"))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CSV.encode("cp1252"), "read as cp1252"),
        (TEXTS["title"], "taken from line 4"),
        (TEXTS["name's case"], "to mean the column 'TRUTH'"),
        (TEXTS["empty rows"], "empty rows were skipped"),
        (TEXTS["short rows"], "fewer fields"),
    ],
)
def test_guesses_are_said(content, said, tmp_path):
    path = saved(tmp_path, content)
    assert all(said in dm.tabulate("result ~ truth", x).to_json() for x in (path, dm.read(path)))


@pytest.mark.parametrize(
    "text", ['x,truth\n"3,5",0\n"4,25",1\n12,1\n', "x;truth\n3,5;0\n4,25;1\n12;1\n"]
)
def test_decimal_commas(text, tmp_path):
    path = saved(tmp_path, text)
    assert counted(path, "I(x > 4) ~ truth") == [2, 0, 0, 1]
    assert dm.read(path)["x"].tolist() == [3.5, 4.25, 12]


def test_read_converts_only_what_loses_nothing(tmp_path):
    frame = dm.read(saved(tmp_path, 'id,n,x,unsure\n007,1,<1,"1,234"\n7,NA,2,5\n'))
    assert frame.fillna(-1).values.tolist() == [["007", 1, "<1", "1,234"], ["7", -1, "2", "5"]]


def test_options_override_the_guesses(tmp_path):
    path = saved(
        tmp_path, ("result:truth:note\npositif:1:x\n" + CSV.replace(",", ":")).encode("mac_roman")
    )
    assert agrees(path, delimiter=":", encoding="mac_roman", header_row=3)
    with pytest.raises(dm.DataError, match="not valid utf-8"):
        counted(path, encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("result,truth,result\n1,1,0\n", r"columns 1 \('result'\) and 3"),
        ("Result,truth,RESULT\n1,1,0\n", "more than one column"),
        (
            'title\nresult,truth,x\n1,1,"a\nb"\n\n1,0,3,5\n',
            "Line 6 .* has 4 fields, but the header has 3",
        ),
        ("x,result,truth\n1,1,0\n3,1,1,\n", "Line 3 .* has 4 fields"),
        ('result,truth,x\n1,1,a\n1,1,"b\n0,0,c\n0,1,d\n', "quote on line 3"),
        ('result,truth,x\n1,1,a\n1,0,"\n0,1,"\n0,0,b\n', "line 3 .* closes on line 4"),
        ("result truth\n1 1\n", "see delimiter"),
        ("", "empty"),
        ("result,truth\n", "no rows"),
        (bytes(range(256)) * 4 + bytes(99), "not text"),
        (b"PK\x03\x04 broken", "cannot be opened as a workbook"),
        (b"PAR1\x15 broken", "cannot be read as Parquet"),
        (gzip.compress(CSV.encode(), mtime=0)[:-12], "cannot be read"),
        ('{"result": 1, "truth": 1}\n{"result": \n', "Line 2"),
        ('{"result": 1, "truth": 1, "result": 0}\n', "more than one column"),
    ],
    ids=lambda x: repr(x)[:30],
)
def test_faults_are_named_with_their_place(content, message, tmp_path):
    with pytest.raises(dm.DataError, match=message):
        counted(saved(tmp_path, content))


def test_a_value_s_line_is_given(tmp_path, monkeypatch):
    monkeypatch.setattr(regular, "BLOCK", 500)
    path = saved(
        tmp_path, "x,truth\n" + "".join(f"{i}.5,1\n" for i in range(2000)) + "\nclotted,1\n"
    )
    with pytest.raises(dm.DataError, match="'clotted' at line 2003"):
        counted(path, "I(x > 4) ~ truth")
    assert counted(path, "I(x > 4) ~ truth", missing="clotted") == [1996, 0, 4, 0]


def test_missing_files_and_wrong_options(tmp_path):
    with pytest.raises(dm.DataError, match=r"Did you mean 'data.csv'"):
        counted(saved(tmp_path, CSV).with_name("dat.csv"))
    with pytest.raises(dm.DataError, match="folder"):
        counted(tmp_path)
    with pytest.raises(dm.OptionError, match="sheet does not apply"):
        counted(tmp_path / "data.csv", sheet=1)


def book(path, **sheets):
    made = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(path)
    return path


ROWS = [list(FRAME), *FRAME.values.tolist()]


def test_excel(tmp_path):
    assert agrees(
        book(tmp_path / "a.xlsx", data=[["Title"], [], *([None, *row] for row in ROWS), [], [" "]])
    )
    old = xlwt.Workbook()
    sheet = old.add_sheet("data")
    for r, row in enumerate(ROWS):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    old.save(tmp_path / "a.xls")
    assert agrees(tmp_path / "a.xls")


def test_sheets(tmp_path):
    path = book(tmp_path / "a.xlsx", notes=[["Read me"]], data=ROWS)
    assert counted(path) == SMALL
    with pytest.warns(dm.DiagMeasuresWarning, match="'notes' was read"):
        dm.read(path)
    path = book(tmp_path / "b.xlsx", pilot=ROWS[:3], main=ROWS)
    with pytest.raises(dm.DataError, match="all have these columns"):
        counted(path)
    assert agrees(path, sheet="Main")
    assert agrees(path, sheet=2)
    with pytest.raises(dm.OptionError, match="numbered from 1"):
        counted(path, sheet=0)


def test_workbook_limits(tmp_path, monkeypatch):
    made = openpyxl.Workbook()
    for i in range(1, 6001):
        made.active.cell(i, i, 1)
    made.save(tmp_path / "sparse.xlsx")
    with pytest.raises(dm.DataError, match="6,000 rows by 6,000 columns"):
        dm.read(tmp_path / "sparse.xlsx")
    path = book(tmp_path / "a.xlsx", data=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(3_000_000))
    monkeypatch.setattr(excel, "MAX_UNPACKED", 2_000_000)
    with pytest.raises(dm.DataError, match="unpacks to 3 MB"):
        dm.read(path)


def test_parquet_and_json_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(columnar, "PIECE", 25)
    monkeypatch.setattr(json_records, "PIECE", 25)
    frame = pd.concat([FRAME] * 60).assign(nested=[[1, {"a": 2}][:1]] * 660)
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_json(tmp_path / "a.jsonl", orient="records", lines=True)
    assert all(
        agrees(tmp_path / name, [60 * x for x in SMALL]) for name in ("a.parquet", "a.jsonl")
    )


def test_standard_input_and_open_files(tmp_path):
    for content in (CSV.encode("utf-16"), book(tmp_path / "a.xlsx", data=ROWS).read_bytes()):
        assert "3/5" in run("evaluate", "result ~ truth", "-", input=content).stdout
        assert counted(io.BytesIO(content)) == SMALL
    assert counted(io.StringIO(CSV)) == SMALL


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_a_code_or_its_value_label_names_the_positive_class(kind, tmp_path):
    path, frame = tmp_path / f"a.{kind}", small(2, 1)
    frame.loc[11] = [9, 1]
    if kind == "sav":
        declared = {"missing_ranges": {"result": [9]}}
    else:
        frame, declared = (
            frame.astype({"result": object}).replace({9: "a"}),
            {"missing_user_values": {"result": ["a"]}},
        )

    def written(labels):
        getattr(pyreadstat, f"write_{kind}")(
            frame, str(path), variable_value_labels={"result": labels}, **declared
        )
        return path, dm.read(path)

    for data in written({1: "Clear", 2: "Tumour"}):
        assert counted(data, positive="tumour") == counted(data, positive=2) == SMALL
        assert (
            counted(data, "I(result == 2) ~ truth")
            == counted(data, "I(result > 1) ~ truth")
            == SMALL
        )
        with pytest.raises(dm.DataError, match="which one means positive"):
            counted(data)
    for data in written(
        {1: "Negative", 2: "Positive"}
    ):  # the label, not the code 1, gives the meaning
        assert counted(data) == SMALL
        assert dm.tabulate("result ~ truth", data).account["missing_result"][0] == 1


def test_single_precision_in_stata(tmp_path):
    frame = pd.DataFrame({"x": [1.3, 1.3, 0.1], "truth": [1, 0, 1]}).astype({"x": "float32"})
    frame.to_stata(tmp_path / "a.dta")
    assert counted(tmp_path / "a.dta", "I(x >= 1.3) ~ truth") == [1, 1, 1, 0]


def test_merged_cells(tmp_path):
    made = openpyxl.Workbook()
    for row in [
        ["Title"],
        ["result", "truth", "n"],
        [1, 1, 10],
        [None, 0, 2],
        [0, 1, 3],
        [None, 0, 20],
    ]:
        made.active.append(row)
    for cells in ("A1:C1", "A3:A4", "A5:A6"):
        made.active.merge_cells(cells)
    made.save(tmp_path / "a.xlsx")
    assert counted(tmp_path / "a.xlsx", counts="n") == [10, 2, 3, 20]


def test_a_point_may_group_thousands_in_a_semicolon_file(tmp_path):
    path = saved(tmp_path, "Viral load;truth\n1.500;1\n200;0\n#DIV/0!;0\n")
    for data in (path, dm.read(path)):
        with pytest.raises(dm.DataError, match=r"may be 1\.5 or 1500"):
            counted(data, "I(viral_load >= 1000) ~ truth")
        assert counted(data, "I(viral_load >= 1000) ~ truth", decimal=",") == [1, 0, 0, 1]


def test_sas(tmp_path):
    assert agrees(DATA / "small.sas7bdat", [3, 1, 2, 4])
    pyreadstat.write_xport(small(), str(tmp_path / "a.xpt"))
    assert agrees(tmp_path / "a.xpt")


def test_sas_value_labels_come_from_a_catalogue(tmp_path):
    coded = DATA / "coded.sas7bdat"  # result: 1 Negative, 2 Positive; truth: A Diseased, B Healthy
    assert counted(coded) == counted(dm.read(coded)) == SMALL
    assert counted(coded, positive={"result": 2, "truth": "A"}) == SMALL
    assert "read from coded.sas7bcat" in str(dm.tabulate("result ~ truth", coded))
    (alone := tmp_path / "a.sas7bdat").write_bytes(coded.read_bytes())
    with pytest.raises(dm.DataError, match="positive"):
        counted(alone)
    (tmp_path / "formats.sas7bcat").write_bytes(b"cut short")
    with pytest.raises(dm.DataError, match=r"formats\.sas7bcat cannot be read"):
        counted(alone)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(dm.DiagMeasuresError, match=r"\.\[stat-files\]"):
        dm.read(saved(tmp_path, "x", "a.sav"))


GENES = ("E", "RdRp/S", "N", "ORF1ab", "S")
ANY_CT = " | ".join(f"~is_missing(`{gene} gene Ct value (Oro-nasopharyngeal)`)" for gene in GENES)


@pytest.mark.parametrize(
    ("name", "formula", "options", "expected"),
    [
        ("est1.csv", "y1 + y2 ~ d", {}, [[815, 115, 208, 327], [969, 245, 54, 197]]),
        ("hev_rdt.csv", "case_hevrdt ~ baseline_pcr_result", {}, [170, 75, 10, 638]),
        ("covid_nasal_vs_np.xlsx", "Test_Result ~ Ctrl_Result", {}, [41, 6, 51, 209]),
        (
            "gargle_lamp.csv",
            f"`Gargle-water LAMP result` ~ I({ANY_CT})",
            {"missing": ["69/70del", "N501Y"]},
            [71, 1, 87, 43],
        ),
        ("cad_segments.csv", "result ~ truth", {}, [50, 71, 43, 538]),
    ],
    ids=lambda x: str(x)[:20],
)
def test_real_studies(name, formula, options, expected):
    path = study_file(name)
    assert (
        counted(path, formula, **options) == counted(dm.read(path), formula, **options) == expected
    )


def test_a_message_never_counts_many_values_as_one(tmp_path):
    values = [x / 10 for x in range(400)] + [f"note {x}" for x in range(200)] + ["high"] * 7
    pd.DataFrame({"x": values, "truth": 1}).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(dm.DataError, match="no level") as caught:
        counted(path, "I(x == 4.43) ~ truth")
    assert "various numbers (400 rows)" in str(caught.value)
    assert "other text (199 rows)" in str(caught.value)  # eight more are listed singly


@pytest.mark.parametrize(
    ("encoding", "groups"),
    [
        ("cp1251", "Казань Москва"),
        ("cp1251", "жен муж"),
        ("cp1251", "\u0416 \u041c"),
        ("koi8-r", "Казань Москва"),
        ("gbk", "上海 北京"),
        ("gbk", "女 男"),
        ("cp950", "台北 高雄"),
        ("cp932", "大阪 東京"),
        ("cp932", "女 男"),
        ("cp932", "さくら病院 みどりクリニック"),
        ("cp949", "부산 서울"),
        ("cp1252", "Genève Zürich"),
        ("cp1252", "Malmö Århus"),
        ("cp1252", "não sí"),
        ("cp1252", "Île ÉTÉ"),
        ("cp1252", "°C µg/L"),
        ("cp1252", "Þórshöfn größe"),
        ("cp1252", "à é"),
    ],
)
def test_a_code_page_is_found_by_the_file_s_words(encoding, groups, tmp_path):
    text = "result,truth,site\n" + "".join(f"1,1,{name}\n" for name in groups.split()) * 5
    result = dm.tabulate("result ~ truth | site", saved(tmp_path, text.encode(encoding)))
    assert set(result.to_frame()["site"]) == set(groups.split())
    assert "was read as" in result.cautions[0]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("name", ["a.json", "export"])
def test_a_json_array(indent, name, tmp_path, monkeypatch):
    monkeypatch.setattr(json_records, "_BLOCK", 16)
    text = FRAME.to_json(orient="records", indent=indent)
    assert agrees(saved(tmp_path, text, name))
    for broken, item in ((text[:-40], 11), (text + text, 12), ('[{"result": 1}, 5]', 2)):
        with pytest.raises(dm.DataError, match=f"Item {item} "):
            counted(saved(tmp_path, broken, name))


def test_huge_numbers_end_in_no_traceback(tmp_path):
    huge = 10**400
    path = saved(tmp_path, f'{{"x": {huge}, "truth": 1}}\n{{"x": 1, "truth": 0}}\n', "a.jsonl")
    frame = pd.DataFrame({"x": pd.Series([huge, 1], dtype=object), "truth": [1, 0]})
    for data in (path, dm.read(path), frame, saved(tmp_path, frame.to_csv())):
        assert counted(data, "I(x > 5) ~ truth") == [1, 0, 0, 1]
        with pytest.raises(dm.DataError):
            counted(data, "truth ~ truth", counts="x")
    for options in ({"header_row": huge}, {"header_row": 10**30}, {"missing": 10**5000}):
        with pytest.raises(dm.DiagMeasuresError):
            counted(saved(tmp_path, CSV), **options)
    with pytest.raises(dm.OptionError, match="diseased"):
        dm.audit("youden", diseased=10**19, healthy=9, sensitivity=0.8, specificity=0.9)


def test_a_long_identifier_is_never_taken_for_its_neighbour():
    with pytest.raises(dm.DataError, match="too many digits"):
        counted({"id": [10**17, 10**17 + 1], "truth": [1, 0]}, f"I(id == {10**17}) ~ truth")


def test_half_a_surrogate_pair_in_json():
    assert dm.read(io.StringIO('{"a": "\\ud800"}'))["a"][0] == "\\ud800"


def test_a_file_name_need_not_be_unicode(tmp_path):
    if sys.platform != "linux":
        pytest.skip("other systems refuse such names")
    assert agrees(saved(tmp_path, CSV, "caf\udce9.csv"))
    assert agrees(saved(tmp_path, FRAME.to_parquet(), "caf\udce9.parquet"))
