"""Sums of classified records, by group, and the account of what became of every row."""

import numpy as np

from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Flags, Floats, Integers, sums
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE


def by_group(records: Records, slot: Integers, width: int, amount: str = "subjects") -> Floats:
    """Return sums shaped (groups, slots). A row whose slot is `width` or more is left out."""
    amounts = records.sums[amount]
    weights = None if amounts.strides == (0,) else amounts  # every row counts once
    if weights is None and len(records.group_keys) == 1:  # quicker than bincount, for a few slots
        return np.array([[np.count_nonzero(slot == x) for x in range(width)]], dtype=float)
    index: Integers = np.minimum(slot, width)
    if len(records.group_keys) > 1:
        index = index + records.group.astype(np.intp) * (width + 1)
    totals = sums(index, weights, len(records.group_keys) * (width + 1))
    return totals.reshape(-1, width + 1)[:, :width]


def recoded(result: Integers, truth: Integers | None, equivocal_as: str) -> Integers:
    """Return the results with the equivocal ones made positive, negative or wrong, as asked."""
    if equivocal_as == "exclude":
        return result
    replacement: Integers | int = POSITIVE if equivocal_as == "positive" else NEGATIVE
    if equivocal_as == "wrong":
        assert truth is not None, "only a reference can say what is wrong"
        replacement = np.where(truth == POSITIVE, NEGATIVE, POSITIVE)
    return np.where(result == EQUIVOCAL, replacement, result).astype(np.int8)


def without_reference(records: Records) -> tuple[Integers, Flags]:
    """Return the results that a study with no reference can use, and which rows it uses.

    The results are shaped (tests, rows), and each is POSITIVE, NEGATIVE or MISSING. A row is used
    if it has a weight and any result.
    """
    policy = records.options.equivocal_as
    results = np.array([recoded(states, None, policy) for states in records.results.values()])
    results = np.where(results <= POSITIVE, results, MISSING)
    weight = records.sums.get("weight", records.sums["subjects"])
    return results, (results != MISSING).any(axis=0) & (weight > 0)


def crossed(records: Records, result: Integers, amount: str = "subjects") -> Floats:
    """Return the subjects by group, state of the result and state of the reference."""
    return by_group(records, result * 4 + records.truth, 16, amount).reshape(-1, 4, 4)


def account(records: Records, result: Integers) -> Floats:
    """Return what became of each group's subjects, shaped (groups, 7).

    The columns are: read, used, missing result, missing reference, left out as equivocal, those of
    the last whose reference is equivocal, and equivocal results that were used. A subject who is
    left out is counted once, under the first reason that applies.
    """
    if records.has_reference:
        counts = crossed(records, result)
        by_result = counts.sum(axis=2)
        eligible = counts[:, :, :EQUIVOCAL].sum(axis=2)  # those whom the reference does not exclude
        missing_reference = counts[:, :MISSING, MISSING].sum(axis=1)
        equivocal_reference = counts[:, :MISSING, EQUIVOCAL].sum(axis=1)
    else:
        by_result = eligible = by_group(records, result, 4)
        missing_reference = equivocal_reference = np.zeros(len(by_result))
    read = by_result.sum(axis=1)
    definite = eligible[:, :EQUIVOCAL].sum(axis=1)
    missing_result = by_result[:, MISSING]
    equivocal_result = eligible[:, EQUIVOCAL]
    kept = equivocal_result
    if records.options.equivocal_as == "exclude":
        kept = np.zeros_like(equivocal_result)
    used = definite + kept
    equivocal = equivocal_result - kept + equivocal_reference
    return np.column_stack(
        [read, used, missing_result, missing_reference, equivocal, equivocal_reference, kept]
    )


def require_rows(records: Records, accounts: list[Floats]) -> None:
    """Refuse records of which no row is used in any of these accounts."""
    if np.concatenate(accounts)[:, 1].any():
        return
    read, _, no_result, no_reference, equivocal, *_ = accounts[0].sum(axis=0)
    which = "read"
    if records.options.subject:
        which = "subjects"
    elif records.options.subset:
        which = "in the subset"
    missing = f"{no_result:,.0f} have a missing result"
    if records.has_reference:
        missing += f", {no_reference:,.0f} a missing reference"
    raise DataError(
        f"No row can be analysed: of {read:,.0f} {which}, {missing} and {equivocal:,.0f} are "
        "equivocal.",
        "\n".join(["Check the formula's columns.", *records.notes]),
        option="formula",
    )


def cell_of(result: Integers, truth: Integers) -> Integers:
    """Return 0 to 3 for tp, fp, fn and tn, and 4 for a row that is not analysed."""
    return np.where((result <= POSITIVE) & (truth <= POSITIVE), 3 - 2 * result - truth, 4)
