"""Turn the options `measures`, `method` and `null` into measures that are ready to use."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias, TypeVar

import attrs
import numpy as np

from diagmeasures.core import messages, traits, validate
from diagmeasures.core.errors import OptionError, blaming, listing, suggest
from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT, Measures, OneMeasure
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.table import cells_of, take, unchecked

Value = TypeVar("Value")
Methods: TypeAlias = str | Mapping[OneMeasure, str] | None  # one for all, or one for each
Nulls: TypeAlias = float | Mapping[OneMeasure, float] | None


@attrs.frozen(kw_only=True)
class CommonOptions:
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
                f"{messages.option('prevalence')} cannot be combined with "
                f"{messages.option('comparator')}: a comparator does not say who is diseased.",
                option="prevalence",
            )


def _is_agreement(measure: BaseMeasure) -> bool:
    """Return whether a measure suits a comparator: it is declared to, or it is symmetric."""
    if measure.name in DEFAULT.sets.get("agreement", ()):
        return True
    tp, fp, fn, tn = cells_of(take(traits.probe(), np.arange(3, 1000, 37)))
    try:
        values = measure.estimate(unchecked((tp, fp, fn, tn)))
        transposed = measure.estimate(unchecked((tp, fn, fp, tn)))
    except Exception:  # its row will say what it raised
        return True
    return bool(traits.same(values, transposed).all())


def measures(wanted: Measures, comparator: bool = False) -> list[BaseMeasure]:
    """Return the wanted measures. Against a comparator, only measures of agreement are allowed."""
    if not comparator:
        return DEFAULT.select(wanted)
    if isinstance(wanted, str) and wanted == "default":
        return DEFAULT.select("agreement")
    chosen = DEFAULT.select(wanted)
    unsuitable = [measure.name for measure in chosen if not _is_agreement(measure)]
    wants_all = isinstance(wanted, str) and wanted == "all"
    if unsuitable and not wants_all:
        suitable = listing(DEFAULT.sets.get("agreement", []), joiner="or")
        raise OptionError(
            f"With {messages.option('comparator', True)} there is no reference standard, which "
            f"{listing(unsuitable)} would need.",
            f"Choose among {suitable}, or {messages.option('measures', 'all')} for all that apply.",
            option="measures",
        )
    return [measure for measure in chosen if measure.name not in unsuitable]


def traits_or_raise(measure: BaseMeasure) -> traits.Traits:
    """Return a measure's traits, for an analysis with no row in which to note what it raised."""
    with blaming(measure.name):
        return traits.traits_of(measure)


def names(chosen: list[BaseMeasure]) -> list[str]:
    """Return each measure's name, with its parameters and method if they are needed to tell it."""
    labels = [measure.name for measure in chosen]
    for longer_name in (full_name, _name_with_method):
        uses = Counter(labels)
        labels = [
            longer_name(measure) if uses[label] > 1 else label
            for measure, label in zip(chosen, labels, strict=True)
        ]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise OptionError(
            f"Two of the chosen measures are both {repeated[0]}.",
            "Drop one, or rename it.",
            option="measures",
        )
    return labels


def _name_with_method(measure: BaseMeasure) -> str:
    return f"{full_name(measure)} [{measure.method or measure.methods[0]}]"


def by_measure(
    option: str, values: Mapping[OneMeasure, Value], chosen: list[BaseMeasure]
) -> list[Value | None]:
    """Return an option's value for each chosen measure, or None where its dict has none."""
    in_order: list[Value | None] = [None] * len(chosen)
    for key, value in values.items():
        name = DEFAULT.spelled(key).lower()
        positions = [i for i, measure in enumerate(chosen) if _answers_to(measure, name)]
        if not positions:
            raise OptionError(
                f"{messages.option(option)} names {name!r}, which is not among the chosen "
                f"measures.{suggest(name, map(full_name, chosen))}",
                "Choose that measure too, or leave it out.",
                option=option,
            )
        for position in positions:
            if in_order[position] is not None:
                raise OptionError(
                    f"{messages.option(option)} names {chosen[position].name} twice, by two of "
                    "its names.",
                    "Keep one.",
                    option=option,
                )
            in_order[position] = value
    return in_order


