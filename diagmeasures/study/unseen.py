"""How heavy a row could be that the sample happened not to hold.

Where weights follow the results, as in a two-phase study, a heavy row could have had the other
reference. Where they follow the reference, as with cases and a sample of controls, it could have
had other results. Where the data show both, or neither, either could have happened.
"""

import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, over, sums
from diagmeasures.study.design import UNVERIFIED, Rows


def _greatest(slots: Integers, values: Floats, width: int) -> Floats:
    found = np.full(width, -np.inf)
    np.maximum.at(found, slots, values)
    return found


def _log_range(slots: Integers, rows: Rows, width: int) -> Floats:
    logs = np.log(rows.square / rows.weight)
    return np.maximum(_greatest(slots, logs, width) + _greatest(slots, -logs, width), 0)


def weights_follow(rows: Rows, level: Integers, group_of_level: Integers, groups: int) -> Flags:
    """For each group: within every level, do its weights span at most half their range?"""
    within = _greatest(group_of_level, _log_range(level, rows, len(group_of_level)), groups)
    return within <= _log_range(rows.group, rows, groups) / 2


def weights_follow_reference(rows: Rows, groups: int) -> Flags:
    return weights_follow(rows, rows.group * 3 + rows.status, np.arange(3 * groups) // 3, groups)


def telling_weight(slots: Integers, rows: Rows, width: int) -> Floats:
    """In each slot, the mean of the weights by their shares of the variance; 0 if it is empty.

    Among many distinct weights the very greatest is a single row's, and would cost much width.
    """
    cubes = sums(slots, rows.square**2 / rows.weight, width)
    return over(cubes, sums(slots, rows.square, width))


def heaviest(rows: Rows, pattern: Integers, group: Integers) -> Floats:
    """A row for each pattern of results, of which `group` has the groups; a column by status."""
    groups = int(group.max()) + 1
    anywhere = telling_weight(rows.group, rows, groups)[group, None]

    def or_anywhere(found: Floats) -> Floats:
        return np.where(found > 0, found, anywhere)

    same_results = or_anywhere(telling_weight(pattern, rows, len(group))[:, None])
    by_status = telling_weight(rows.group * 3 + rows.status, rows, 3 * groups).reshape(-1, 3)
    same_reference = or_anywhere(by_status[group])
    by_results = weights_follow(rows, pattern, group, groups)[group, None]
    by_reference = weights_follow_reference(rows, groups)[group, None]
    found: Floats = np.maximum(
        (by_results | ~by_reference) * same_results, (by_reference | ~by_results) * same_reference
    )
    found[:, UNVERIFIED] = 0  # one more of those would tell nothing new
    return found
