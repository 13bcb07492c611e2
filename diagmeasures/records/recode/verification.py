"""What the records show of who was sent for the reference standard.

The verified stand for the unverified who are in the same stratum. A test helps to form the strata
unless it was itself done only on the verified, in the study's second phase. ``stated`` holds the
factors on which the user says that verification depended.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing, quoted
from diagmeasures.core.messages import Note
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.inference.association import stratified_p_value
from diagmeasures.records.formula.terms import (
    Among,
    Atom,
    Comparison,
    Computed,
    Contains,
    IsMissing,
    Term,
    Threshold,
    columns_of,
    name_for_message,
)
from diagmeasures.records.io.tally import combine
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.grouping import Factor
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    Key,
    as_text,
    meaning_of,
)

_CLEAR_P_VALUE = 0.001  # under this, the records are taken to show a dependence
_FEW_DROPOUTS = 0.1  # the share of the unverified that may lack a test of the first phase
_MAX_LEVELS = 12  # a column with more values than this is a measurement, not a graded scale
_STATE_NAMES = ("negative", "positive", "equivocal", "(missing)")


@attrs.frozen(kw_only=True)
class Verification:
    """How the correction for partial verification is made, and where it falls short."""

    strata: Sequence[Factor] = ()  # besides the groups, what verification is taken to depend on
    second_phase: frozenset[str] = frozenset()  # the tests that were done only on the verified
    has_unverified: bool = False
    shortfalls: Sequence[str] = ()  # each says why some bias may remain
    # The rows on which nothing at all was recorded. They stand in no stratum, and are left out.
    is_dropout: Flags | bool = attrs.field(default=False, eq=False)


@attrs.frozen(eq=False)
class _Part:
    """What was recorded of one part of a test or of the reference, with an entry for each row."""

    name: str
    is_missing: Flags
    levels: Factor | None  # None for a marker with many values
    measurements: dict[str, Floats]  # by column, the numbers that the levels do not tell apart

    @property
    def codes(self) -> Floats:
        """A number for each row's level, or nan where it is missing."""
        assert self.levels is not None
        return np.where(self.is_missing, np.nan, self.levels.codes)


@attrs.frozen(eq=False)
class _Rows:
    """What the tests of dependence need to know of every row."""

    is_unverified: Flags
    subjects: Floats
    group: Integers
    cluster: Integers | None

    def share(self, chosen: Flags, among: Flags) -> float:
        total = self.subjects[among].sum()
        return float(self.subjects[chosen & among].sum() / total) if total else 0.0

    def depends_on(
        self, values: Floats, strata: Sequence[Factor], alpha: float = _CLEAR_P_VALUE
    ) -> bool:
        """Return whether verification depends on these values, among the rows that have one."""
        rows = np.flatnonzero(~np.isnan(values) & (self.subjects > 0))
        if not len(rows):
            return False
        codes = [self.group[rows], *(factor.codes[rows] for factor in strata)]
        stratum, _ = combine(codes, [int(x.max()) + 1 for x in codes])
        cluster = None if self.cluster is None else self.cluster[rows] + 1
        p_value = stratified_p_value(
            self.is_unverified[rows], values[rows], stratum, self.subjects[rows], cluster
        )
        return p_value < alpha


def assess(
    evaluator: ConditionEvaluator,
    markers: Mapping[str, Marker],
    stated: list[Factor],
    truth: Integers,
    group: Integers,
    cluster: Integers | None,
) -> Verification:
    """Return the strata of verification, and any reasons why they may not remove the bias."""
    rows = _Rows(truth > POSITIVE, evaluator.tally.sums["subjects"], group, cluster)
    parts_by_test = {}
    for term in evaluator.plan.formula.tests:
        if markers:
            parts_by_test[term.name] = [_marker_part(term.name, markers[term.name])]
        else:
            parts_by_test[term.name] = _test_parts(evaluator, term)
    parts = list({part.name: part for some in parts_by_test.values() for part in some}.values())

    first_phase, second_phase, shortfalls = _phases(parts, stated, rows)
    _require_levels(first_phase, stated)
    strata = _strata(first_phase, stated)
    if second_phase and not any(np.ptp(factor.codes) for factor in strata):
        shortfalls.append(_no_strata_note(second_phase))
    for part in second_phase:
        if _lack_follows_reference(part, truth, strata, rows):
            shortfalls.append(_follows_reference_note(part))
    finer_values = {name: x for part in parts for name, x in part.measurements.items()}
    finer_values |= {part.name: part.codes for part in _reference_parts(evaluator)}
    for name, values in finer_values.items():
        if rows.depends_on(values, strata):
            shortfalls.append(_finer_dependence_note(name))

    second_phase_names = {part.name for part in second_phase}
    return Verification(
        strata=strata,
        second_phase=frozenset(
            test
            for test, test_parts in parts_by_test.items()
            if any(part.name in second_phase_names for part in test_parts)
        ),
        has_unverified=bool(rows.subjects[rows.is_unverified].any()),
        shortfalls=shortfalls,
        is_dropout=_dropouts(parts, strata, truth),
    )


