"""The registry's contents as frames."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import attrs

from diagmeasures.core import purposes, validate
from diagmeasures.core.facts import direction_of, settings_of
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.plugins import Plugin
from diagmeasures.core.traits import traits_of

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = [
    "name",
    "label",
    "plugin",
    "aliases",
    "lower_bound",
    "upper_bound",
    "direction",
    "null",
    "moves_with_prevalence",
    "methods",
    "parameters",
    "sets",
    "description",
    "reference",
    "question",
]
# Sets that only tell the library where to use a measure.
INTERNAL_SETS = ("headline", "agreement_headline", "agreement_others", "predictive")
_SEARCHED = ("name", "label", "aliases", "description", "reference")


@attrs.frozen
class Nature:
    """A measure's range, direction, value at no association, and response to prevalence."""

    lower_bound: float
    upper_bound: float
    direction: str | None
    null: float | None = None
    moves_with_prevalence: bool | None = None


def nature_of(measure: BaseMeasure) -> Nature:
    """Return what a listing says of a measure's behaviour."""
    try:
        traits = traits_of(measure)
    except Exception:  # a measure that raises is still listed; its reports say what it raised
        return Nature(*measure.bounds, measure.direction)
    return Nature(*measure.bounds, direction_of(measure), traits.null, traits.moves_with_prevalence)


def question(measure: BaseMeasure, sets: Mapping[str, Sequence[str]]) -> str:
    """Return the question under which a listing puts the measure."""
    agreement_measures = [*sets.get("agreement", ()), *sets.get("agreement_others", ())]
    return purposes.question_of(measure, measure.name in agreement_measures)


def prominence(name: str, sets: Mapping[str, Sequence[str]]) -> int:
    """Return a key that sorts first the measures that are reported by default, in their order."""
    defaults = [*sets.get("default", ()), *sets.get("agreement", ())]
    return defaults.index(name) if name in defaults else len(defaults)


def by_question(
    frame: pd.DataFrame, sets: Mapping[str, Sequence[str]]
) -> dict[str, list[dict[str, object]]]:
    """Return the rows of `measures_frame` by question, in the order in which a clinician asks."""
    rows = [{str(key): value for key, value in row.items()} for row in frame.to_dict("records")]
    rows.sort(key=lambda row: prominence(str(row["name"]), sets))
    groups = {}
    for text in purposes.QUESTIONS:
        if members := [row for row in rows if row["question"] == text]:
            groups[text] = members
    return groups


def _row(measure: BaseMeasure, plugin: Plugin, sets: dict[str, list[str]]) -> dict[str, object]:
    its_sets = [name for name, members in sets.items() if measure.name in members and name != "all"]
    return {
        "name": measure.name,
        "label": measure.label,
        "plugin": plugin.name,
        "aliases": ", ".join(measure.aliases),
        "methods": ", ".join(measure.methods),
        "parameters": settings_of(measure),
        "sets": ", ".join(its_sets),
        "description": measure.description,
        "reference": measure.reference,
        **attrs.asdict(nature_of(measure)),
        "question": question(measure, sets),
    }


def measures_frame(
    plugins: list[Plugin],
    sets: dict[str, list[str]],
    plugin: str | None,
    in_set: str | None,
    search: str | None,
) -> pd.DataFrame:
    """Return a row for each measure that is in the plugin and the set, and matches the search."""
    import pandas as pd

    if plugin is not None:
        validate.choice("plugin", plugin, [record.name for record in plugins])
    members = sets[validate.choice("set", in_set or "all", sets)]
    rows = [
        _row(measure, record, sets)
        for record in plugins
        for measure in record.measures
        if plugin in (None, record.name) and measure.name in members
    ]
    word = (search or "").casefold()
    rows = [row for row in rows if any(word in str(row[key]).casefold() for key in _SEARCHED)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"null": float})


def plugins_frame(plugins: list[Plugin]) -> pd.DataFrame:
    import pandas as pd

    rows = [
        (p.name, p.distribution, p.version, p.status, len(p.measures), " ".join(p.problems))
        for p in plugins
    ]
    return pd.DataFrame(
        rows, columns=["name", "distribution", "version", "status", "measures", "problem"]
    )
