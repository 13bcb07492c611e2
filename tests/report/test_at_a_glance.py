"""Output that compares: what stands beside what, and how long it is."""

import re

import pytest
from support import BREAST, expand, g_mean, paired, run

import diagmeasures as dm

LESIONS = dm.example("synthetic")
BY_SITE = ("evaluate", "rapid + elisa ~ truth | site", "--example", "synthetic")
# a finds 85 of 100 cases and clears 70 of 100 others; b finds 65 and clears 93.
TRADE_OFF = paired([60, 25, 5, 10], [5, 25, 2, 68])


def sensitivity(test, site):
    cases = LESIONS[(LESIONS["truth"] == "present") & (LESIONS["site"] == site)]
    return f"{(cases[test] == 'positive').mean():.1%}"


def test_tests_and_groups_fit_in_one_table_and_a_flag_gives_each_in_full():
    brief, full = run(*BY_SITE).stdout, run(*BY_SITE, "--detail").stdout
    assert len(brief.splitlines()) <= 70
    assert (brief.count("Sensitivity"), full.count("Sensitivity")) == (1, 8)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["html", "md", "tex"])
def test_every_format_has_the_tests_side_by_side(ending, tmp_path):
    dm.evaluate("rapid + elisa ~ truth | site", LESIONS).save(path := tmp_path / f"a.{ending}")
    rows = path.read_text("utf-8").replace("\\%", "%").splitlines()
    for site in ("North", "South", "West"):
        row = rf"{site}.*{sensitivity('rapid', site)} \(.*{sensitivity('elisa', site)} \("
        assert any(re.search(row, line) for line in rows)


def test_the_groups_of_one_test_are_side_by_side():
    printed = dm.evaluate("rapid ~ truth | site", LESIONS, cluster="patient").to_markdown()
    values = [sensitivity("rapid", site) for site in ("North", "South", "West")]
    assert "| North | South | West | All |" in printed
    assert re.search(r"Sensitivity \| " + r" \(.*".join(values), printed)


def test_plain_words_say_which_test_a_measure_favours(tmp_path):
    dm.evaluate("a + b ~ truth", TRADE_OFF).save(tmp_path / "a.md")
    words = (tmp_path / "a.md").read_text("utf-8")
    assert re.search(r"Sensitivity is 85.0% .* for a and 65.0% .* for b. That favours a", words)
    assert re.search(r"Specificity is 70.0% .* for a and 93.0% .* for b. That favours b", words)


def test_the_flow_diagram_accounts_for_every_row():
    data = expand(23, 7, 5, 42).astype(object)
    data.loc[[0, 1], "truth"] = None  # two positive results
    data.loc[[74, 75, 76], "result"] = None
    result = dm.evaluate("result ~ truth", data)
    boxes = [" ".join(x.get_text().split()) for x in result.plot("flow").texts]
    for box in ("read n = 77", "No result n = 3", "Test positive n = 30", "No reference n = 2"):
        assert any(box in text for text in boxes)
    assert any("present: 21 Condition absent: 7" in text for text in boxes)
    assert any("present: 5 Condition absent: 39" in text for text in boxes)


@pytest.mark.slow
def test_compare_measures_shows_each_family_once():
    printed = str(dm.compare_measures(BREAST))
    assert len(printed.splitlines()) <= 70
    assert printed.count("yule_q") == printed.count("jaccard") == 1
    assert "f1, with jaccard" in printed
    still = re.search(r"Prevalence does not move (.*?):", printed, re.DOTALL)[1]
    assert {"sensitivity", "youden"} <= set(re.findall(r"\w+", still))
    assert "ppv" not in still


@pytest.mark.slow
def test_compare_measures_shows_where_measures_disagree():
    printed = str(dm.compare_measures("a + b ~ truth", TRADE_OFF))
    assert len(printed.splitlines()) <= 70
    assert "a is best by sensitivity, npv" in printed
    assert "b is best by specificity, ppv" in printed


def test_the_list_begins_with_sensitivity_and_hides_internal_sets():
    printed = run("list").stdout
    assert printed.splitlines()[1].split()[0] == "sensitivity"
    assert re.search(r"Matthew et al. \(2017\)[^:]*: youden\n", printed)
    assert not re.search(r"\bpredictive[,.]", printed)
    assert "predictive" in dm.list_measures().set_index("name").loc["ppv", "sets"]


def test_a_difference_of_percentages_is_in_points():
    for result in (
        dm.compare_tests("a + b ~ truth", TRADE_OFF, measures="sensitivity"),
        dm.compare_groups("a ~ truth | b", TRADE_OFF, measures="sensitivity"),
    ):
        assert re.search(r"Sensitivity +[\d.]+% +[\d.]+% +-?[\d.]+ pts", str(result))


def test_the_key_names_methods_in_words():
    key = " ".join(str(dm.evaluate(BREAST, measures=["sensitivity", g_mean])).split())
    assert "by Wilson's method and " in key
    assert "propimp" not in key


@dm.define_measure(bounds=(0, 1), null=0)
def gap(table):
    """Not monotone in the rates."""
    return abs(table.sensitivity + table.specificity - 1)


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"weights": "w"}, {"prevalence": 0.1}])
def test_a_note_points_only_to_a_method_that_works(design):
    data = expand(4, 1, 2, 5).assign(w=[1, 2] * 6)
    options = {"measures": ["default", "mcc", "kappa", gap], **design}
    frame = dm.evaluate("result ~ truth", data, **options).to_frame()
    advised = frame["note"].str.contains("method exact")
    assert advised.any() == ("weights" not in design)
    if advised.any():
        exact = dm.evaluate("result ~ truth", data, method="exact", **options).to_frame()
        assert set(exact["method"][advised]) == {"exact"}
        assert exact["p_value"][advised].notna().all()


def test_latex_shrinks_only_a_table_that_would_leave_the_page(tmp_path):
    for formula, shrunk in (("rapid ~ truth | site", 1), ("rapid + elisa ~ truth", 0)):
        dm.evaluate(formula, LESIONS).save(tmp_path / "a.tex")
        assert (tmp_path / "a.tex").read_text("utf-8").count("resizebox") == shrunk
