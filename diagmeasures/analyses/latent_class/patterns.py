"""From records to the counts of each pattern of results, in each population."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import LatentClassModel
from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.design import counts
from diagmeasures.design.design import numbered
from diagmeasures.design.study import Study
from diagmeasures.inference.arrays import Integers, sums
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE

_MOST_POPULATIONS = 50


@attrs.frozen(eq=False)
class Patterns:
    model: LatentClassModel
    groups: list[int]  # those of the records that have a subject, and so are populations
    used_rows: Integers  # those that have any result
    pattern_of_row: Integers  # for each used row
    weight_scale: float  # multiplies the weights, so that they sum to Kish's effective size

    @classmethod
    def of(cls, study: Study, has_random_effect: bool) -> Patterns:
        records = study.records
        rows = study.design.rows
        results, is_used = counts.without_reference(records)
        used_rows = np.flatnonzero(is_used)
        _require_both_results(list(records.results), results[:, used_rows])
        groups, population = np.unique(rows.group[used_rows], return_inverse=True)
        if len(groups) > _MOST_POPULATIONS:
            raise DataError(
                f"There are {len(groups):,} populations, and each would have its own prevalence; "
                f"the limit is {_MOST_POPULATIONS}.",
                f"Group by something coarser, or use {messages.option('cluster')}.",
                option="formula",
            )
        patterns, pattern_of_row = _distinct_columns(np.vstack([population, results[:, used_rows]]))
        weight_scale = float(rows.weight[used_rows].sum() / rows.square[used_rows].sum())
        model = LatentClassModel(
            results=patterns[1:].T,
            population=patterns[0],
            count=weight_scale * sums(pattern_of_row, rows.weight[used_rows]),
            populations=len(groups),
            has_random_effect=has_random_effect,
        )
        return cls(model, groups.tolist(), used_rows, pattern_of_row, weight_scale)


def _distinct_columns(keys: Integers) -> tuple[Integers, Integers]:
    """Return the distinct columns, and each column's index among them.

    They are sorted, so that the order of the records cannot change a result's last digits.
    """
    index, examples = numbered(*keys)
    order = np.lexsort(keys[::-1, examples])
    return keys[:, examples[order]], np.argsort(order)[index]


def _require_both_results(tests: list[str], results: Integers) -> None:
    varies = np.any(results == POSITIVE, axis=1) & np.any(results == NEGATIVE, axis=1)
    if constant := [quoted(tests[test]) for test in np.flatnonzero(~varies).tolist()]:
        raise DataError(
            f"{listing(constant)} must be positive for some subjects and negative for others, to "
            "tell anything about them.",
            "Check the labels, or take it out of the formula.",
            option="formula",
        )
