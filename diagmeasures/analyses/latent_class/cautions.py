"""Warnings that the tests do not err as the model assumes, or that its fit is fragile."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from diagmeasures.analyses.latent_class.dependence import PairOfTests
from diagmeasures.analyses.latent_class.goodness import GoodnessOfFit
from diagmeasures.analyses.latent_class.model import LARGEST_LOADING, LatentClassModel, exact_rates
from diagmeasures.analyses.latent_class.profile import ProfileLikelihood
from diagmeasures.core import messages
from diagmeasures.core.errors import listing, quoted
from diagmeasures.core.messages import Note
from diagmeasures.records.formula.terms import Term, columns_of
from diagmeasures.report import numbers


def of_repeated_tests(tests: Sequence[Term], model: LatentClassModel) -> list[str]:
    """Name tests that repeat each other. They fit perfectly, so no check of fit can reveal them."""
    columns = [set(columns_of(test.node)) for test in tests]
    notes: list[str] = []
    for i, j in combinations(range(len(tests)), 2):
        pair = f"{quoted(tests[i].name)} and {quoted(tests[j].name)}"
        results = model.results[model.has_result[:, i] & model.has_result[:, j]]
        if shared := columns[i] & columns[j]:
            problem = (
                f"{pair} both come from {listing(map(quoted, sorted(shared)))}, so they cannot "
                "err independently, and will look better than they are."
            )
            notes.append(Note(problem, "Keep one of them.", option="formula"))
        elif len(np.unique(results[:, i])) == 2 and np.array_equal(results[:, i], results[:, j]):
            problem = f"{pair} never disagree, so the model takes both as perfect."
            remedy = "If one repeats the other, or they err together, keep one of them."
            notes.append(Note(problem, remedy, option="formula"))
    return notes


def of_poor_fit(model: LatentClassModel, fit: GoodnessOfFit, pairs: list[PairOfTests]) -> list[str]:
    """Warn if the overall test rejects the model, or else if a pair's test does.

    With many tests and few subjects, a pair can show what the overall test cannot.
    """
    dependent_pairs = [pair for pair in pairs if pair.p_adjusted < 0.05]
    if fit.p_value < 0.05:
        problem = (
            f"The model fits poorly (p {numbers.p_value(fit.p_value)}), so its estimates may be "
            "biased: see the pairs of tests."
        )
    elif dependent_pairs:
        worst = min(dependent_pairs, key=lambda pair: pair.p_adjusted)
        problem = (
            f"{quoted(worst.first)} and {quoted(worst.second)} err together more than the model "
            f"allows (adjusted p {numbers.p_value(worst.p_adjusted)}), so its estimates may be "
            "biased."
        )
    else:
        return []
    tests_for_random_effect = 4 if model.populations == 1 else 3
    if model.has_random_effect or model.tests < tests_for_random_effect:
        return [problem]
    remedy = f"Try {messages.option('dependence', 'random-effect')}."
    return [Note(problem, remedy, option="dependence")]


def of_estimates(
    profile: ProfileLikelihood, loading: float, tests: list[str], threshold: float
) -> list[str]:
    """Warn of a reversed test, a rival mode, weak identification, or a loading on a boundary."""
    best, *other_modes = profile.modes
    notes: list[str] = []
    accuracies, _ = exact_rates(best.angles[profile.model.accuracies])
    sensitivity, specificity = accuracies.reshape(2, -1)
    worse_than_chance = np.flatnonzero(sensitivity + specificity < 1).tolist()
    if worse_than_chance:
        names = listing(quoted(tests[test]) for test in worse_than_chance)
        remedy = (
            "Check which label is positive, since the labels decide which class is the diseased."
        )
        notes.append(Note(f"{names} runs against the other tests.", remedy, option="positive"))
    if any(2 * (best.log_likelihood - mode.log_likelihood) < threshold for mode in other_modes):
        notes.append(
            "The likelihood has another mode that is nearly as high. The limits span both."
        )
    if profile.widest_interval > 0.9:
        notes.append(
            Note(
                "The data barely identify the model: some rate could be almost anything.",
                "More subjects, another test or populations that differ more in prevalence would "
                "help.",
            )
        )
    if loading < 1e-3:
        notes.append("The random effect is estimated as 0, on its boundary.")
    if loading > LARGEST_LOADING - 1e-3:
        notes.append(
            "The random effect is as large as is allowed. The tests then behave as one graded "
            "scale, and two classes may not describe the subjects."
        )
    return notes
