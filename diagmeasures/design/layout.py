"""The totals that a question is a function of, and the rows that add to each."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import attrs
import numpy as np

from diagmeasures.design import counts
from diagmeasures.design.design import (
    DISEASED,
    HEALTHY,
    SET_ASIDE,
    STATUSES,
    UNVERIFIED,
    Design,
    Rows,
    numbered,
)
from diagmeasures.design.unit_weights import unit_weights
from diagmeasures.inference.arrays import Flags, Floats, Integers, greatest, sums
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE


@attrs.frozen(eq=False)
class Layout:
    """Rows summed into totals. Those of one part, a question in a group, are consecutive.

    A verified total is raised by the share of its stratum that is unverified, and then adds to
    the cells of the question's tables as its row of `cell_map` says.
    """

    rows: Integers  # those of the design's rows that are used
    total_of_row: Integers
    # The rest have an entry for each total.
    part: Integers
    status: Integers
    verification_stratum: Integers  # by a number that no other part uses
    cell_map: Floats
    unit_weight: Floats
    gaps: list[list[str]]  # for each part, its strata in which nobody was verified

    @classmethod
    def joined(cls, layouts: Sequence[Layout]) -> Layout:
        """Return the layouts one after another, with the totals in the order of their parts."""

        def stacked(name: str, steps: Sequence[int] | None = None) -> Integers:
            """Return a field of every layout, each numbered on by the `steps` of those before."""
            offsets = np.cumsum([0, *(steps or [0] * len(layouts))])
            pairs = zip(layouts, offsets, strict=False)
            return np.concatenate([getattr(layout, name) + offset for layout, offset in pairs])

        stratum_counts = [int(x.verification_stratum.max(initial=0)) + 1 for x in layouts]
        part = stacked("part", [len(x.gaps) for x in layouts])
        order = np.argsort(part, kind="stable")
        return cls(
            stacked("rows"),
            np.argsort(order)[stacked("total_of_row", [len(x.part) for x in layouts])],
            part[order],
            stacked("status")[order],
            stacked("verification_stratum", stratum_counts)[order],
            np.concatenate([x.cell_map for x in layouts])[order],
            np.concatenate([x.unit_weight for x in layouts])[order],
            [names for x in layouts for names in x.gaps],
        )


def of_results(
    design: Design, results: Sequence[Integers], second_phase: Sequence[bool], equivocal_as: str
) -> Layout:
    """Return the layout for the table of one test, or of a pair on the rows that both share.

    There is a total for each pattern of results, in each stratum of verification, with each
    reference. A pattern that never occurred has totals too, since it could have. `second_phase`
    says of each test whether it was done only on the verified.
    """
    design = design.for_results(results, second_phase, keeps_equivocal=equivocal_as != "exclude")
    used = design.used_rows()
    rows = design.rows.take(used)
    keys = [rows.group, rows.verification_stratum]
    for result, is_later in zip(results, second_phase, strict=True):
        # Such a row adds to no cell, so the result that it lacks may be given any value.
        keys.append(np.where(is_later & (rows.status > HEALTHY), NEGATIVE, result[used]))
    pattern, patterns = _patterns(keys, second_phase, design.groups)
    group = patterns[0]
    stratum = patterns[1]
    states = patterns[2:]

    cell_map = np.zeros((len(group), STATUSES, len(results), 4))
    for status, truth in ((DISEASED, POSITIVE), (HEALTHY, NEGATIVE)):
        truths = np.full(states.shape, truth)
        cells = counts.cell_of(counts.recoded(states, truths, equivocal_as), truths)
        cell_map[:, status] = np.eye(4)[cells.T]

    # A total outside the two classes is kept only if it holds somebody.
    slot = pattern * STATUSES + rows.status
    status_of_slot = np.tile(np.arange(STATUSES), len(group))
    kept: Flags = (status_of_slot < SET_ASIDE) | (sums(slot, None, len(status_of_slot)) > 0)
    stratum = np.repeat(stratum, STATUSES)[kept]
    unit_weight = unit_weights(rows, pattern, group, design.groups).ravel()[kept]
    return Layout(
        used,
        (np.cumsum(kept) - 1)[slot],
        np.repeat(group, STATUSES)[kept],
        status_of_slot[kept],
        stratum,
        cell_map.reshape(len(kept), -1)[kept],
        _shared_within_strata(unit_weight, stratum, rows),
        design.gaps(used),
    )


def _patterns(
    keys: list[Integers], second_phase: Sequence[bool], groups: int
) -> tuple[Integers, Integers]:
    """Return each row's pattern, and a column for each pattern that occurred or could have.

    The rows of that table are the `keys`: the group, the stratum of verification and the results.
    """
    seen_pattern, examples = numbered(*keys)
    patterns = np.array([key[examples] for key in keys], dtype=np.intp)
    # A test of the second phase could have given either result in any stratum.
    for test in np.flatnonzero(second_phase):
        either = np.tile(patterns, 2)
        either[2 + test] = np.repeat([NEGATIVE, POSITIVE], patterns.shape[1])
        patterns = np.hstack([patterns, either])

    # Any other pattern that a group lacks is given a stratum of its own, with nobody unverified.
    plain = np.array(list(product((NEGATIVE, POSITIVE), repeat=len(second_phase))))
    is_seen = np.zeros((groups, len(plain)), dtype=bool)
    np.logical_or.at(is_seen, patterns[0], np.all(patterns[2:].T[:, None] == plain, axis=-1))
    more_groups, more_plain = np.nonzero(~is_seen)
    more_strata = patterns[1].max(initial=0) + 1 + np.arange(len(more_groups))
    patterns = np.hstack([patterns, np.vstack([more_groups, more_strata, plain[more_plain].T])])
    patterns, numbers = np.unique(patterns, axis=1, return_inverse=True)
    return numbers.ravel()[seen_pattern], patterns


def _shared_within_strata(unit_weight: Floats, stratum: Integers, rows: Rows) -> Floats:
    """Give the totals of a stratum that has unverified rows one unit weight: their heaviest.

    Its counts are then in proportion to its weights, which the correction relies on.
    """
    count = int(stratum.max(initial=0)) + 1
    has_unverified = sums(rows.verification_stratum[rows.status == UNVERIFIED], None, count) > 0
    heaviest = greatest(stratum, unit_weight, count)
    return np.where(has_unverified[stratum], heaviest[stratum], unit_weight)
