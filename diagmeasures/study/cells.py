"""Sum classified records into cells, with their account and, for a design, their covariance."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from diagmeasures.core import sampling
from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.core.table import Table
from diagmeasures.records.meaning.classify import Records
from diagmeasures.records.sources.tally import combine
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE


def pooled(records: Records) -> Records:
    return attrs.evolve(records, group=np.zeros(len(records.truth), dtype=np.int8), group_keys=[()])


def by_group(records: Records, slot: Any, width: int, amount: str = "subjects") -> Any:
    """Sums with a row for each group. A slot of `width` or more is left out."""
    index = np.minimum(slot, width) + (
        records.group.astype(np.intp) * (width + 1) if len(records.group_keys) > 1 else 0
    )
    amounts = records.sums[amount]
    weights = None if amounts.strides == (0,) else amounts  # every row counts once
    sums = np.bincount(index, weights, len(records.group_keys) * (width + 1))
    return sums.reshape(-1, width + 1)[:, :width].astype(float)


def recoded(records: Records, result: Any, equivocal_as: str) -> Any:
    if equivocal_as == "exclude":
        return result
    wrong = np.where(records.truth == POSITIVE, NEGATIVE, POSITIVE)
    replacement = {"positive": POSITIVE, "negative": NEGATIVE}.get(equivocal_as, wrong)
    return np.where(result == EQUIVOCAL, replacement, result).astype(np.int8)


def crossed(records: Records, result: Any) -> Any:
    """Subjects by group, state of the result and state of the reference."""
    return by_group(records, result * 4 + records.truth, 16).reshape(-1, 4, 4)


def account(records: Records, result: Any) -> Any:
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


def require_rows(accounts: list[Any]) -> None:
    if not np.concatenate(accounts)[:, 1].any():
        read, no_result, no_reference, equivocal = accounts[0].sum(axis=0)[[0, 2, 3, 4]]
        raise DataError(
            f"No row can be analysed: of {read:,.0f} read, {no_result:,.0f} have a missing "
            f"result, {no_reference:,.0f} a missing reference and {equivocal:,.0f} are equivocal. "
            "Check the formula's columns."
        )


def cell_of(result: Any, truth: Any) -> Any:
    """0 to 3 for tp, fp, fn and tn; 4 for a row that is not analysed."""
    return np.where((result <= POSITIVE) & (truth <= POSITIVE), 3 - 2 * result - truth, 4)


def design_options(records: Records) -> str:
    return listing(records.options.changed("cluster", "weights"))


@attrs.frozen
class Moments:
    """For each group: the cells, and what their covariance under a design is made from."""

    subjects: Any
    totals: Any
    products: Any  # sums, over sampling units, of the products of their cell totals
    units: Any  # sampling units with any row analysed


def moments(records: Records, slot: Any, width: int) -> Moments:
    weighted, groups = "weight" in records.sums, len(records.group_keys)
    amount = "weight" if weighted else "subjects"
    subjects, totals = by_group(records, slot, width), by_group(records, slot, width, amount)
    if weighted and totals.any() and not 1e-50 < totals.max() < 1e50:  # their squares would be lost
        raise DataError(
            f"The weights in {quoted(records.options.weights)} are too large or too small to "
            "compute with. Rescale them: only their ratios matter."
        )
    if records.cluster is None:
        squares = by_group(records, slot, width, "weight_squared") if weighted else subjects
        return Moments(subjects, totals, squares[:, :, None] * np.eye(width), subjects.sum(axis=1))
    unit, examples = combine(
        [records.group, records.cluster], [groups, int(records.cluster.max()) + 1]
    )
    index = unit * (width + 1) + np.minimum(slot, width)
    within = (
        np.bincount(index, records.sums[amount], len(examples) * (width + 1))
        .reshape(-1, width + 1)[:, :width]
        .T
    )

    def summed(values: Any) -> Any:
        return np.bincount(records.group[examples], values, groups)

    products = np.array([[summed(a * b) for a in within] for b in within]).T
    return Moments(subjects, totals, products, summed(within.any(axis=0)))


def tables(records: Records, results: list[Any], design: str) -> tuple[Table, Any]:
    """A table for each result and group; and, under partial verification, what was observed."""
    options = records.options
    if design == "case-control" and (clash := options.changed("weights", "verification")):
        raise OptionError(
            f"design='case-control' cannot be combined with {listing(clash)}, which needs a "
            "cohort. Drop one."
        )
    if options.verification and (
        clash := options.changed("weights", "cluster")
        + ["equivocal_as"] * (options.equivocal_as == "wrong")
    ):
        raise OptionError(f"verification cannot be combined with {listing(clash)}. Drop one.")
    with np.errstate(all="ignore"):
        if options.verification:
            counts = np.concatenate([crossed(records, result) for result in results])
            seen, unseen = counts[:, 1::-1, 1::-1].reshape(-1, 4), counts[:, 1::-1, MISSING]
            tested = seen.reshape(-1, 2, 2).sum(axis=2) + unseen
            corrected, variation = sampling.verified(seen, *tested.T)
            return Table._make(corrected.T, design, variation), np.hstack([seen, unseen])
        found = [moments(records, cell_of(result, records.truth), 4) for result in results]
        subjects, totals, products, units = (
            np.concatenate(x) for x in zip(*map(attrs.astuple, found), strict=True)
        )
        if not (named := design_options(records)):
            return Table._make(totals.T, design), None
        return Table._make(
            totals.T,
            design,
            sampling.survey(named, totals, products, subjects, units, records.cluster is not None),
        ), None
