"""`latent_class`: the accuracy of several tests, none of which is a gold standard."""

from __future__ import annotations

from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.latent_class import cautions, estimates
from diagmeasures.analyses.latent_class.declaration import LATENT_CLASS
from diagmeasures.analyses.latent_class.dependence import check_pairs
from diagmeasures.analyses.latent_class.estimates import LatentSettings
from diagmeasures.analyses.latent_class.fitting import find_modes
from diagmeasures.analyses.latent_class.goodness import goodness_of_fit
from diagmeasures.analyses.latent_class.patterns import Patterns
from diagmeasures.analyses.latent_class.profile import ProfileLikelihood
from diagmeasures.analyses.latent_class.rao_scott import RaoScottCorrection
from diagmeasures.analyses.latent_class.result import LatentClasses
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing
from diagmeasures.estimation.notes import are_few
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import load
from diagmeasures.report.summary import Summary

_DEPENDENCE = ("none", "random-effect")


@documented(LATENT_CLASS)
def latent_class(
    formula: str,
    data: Data,
    *,
    measures: Measures | None = None,
    dependence: str | None = None,
    level: float = 0.95,
    prevalence: float | None = None,
    seed: int = 0,
    **options: Unpack[RecordOptions],
) -> LatentClasses:
    """Estimate the accuracy of several tests without a reference, by two latent classes.

    Groups are populations of different prevalence. A subject who lacks some results is used.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> formula = "dentist1 + dentist2 + dentist3 + dentist4 + dentist5"
    >>> result = dm.latent_class(formula, dm.example("dentistry"), measures="prevalence")
    >>> print(result.to_frame()["estimate"].round(3).tolist())
    [0.196]
    """
    record_options = Options.of(options)
    record_options.refuse(messages.analysis("latent_class"), *LATENT_CLASS.refused)
    if record_options.equivocal_as == "wrong":
        raise OptionError(
            f"{messages.option('equivocal_as', 'wrong')} needs a reference to say what is wrong.",
            "Choose another value.",
            option="equivocal_as",
        )
    if dependence is None:
        dependence = "none"
    settings = LatentSettings(
        level=validate.fraction("level", level),
        dependence=validate.choice("dependence", dependence, _DEPENDENCE),
        prevalence=None if prevalence is None else validate.fraction("prevalence", prevalence),
        seed=validate.whole("seed", seed, least=0),
    )
    chosen = _default_measures() if measures is None else choosing.measures(measures)
    records = load(parse(formula, has_reference=False), data, record_options)
    return _analyse(Study(records), chosen, settings)


def _default_measures() -> list[BaseMeasure]:
    """Return the headline measures, and those of the default set that describe a population."""
    defaults = choosing.measures("default")
    of_population = [x for x in defaults if not choosing.traits_or_raise(x).uses_results]
    return [*choosing.measures("headline"), *of_population]


@ignoring_float_errors()
def _analyse(study: Study, chosen: list[BaseMeasure], settings: LatentSettings) -> LatentClasses:
    records = study.records
    summary = Summary.of(study, records.results)
    patterns = Patterns.of(study, has_random_effect=settings.dependence == "random-effect")
    model = patterns.model
    modes = find_modes(model, np.random.default_rng(settings.seed))
    best = modes[0]

    correction = RaoScottCorrection.of(study, patterns, best.angles)
    largest_threshold = correction.threshold(settings.level)
    profile = ProfileLikelihood.of(model, modes, largest_threshold, settings.seed)
    estimands = estimates.list_estimands(chosen, model, settings.prevalence)
    rows = [
        estimates.estimate(estimand, profile, correction, settings)
        for estimand in track(estimands, "Limits")
    ]

    tests = list(records.results)
    design_effect = None if study.is_simple else float(correction.design_effects.mean())
    fit = goodness_of_fit(model, best, design_effect)
    pairs = check_pairs(model, best.angles, tests, design_effect)
    notes = [
        *summary.notes,
        *cautions.of_repeated_tests(records.formula.tests, model),
        *cautions.of_poor_fit(model, fit, pairs),
        *cautions.of_estimates(profile, fit.loading, tests, largest_threshold),
    ]
    if are_few(correction.df + 1):
        notes.append("There are fewer than 10 clusters, so the limits are rough.")

    assumption = _model_assumption(model.has_random_effect, has_populations=bool(summary.groups))
    summary = attrs.evolve(summary, notes=notes, model_assumes=[assumption])
    populations = [records.group_keys[group] for group in patterns.groups]
    return LatentClasses(summary, populations, rows, fit, pairs, settings)


def _model_assumption(has_random_effect: bool, has_populations: bool) -> str:
    how = "err independently given the true state"
    if has_random_effect:
        how = "err together only through one random effect"
    if has_populations:
        how += ", and are as accurate in every population"
    return f"This assumes that the tests {how}."
