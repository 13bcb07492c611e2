"""Turn the options `measures`, `method` and `null` into measures that are ready to use."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias, TypeVar

import attrs
import numpy as np

from diagmeasures.core import traits, validate
from diagmeasures.core.errors import OptionError, blaming, listing, suggest
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT, Measures, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import cells_of, take, unchecked

Value = TypeVar("Value")
Methods: TypeAlias = str | Mapping[OneMeasure, str] | None  # one for all, or one for each
Nulls: TypeAlias = float | Mapping[OneMeasure, float] | None


@attrs.frozen(kw_only=True)
class Common:
    """The options that most analyses share, checked."""

    level: float
    prevalence: float | None
    design: str
    comparator: bool = False

    def __attrs_post_init__(self) -> None:
        validate.fraction("level", self.level)
        validate.choice("design", self.design, validate.DESIGNS)
        if self.prevalence is not None:
            validate.fraction("prevalence", self.prevalence)
        if self.comparator and self.prevalence is not None:
            raise OptionError(
                "prevalence cannot be combined with comparator: a comparator does not say who is "
                "diseased."
            )


def _is_agreement(measure: BaseMeasure) -> bool:
    """Whether it suits a comparator: it is declared to, or it treats both sides alike."""
    if measure.name in DEFAULT.sets.get("agreement", ()):
        return True
    tp, fp, fn, tn = cells_of(take(traits.probe(), np.arange(3, 1000, 37)))
    try:
        plain, flipped = (
            measure.estimate(unchecked(x)) for x in ((tp, fp, fn, tn), (tp, fn, fp, tn))
        )
    except Exception:  # its row will say what it raised
        return True
    return bool(traits.same(plain, flipped).all())


def measures(wanted: Measures, comparator: bool = False) -> list[BaseMeasure]:
    if not comparator:
        return DEFAULT.select(wanted)
    if isinstance(wanted, str) and wanted == "default":
        return DEFAULT.select("agreement")
    chosen = DEFAULT.select(wanted)
    unfit = [measure.name for measure in chosen if not _is_agreement(measure)]
    if unfit and not (isinstance(wanted, str) and wanted == "all"):
        raise OptionError(
            f"With comparator=True there is no reference standard, which {listing(unfit)} would "
            f"need. Choose among {listing(DEFAULT.sets.get('agreement', []), joiner='or')}, or "
            "measures='all' for all that apply."
        )
    return [measure for measure in chosen if measure.name not in unfit]


def depends(measure: BaseMeasure) -> traits.Traits:
    """Its traits, for an analysis that has no row in which to note what it raised."""
    with blaming(measure.name):
        return traits.traits_of(measure)


def names(chosen: list[BaseMeasure]) -> list[str]:
    """Each measure's name, with as much more as tells it from the others."""
    found = [measure.name for measure in chosen]
    spellings: list[Callable[[BaseMeasure], str]] = [
        lambda m: full_name(m),
        lambda m: f"{full_name(m)} [{m.method or m.methods[0]}]",
    ]
    for spelling in spellings:
        uses = Counter(found)
        found = [
            spelling(m) if uses[name] > 1 else name for m, name in zip(chosen, found, strict=True)
        ]
    if twice := [name for name, uses in Counter(found).items() if uses > 1]:
        raise OptionError(
            f"Two of the chosen measures are both {twice[0]}. Drop one, or rename it."
        )
    return found


def by_measure(
    option: str, given: Mapping[OneMeasure, Value], chosen: list[BaseMeasure]
) -> list[Value | None]:
    """A dict by measure as a list beside `chosen`, with None where it says nothing."""
    found: list[Value | None] = [None] * len(chosen)
    for key, value in given.items():
        word = DEFAULT.spelled(key).lower()
        places = [
            i
            for i, m in enumerate(chosen)
            if word in map(str.lower, (m.name, full_name(m), *m.aliases))
        ]
        if not places:
            known = [full_name(measure) for measure in chosen]
            raise OptionError(
                f"{option} names {word!r}, which is not among the chosen measures."
                f"{suggest(word, known)} Add it to measures, or leave it out."
            )
        for place in places:
            if found[place] is not None:
                raise OptionError(
                    f"{option} names {chosen[place].name} twice, by two of its names. Keep one."
                )
            found[place] = value
    return found


def method_names(
    method: Methods, chosen: list[BaseMeasure], offered: Callable[[BaseMeasure], Collection[str]]
) -> list[str | None]:
    """One name goes to each measure that has it; a dict must fit its measures."""
    if isinstance(method, Mapping):
        found = by_measure("method", method, chosen)
        for measure, name in zip(chosen, found, strict=True):
            if name is not None:
                validate.choice("method", name, offered(measure), measure.name)
        return found
    if method is not None:
        validate.choice(
            "method",
            method,
            list(dict.fromkeys(x for m in chosen for x in offered(m))),
            "these measures",
        )
    return [method if method in offered(measure) else None for measure in chosen]


def unmet(method: Methods, given: str | None) -> tuple[str, ...]:
    """Return a note for a measure that lacks the one method which was named for all."""
    if isinstance(method, str) and given is None:
        return (f"This measure has no method {method!r}, so its default was used.",)
    return ()


def with_methods(
    chosen: list[BaseMeasure], method: Methods, seed: int | None = None
) -> list[BaseMeasure]:
    picked = method_names(method, chosen, lambda measure: measure.methods)
    found = [m if name is None else m.using(name) for m, name in zip(chosen, picked, strict=True)]
    if seed is None:
        return found
    if not any(measure.method == "bootstrap" for measure in found):
        raise OptionError("seed applies only to method='bootstrap'. Leave it out.")
    return [m.using("bootstrap", seed=seed) if m.method == "bootstrap" else m for m in found]


def nulls(null: Nulls, chosen: list[BaseMeasure]) -> list[float | None]:
    if null is not None and not isinstance(null, Mapping):
        if len(chosen) > 1:
            raise OptionError(
                "With several measures, say whose null it is: "
                f'null={{"{chosen[0].name}": {null}}}, '
                f"or --null {chosen[0].name}={null}."
            )
        null = {chosen[0].name: null}
    values = by_measure("null", null or {}, chosen)
    return [
        None if value is None else validate.within_bounds("null", value, m.name, m.bounds)
        for m, value in zip(chosen, values, strict=True)
    ]


def with_each_method(
    chosen: list[BaseMeasure], method: Methods | Sequence[str]
) -> list[tuple[str, BaseMeasure]]:
    """Each measure by name, once for every asked method that it has."""
    named = list(zip(names(chosen), chosen, strict=True))
    if isinstance(method, str) and method == "all":
        return [(name, measure.using(x)) for name, measure in named for x in measure.methods]
    if isinstance(method, str) or not isinstance(method, Sequence):
        return [(name, x) for (name, _), x in zip(named, with_methods(chosen, method), strict=True)]
    if not method:
        raise OptionError("method is an empty list. Name a method, or leave it out.")
    picks = [method_names(x, chosen, lambda measure: measure.methods) for x in method]
    return [
        (name, variant)
        for (name, measure), *own in zip(named, *picks, strict=True)
        for variant in [measure.using(x) for x in own if x is not None] or [measure]
    ]


def is_area(wanted: object) -> bool:
    """Whether this names the AUC alone. A plugin's measure of that name keeps its meaning."""
    names = wanted if isinstance(wanted, list | tuple) else [wanted]
    if len(names) != 1 or not isinstance(names[0], str) or names[0].lower() != "auc":
        return False
    return not any("auc" in (m.name, *m.aliases) for m in DEFAULT.select("all"))
