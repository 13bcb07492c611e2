"""Decide which columns each label that the user named applies to. It must apply to some."""

import attrs

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.core.messages import Note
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


def apply_to_columns(plan: Plan, columns: dict[str, Values]) -> tuple[dict[str, Values], list[str]]:
    """Return the columns, each with the labels that apply to it, and notes."""
    labels_by_column: dict[str, list[NamedLabel]] = {name: [] for name in columns}
    notes = []
    as_written = [label for label in plan.named if not label.part_of]
    for label in (part for whole in as_written for part in _split_if_list(plan, whole, columns)):
        eligible = _eligible_columns(plan, label, columns)
        holders = [values for values in eligible if values.holds(label.key)]
        if not holders:
            _check_absent_label(label, eligible)
            continue
        chosen = [values for values in holders if _is_safe_for(plan, label, values)] or holders
        chosen = [values for values in chosen if _is_needed_by(plan, label, values)] or chosen
        names = [values.name for values in chosen]
        for name in names:
            labels_by_column[name].append(label)
        if label.column and label.column == plan.options.values_from:
            for assay in plan.assays:
                labels_by_column[assay].append(label)
        notes += _notes(label, names, [values.name for values in holders])

    labelled = dict(columns)
    for name, labels in labels_by_column.items():
        if labels:
            labelled[name] = attrs.evolve(columns[name], named_labels=labels)
    return labelled, notes


def states_in_condition(plan: Plan, values: Values, atom: Atom) -> dict[int, int]:
    """Return the classes that named labels give a condition on this column, by value's position."""
    if not values.named_labels:
        return {}
    applicable = [POSITIVE, NEGATIVE]
    if isinstance(atom, IsMissing):
        uses = {other for other in plan.formula.atoms if atom.column in columns_of(other)}
        applicable = [POSITIVE, NEGATIVE, EQUIVOCAL] if uses == {atom} else []
    is_comparison = isinstance(atom, Threshold | Comparison)
    states = {}
    for position, item in enumerate(values.items):
        # Where the column also stands alone, its labels are meant for that use. Only a word,
        # which a threshold could not compare, needs them in a condition too.
        is_needed = is_comparison and isinstance(item.code, str) and item.key not in values.ranks
        if item.named_state in applicable and (
            is_needed or not plan.use_of(values.name).is_labelled
        ):
            states[position] = item.named_state
    return states


def _split_if_list(plan: Plan, label: NamedLabel, columns: dict[str, Values]) -> list[NamedLabel]:
    """Return the parts of a label with commas, unless the data holds it as it is."""
    eligible = _eligible_columns(plan, label, columns)
    held_parts = [part for part in label.parts if any(x.holds(part.key) for x in eligible)]
    if not held_parts:
        return [label]
    whole_matches = [item for values in eligible for item in values.items if label.key in item.keys]
    if not whole_matches:
        return label.parts
    if len(held_parts) == len(label.parts) and not any("," in item.name for item in whole_matches):
        raise OptionError(
            f"The {label.option} label {quoted(label.label)} may be a list, or the number "
            f"{whole_matches[0].name}.",
            "Name each value apart, with a point for a decimal.",
            option=label.option,
            column=label.column,
        )
    return [label]


def _eligible_columns(plan: Plan, label: NamedLabel, columns: dict[str, Values]) -> list[Values]:
    """Return the columns that the label could apply to, whether or not they hold it."""
    if label.state == MISSING:
        return [
            values
            for name, values in columns.items()
            if name == label.column or (label.column is None and plan.use_of(name).is_interpreted)
        ]
    classified = [
        name
        for name in columns
        if _is_result(plan, name) or plan.use_of(name).is_labelled or plan.use_of(name).is_ranked
    ]
    if label.column is None:
        return [columns[name] for name in classified]
    if label.column not in (*classified, plan.options.values_from):
        raise OptionError(
            f"{messages.option(label.option)} cannot name {quoted(as_text(label.label))} in "
            f"{quoted(label.column)}, which is neither a test nor the reference.",
            "Leave it out.",
            option=label.option,
            column=label.column,
        )
    return [columns[label.column]]


def _is_result(plan: Plan, column: str) -> bool:
    return column in columns_of(*plan.formula.atoms)


def _is_safe_for(plan: Plan, label: NamedLabel, values: Values) -> bool:
    """Return whether a label that other columns hold too may apply to this one.

    A positive 2 for the reference must not turn round a consent that is coded 1 and 2.
    """
    is_word_among_numbers = isinstance(label.key, str) and not plan.use_of(values.name).is_labelled
    return label.state == MISSING or is_word_among_numbers or _is_result(plan, values.name)


def _is_needed_by(plan: Plan, label: NamedLabel, values: Values) -> bool:
    """Return whether the column has no other way to give the value a class.

    A positive 2 is meant for a reference coded 1 and 2, and not for a score that may also be 2.
    """
    if label.state in (MISSING, EQUIVOCAL) or plan.use_of(values.name).is_labelled:
        return True
    is_word = isinstance(label.key, str) and label.key not in values.ranks
    return plan.use_of(values.name).is_ranked and is_word


def _notes(label: NamedLabel, chosen: list[str], holders: list[str]) -> list[str]:
    text = as_text(label.label)
    taken = f"{quoted(text)} was taken as {label.option} in {listing(map(quoted, chosen))}"
    if skipped := [name for name in holders if name not in chosen]:
        option = messages.option(label.option, {skipped[0]: text})
        remedy = f"To apply it to {quoted(skipped[0])}, name that column: {option}."
        return [Note(f"{taken} only.", remedy, option=label.option, column=skipped[0])]
    if len(chosen) > 1 and meaning_of(label.key) != label.state:
        return [f"{taken}."]
    return []


def _check_absent_label(label: NamedLabel, eligible: list[Values]) -> None:
    """Raise DataError for a label that no column holds, unless a reader already made it a null."""
    text = as_text(label.label)
    declaring = [values.name for values in eligible if values.codes.declares_missing(label.key)]
    # With nothing eligible it names a column of the design, and is applied where that is read.
    if label.state == MISSING and (declaring or not eligible or meaning_of(label.key) == MISSING):
        return
    if declaring and label.column is None:
        raise DataError(
            f"The file declares {quoted(text)} missing in {quoted(declaring[0])}.",
            "To override that, give the file's path and name the column: "
            f"{messages.option(label.option, {declaring[0]: text})}.",
            option=label.option,
            column=declaring[0],
        )
    where = (
        f"column {quoted(label.column)}" if label.column else "any column that it could apply to"
    )
    problem = f"The {label.option} label {quoted(text)} does not occur in {where}."
    suggestions = (values.suggestion(label.label) for values in eligible)
    problem += next(filter(None, suggestions), "")
    for values in eligible[:3]:
        problem += f" {quoted(values.name)} holds {values.counts_text()}."
    raise DataError(
        problem, "Correct the label, or leave it out.", option=label.option, column=label.column
    )
