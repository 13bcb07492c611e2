"""The weight that turns a cell's total into a count, which an empty cell needs too.

Where weights follow the results, as in a two-phase study, a heavy row could have had the other
reference. Where they follow the reference, as with cases and a sample of controls, it could have
had other results. Where the data show both, or neither, either could have happened.
"""

import numpy as np

from diagmeasures.design.design import STATUSES, Rows
from diagmeasures.inference.arrays import Flags, Floats, Integers, divide_or_zero, greatest, sums


def kish_weight(slots: Integers, rows: Rows, width: int) -> Floats:
    """Return sum(w^2) / sum(w) over the rows of each slot, or 0 if it has none."""
    return divide_or_zero(sums(slots, rows.square, width), sums(slots, rows.weight, width))


def _log_range(slots: Integers, rows: Rows, width: int) -> Floats:
    heaviest = greatest(slots, np.log(rows.heaviest), width)
    lightest = -greatest(slots, -np.log(rows.lightest), width)
    return np.maximum(heaviest - lightest, 0)


def _weights_follow(rows: Rows, level: Integers, group_of_level: Integers, groups: int) -> Flags:
    """Return for each group whether, within every level, its weights span at most half their range.

    Ranges are on the log scale.
    """
    within = greatest(group_of_level, _log_range(level, rows, len(group_of_level)), groups)
    return within <= _log_range(rows.group, rows, groups) / 2 + 1e-12


def unit_weights(rows: Rows, pattern: Integers, group_of_pattern: Integers, groups: int) -> Floats:
    """Return the unit weight u of each pattern of results with each status.

    It is Kish's weight of the rows with the same results if weights follow the results, of those
    with the same reference if they follow that, and otherwise the heavier of the two. Where there
    are no such rows it is that of the whole group.
    """
    whole_group = kish_weight(rows.group, rows, groups)[group_of_pattern, None]
    whole_group = np.where(whole_group > 0, whole_group, 1)
    same_results = kish_weight(pattern, rows, len(group_of_pattern))[:, None]
    same_results = np.where(same_results > 0, same_results, whole_group)
    reference = rows.group * STATUSES + rows.status
    same_reference = kish_weight(reference, rows, STATUSES * groups).reshape(groups, STATUSES)
    same_reference = same_reference[group_of_pattern]
    same_reference = np.where(same_reference > 0, same_reference, whole_group)

    group_of_reference = np.repeat(np.arange(groups), STATUSES)
    follow_results = _weights_follow(rows, pattern, group_of_pattern, groups)
    follow_reference = _weights_follow(rows, reference, group_of_reference, groups)
    only_results = (follow_results & ~follow_reference)[group_of_pattern, None]
    only_reference = (follow_reference & ~follow_results)[group_of_pattern, None]
    heavier = np.maximum(same_results, same_reference)
    return np.where(only_results, same_results, np.where(only_reference, same_reference, heavier))
