"""Which columns each of the user's labels applies to. One that applies to none is refused."""

import attrs

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.records.formula.terms import Atom, Comparison, IsMissing, Threshold, columns_of
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.options import NamedLabel
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    as_text,
    meaning_of,
)


def applied(plan: Plan, columns: dict[str, Values]) -> tuple[dict[str, Values], list[str]]:
    """The columns with the labels that apply to each, and notes."""
    named: dict[str, list[NamedLabel]] = {name: [] for name in columns}
    notes = []
    for label in (
        x for whole in plan.named if not whole.part_of for x in _meant(plan, whole, columns)
    ):
        eligible = _eligible(plan, label, columns)
        holders = [values for values in eligible if values.holds(label.key)]
        if not holders:
            _require_excuse(label, eligible)
            continue
        chosen = [values for values in holders if _may_share(plan, label, values)] or holders
        chosen = [values for values in chosen if _comes_first(plan, label, values)] or chosen
        names = [values.name for values in chosen]
        for name in (
            *names,
            *(plan.assays if label.column and label.column == plan.options.values_from else ()),
        ):
            named[name].append(label)
        notes += _notes(label, names, [x.name for x in holders])
    return {
        name: attrs.evolve(values, named=named[name]) if named[name] else values
        for name, values in columns.items()
    }, notes


def _meant(plan: Plan, label: NamedLabel, columns: dict[str, Values]) -> list[NamedLabel]:
    """A label with commas is a list, unless the data holds it as it is."""
    eligible = _eligible(plan, label, columns)
    held = [part for part in label.parts if any(x.holds(part.key) for x in eligible)]
    whole = (
        [item for values in eligible for item in values.items if label.key in item.keys]
        if held
        else []
    )
    if not whole:
        return label.parts if held else [label]
    if len(held) == len(label.parts) and not any("," in item.name for item in whole):
        raise OptionError(
            f"The {label.option} label {quoted(label.label)} may be a list, or the number "
            f"{whole[0].name}. Name each value apart, with a point for a decimal."
        )
    return [label]


def settled(plan: Plan, values: Values, atom: Atom) -> dict[int, int]:
    """The classes that the labels give a condition on this column, by each value's position."""
    states = [POSITIVE, NEGATIVE]
    if isinstance(atom, IsMissing):
        uses = [other for other in plan.formula.atoms if atom.column in columns_of(other)]
        states = [*states, EQUIVOCAL] if set(uses) == {atom} else []
    found = {}
    for position, item in enumerate(values.items if values.named else ()):
        # Where the column also stands alone, its labels are meant for that use. Only a word,
        # which a threshold could not compare, needs them in a condition too.
        is_needed = isinstance(atom, Threshold | Comparison) and isinstance(item.code, str)
        is_needed = is_needed and item.key not in values.ranks
        if item.named in states and (is_needed or not plan.is_labelled(values.name)):
            found[position] = item.named
    return found


def _eligible(plan: Plan, label: NamedLabel, columns: dict[str, Values]) -> list[Values]:
    if label.state == MISSING:
        is_bare = label.column is None
        return [
            x
            for name, x in columns.items()
            if name == label.column or (is_bare and plan.is_interpreted(name))
        ]
    classified = [
        x for x in columns if _is_result(plan, x) or plan.is_labelled(x) or plan.is_ranked(x)
    ]
    if label.column is None:
        return [columns[name] for name in classified]
    if label.column not in (*classified, plan.options.values_from):
        raise OptionError(
            f"{label.option} cannot name {quoted(as_text(label.label))} in {quoted(label.column)}, "
            "which is neither a test nor the reference. Leave it out."
        )
    return [columns[label.column]]


def _is_result(plan: Plan, column: str) -> bool:
    return column in columns_of(*plan.formula.atoms)


def _may_share(plan: Plan, label: NamedLabel, values: Values) -> bool:
    """positive=2 for the reference must not turn round a consent that is coded 1 and 2."""
    is_word_among_numbers = isinstance(label.key, str) and not plan.is_labelled(values.name)
    return label.state == MISSING or is_word_among_numbers or _is_result(plan, values.name)


def _comes_first(plan: Plan, label: NamedLabel, values: Values) -> bool:
    """Whether the column has no other way to give the value a class.

    positive=2 is meant for a reference coded 1 and 2, and not for a score that may also be 2.
    """
    if label.state in (MISSING, EQUIVOCAL) or plan.is_labelled(values.name):
        return True
    is_word = isinstance(label.key, str) and label.key not in values.ranks
    return plan.is_ranked(values.name) and is_word


def _notes(label: NamedLabel, chosen: list[str], holders: list[str]) -> list[str]:
    shown = as_text(label.label)
    taken = f"{quoted(shown)} was taken as {label.option} in {listing(map(quoted, chosen))}"
    if passed := [name for name in holders if name not in chosen]:
        return [
            f"{taken} only. To apply it to {quoted(passed[0])}, name that column: "
            f"{label.option}={{{passed[0]!r}: {shown!r}}}."
        ]
    return [f"{taken}."] if len(chosen) > 1 and meaning_of(label.key) != label.state else []


def _require_excuse(label: NamedLabel, eligible: list[Values]) -> None:
    """A label that no column holds is a slip, unless a reader has already made it a null."""
    declared = [values.name for values in eligible if values.codes.declares_missing(label.key)]
    # With nothing eligible it names a column of the design, and is applied where that is read.
    if label.state == MISSING and (declared or not eligible or meaning_of(label.key) == MISSING):
        return
    if declared and label.column is None:
        shown = as_text(label.label)
        raise DataError(
            f"The file declares {quoted(shown)} missing in {quoted(declared[0])}. To override "
            f"that, give the file's path and name the column: "
            f"{label.option}={{{declared[0]!r}: {shown!r}}}."
        )
    hint = next(filter(None, (values.suggestion(label.label) for values in eligible)), "")
    holds = "".join(f" {quoted(values.name)} holds {values.census()}." for values in eligible[:3])
    where = "any column that it could apply to"
    if label.column:
        where = f"column {quoted(label.column)}"
    raise DataError(
        f"The {label.option} label {quoted(as_text(label.label))} does not occur in "
        f"{where}.{hint}{holds} Correct the label, or leave it out."
    )
