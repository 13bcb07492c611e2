"""What the records show of who was sent for the reference standard.

The verified stand for the unverified who are in the same stratum. A test helps to form the strata
unless it was itself done only on the verified, in the study's second phase.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from diagmeasures.core.errors import OptionError, listing, quoted
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.inference.association import stratified_p_value
from diagmeasures.records.io.tally import combine
from diagmeasures.records.recode import recorded
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.recode.grouping import Factor
from diagmeasures.records.recode.markers import Marker
from diagmeasures.records.recode.recorded import Recorded
from diagmeasures.records.vocabulary import POSITIVE

_CLEAR = 0.001  # a p-value under which the records are taken to show a dependence
_NAME_IT = "verification_given (--verification-given)"


@attrs.frozen(kw_only=True)
class Verification:
    """How the correction for partial verification is made, and where it falls short."""

    strata: Sequence[Factor] = ()  # besides the groups, what verification is taken to depend on
    second_phase: frozenset[str] = frozenset()  # the tests that were done only on the verified
    has_unverified: bool = False
    shortfalls: Sequence[str] = ()  # each says why some bias may remain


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

    def depends_on(self, values: Floats, strata: Sequence[Factor], level: float = _CLEAR) -> bool:
        """Return whether verification depends on these values, among the rows that have one."""
        rows = np.flatnonzero(~np.isnan(values) & (self.subjects > 0))
        if not len(rows):
            return False
        codes = [self.group[rows], *(factor.codes[rows] for factor in strata)]
        stratum, _ = combine(codes, [int(x.max()) + 1 for x in codes])
        cluster = None if self.cluster is None else self.cluster[rows] + 1
        outcome, subjects = self.is_unverified[rows], self.subjects[rows]
        return stratified_p_value(outcome, values[rows], stratum, subjects, cluster) < level


def of(
    evaluator: ConditionEvaluator,
    markers: Mapping[str, Marker],
    given: list[Factor],
    truth: Integers,
    group: Integers,
    cluster: Integers | None,
) -> Verification:
    """Return the strata of verification. `given` holds those that the user named."""
    formula = evaluator.plan.formula
    rows = _Rows(truth > POSITIVE, evaluator.tally.sums["subjects"], group, cluster)
    parts_of = {
        term.name: [recorded.of_marker(term.name, markers[term.name])]
        if markers
        else recorded.of_test(evaluator, term)
        for term in formula.tests
    }
    parts = {part.name: part for own in parts_of.values() for part in own}
    lacking = [part for part in parts.values() if _goes_with_verification(part, parts, given, rows)]
    first_phase = [part for part in parts.values() if part not in lacking]
    strata = _factors(first_phase, given)

    shortfalls, later = [], []
    for part in lacking:
        # Such a test may yet have decided who went on to the reference, among those who had it.
        if part.levels is None or not rows.depends_on(part.codes, strata, level=0.01):
            later.append(part)
            continue
        if strata:
            shortfalls.append(_only_partly_done(part, rows))
        first_phase.append(part)
    strata = _factors(first_phase, given)
    _require_strata(first_phase, given)

    if later and not strata:
        shortfalls.append(_nothing_to_go_by(later))
    finer = [values for part in parts.values() for values in part.measurements.items()]
    finer += [(part.name, part.codes) for part in recorded.of_reference(evaluator)]
    shortfalls += [_finer(name) for name, x in dict(finer).items() if rows.depends_on(x, strata)]
    later_names = {part.name for part in later}
    return Verification(
        strata=strata,
        second_phase=frozenset(
            test for test, own in parts_of.items() if any(x.name in later_names for x in own)
        ),
        has_unverified=bool(rows.subjects[rows.is_unverified].any()),
        shortfalls=shortfalls,
    )


def _factors(parts: list[Recorded], given: list[Factor]) -> list[Factor]:
    factors = [*(part.levels for part in parts if part.levels is not None), *given]
    return list({factor.name: factor for factor in factors}.values())


def _goes_with_verification(
    part: Recorded, parts: Mapping[str, Recorded], given: list[Factor], rows: _Rows
) -> bool:
    """Return whether most of the unverified lack this part, or clearly more than the verified."""
    if rows.share(part.is_missing, rows.is_unverified) > 0.5:
        return True
    # A row on which nothing at all was done says nothing about the order of the tests.
    has_another = np.full(len(rows.subjects), bool(given))
    for other in parts.values():
        if other is not part:
            has_another |= ~other.is_missing
    of_unverified = rows.share(part.is_missing, has_another & rows.is_unverified)
    of_verified = rows.share(part.is_missing, has_another & ~rows.is_unverified)
    is_lacking = np.where(has_another, part.is_missing, np.nan)
    return of_unverified > of_verified and rows.depends_on(is_lacking, [])


def _require_strata(first_phase: list[Recorded], given: list[Factor]) -> None:
    for part in first_phase:
        if part.levels is None and not given:
            raise OptionError(
                f"{quoted(part.name)} has more than {recorded.FEW_LEVELS} values, so "
                "verification='partial' needs to know what verification depended on. Name a "
                "column that holds it, or bands at the study's own cut-offs such as "
                f"cut(x, 4, 10), in {_NAME_IT}."
            )


def _nothing_to_go_by(later: list[Recorded]) -> str:
    names = listing(quoted(part.name) for part in later)
    return (
        f"The unverified mostly lack {names}, and nothing else says who was verified, so these "
        "estimates are those of the verified alone and may be biased. Name the test or column "
        f"that decided verification in {_NAME_IT}."
    )


def _only_partly_done(part: Recorded, rows: _Rows) -> str:
    of_unverified = rows.share(part.is_missing, rows.is_unverified)
    return (
        f"{quoted(part.name)} is missing for {of_unverified:.0%} of the unverified, and where it "
        "was done it helped to decide who was verified. Its estimates describe only those who "
        "had it, and may be biased for everybody. Choose those subjects with subset (--subset)."
    )


def _finer(name: str) -> str:
    return (
        f"Who was verified also depends on {quoted(name)}, more finely than the correction allows "
        f"for, so these estimates may be biased. Name it in {_NAME_IT}; for a measurement, give "
        "the study's own cut-offs, as in cut(x, 4, 10)."
    )
