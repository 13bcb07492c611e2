"""The plots that the results about markers share."""

from collections.abc import Mapping

import numpy as np

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.curve import Wanted
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.core.errors import OptionError
from diagmeasures.inference.arrays import Floats, Integers, ignoring_float_errors
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.plots import along, curves
from diagmeasures.report.plots.canvas import Axes
from diagmeasures.report.result import label_of

Cuts = Mapping[int, tuple[int, str]]  # by unit: a position, and its rule in words

MOST_PANELS = 8
_MOST_POINTS = 2000
_MOST_WITH_LIMITS = 120


def _spaced(count: int, most: int) -> Integers:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


@ignoring_float_errors()
def precision_recall(ax: Axes, markers: Markers, title: str) -> Axes:
    found = []
    for unit, area in enumerate(markers.areas):
        _, cases, controls = area.scored.distinct()
        hits, alarms = np.cumsum(cases[::-1]), np.cumsum(controls[::-1])
        kept = _spaced(len(hits), _MOST_POINTS)[: len(hits)]
        recall, precision = (hits / cases.sum())[kept], (hits / (hits + alarms))[kept]
        name = f"{markers.name(unit)} (average {numbers.number(area.scored.average_precision())})"
        # As steps, since that is the area which the average precision measures.
        steps = np.append(0, np.repeat(recall, 2))[:-1]
        found.append(curves.Curve(name, steps, np.repeat(precision, 2)))
    x, y = "Recall (sensitivity)", "Precision (positive predictive value)"
    curves.lines(ax, found, title=markers.summary.qualified(title), x=x, y=y, percent="xy")
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), box_aspect=1)
    return ax


def _places(area: Area, scores: Floats) -> Floats:
    """Where each distinct score is drawn. An infinite one lies just beyond the others."""
    values = area.sign * scores.astype(float)
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 0)
    step = (high - low) / 20 or 1
    found: Floats = np.clip(values, low - step, high + step)
    return found


def _scale(markers: Markers, unit: int, scores: Floats, cuts: Cuts) -> along.Scale:
    area, summary = markers.areas[unit], markers.summary
    places = _places(area, scores)
    names = [as_text(area.value(x)) for x in scores] if len(area.names) >= len(scores) else []
    marked = [(places[min(cuts[unit][0], len(places) - 1)], cuts[unit][1])] if unit in cuts else []
    label = summary.name(summary.units[unit], always=True)
    return along.Scale(label, places[:: area.sign], names[:: area.sign], marked)


def _shown(markers: Markers) -> list[int]:
    units = [unit for unit, area in enumerate(markers.areas) if not np.isnan(area.auc)]
    if not 0 < len(units) <= MOST_PANELS:
        raise OptionError(
            f"This plot has a panel for each marker and group that has both classes, from 1 to "
            f"{MOST_PANELS}, and here there are {len(units)}. Change the formula for it."
        )
    return units


def distribution(ax: Axes, markers: Markers, title: str, cuts: Cuts) -> Axes:
    units = _shown(markers)
    panels = along.panels(ax, len(units), markers.summary.qualified(title))
    for unit, (panel, heading) in zip(units, panels, strict=True):
        area = markers.areas[unit]
        scores, cases, controls = area.scored.distinct()
        scale = _scale(markers, unit, scores, cuts)
        along.classes(panel, scale, cases[:: area.sign], controls[:: area.sign], heading)
    return along.fit(ax, len(units))


def threshold(ax: Axes, markers: Markers, wanted: Wanted, title: str, cuts: Cuts) -> Axes:
    units, level = _shown(markers), markers.settings.level
    title = markers.summary.qualified(title, prevalence=wanted.prevalence)
    for unit, (panel, heading) in zip(units, along.panels(ax, len(units), title), strict=True):
        area = markers.areas[unit]
        scores = area.scored.distinct()[0]
        chosen = [min(cuts[unit][0], len(scores) - 1)] if unit in cuts else []
        positions = np.union1d(_spaced(len(scores), _MOST_WITH_LIMITS), np.array(chosen, int))
        places, found = _places(area, scores)[positions], []
        for x in wanted.at(area, positions, len(scores), level):
            estimate, lower, upper = (x.values[key] for key in ("estimate", "lower", "upper"))
            found.append(curves.Curve(label_of(x.measure), places, estimate, (lower, upper)))
        y = f"Value, with {numbers.level(level)} CI"
        along.measures(panel, _scale(markers, unit, scores, cuts), found, heading, y)
    return along.fit(ax, len(units))
