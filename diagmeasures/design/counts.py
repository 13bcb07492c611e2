"""Sums of classified records, by group, and the account of what became of every row."""

import numpy as np

from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Floats, Integers, sums
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE


def by_group(records: Records, slot: Integers, width: int, amount: str = "subjects") -> Floats:
    """Sums with a row for each group. A slot of `width` or more is left out."""
    amounts = records.sums[amount]
    weights = None if amounts.strides == (0,) else amounts  # every row counts once
    if weights is None and len(records.group_keys) == 1:  # quicker than bincount, for a few slots
        return np.array([[np.count_nonzero(slot == x) for x in range(width)]], dtype=float)
    index: Integers = np.minimum(slot, width)
    if len(records.group_keys) > 1:
        index = index + records.group.astype(np.intp) * (width + 1)
    found = sums(index, weights, len(records.group_keys) * (width + 1))
    return found.reshape(-1, width + 1)[:, :width]


def recoded(result: Integers, truth: Integers, equivocal_as: str) -> Integers:
    if equivocal_as == "exclude":
        return result
    wrong = np.where(truth == POSITIVE, NEGATIVE, POSITIVE)
    replacement = {"positive": POSITIVE, "negative": NEGATIVE}.get(equivocal_as, wrong)
    return np.where(result == EQUIVOCAL, replacement, result).astype(np.int8)


def crossed(records: Records, result: Integers, amount: str = "subjects") -> Floats:
    """Subjects by group, state of the result and state of the reference."""
    return by_group(records, result * 4 + records.truth, 16, amount).reshape(-1, 4, 4)


def account(records: Records, result: Integers) -> Floats:
    """Each row is counted once, under the first reason that applies to it."""
    counts = crossed(records, result)
    plain, doubtful = counts[:, :2, :2].sum(axis=(1, 2)), counts[:, EQUIVOCAL, :2].sum(axis=1)
    kept = doubtful * (records.options.equivocal_as != "exclude")
    of_reference = counts[:, :MISSING, EQUIVOCAL].sum(axis=1)
    missing = counts[:, MISSING].sum(axis=1), counts[:, :MISSING, MISSING].sum(axis=1)
    equivocal = doubtful - kept + of_reference
    return np.column_stack(
        [counts.sum(axis=(1, 2)), plain + kept, *missing, equivocal, of_reference, kept]
    )


def require_rows(records: Records, accounts: list[Floats]) -> None:
    if not np.concatenate(accounts)[:, 1].any():
        read, no_result, no_reference, equivocal = accounts[0].sum(axis=0)[[0, 2, 3, 4]]
        options = records.options
        which = "subjects" if options.subject else "in the subset" if options.subset else "read"
        raise DataError(
            f"No row can be analysed: of {read:,.0f} {which}, {no_result:,.0f} have a missing "
            f"result, {no_reference:,.0f} a missing reference and {equivocal:,.0f} are equivocal. "
            + "\n".join(["Check the formula's columns.", *records.notes])
        )


def cell_of(result: Integers, truth: Integers) -> Integers:
    """0 to 3 for tp, fp, fn and tn; 4 for a row that is not analysed."""
    return np.where((result <= POSITIVE) & (truth <= POSITIVE), 3 - 2 * result - truth, 4)
