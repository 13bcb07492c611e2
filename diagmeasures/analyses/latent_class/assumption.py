"""Warnings that the tests do not err as independently as the model assumes."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from diagmeasures.analyses.latent_class.checks import Goodness, Pair
from diagmeasures.analyses.latent_class.model import Model
from diagmeasures.core.errors import listing, quoted
from diagmeasures.records.formula.terms import Term, columns_of
from diagmeasures.report import numbers


def related(tests: Sequence[Term], model: Model) -> list[str]:
    """Tests that repeat each other fit perfectly, so no check of the fit can reveal them."""
    columns, said = [set(columns_of(test.node)) for test in tests], []
    for i, j in combinations(range(len(tests)), 2):
        pair = f"{quoted(tests[i].name)} and {quoted(tests[j].name)}"
        both = model.results[model.done[:, i] & model.done[:, j]]
        if shared := columns[i] & columns[j]:
            said.append(
                f"{pair} both come from {listing(map(quoted, sorted(shared)))}, so they cannot "
                "err independently, and will look better than they are. Keep one of them."
            )
        elif len(np.unique(both[:, i])) == 2 and np.array_equal(both[:, i], both[:, j]):
            said.append(
                f"{pair} never disagree, so the model takes both as perfect. If one repeats the "
                "other, or they err together, keep one of them."
            )
    return said


def contradicted(model: Model, fit: Goodness, pairs: list[Pair]) -> list[str]:
    """With many tests and few subjects, a pair can show what the overall test cannot."""
    could = not model.dependent and model.tests + min(model.populations, 2) > 4
    remedy = " Try dependence='random-effect'." * could
    if fit.p_value < 0.05:
        return [
            f"The model fits poorly (p {numbers.p_value(fit.p_value)}), so its estimates may be "
            f"biased: see the pairs of tests.{remedy}"
        ]
    if not (dependent := [pair for pair in pairs if pair.p_adjusted < 0.05]):
        return []
    worst = min(dependent, key=lambda pair: pair.p_adjusted)
    return [
        f"{quoted(worst.first)} and {quoted(worst.second)} err together more than the model "
        f"allows (adjusted p {numbers.p_value(worst.p_adjusted)}), so its estimates may be "
        f"biased.{remedy}"
    ]