def _dropouts(parts: list[_Part], strata: list[Factor], truth: Integers) -> Flags:
    """Return the rows that lack the reference, every test and every stratum's value."""
    is_blank: Flags = (truth == MISSING) & bool(strata)
    for part in parts:
        is_blank &= part.is_missing
    for factor in strata:
        is_blank &= np.equal(factor.labels, _STATE_NAMES[MISSING])[factor.codes]
    return is_blank


def _lack_follows_reference(
    part: _Part, truth: Integers, strata: list[Factor], rows: _Rows
) -> bool:
    """Return whether, among the verified, the reference says who lacks this part.

    Those rows are taken as unverified, so being verified would then depend on the condition.
    """
    reference = np.where(rows.is_unverified, np.nan, truth)
    return attrs.evolve(rows, is_unverified=part.is_missing).depends_on(reference, strata)


def _phases(
    parts: list[_Part], stated: list[Factor], rows: _Rows
) -> tuple[list[_Part], list[_Part], list[str]]:
    """Return the parts of the first phase, those of the second, and notes on any in between."""
    lacking = [part for part in parts if _unverified_lack(part, parts, stated, rows)]
    first_phase = [part for part in parts if part not in lacking]
    strata = _strata(first_phase, stated)
    second_phase = []
    notes: list[str] = []
    for part in lacking:
        # Such a test may yet have decided who went on to the reference, among those who had it.
        if part.levels is not None and rows.depends_on(part.codes, strata, alpha=0.01):
            first_phase.append(part)
            if strata and rows.share(part.is_missing, rows.is_unverified) > _FEW_DROPOUTS:
                notes.append(_partly_done_note(part, rows))
        else:
            second_phase.append(part)
    return first_phase, second_phase, notes


def _strata(parts: list[_Part], stated: list[Factor]) -> list[Factor]:
    factors = [*(part.levels for part in parts if part.levels is not None), *stated]
    return list({factor.name: factor for factor in factors}.values())


def _unverified_lack(part: _Part, parts: list[_Part], stated: list[Factor], rows: _Rows) -> bool:
    """Return whether most of the unverified lack this part, or clearly more than the verified."""
    if rows.share(part.is_missing, rows.is_unverified) > 0.5:
        return True
    # A row on which nothing at all was done says nothing about the order of the tests.
    has_another = np.full(len(rows.subjects), bool(stated))
    for other in parts:
        if other is not part:
            has_another |= ~other.is_missing
    of_unverified = rows.share(part.is_missing, has_another & rows.is_unverified)
    of_verified = rows.share(part.is_missing, has_another & ~rows.is_unverified)
    is_lacking = np.where(has_another, part.is_missing, np.nan)
    return of_unverified > of_verified and rows.depends_on(is_lacking, [])


# The levels on which sending for verification could depend


def _test_parts(evaluator: ConditionEvaluator, term: Term) -> list[_Part]:
    """Return each part by its own levels if they are few, and otherwise by its result."""
    atoms = evaluator.states_of_atoms(term.node)
    parts = []
    for atom, states in atoms:
        columns = [evaluator.values[name] for name in columns_of(atom)]
        levels = None if isinstance(atom, Comparison | Computed) else _few_levels(columns[0])
        measurements = {}
        if levels is None:
            levels = Factor(
                term.name if len(atoms) == 1 else _atom_text(atom), states, _STATE_NAMES
            )
            measurements = {values.name: _numbers(values) for values in columns}
        parts.append(_Part(levels.name, states == MISSING, levels, measurements))
    return parts


def _reference_parts(evaluator: ConditionEvaluator) -> list[_Part]:
    """Return the parts of a composite reference, of which one may decide if another is done."""
    reference = evaluator.plan.formula.reference
    assert reference is not None
    atoms = evaluator.states_of_atoms(reference.node)
    if len(atoms) == 1:
        return []
    parts = []
    for atom, states in atoms:
        name = _atom_text(atom)
        parts.append(_Part(name, states == MISSING, Factor(name, states, _STATE_NAMES), {}))
    return parts


