import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import g_mean, near, presentable, reference, run, study_file

import diagmeasures as dm

READINGS = dm.example("readers")
SMALL = READINGS[READINGS.case.between(39, 62) & READINGS.reader.isin(list("ABC"))]
NUMBERS = ["difference", "lower", "upper", "statistic", "df", "p_value"]


def compared(data, formula="rating ~ truth", **options):
    return dm.compare_readers(formula, data, **{"modality": "modality", **options})


@pytest.mark.parametrize("name", ["auc", "sensitivity", "specificity"])
def test_van_dyke_as_mrmcaov(name):
    answers, path = reference("readers.json")[name], study_file("vandyke.csv")
    result = (
        compared(path) if name == "auc" else compared(path, "I(rating >= 3) ~ truth", measures=name)
    )
    row, gap = result.to_frame().iloc[0], answers["difference"]
    assert row[["measure", "first", "second"]].tolist() == [name, 1, 2]
    assert row[NUMBERS].tolist() == near(
        [gap["estimate"], *gap["ci"], answers["F"], answers["df2"], answers["p_value"]]
    )
    means = [[x["mean"], x["std_error"], *x["ci"], x["df"]] for x in answers["modalities"]]
    assert result.modalities.iloc[:, 2:7].to_numpy() == near(np.array(means))
    assert result.modalities["note"].str.contains("cut").tolist() == [x[3] == 1 for x in means]
    assert result.readers["estimate"].tolist() == near(
        [x for m in answers["modalities"] for x in m["per_reader"]]
    )
    components = json.loads(result.to_json())["variance_components"][0]
    assert components == {"measure": name} | {
        key: near(answers[key]) for key in list(components)[1:]
    }


def area(ratings, ill):
    return stats.mannwhitneyu(ratings[ill], ratings[~ill], method="asymptotic").statistic / (
        ill.sum() * (~ill).sum()
    )


def geometric_mean(ratings, ill):
    return np.sqrt(np.mean(ratings[ill] >= 3) * np.mean(ratings[~ill] < 3))


@pytest.mark.parametrize(
    ("value", "formula", "measures"),
    [(area, "rating ~ truth", None), (geometric_mean, "I(rating >= 3) ~ truth", g_mean)],
)
def test_missing_readings_and_clusters_against_a_plain_jackknife(value, formula, measures):
    data = SMALL.assign(patient=SMALL.case % 11).drop(SMALL.index[[0, 30, 31, 100]])
    cells = [
        (x.rating.values, x.truth.values == "present", x.patient.values)
        for _, x in data.groupby(["modality", "reader"])
    ]

    def differences(without):
        values = np.reshape(
            [value(x[p != without], ill[p != without]) for x, ill, p in cells], (2, 3)
        )
        return values[0] - values[1]

    gaps, covariance = (
        differences(None),
        10 * np.cov([differences(x) for x in range(11)], rowvar=False, ddof=0),
    )
    of_readers = gaps.var(ddof=1) / 3
    variance = of_readers + max(covariance[np.triu_indices(3, 1)].mean(), 0)
    df, statistic = 2 * (variance / of_readers) ** 2, gaps.mean() ** 2 / variance
    limits = stats.t.interval(0.95, df, gaps.mean(), variance**0.5)
    result = compared(data, formula, measures=measures, cluster="patient")
    expected = [gaps.mean(), *limits, statistic, df, stats.f.sf(statistic, 1, df)]
    assert result.to_frame().loc[0, NUMBERS].tolist() == near(expected)
    assert "4 of 144 readings are missing (modality CT, reader A, case 39;" in result.cautions[1]


def test_a_weight_counts_as_copies_of_the_case():
    weighted = SMALL.assign(w=1 + SMALL.case % 2, patient=SMALL.case)
    copies = pd.concat([weighted, weighted[weighted.w == 2].assign(case=lambda x: x.case + 500)])
    for formula in ("rating ~ truth", "I(rating >= 3) ~ truth"):
        pd.testing.assert_frame_equal(
            compared(weighted, formula, weights="w").to_frame(),
            compared(copies, formula, cluster="patient").to_frame(),
        )


def test_without_modality_it_gives_the_mean_over_readers():
    alone = compared(READINGS[READINGS.modality == "CT"], modality=None).to_frame()
    pd.testing.assert_frame_equal(alone, compared(READINGS).modalities.drop(columns="modality")[:1])
    each = dm.roc("rating ~ truth | reader", READINGS[READINGS.modality == "CT"]).to_frame()
    assert alone["estimate"][0] == near(each["auc"].mean())


