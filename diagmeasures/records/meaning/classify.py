"""Give every counted combination its class in each term, its group and its cluster."""

from __future__ import annotations

from functools import reduce
from pathlib import Path

import attrs
import numpy as np

from diagmeasures.core.errors import DataError, FormulaError, OptionError, listing, quoted, suggest
from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.formula.terms import (
    NO_REFERENCE,
    Among,
    Atom,
    Formula,
    IsMissing,
    Label,
    Logic,
    Node,
    Term,
    Threshold,
    atoms,
)
from diagmeasures.records.meaning import conditions, grouping, labels, markers, recorded
from diagmeasures.records.meaning.grouping import Factor
from diagmeasures.records.meaning.markers import Marker
from diagmeasures.records.meaning.values import Values
from diagmeasures.records.options import NamedLabel, Options
from diagmeasures.records.sources.counting import Counted, Data, counted
from diagmeasures.records.sources.plan import Plan
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    as_text,
    meaning_of,
)

# Three-valued logic: a negative settles an "and", and a positive an "or", whatever else is unknown.
_NOT = np.array([POSITIVE, NEGATIVE, EQUIVOCAL, MISSING], dtype=np.int8)
_AND = np.array(
    [[NEGATIVE if NEGATIVE in (a, b) else max(a, b) for b in range(4)] for a in range(4)],
    dtype=np.int8,
)
_OR = _NOT[_AND[_NOT][:, _NOT]]


@attrs.frozen
class Coding:
    """Which values of a column, as the data writes them, went into which class."""

    positive: tuple[str, ...]
    negative: tuple[str, ...]
    equivocal: tuple[str, ...]
    missing: tuple[str, ...]


@attrs.frozen(kw_only=True)
class Records:
    """Arrays with an entry for each counted combination of values."""

    formula: Formula
    options: Options
    results: dict[str, Integers]
    markers: dict[str, Marker]
    truth: Integers
    group: Integers
    group_keys: list[tuple[object, ...]]
    cluster: Integers | None
    strata: Factor | None
    verified_by: list[Factor]  # besides the groups, what verification may have depended on
    sums: dict[str, Floats]
    codings: dict[str, Coding]
    notes: list[str]
    path: Path | None
    factors: dict[str, Factor]  # those that the analysis asked for


def load(
    text: str | Formula,
    data: Data,
    options: Options,
    *,
    as_markers: bool = False,
    factors: tuple[str, ...] = (),
) -> Records:
    formula = parse(text)
    if as_markers and (
        term := next((t for t in formula.tests if not isinstance(t.node, Label)), None)
    ):
        raise FormulaError(
            f"{term.name} is already positive or negative. Give roc the marker's own column."
        )
    marker_names = tuple(term.name for term in formula.tests) if as_markers else ()
    plan = Plan(formula, options, options.named_labels(formula), marker_names, factors)
    with counted(plan, data) as counts:
        return _Classifier(plan, counts).records()