def _marker_part(name: str, marker: Marker) -> _Part:
    """Return the marker by its levels if they are few, and otherwise as a measurement."""
    ranked = marker.directed(1)
    is_measured = marker.states == POSITIVE
    is_missing = marker.states == MISSING
    scores = np.unique(ranked.scores[is_measured])
    if len(scores) > _MAX_LEVELS:
        return _Part(name, is_missing, None, {name: np.where(is_measured, ranked.scores, np.nan)})
    # The levels are the scores, then equivocal, then missing.
    codes = np.where(is_measured, scores.searchsorted(ranked.scores), len(scores) + is_missing)
    labels = [as_text(ranked.names.get(score, float(str(score)))) for score in scores]
    return _Part(name, is_missing, Factor(name, codes, [*labels, *_STATE_NAMES[EQUIVOCAL:]]), {})


def _few_levels(values: Values) -> Factor | None:
    """Return the column's own levels, or None if they are many."""
    column = values.column.listed(_MAX_LEVELS)
    if column.numbers is not None or not column.exact:
        return None
    items = attrs.evolve(values, column=column).items
    keys = [_level_key(item) for item in items]
    labels = {key: item.text for key, item in zip(keys, items, strict=True)}
    labels["missing", ""] = _STATE_NAMES[MISSING]
    if len(labels) - 1 > _MAX_LEVELS:
        return None
    code_of_key = {key: code for code, key in enumerate(labels)}
    codes = np.array([code_of_key[key] for key in keys])[column.codes.astype(np.intp)]
    return Factor(values.name, codes, list(labels.values()))


def _level_key(item: Value) -> tuple[str, Key]:
    if item.state == MISSING:
        return "missing", ""
    if isinstance(item.key, str) and meaning_of(item.key) == item.state in (POSITIVE, NEGATIVE):
        return "meaning", _STATE_NAMES[item.state]  # "pos" and "Positive" are one level
    return "value", item.key


def _numbers(values: Values) -> Floats:
    """Return each row's number, or nan where it has none or only its bin was kept."""
    column = values.column
    if not column.exact:
        return np.full(len(column.codes), np.nan)
    by_position = [
        item.key if isinstance(item.key, float) and item.set_aside is None else np.nan
        for item in values.items
    ]
    numbers: Floats = np.array(by_position, dtype=float)[column.codes]
    if column.numbers is None:
        return numbers
    return np.where(np.isnan(column.numbers), numbers, column.numbers)


def _atom_text(atom: Atom) -> str:
    if isinstance(atom, Comparison):
        return atom.text
    name = name_for_message(columns_of(atom)[0])
    if isinstance(atom, Threshold):
        return f"{name} {atom.operator} {as_text(atom.value)}"
    if isinstance(atom, Among):
        return f"{name} in ({', '.join(map(as_text, atom.levels))})"
    if isinstance(atom, Contains):
        return f'contains({name}, "{atom.part}")'
    return f"is_missing({name})" if isinstance(atom, IsMissing) else name


# Messages


def _require_levels(first_phase: list[_Part], stated: list[Factor]) -> None:
    for part in first_phase:
        if part.levels is None and not stated:
            raise OptionError(
                f"{quoted(part.name)} has more than {_MAX_LEVELS} values, so "
                f"{messages.option('verification', 'partial')} needs to know what verification "
                "depended on.",
                "Name a column that holds it, or bands at the study's own cut-offs such as "
                f"cut(x, 4, 10), in {messages.option('verification_given')}.",
                option="verification_given",
            )


def _no_strata_note(second_phase: list[_Part]) -> Note:
    names = listing(quoted(part.name) for part in second_phase)
    return Note(
        f"The unverified mostly lack {names}, and nothing else says who was verified, so these "
        "estimates are those of the verified alone and may be biased.",
        "Name the test or column that decided verification in "
        f"{messages.option('verification_given')}.",
        option="verification_given",
    )


def _follows_reference_note(part: _Part) -> Note:
    return Note(
        f"Among the verified, who had {quoted(part.name)} depends on the reference, as in a nested "
        "case-control study. The correction cannot allow for that, so whatever uses that test is "
        "biased.",
        "Keep the rows that have it, and give the inverse of each one's chance of being kept in "
        f"{messages.option('weights')}.",
        option="verification",
        column=part.name,
    )


def _partly_done_note(part: _Part, rows: _Rows) -> Note:
    of_unverified = rows.share(part.is_missing, rows.is_unverified)
    return Note(
        f"{quoted(part.name)} is missing for {of_unverified:.0%} of the unverified, and where it "
        "was done it helped to decide who was verified. Its estimates describe only those who "
        "had it, and may be biased for everybody.",
        f"Choose those subjects with {messages.option('subset')}.",
        option="subset",
    )


def _finer_dependence_note(name: str) -> Note:
    return Note(
        f"Who was verified also depends on {quoted(name)}, more finely than the correction allows "
        "for, so these estimates may be biased.",
        f"Name it in {messages.option('verification_given')}; for a measurement, give the study's "
        "own cut-offs, as in cut(x, 4, 10).",
        option="verification_given",
    )
