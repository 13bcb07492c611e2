"""`roc`: numeric and ordered markers, over all thresholds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Unpack

import attrs

from diagmeasures.analyses.roc.area import AreaSettings, with_inference
from diagmeasures.analyses.roc.declaration import ROC
from diagmeasures.analyses.roc.markers import Markers
from diagmeasures.analyses.roc.result import Roc
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError, quoted, suggest
from diagmeasures.core.progress import track
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design.areas import areas_of
from diagmeasures.design.study import Study
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.report.summary import Summary

_SIGNS = {"higher": 1, "lower": -1}


@documented(ROC)
def roc(
    formula: str,
    data: Data,
    *,
    direction: str | Mapping[str, str] = "higher",
    level: float = 0.95,
    method: str = "union",
    null: float | None = None,
    alternative: str = "two-sided",
    **options: Unpack[RecordOptions],
) -> Roc:
    """Compute the ROC curve of each marker, and the area under it with its standard error.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.roc("marker_a + marker_b ~ truth", dm.example("synthetic"))
    >>> result.to_frame()["marker"].tolist()
    ['marker_a', 'marker_b']
    """
    record_options = Options.of(options)
    record_options.refuse(messages.analysis("roc"), *ROC.refused)
    settings = AreaSettings(
        validate.fraction("level", level),
        validate.choice("method", method, ("union", "logit", "wald")),
        direction,
        None if null is None else validate.fraction("null", null),
        validate.choice("alternative", alternative, validate.ALTERNATIVES),
    )
    records = load(formula, data, record_options, as_markers=True)
    signs = _signs(direction, list(records.markers))
    markers = {name: marker.directed(signs[name]) for name, marker in records.markers.items()}
    # A marker may be a view of the caller's frame, and further questions come later.
    markers = {name: attrs.evolve(x, scores=x.scores.copy()) for name, x in markers.items()}
    study = Study(attrs.evolve(records, markers=markers))
    areas = []
    for name, sign in track(signs.items(), "Ranking"):
        rankings = areas_of(study, {name: sign}).rankings
        areas += with_inference(rankings, sign, markers[name].names, settings)
    summary = Summary.of(study, study.each_accounted(), (area.ranking.gap for area in areas))
    analysed = Markers(study, signs, summary, areas, settings)
    # The answers to further questions must repeat any warning about a marker's direction.
    with_warnings = attrs.evolve(summary, notes=[*summary.notes, *analysed.direction_warnings])
    return Roc(summary, attrs.evolve(analysed, summary=with_warnings))


def _signs(direction: str | Mapping[str, str], markers: list[str]) -> dict[str, int]:
    """Return for each marker 1 if higher values point to the condition, and else -1."""
    by_marker = direction if isinstance(direction, Mapping) else dict.fromkeys(markers, direction)
    for name in by_marker:
        if name not in markers:
            raise OptionError(
                f"{messages.option('direction')} names {quoted(name)}, which is not a marker of "
                "the formula.",
                suggest(str(name), markers).strip(),
                option="direction",
            )
    return {
        name: _SIGNS[validate.choice("direction", by_marker.get(name, "higher"), _SIGNS)]
        for name in markers
    }