class _Classifier:
    def __init__(self, plan: Plan, counts: Counted) -> None:
        self.plan, self.counts, self.tally = plan, counts, counts.tally
        self.codings: dict[str, Coding] = {}
        self.notes, options = list(counts.notes), plan.options
        self.values = {
            name: Values(
                name,
                column,
                self.tally.sums["rows"],
                self._named(name),
                options.decimal,
                counts.locate,
                counts.usual_marks,
            )
            for name, column in self.tally.columns.items()
            if name in (*plan.formula.columns, options.strata, *options.verification_columns)
            or name in plan.factors
        }

    def records(self) -> Records:
        formula, options = self.plan.formula, self.plan.options
        for label in self.plan.named:
            self._require_present(label)
        measured = {name: self._marker(name) for name in self.plan.markers}
        results = {
            t.name: measured[t.name].states if measured else self._term(t) for t in formula.tests
        }
        truth = self._term(formula.reference)
        group, keys, cautions = grouping.groups(
            [self.values[name] for name in formula.groups], len(truth)
        )
        cluster = strata = None
        if self.plan.design_columns:
            used = reduce(np.logical_or, (states != MISSING for states in results.values()))
            if not options.verification:
                used = used & (truth <= POSITIVE)
            if options.cluster is not None:
                cluster = grouping.clusters(options.cluster, self.tally, used)
            if options.strata is not None:
                strata = grouping.strata(self.values[options.strata], used)
        return Records(
            formula=formula,
            options=options,
            results=results,
            markers=measured,
            truth=truth,
            group=group,
            group_keys=keys,
            cluster=cluster,
            strata=strata,
            verified_by=self._verified_by(measured, results) if options.verification else [],
            sums=self.tally.sums,
            codings=self.codings,
            notes=list(dict.fromkeys([*self.notes, *cautions])),
            path=self.counts.path,
            factors={name: grouping.factor(self.values[name]) for name in self.plan.factors},
        )

    def _verified_by(
        self, measured: dict[str, Marker], results: dict[str, Integers]
    ) -> list[Factor]:
        given = [grouping.factor(self.values[x]) for x in self.plan.options.verification_columns]
        found: list[Factor] = []
        for term in self.plan.formula.tests:
            if measured:
                levels = [recorded.of_marker(term.name, measured[term.name])]
            else:
                levels = [recorded.of_column(self.values[x.column]) for x in atoms(term.node)]
            found += filter(None, levels)
            if measured and None in levels and not given:
                raise OptionError(
                    f"{quoted(term.name)} has more than {recorded.FEW_LEVELS} values, so "
                    "verification='partial' needs to know what verification depended on. Name a "
                    "column that holds it, such as the result by the study's own cut-off, in "
                    "verification_given (--verification-given)."
                )
            if not measured and None in levels:
                found.append(recorded.of_result(term.name, results[term.name]))
        return list({factor.name: factor for factor in (*found, *given)}.values())

    def _named(self, column: str) -> list[NamedLabel]:
        return [label for label in self.plan.named if self.plan.takes(column, label)]

    def _require_present(self, label: NamedLabel) -> None:
        if label.state == MISSING and meaning_of(label.key) == MISSING:
            return  # a reader may already have turned it into a null
        if label.column is not None and not self.plan.takes(label.column, label):
            raise OptionError(
                f"{label.option} cannot name {quoted(as_text(label.label))} in "
                f"{quoted(label.column)}: the formula groups by that column, or its condition "
                "already classifies it. Leave it out."
            )
        columns = [values for values in self.values.values() if label in values.named]
        holders = [values.name for values in columns if values.holds(label.key)] + [
            name
            for name, x in self.counts.measurements.items()
            if isinstance(label.key, float)
            and self.plan.takes(name, label)
            and np.any(x == label.key)
        ]
        if len(holders) > 1 and meaning_of(label.key) != label.state:
            self.notes.append(
                f"{quoted(as_text(label.label))} was taken as {label.option} in "
                f"{listing(map(quoted, holders))}."
            )
        if holders:
            return
        # The values of a binned column are stand-ins, and must not be shown.
        listed = [
            v
            for v in columns
            if self.plan.constants(v.name) is None or isinstance(v.items[0].raw, str)
        ]
        hint = suggest(as_text(label.label), [item.text for v in listed for item in v.items[:200]])
        holds = " ".join(f"{quoted(v.name)} holds {v.census()}." for v in listed[:3])
        where = (
            f"column {quoted(label.column)}"
            if label.column
            else "any column that it could apply to"
        )
        raise DataError(
            (
                f"The {label.option} label {quoted(as_text(label.label))} does not occur in "
                f"{where}.{hint} {holds} Correct the label, or leave it out."
            ).replace("  ", " ")
        )

    def _marker(self, name: str) -> Marker:
        if name in self.counts.measurements:
            declared = {x.key: x.state for x in self._named(name) if isinstance(x.key, float)}
            return markers.from_measurements(self.counts.measurements[name], declared)
        values = self.values[name]
        grades = markers.middle_grades(values)
        marker = markers.from_values(values, grades)
        self._note_reading(values)
        if grades:
            self.notes.append(
                f"In {quoted(name)}, ranked as a grade and not set aside as equivocal: "
                f"{values.census(grades)}."
            )
        return marker

    def _term(self, term: Term) -> Integers:
        if term == NO_REFERENCE:
            return np.full(len(self.tally), POSITIVE, dtype=np.int8)
        return self._states(term.node, list(atoms(term.node)))

    def _states(self, node: Node, siblings: list[Atom]) -> Integers:
        if isinstance(node, Logic):
            operands = [self._states(operand, siblings) for operand in node.operands]
            if node.operator == "~":
                return _NOT[operands[0]]
            table = _AND if node.operator == "&" else _OR
            return reduce(lambda a, b: table[a, b], operands)
        values = self.values[node.column]
        if isinstance(node, Label):
            states = labels.classes(values)
            self.codings[node.column] = _coding(values, states)
            # A label that became negative only by being the other one may be a typo, or "not done".
            pairs = zip(values.items, states, strict=True)
            if others := [x for x, state in pairs if state == NEGATIVE and x.state != NEGATIVE]:
                self.notes.append(f"Negative means: {node.column} = {values.census(others)}")
        elif isinstance(node, Threshold):
            states = conditions.threshold(values, node)
            self._note_reading(values)
        elif isinstance(node, IsMissing):
            states = conditions.is_missing(values)
            if values.words and len(values.words) < sum(state == NEGATIVE for state in states):
                self.notes.append(
                    f"Among the numbers of {quoted(node.column)}, is_missing took as present: "
                    f"{values.census(values.words)}."
                )
        else:
            states = self._among(values, node, alone=len(siblings) == 1)
        return np.array(states, dtype=np.int8)[values.column.codes.astype(np.intp, copy=False)]

    def _among(self, values: Values, node: Among, alone: bool) -> list[int]:
        in_words = any(isinstance(item.raw, str) for item in values.items)
        states = conditions.among(values, node, in_words)
        # Everything unnamed falls on the other side, so show it: a typo would hide there.
        others = [
            item for item, state in zip(values.items, states, strict=True) if state == NEGATIVE
        ]
        if alone and in_words and len({item.key for item in others}) > 1:
            levels = listing((quoted(as_text(level)) for level in node.levels), joiner="or")
            self.notes.append(
                f"In {quoted(node.column)}, other than {levels} are {values.census(others)}."
            )
        return states

    def _note_reading(self, values: Values) -> None:
        if values.decimal is None and "," in values.marks:
            self.notes.append(f"Commas in {quoted(values.name)} were read as decimal marks.")
        for state, word in ((POSITIVE, "positive"), (NEGATIVE, "negative")):
            if named := [item for item in values.words if item.named == state]:
                self.notes.append(
                    f"In {quoted(values.name)}, counted as {word}: {values.census(named)}."
                )


def _coding(values: Values, states: list[int]) -> Coding:
    def texts(wanted: int) -> tuple[str, ...]:
        found = {
            item.text for item, state in zip(values.items, states, strict=True) if state == wanted
        }
        return tuple(sorted(found - {""}))

    return Coding(texts(POSITIVE), texts(NEGATIVE), texts(EQUIVOCAL), texts(MISSING))
