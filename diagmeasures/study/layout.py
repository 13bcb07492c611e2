"""The totals that a question is a function of, and the kinds of row that add to them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import attrs
import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, Integers, sums
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE
from diagmeasures.study import counts, unseen
from diagmeasures.study.design import DISEASED, HEALTHY, LEFT_OUT, UNVERIFIED, Design, numbered


@attrs.frozen(eq=False)
class Layout:
    """Rows summed into totals. Those of one part, a question in a group, are consecutive.

    A verified total is raised by the share of its stratum that is unverified, and then adds to
    the cells of the question's tables by its `route`.
    """

    rows: Integers  # those of the design's rows that are used
    total_of_row: Integers
    # The rest have an entry for each total.
    part: Integers
    status: Integers
    alike: Integers  # its stratum of verification, by a number that no other part uses
    route: Floats
    heaviest: Floats  # the weight of a row that could have been here, though it was not seen
    gaps: list[list[str]]  # for each part, its strata in which nobody was verified

    @classmethod
    def joined(cls, layouts: Sequence[Layout]) -> Layout:
        """One after another, and put in order of their parts."""

        def stacked(name: str, steps: Sequence[int] | None = None) -> Integers:
            offsets = np.cumsum([0, *(steps or [0] * len(layouts))])
            pairs = zip(layouts, offsets, strict=False)
            return np.concatenate([getattr(layout, name) + offset for layout, offset in pairs])

        part = stacked("part", [len(x.gaps) for x in layouts])
        order = np.argsort(part, kind="stable")
        return cls(
            stacked("rows"),
            np.argsort(order)[stacked("total_of_row", [len(x.part) for x in layouts])],
            part[order],
            stacked("status")[order],
            stacked("alike", [int(x.alike.max(initial=0)) + 1 for x in layouts])[order],
            np.concatenate([x.route for x in layouts])[order],
            np.concatenate([x.heaviest for x in layouts])[order],
            [names for x in layouts for names in x.gaps],
        )


def of_results(design: Design, results: Sequence[Integers], equivocal_as: str) -> Layout:
    """For the tables of one test, or of a pair on the rows that both share.

    There is a total for each pattern of results, in each stratum of verification, with each
    reference. A pattern that never occurred has totals too, since it could have.
    """
    last = POSITIVE if equivocal_as == "exclude" else POSITIVE + 1
    rows = design.rows
    used = np.flatnonzero(
        (np.max(results, axis=0) <= last) & (rows.status != LEFT_OUT) & (rows.weight > 0)
    )
    rows, results = rows.take(used), [result[used] for result in results]
    pattern, examples = numbered(rows.alike, *results)
    group, states = _with_unseen_patterns(
        rows.group[examples], np.array([x[examples] for x in results]), design.groups
    )
    unseen_strata = int(rows.alike.max(initial=0)) + 1 + np.arange(len(group) - len(examples))
    alike = np.concatenate([rows.alike[examples], unseen_strata])

    route = np.zeros((len(group), 3, len(results), 4))
    for status, truth in ((DISEASED, POSITIVE), (HEALTHY, NEGATIVE)):
        truths = np.full(states.shape, truth)
        cells = counts.cell_of(counts.recoded(states, truths, equivocal_as), truths)
        route[:, status] = np.eye(4)[cells.T]
    heaviest = unseen.heaviest(rows, pattern, group)

    # Of the totals for the unverified, only those that hold somebody are kept.
    slot = pattern * 3 + rows.status
    kept: Flags = (np.arange(3 * len(group)) % 3 != UNVERIFIED) | (
        sums(slot, None, 3 * len(group)) > 0
    )
    return Layout(
        used,
        (np.cumsum(kept) - 1)[slot],
        np.repeat(group, 3)[kept],
        np.tile(np.arange(3), len(group))[kept],
        np.repeat(alike, 3)[kept],
        route.reshape(3 * len(group), -1)[kept],
        heaviest.ravel()[kept],
        design.gaps(used),
    )


def _with_unseen_patterns(
    group: Integers, states: Integers, groups: int
) -> tuple[Integers, Integers]:
    plain = np.array(list(product((NEGATIVE, POSITIVE), repeat=len(states))))
    is_plain = np.all(states.T[:, None] == plain, axis=-1)
    seen = np.zeros((groups, len(plain)), dtype=bool)
    np.logical_or.at(seen, group, is_plain)
    more_groups, more_patterns = np.nonzero(~seen)
    return np.concatenate([group, more_groups]), np.hstack([states, plain[more_patterns].T])
