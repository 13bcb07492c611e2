"""The plots that the results about markers share."""

from collections.abc import Mapping

import numpy as np

from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.curve import ThresholdMeasures
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.core.errors import OptionError
from diagmeasures.inference.arrays import Floats, Integers, ignoring_float_errors
from diagmeasures.records.vocabulary import as_text
from diagmeasures.report import numbers
from diagmeasures.report.plots import along, curves
from diagmeasures.report.plots.canvas import Axes
from diagmeasures.report.wording import label_of

Cuts = Mapping[int, tuple[int, str]]  # by unit: a position, and its rule in words

MOST_PANELS = 8
_MOST_POINTS = 2000
_MOST_WITH_LIMITS = 120


def _spaced(count: int, most: int) -> Integers:
    """Return at most so many of the positions below `count`, evenly spaced, with both ends."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def roc(ax: Axes, markers: Markers, title: str) -> Axes:
    lines = [area.curve(markers.name(unit), []) for unit, area in enumerate(markers.areas)]
    return curves.roc(ax, lines, markers.summary.qualified(title))


@ignoring_float_errors()
def precision_recall(ax: Axes, markers: Markers, title: str) -> Axes:
    lines = []
    for unit, area in enumerate(markers.areas):
        _, cases, controls = area.scored.distinct()
        true_positives = np.cumsum(cases[::-1])
        positives = true_positives + np.cumsum(controls[::-1])
        kept = _spaced(len(cases), _MOST_POINTS)[: len(cases)]
        recall = (true_positives / cases.sum())[kept]
        precision = (true_positives / positives)[kept]
        name = f"{markers.name(unit)} (average {numbers.number(area.scored.average_precision())})"
        # As steps, since that is the area which the average precision measures.
        steps = np.append(0, np.repeat(recall, 2))[:-1]
        lines.append(curves.Curve(name, steps, np.repeat(precision, 2)))
    curves.lines(
        ax,
        lines,
        title=markers.summary.qualified(title),
        x="Recall (sensitivity)",
        y="Precision (positive predictive value)",
        percent="xy",
    )
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), box_aspect=1)
    return ax


def distribution(ax: Axes, markers: Markers, title: str, cuts: Cuts) -> Axes:
    """Draw the values of the cases and of the controls, in a panel for each marker and group."""
    units = _units_with_panels(markers)
    panels = along.panels(ax, len(units), markers.summary.qualified(title))
    for unit, (panel, heading) in zip(units, panels, strict=True):
        area = markers.areas[unit]
        scores, cases, controls = area.scored.distinct()
        scale = _scale(markers, unit, scores, cuts)
        along.classes(panel, scale, cases[:: area.sign], controls[:: area.sign], heading)
    return along.fit(ax, len(units))


def threshold(
    ax: Axes, markers: Markers, measures: ThresholdMeasures, title: str, cuts: Cuts
) -> Axes:
    """Draw measures against the threshold, in a panel for each marker and group."""
    units = _units_with_panels(markers)
    level = markers.settings.level
    title = markers.summary.qualified(title, prevalence=measures.prevalence)
    for unit, (panel, heading) in zip(units, along.panels(ax, len(units), title), strict=True):
        area = markers.areas[unit]
        scores = area.scored.distinct()[0]
        positions = _spaced(len(scores), _MOST_WITH_LIMITS)
        if unit in cuts:
            positions = np.union1d(positions, [min(cuts[unit][0], len(scores) - 1)])
        places = _places(area, scores)[positions]
        lines = []
        for finding in measures.findings(area, positions, len(scores), level):
            values = finding.values
            band = (values["lower"], values["upper"])
            lines.append(curves.Curve(label_of(finding.measure), places, values["estimate"], band))
        axis = f"Value, with {numbers.level(level)} CI"
        along.measures(panel, _scale(markers, unit, scores, cuts), lines, heading, axis)
    return along.fit(ax, len(units))


def _places(area: Area, scores: Floats) -> Floats:
    """Return where each distinct score is drawn. An infinite one lies just beyond the others."""
    values = area.sign * scores.astype(float)
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 0)
    step = (high - low) / 20 or 1
    places: Floats = np.clip(values, low - step, high + step)
    return places


def _scale(markers: Markers, unit: int, scores: Floats, cuts: Cuts) -> along.Scale:
    area = markers.areas[unit]
    places = _places(area, scores)
    names = [as_text(area.value(x)) for x in scores] if len(area.names) >= len(scores) else []
    marked = []
    if unit in cuts:
        position, rule = cuts[unit]
        marked.append((places[min(position, len(places) - 1)], rule))
    label = markers.summary.name(markers.summary.units[unit], always=True)
    return along.Scale(label, places[:: area.sign], names[:: area.sign], marked)


def _units_with_panels(markers: Markers) -> list[int]:
    units = [unit for unit, area in enumerate(markers.areas) if not np.isnan(area.auc)]
    if not 0 < len(units) <= MOST_PANELS:
        raise OptionError(
            f"This plot has a panel for each marker and group that has both classes, from 1 to "
            f"{MOST_PANELS}, and here there are {len(units)}.",
            "Change the formula for it.",
            option="formula",
        )
    return units
