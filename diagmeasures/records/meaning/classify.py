"""Give every counted combination its class in each term, its group and its cluster."""

from __future__ import annotations

from collections.abc import Collection
from functools import reduce
from pathlib import Path

import attrs
import numpy as np

from diagmeasures.core.errors import FormulaError, OptionError, listing, quoted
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
from diagmeasures.records.meaning import (
    conditions,
    extent,
    grouping,
    labels,
    markers,
    naming,
    recorded,
)
from diagmeasures.records.meaning.coded import Value
from diagmeasures.records.meaning.grouping import Factor
from diagmeasures.records.meaning.markers import Marker
from diagmeasures.records.meaning.values import Values
from diagmeasures.records.options import Options
from diagmeasures.records.sources.codebook import Codes
from diagmeasures.records.sources.counting import Counted, Data, counted
from diagmeasures.records.sources.plan import Plan
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    as_text,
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
    ranges: dict[str, tuple[float, float]]  # of each marker, and each column with a threshold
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
        interpreted = (*plan.formula.columns, options.strata, *options.verification_columns)
        unnamed = {
            name: Values(
                name=name,
                column=column,
                codes=counts.codes.get(name, Codes()),
                rows=self.tally.sums["rows"],
                decimal=options.decimal,
                locate=counts.locate,
                usual_marks=counts.usual_marks,
            )
            for name, column in self.tally.columns.items()
            if name in interpreted or name in plan.factors
        }
        self.values, notes = naming.applied(plan, unnamed)
        self.notes += notes
        self.ranges: dict[str, tuple[float, float]] = {}

    def records(self) -> Records:
        formula, options = self.plan.formula, self.plan.options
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
                missing = {x.key for x in self.plan.named if x.says_missing_in(options.cluster)}
                cluster = grouping.clusters(options.cluster, self.tally, used, missing)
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
            ranges=self.ranges,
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

    def _marker(self, name: str) -> Marker:
        values = self.values[name]
        grades = markers.middle_grades(values)
        marker = markers.from_values(values, grades)
        self._note_named(values, values.items)
        self._note_numbers(values, [i for i, x in enumerate(values.items) if x.named is not None])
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

    def _states(self, node: Node, siblings: list[Atom], negated: bool = False) -> Integers:
        if isinstance(node, Logic):
            negated ^= node.operator == "~"
            operands = [self._states(operand, siblings, negated) for operand in node.operands]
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
            settled = self._settled(values, node, negated)
            states = conditions.threshold(values, node, settled)
            self._note_numbers(values, settled)
        elif isinstance(node, IsMissing):
            states = conditions.is_missing(values, self._settled(values, node, negated))
            words = [item for item in values.words if item.named is None]
            if words and len(values.words) < sum(x.state != MISSING for x in values.items):
                self.notes.append(
                    f"Among the numbers of {quoted(node.column)}, is_missing took as present: "
                    f"{values.census(words)}."
                )
        else:
            states = self._among(values, node, negated, alone=len(siblings) == 1)
        return np.array(states, dtype=np.int8).take(values.column.codes)

    def _among(self, values: Values, node: Among, negated: bool, alone: bool) -> list[int]:
        in_words = any(item.is_text or item.is_labelled for item in values.items)
        states = conditions.among(values, node, in_words, self._settled(values, node, negated))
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

    def _settled(self, values: Values, atom: Atom, negated: bool) -> dict[int, int]:
        """The outcomes that `positive` and `negative` settle for a condition on this column."""
        settled = naming.settled(self.plan, values, atom)
        self._note_named(values, [values.items[position] for position in settled])
        if settled and negated:
            self.notes.append(
                f"For {quoted(values.name)}, positive and negative are said of each condition "
                "together with its negation: a negative value never helps to make a positive."
            )
        return {i: int(_NOT[state]) if negated else state for i, state in settled.items()}

    def _note_named(self, values: Values, items: list[Value]) -> None:
        for state, word in ((POSITIVE, "positive"), (NEGATIVE, "negative")):
            if named := [item for item in items if item.named == state]:
                self.notes.append(
                    f"In {quoted(values.name)}, counted as {word}: {values.census(named)}."
                )

    def _note_numbers(self, values: Values, left_out: Collection[int]) -> None:
        """`left_out` has the positions of the values that an option gave a class."""
        values.require_one_mark()
        if values.decimal is None and "," in values.marks:
            self.notes.append(f"Commas in {quoted(values.name)} were read as decimal marks.")
        if values.column.order_in_doubt:
            self.notes.append(
                f"Parts of the data order the levels of {quoted(values.name)} differently. They "
                f"were ranked as {listing(map(quoted, values.column.order or ()), most=20)}."
            )
        if ends := extent.ends_of(values, left_out, self.tally.sums["subjects"]):
            self.ranges[values.name] = min(ends), max(ends)
            self.notes += extent.notes(values, left_out, ends)


def _coding(values: Values, states: list[int]) -> Coding:
    def texts(wanted: int) -> tuple[str, ...]:
        found = {
            item.text for item, state in zip(values.items, states, strict=True) if state == wanted
        }
        return tuple(sorted(found - {""}))

    return Coding(texts(POSITIVE), texts(NEGATIVE), texts(EQUIVOCAL), texts(MISSING))
