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


def facts(measure: BaseMeasure) -> Nature:
    try:
        traits = traits_of(measure)
    except Exception:  # a measure that raises is still listed; its reports say what it raised
        return Nature(*measure.bounds, measure.direction)
    return Nature(*measure.bounds, direction_of(measure), traits.null, traits.moves_with_prevalence)


def question(measure: BaseMeasure, sets: Mapping[str, Sequence[str]]) -> str:
    agreeing = [*sets.get("agreement", ()), *sets.get("agreement_others", ())]
    return purposes.question_of(measure, measure.name in agreeing)


def prominence(name: str, sets: Mapping[str, Sequence[str]]) -> int:
    """Lowest for the measures that are reported by default, in their order."""
    usual = [*sets.get("default", ()), *sets.get("agreement", ())]
    return usual.index(name) if name in usual else len(usual)


def by_question(
    frame: pd.DataFrame, sets: Mapping[str, Sequence[str]]
) -> dict[str, list[dict[str, object]]]:
    """The rows of `measures_frame`, in the order in which a clinician looks for them."""
    rows = [{str(key): value for key, value in row.items()} for row in frame.to_dict("records")]
    rows.sort(key=lambda row: prominence(str(row["name"]), sets))
    found = {text: [row for row in rows if row["question"] == text] for text in purposes.QUESTIONS}
    return {text: members for text, members in found.items() if members}


def measures_frame(
    plugins: list[Plugin],
    sets: dict[str, list[str]],
    plugin: str | None,
    in_set: str | None,
    search: str | None,
) -> pd.DataFrame:
    import pandas as pd

    if plugin is not None:
        validate.choice("plugin", plugin, [record.name for record in plugins])
    members = sets[validate.choice("set", in_set or "all", sets)]
    rows = [
        {
            "name": measure.name,
            "label": measure.label,
            "plugin": record.name,
            "aliases": ", ".join(measure.aliases),
            "methods": ", ".join(measure.methods),
            "parameters": settings_of(measure),
            "sets": ", ".join(k for k, v in sets.items() if measure.name in v and k != "all"),
            "description": measure.description,
            "reference": measure.reference,
            **attrs.asdict(facts(measure)),
            "question": question(measure, sets),
        }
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