def _answers_to(measure: BaseMeasure, name: str) -> bool:
    return name in map(str.lower, (measure.name, full_name(measure), *measure.aliases))


def method_names(
    method: Methods, chosen: list[BaseMeasure], offered: Callable[[BaseMeasure], Collection[str]]
) -> list[str | None]:
    """Return the method that was asked for each measure, or None for its default.

    One name goes to each measure that offers it. In a dict, each must be offered by its measure.
    """
    if isinstance(method, Mapping):
        asked = by_measure("method", method, chosen)
        for measure, name in zip(chosen, asked, strict=True):
            if name is not None:
                validate.choice("method", name, offered(measure), measure.name)
        return asked
    if method is not None:
        offered_by_any = dict.fromkeys(name for measure in chosen for name in offered(measure))
        validate.choice("method", method, list(offered_by_any), "these measures")
    return [method if method in offered(measure) else None for measure in chosen]


def missing_method_note(method: Methods, used: str | None) -> tuple[str, ...]:
    """Return a note for a measure that lacks the one method which was named for all."""
    if isinstance(method, str) and used is None:
        problem = f"This measure has no method {method!r}, so its default was used."
        return (messages.Note(problem, option="method"),)
    return ()


def with_methods(
    chosen: list[BaseMeasure], method: Methods, seed: int | None = None
) -> list[BaseMeasure]:
    """Return the measures, each set to use the method that was asked for it."""
    asked = method_names(method, chosen, lambda measure: measure.methods)
    configured = [
        measure if name is None else measure.using(name)
        for measure, name in zip(chosen, asked, strict=True)
    ]
    if seed is None:
        return configured
    if not any(measure.method == "bootstrap" for measure in configured):
        raise OptionError(
            f"{messages.option('seed')} applies only to {messages.option('method', 'bootstrap')}.",
            "Leave it out.",
            option="seed",
        )
    return [
        measure.using("bootstrap", seed=seed) if measure.method == "bootstrap" else measure
        for measure in configured
    ]


def nulls(null: Nulls, chosen: list[BaseMeasure]) -> list[float | None]:
    """Return the null value that was stated for each measure, or None where there is none."""
    if null is not None and not isinstance(null, Mapping):
        null = {chosen[0].name: null}
        if len(chosen) > 1:
            raise OptionError(
                "There are several measures, but one null value.",
                f"Say whose null it is, as in {messages.option('null', null)}.",
                option="null",
            )
    values = by_measure("null", null or {}, chosen)
    return [
        None if value is None else validate.within_bounds("null", value, x.name, x.bounds)
        for x, value in zip(chosen, values, strict=True)
    ]


def with_each_method(
    chosen: list[BaseMeasure], method: Methods | Sequence[str]
) -> list[tuple[str, BaseMeasure]]:
    """Return each measure with its name, once for every asked method that it offers.

    A measure that offers none of them appears once, with its default.
    """
    labels = names(chosen)
    if isinstance(method, str) and method == "all":
        return [
            (label, measure.using(name))
            for label, measure in zip(labels, chosen, strict=True)
            for name in measure.methods
        ]
    if isinstance(method, str) or not isinstance(method, Sequence):
        return list(zip(labels, with_methods(chosen, method), strict=True))
    if not method:
        raise OptionError(
            f"{messages.option('method')} is an empty list.",
            "Name a method, or leave it out.",
            option="method",
        )
    by_method = [method_names(name, chosen, lambda measure: measure.methods) for name in method]
    variants = []
    for label, measure, *asked in zip(labels, chosen, *by_method, strict=True):
        configured = [measure.using(name) for name in asked if name is not None]
        variants += [(label, variant) for variant in configured or [measure]]
    return variants


def is_area(wanted: object) -> bool:
    """Return whether this names the AUC alone. A plugin's measure of that name keeps its place."""
    items = wanted if isinstance(wanted, list | tuple) else [wanted]
    if len(items) != 1 or not isinstance(items[0], str) or items[0].lower() != "auc":
        return False
    return not any("auc" in (x.name, *x.aliases) for x in DEFAULT.select("all"))