def test_groups_direction_and_prevalence():
    data = READINGS.assign(site=READINGS.case % 2, rating=-READINGS.rating)
    grouped = compared(data, "rating ~ truth | site", direction="lower").to_frame()
    odd = compared(READINGS[READINGS.case % 2 == 1]).to_frame()
    assert grouped.loc[1, NUMBERS].tolist() == near(odd.loc[0, NUMBERS].tolist())
    assert "under 0.5" in compared(data).to_frame()["note"][0]
    moved = compared(
        READINGS, "I(rating >= 3) ~ truth", measures=["headline", "accuracy"], prevalence=0.1
    )
    se, sp, accuracy = moved.to_frame()["difference"]
    assert accuracy == near(0.1 * se + 0.9 * sp)


def test_three_modalities_have_an_overall_test(tmp_path):
    third = SMALL[SMALL.modality == "CT"].assign(
        modality="<b>$x_", rating=lambda x: x.rating + x.case % 3
    )
    result = compared(pd.concat([SMALL, third]))
    pairs, overall = result.to_frame(), result.homogeneity.iloc[0]
    assert overall["statistic"] == near(pairs["statistic"].mean())  # as in any balanced ANOVA
    assert overall["p_value"] == near(stats.f.sf(overall["statistic"], 2, overall["df"]))
    assert len(presentable(result, tmp_path, ["readers", "differences"])["readers"]) == 9


def test_what_has_no_limits_is_explained():
    infinite = compared(READINGS, "I(rating >= 5) ~ truth", measures="lr_positive").to_frame()
    assert np.isnan(infinite["p_value"][0])
    assert "infinite for reader C in modality CT" in infinite["note"][0]
    perfect = compared(READINGS.assign(rating=1 * (READINGS.truth == "present"))).to_frame()
    assert perfect.loc[0, ["difference", "lower"]].tolist() == near([0, np.nan])
    assert "any variation" in perfect["note"][0]


def test_the_command(tmp_path):
    READINGS.rename(columns={"reader": "who"}).to_csv(path := tmp_path / "a.csv", index=False)
    done = run(
        "compare-readers",
        "rating ~ truth",
        path,
        "--reader",
        "who",
        "--modality",
        "modality",
        "--format",
        "csv",
    )
    found = pd.read_csv(io.StringIO(done.stdout))
    assert found.loc[0, NUMBERS].tolist() == near(
        compared(READINGS).to_frame().loc[0, NUMBERS].tolist()
    )


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (
            SMALL,
            {"modality": None},
            "more than one reading for reader A, case 39.*column in modality",
        ),
        (SMALL[24:], {}, "no readings for modality CT, reader A"),
        (SMALL[SMALL.reader == "A"], {}, "two or more"),
        (SMALL[SMALL.modality == "CT"], {}, "only one level"),
        (
            SMALL.assign(truth=SMALL.truth.shift(fill_value="present")),
            {},
            "reference differs.*case 39",
        ),
        (SMALL.assign(reader=SMALL.reader.shift()), {}, "'reader' is missing"),
        (SMALL.assign(rating=SMALL.truth), {}, "choose measures"),
        (SMALL, {"cluster": "reader"}, "cluster differs"),
        (SMALL, {"case": "reader"}, "different columns"),
        (SMALL, {"strata": "truth"}, "does not support strata"),
        (SMALL, {"prevalence": 0.1}, "does not apply to the AUC"),
        (SMALL, {"measures": "youden", "direction": "lower"}, "direction applies to the AUC"),
    ],
)
def test_bad_input_is_explained(data, options, words):
    with pytest.raises(dm.DiagMeasuresError, match=words):
        compared(data, **options)


@pytest.mark.parametrize(("column", "level"), [("reader", "B"), ("case", 40)])
def test_whatever_has_no_usable_reading_is_named(column, level):
    kept = READINGS[column] != level
    result = compared(READINGS.assign(rating=READINGS["rating"].where(kept)))
    assert f"Left out, with no usable reading: {column} {level}." in result.cautions
    assert result.to_frame().equals(compared(READINGS[kept]).to_frame())


def test_the_area_may_be_asked_for_by_its_name():
    assert compared(SMALL, measures="auc").to_frame().equals(compared(SMALL).to_frame())
    with pytest.raises(dm.OptionError, match="AUC is of ratings"):
        compared(SMALL, "I(rating >= 3) ~ truth", measures=["auc"])


def test_the_methods_name_the_jackknife_under_a_design(tmp_path):
    data = dm.example("readers")
    data["patient"] = pd.factorize(data["case"])[0] // 2
    roles = {"reader": "reader", "case": "case", "modality": "modality"}
    dm.compare_readers("rating ~ truth", data, cluster="patient", **roles).save(tmp_path / "a.md")
    report = (tmp_path / "a.md").read_text("utf-8")
    assert "The jackknife left out whole clusters of patient." in report
    assert "linearisation" not in report
