"""Every analysis gives the frame and the JSON that are pinned, so a change to either is seen.

That the numbers are right is for the other tests to show. The wording of a note may improve, so
only whether there is one is pinned. After a change that is meant, run this file to pin them again.
"""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from support import BREAST, DATA, g_mean

import diagmeasures as dm

PINNED = DATA / "pinned-results.json.gz"
VERSION = "diagmeasures_version"
LESIONS = dm.example("synthetic").assign(
    w=lambda x: 1 + x["patient"] % 3,
    doubtful=lambda x: x["rapid"].astype(object).mask(x.index % 17 == 0, "equivocal"),
    verified=lambda x: x["truth"].mask((x["rapid"] == "negative") & (x.index % 3 > 0)),
)
FEW = ["sensitivity", "npv", "lr_positive", g_mean]
DESIGN = {"cluster": "patient", "weights": "w"}
TESTS = "rapid + elisa + I(marker_a >= 4) ~ truth"
PLAN = {"sensitivity": 0.8, "specificity": 0.9, "prevalence": 0.3}


def markers(groups="", **options):
    return dm.roc(f"marker_a + marker_b + w ~ truth{groups}", LESIONS, **options)


def readings(formula, **options):
    return dm.compare_readers(formula, dm.example("readers"), **options)


ANALYSES = {
    "table": lambda: dm.evaluate(BREAST, measures="all", null={"sensitivity": 0.7}),
    "tables": lambda: dm.evaluate(dm.Table(tp=[9, 0], fp=[0, 3], fn=0, tn=14), prevalence=0.1),
    "evaluate": lambda: dm.evaluate("rapid + doubtful ~ truth | site", LESIONS, measures=FEW),
    "evaluate design": lambda: dm.evaluate("rapid ~ truth", LESIONS, measures=FEW, **DESIGN),
    "evaluate verified": lambda: dm.evaluate(
        "rapid ~ verified", LESIONS, measures=FEW, verification="partial", subset="patient > 5"
    ),
    "evaluate imperfect": lambda: dm.evaluate(
        BREAST, measures=FEW, reference_accuracy={"sensitivity": 0.95, "specificity": 0.9}
    ),
    "evaluate comparator": lambda: dm.evaluate("rapid ~ elisa", LESIONS, comparator=True),
    "tabulate": lambda: dm.tabulate("rapid + doubtful ~ truth | site", LESIONS),
    "tests": lambda: dm.compare_tests(TESTS, LESIONS, measures=FEW, margin=0.1),
    "tests delta": lambda: dm.compare_tests(
        "rapid + elisa ~ truth | site", LESIONS, measures=FEW, method="delta"
    ),
    "tests design": lambda: dm.compare_tests(
        "rapid + elisa ~ truth", LESIONS, measures=FEW[:3], ratio_margin=0.9, **DESIGN
    ),
    "groups": lambda: dm.compare_groups("rapid ~ truth | site", LESIONS, measures=FEW, margin=0.1),
    "groups design": lambda: dm.compare_groups(
        "rapid ~ truth | site", LESIONS, measures=FEW[:3], **DESIGN
    ),
    "roc": lambda: markers(" | site", null=0.7),
    "roc design": lambda: markers(**DESIGN),
    "roc compare": lambda: markers().compare(margin=0.1),
    "roc compare design": lambda: markers(" | site", **DESIGN).compare(),
    "roc groups": lambda: markers(" | site").compare_groups(margin=0.1),
    "roc partial": lambda: markers(**DESIGN).partial(specificity=(0.8, 1)),
    "roc levels": lambda: markers(" | site").levels({"marker_a": [3, 5], "marker_b": [40]}),
    "roc cutpoints": lambda: markers().cutpoints("youden", resamples=20),
    "roc cutpoints design": lambda: markers(**DESIGN).cutpoints(
        "sensitivity", at_least={"specificity": 0.8}, resamples=10
    ),
    "roc cutpoints evaluated": lambda: markers().cutpoints(g_mean, resamples=0).evaluate(FEW),
    "size width": lambda: dm.sample_size("sensitivity", half_width=0.1, **PLAN),
    "size power": lambda: dm.sample_size(
        ["sensitivity", "youden"], null={"sensitivity": 0.6}, **PLAN
    ),
    "size paired": lambda: dm.sample_size("sensitivity", sensitivity=(0.9, 0.6), prevalence=0.5),
    "size area": lambda: dm.sample_size("auc", auc=0.85, prevalence=0.5),
    "meta": lambda: dm.meta_analysis(dm.example("telomerase"), measures=FEW, prevalence=0.2),
    "meta by": lambda: dm.meta_analysis(dm.example("telomerase").assign(k=[1, 2] * 5), by="k"),
    "latent": lambda: dm.latent_class(
        "dentist1 + dentist2 + dentist3 + dentist4", dm.example("dentistry"), measures="recall"
    ),
    "latent groups": lambda: dm.latent_class(
        "rapid + elisa + truth | site", LESIONS, measures="prevalence", cluster="patient"
    ),
    "readers": lambda: readings("rating ~ truth", modality="modality"),
    "readers measures": lambda: readings("I(rating >= 3) ~ truth", modality="modality"),
    "readers mean": lambda: readings("rating ~ truth", subset='modality == "CT"'),
    "measures": lambda: dm.compare_measures(BREAST, measures=["youden", "dor", g_mean]),
    "audit": lambda: dm.audit(
        ["youden", g_mean], diseased=8, healthy=12, sensitivity=[0.6, 0.9], specificity=0.8
    ),
}


def without_wording(value, key=""):
    if key in ("note", "notes"):
        return bool(value)
    if isinstance(value, dict):
        return {name: without_wording(x, name) for name, x in value.items() if name != VERSION}
    return [without_wording(x) for x in value] if isinstance(value, list) else value


def content(name):
    result = ANALYSES[name]()
    kinds = {
        column: "number" if pd.api.types.is_float_dtype(x) else x.dtype.kind.replace("T", "O")
        for column, x in result.to_frame().items()
    }
    return {"columns": kinds, "json": without_wording(json.loads(result.to_json()))}


def assert_same(actual, pinned, place):
    if isinstance(pinned, dict):
        assert list(actual) == list(pinned), place
        for key in pinned:
            assert_same(actual[key], pinned[key], f"{place}/{key}")
    elif isinstance(pinned, list):
        assert len(actual) == len(pinned), place
        for position, pair in enumerate(zip(actual, pinned, strict=True)):
            assert_same(*pair, f"{place}/{position}")
    elif isinstance(pinned, float):
        assert np.isclose(actual, pinned, rtol=1e-4, atol=1e-7), place
    else:
        assert actual == pinned, place


@pytest.mark.slow
@pytest.mark.parametrize("name", ANALYSES)
def test_the_frame_and_the_json_are_as_pinned(name):
    assert_same(content(name), json.loads(gzip.decompress(PINNED.read_bytes()))[name], name)


if __name__ == "__main__":
    everything = json.dumps({name: content(name) for name in ANALYSES})
    PINNED.write_bytes(gzip.compress(everything.encode(), mtime=0))
