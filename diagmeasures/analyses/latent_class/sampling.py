"""From records to patterns of results, and the allowance for clusters, weights and strata."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import Model, exact_rates
from diagmeasures.analyses.latent_class.profile import Quantity
from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.design import counts
from diagmeasures.design.design import numbered
from diagmeasures.design.scores import covariance_of
from diagmeasures.design.study import Study
from diagmeasures.inference.arrays import Flags, Floats, Integers, divide_or_zero, sums
from diagmeasures.inference.normal import t_deviate_of
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE

_MOST_POPULATIONS = 50


@attrs.frozen(eq=False)
class Patterns:
    model: Model
    groups: list[int]  # those of the records that have a subject, and so are populations
    used: Integers  # the rows that have any result
    of_row: Integers
    scale: float  # by which weights were multiplied, so that they sum to Kish's effective size

    @classmethod
    def of(cls, study: Study, dependent: bool) -> Patterns:
        records, rows = study.records, study.design.rows
        policy = records.options.equivocal_as
        results = np.array(
            [counts.recoded(x, records.truth, policy) for x in records.results.values()]
        )
        results = np.where(results <= POSITIVE, results, MISSING)
        used = np.flatnonzero((results.min(axis=0) <= POSITIVE) & (rows.weight > 0))
        _require_both_results(list(records.results), results[:, used])
        groups, population = np.unique(rows.group[used], return_inverse=True)
        if len(groups) > _MOST_POPULATIONS:
            raise DataError(
                f"There are {len(groups):,} populations, and each would have its own prevalence; "
                f"the limit is {_MOST_POPULATIONS}. Group by something coarser, or use cluster."
            )
        # In a fixed order, so that the order of the rows cannot change the last digits.
        keys = np.vstack([population, results[:, used]])
        of_row, examples = numbered(*keys)
        order = np.lexsort(keys[::-1, examples])
        of_row, found = np.argsort(order)[of_row], keys[:, examples[order]]
        scale = float(rows.weight[used].sum() / rows.square[used].sum())
        count = scale * sums(of_row, rows.weight[used])
        model = Model(found[1:].T, found[0], count, len(groups), dependent)
        return cls(model, groups.tolist(), used, of_row, scale)


def _require_both_results(tests: list[str], results: Integers) -> None:
    varies = np.any(results == POSITIVE, axis=1) & np.any(results == NEGATIVE, axis=1)
    if constant := [quoted(test) for test, fine in zip(tests, varies, strict=True) if not fine]:
        raise DataError(
            f"{listing(constant)} must be positive for some subjects and negative for others, to "
            "tell anything about them. Check the labels, or take it out of the formula."
        )


@attrs.frozen(eq=False)
class Allowance:
    """Rao and Scott's scaling of the deviance: by the design effect of each quantity."""

    angles: Floats
    inside: Flags  # the parameters that are not on a boundary
    plain: Floats  # their covariance, were subjects independent
    robust: Floats  # and under the design
    df: float

    @classmethod
    def of(cls, study: Study, patterns: Patterns, angles: Floats) -> Allowance:
        model = patterns.model
        inside = np.minimum(*exact_rates(angles)) > 0
        information = model.information(angles) * np.outer(inside, inside)
        plain = np.linalg.pinv(information, hermitian=True).astype(float)
        if study.is_simple:
            return cls(angles, inside, plain, plain, np.inf)
        scores = patterns.scale * model.scores(angles)[1]
        covariance, df = covariance_of(study.design, patterns.used, patterns.of_row, scores)
        if df < 1:
            raise DataError(
                "Limits need more clusters than strata, and at least two. Check the cluster column."
            )
        return cls(angles, inside, plain, plain @ covariance @ plain, df)

    @property
    def effects(self) -> Floats:
        """Each parameter's design effect, of which none is believed to be under 1."""
        return np.maximum(divide_or_zero(np.diag(self.robust), np.diag(self.plain)), 1)

    def deviance(self, level: float, quantity: Quantity | None = None) -> float:
        """The threshold for a quantity; without one, the greatest of any parameter."""
        effect = self.effects.max()
        if quantity is not None:
            slopes = np.nan_to_num(quantity.around(self.angles)[1])
            moved = np.nan_to_num(quantity.around(self.angles + 0.1)[1])
            # On a boundary the sample shows nothing of how errors cluster.
            if self.inside[np.abs(moved) > 1e-6 * np.abs(moved).max()].all():
                effect = max(
                    divide_or_zero(slopes @ self.robust @ slopes, slopes @ self.plain @ slopes), 1
                )
        return float(effect * t_deviate_of(level, self.df) ** 2)
