"""`latent_class`: the accuracy of several tests, none of which is a gold standard."""

from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.latent_class import assumption, checks, estimates, fitting
from diagmeasures.analyses.latent_class.estimates import LatentSettings
from diagmeasures.analyses.latent_class.profile import Profiler
from diagmeasures.analyses.latent_class.result import LatentClasses
from diagmeasures.analyses.latent_class.sampling import Allowance, Patterns
from diagmeasures.analyses.latent_class.summary import Unreferenced
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.progress import track
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, notes
from diagmeasures.inference.arrays import ignoring_float_errors
from diagmeasures.records.formula.unreferenced import parse_unreferenced
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.recode.classify import load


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

    Parameters
    ----------
    formula
        The tests, and any populations of different prevalence: ``"a + b + c | population"``.
    measures
        By default the headline measures of each test, and each population's prevalence.
    dependence
        ``"random-effect"`` lets the tests err together on some subjects. By default, or with
        ``"none"``, they are independent given the true state.
    prevalence
        Report the tests' measures at this prevalence, and not at each population's own.
    seed
        For the starting points of the searches.
    **options
        About the records, as in `evaluate`. A subject who lacks some results is used.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> formula = "dentist1 + dentist2 + dentist3 + dentist4 + dentist5"
    >>> result = dm.latent_class(formula, dm.example("dentistry"), measures="prevalence")
    >>> print(result.to_frame()["estimate"].round(3).tolist())
    [0.196]
    """
    given = Options.of(options)
    given.refuse("latent_class", "comparator", "verification")
    if given.equivocal_as == "wrong":
        raise OptionError(
            "equivocal_as='wrong' needs a reference to say what is wrong. Choose another value."
        )
    settings = LatentSettings(
        level=validate.fraction("level", level),
        dependence=validate.choice(
            "dependence", "none" if dependence is None else dependence, ("none", "random-effect")
        ),
        prevalence=None if prevalence is None else validate.fraction("prevalence", prevalence),
        seed=validate.whole("seed", seed, least=0),
    )
    chosen = _usual() if measures is None else choosing.measures(measures)
    return _analysed(Study(load(parse_unreferenced(formula), data, given)), chosen, settings)


def _usual() -> list[BaseMeasure]:
    of_subjects = [x for x in choosing.measures("default") if not choosing.depends(x).uses_results]
    return [*choosing.measures("headline"), *of_subjects]


@ignoring_float_errors()
def _analysed(study: Study, chosen: list[BaseMeasure], settings: LatentSettings) -> LatentClasses:
    summary, tests = Unreferenced.of(study, study.records.results), list(study.records.results)
    patterns = Patterns.of(study, settings.dependence != "none")
    model = patterns.model
    modes = fitting.modes(model, np.random.default_rng(settings.seed))
    allowance = Allowance.of(study, patterns, modes[0].angles)
    widest = allowance.deviance(settings.level)
    profiler = Profiler.of(model, modes, widest, settings.seed)
    wanted = list(estimates.subjects(chosen, model.tests, model.populations, settings))
    found = [estimates.estimate(x, profiler, allowance, settings) for x in track(wanted, "Limits")]

    effect = None if study.is_simple else float(allowance.effects.mean())
    fit = checks.goodness(model, modes[0], effect)
    pairs = checks.pairs(model, modes[0].angles, tests, effect)
    cautions = [
        *assumption.related(study.records.formula.tests, model),
        *assumption.contradicted(model, fit, pairs),
        *estimates.cautions(profiler, fit, tests, widest),
    ]
    if notes.are_few(allowance.df + 1):
        cautions.append("There are fewer than 10 clusters, so the limits are rough.")
    subjects, used = study.records.sums["subjects"], patterns.used
    summary = attrs.evolve(
        summary,
        notes=[*summary.notes, *cautions],
        used=subjects[used].sum(),
        incomplete=subjects[used][~model.done[patterns.of_row].all(axis=1)].sum(),
        dependent=model.dependent,
    )
    populations = [study.records.group_keys[group] for group in patterns.groups]
    return LatentClasses(summary, populations, found, fit, pairs, settings)
