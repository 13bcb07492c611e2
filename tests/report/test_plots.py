import json

import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from support import BREAST, expand, near

import diagmeasures as dm

LESIONS = dm.example("synthetic")
MARKERS = dm.roc("marker_a + marker_b ~ truth", LESIONS)
RESULTS = {
    "evaluate": lambda: dm.evaluate("rapid ~ truth | site", LESIONS, measures=["ppv", "dor"]),
    "one class": lambda: dm.evaluate(dm.Table(tp=0, fp=0, fn=0, tn=5)),
    "tabulate": lambda: dm.tabulate("rapid ~ truth", LESIONS),
    "compare_tests": lambda: dm.compare_tests("rapid + elisa ~ truth", LESIONS),
    "compare_groups": lambda: dm.compare_groups("rapid ~ truth | site", LESIONS, measures="youden"),
    "roc": lambda: MARKERS,
    "roc compare": MARKERS.compare,
    "cutpoints": lambda: MARKERS.cutpoints("youden", resamples=5),
    "audit": lambda: dm.audit(
        "youden", diseased=9, healthy=9, sensitivity=[0.7, 0.9], specificity=0.8
    ),
    "compare_measures": lambda: dm.compare_measures(
        dm.Table(tp=5, fp=1, fn=2, tn=6), measures=["ppv", "dor"]
    ),
    "sample_size": lambda: dm.sample_size("sensitivity", sensitivity=0.9, prevalence=0.2, null=0.8),
}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_every_result_plots_and_saves(name, tmp_path):
    result, style = RESULTS[name](), dict(matplotlib.rcParams)
    figure, ax = pyplot.subplots(figsize=(5, 3))
    assert result.plot(ax=ax) is ax
    assert ax.has_data()
    assert figure.get_size_inches().tolist() == [5, 3]
    for ending in ("html", "md", "tex", "csv", "xlsx", "json"):
        result.save(tmp_path / f"a.{ending}")
    assert dict(matplotlib.rcParams) == style
    assert pyplot.get_fignums() == [figure.number]
    assert (
        len(json.loads((tmp_path / "a.json").read_text())["results"])
        == len(pd.read_csv(tmp_path / "a.csv"))
        == len(pd.read_excel(tmp_path / "a.xlsx", engine="openpyxl"))
    )
    assert "<img" in (tmp_path / "a.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_picture_formats(ending, start, tmp_path):
    dm.evaluate(BREAST).save(tmp_path / f"a.{ending}", kind="mosaic")
    assert (tmp_path / f"a.{ending}").read_bytes().startswith(start)


def test_ratios_are_on_a_log_axis_with_arrows():
    ax = dm.evaluate(dm.Table(tp=8, fp=0, fn=2, tn=5), measures="lr_positive").plot()
    assert ax.get_xscale() == "log"
    assert ax.lines[0].get_xdata()[0] == near(1.74023414)
    assert ax.lines[1].get_marker() == ">"


def test_the_mosaic_s_areas_are_the_cells():
    areas = [
        x.get_width() * x.get_height() * 77 for x in dm.evaluate(BREAST).plot("mosaic").patches
    ]
    assert areas == near([23, 5, 7, 42])


def test_the_nomogram_ends_at_the_predictive_values():
    ax = dm.evaluate(BREAST, prevalence=0.1).plot("fagan")
    odds = [2.718281828 ** x.get_ydata()[1] for x in ax.lines if x.get_linewidth() == 2]
    assert odds == near([5.75 / 9, 0.208333333 / 9])


def test_predictive_values_have_bands():
    ax = dm.evaluate(BREAST).plot("predictive")
    x, y = ax.lines[0].get_data()
    assert y == near(5.75 * x / (5.75 * x + 1 - x))
    assert len(ax.collections) == 2


def test_long_and_odd_labels_are_legible_and_inside_the_figure():
    names = ["$x$", r"$\bad{$", "_hidden", "A very long name of a clinic that goes on and on " * 2]
    data = pd.concat(expand(9, 2, 3, 8).assign(_site=x) for x in names)
    figure = dm.evaluate("result ~ truth | _site", data, measures="association").plot().figure
    figure.canvas.draw()
    legend = figure.axes[0].get_legend()
    assert len(legend.get_texts()) == 4
    for text in [*legend.findobj(Text), *(x for ax in figure.axes for x in ax.get_yticklabels())]:
        box = text.get_window_extent()
        assert 0 <= box.x0 <= box.x1 <= figure.bbox.x1


def test_a_plot_that_does_not_apply():
    with pytest.raises(dm.OptionError, match="shows one table"):
        RESULTS["evaluate"]().plot("fagan")
    with pytest.raises(dm.OptionError, match="Give a prevalence"):
        dm.evaluate(BREAST, design="case-control").plot("fagan")
    with pytest.raises(dm.OptionError, match="Did you mean 'forest'"):
        dm.evaluate(BREAST).plot("forrest")


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"prevalence": 0.01}, "forest", "assumed prevalence of 1%"),
        ({"design": "case-control"}, "forest", "mix of cases and controls"),
        ({"weights": "patient"}, "predictive", "weighted by patient"),
        ({"verification": "partial"}, "mosaic", "corrected for partial verification"),
    ],
)
def test_a_plot_says_what_it_assumes(options, kind, words):
    partly_verified = LESIONS.assign(truth=LESIONS["truth"].where(LESIONS.index % 5 > 0))
    ax = dm.evaluate("rapid ~ truth", partly_verified, measures="ppv", **options).plot(kind)
    assert words in ax.get_title().replace("\n", " ")


def test_neither_axes_nor_a_path():
    result = dm.evaluate(BREAST)
    with pytest.raises(dm.OptionError, match="one matplotlib Axes"):
        result.plot(ax=[None, None])
    with pytest.raises(dm.OptionError, match="path of the file"):
        result.save(None)
