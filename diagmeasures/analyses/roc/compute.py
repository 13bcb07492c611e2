"""`roc`: numeric and ordered markers, over all thresholds."""

from collections.abc import Mapping
from functools import partial
from typing import Unpack

import attrs

from diagmeasures.analyses.roc import differences
from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.result import Roc, Settings
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, quoted, suggest
from diagmeasures.inference.normal import deviate_of
from diagmeasures.records.meaning.classify import load
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.sources.counting import Data
from diagmeasures.report.summary import Summary
from diagmeasures.study.areas import rankings
from diagmeasures.study.study import Study

_SIGNS = {"higher": 1, "lower": -1}


def roc(
    formula: str,
    data: Data,
    *,
    direction: str | Mapping[str, str] = "higher",
    level: float = 0.95,
    method: str = "logit",
    **options: Unpack[RecordOptions],
) -> Roc:
    """The ROC curve of each marker, and the area under it with its standard error.

    Parameters
    ----------
    formula
        Such as ``"m1 + m2 ~ truth | site"``, with numeric or ordered markers on the left.
    direction
        Whether ``"higher"`` or ``"lower"`` values point to the condition, or a dict by marker.
        It is never guessed.
    method
        The interval: ``"logit"`` or ``"wald"``.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.roc("marker_a + marker_b ~ truth", dm.example("synthetic"))
    >>> result.to_frame()["marker"].tolist()
    ['marker_a', 'marker_b']
    """
    given = Options.of(options)
    given.refuse("roc", "comparator", "equivocal_as")
    level = validate.fraction("level", level)
    validate.choice("method", method, ("logit", "wald"))
    records = load(formula, data, given, as_markers=True)
    signs = _signs(direction, list(records.markers))
    markers = {name: marker.directed(signs[name]) for name, marker in records.markers.items()}
    if len(markers) > 1:  # a marker may be a view of the caller's frame, and compare() comes later
        markers = {name: attrs.evolve(x, scores=x.scores.copy()) for name, x in markers.items()}
    study, z = Study(attrs.evolve(records, markers=markers)), float(deviate_of(level))
    found = {name: rankings(study, {name: sign}, z) for name, sign in signs.items()}
    summary = Summary.of(study, records.results, (x.gap for each in found.values() for x in each))
    areas = [
        Area.of(ranking, signs[name], markers[name].names, z, method)
        for name, groups in found.items()
        for ranking in groups
    ]
    compare = partial(differences.compare, study, signs, level) if len(signs) > 1 else None
    return Roc(summary, areas, Settings(level, method, direction), compare)


def _signs(direction: str | Mapping[str, str], markers: list[str]) -> dict[str, int]:
    given = dict(direction) if isinstance(direction, Mapping) else dict.fromkeys(markers, direction)
    for name in given:
        if name not in markers:
            raise OptionError(
                f"direction names {quoted(name)}, which is not a marker of the "
                f"formula.{suggest(str(name), markers)}"
            )
    return {
        name: _SIGNS[validate.choice("direction", given.get(name, "higher"), _SIGNS)]
        for name in markers
    }
