"""`meta_analysis`: several studies of a test, by the bivariate model."""

from __future__ import annotations

from typing import Unpack

import attrs

from diagmeasures.analyses.meta_analysis import homogeneity, parameters, summaries
from diagmeasures.analyses.meta_analysis.declaration import META_ANALYSIS
from diagmeasures.analyses.meta_analysis.model import fit_bivariate
from diagmeasures.analyses.meta_analysis.result import MetaAnalysis
from diagmeasures.analyses.meta_analysis.studies import load
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.declarations.records import FileOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.estimation import choosing
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options


@documented(META_ANALYSIS)
def meta_analysis(
    data: Data,
    by: str | None = None,
    study: str | None = None,
    *,
    measures: Measures = "default",
    method: str = "t",
    level: float = 0.95,
    prevalence: float | None = None,
    **options: Unpack[FileOptions],
) -> MetaAnalysis:
    """Summarise several studies of a test by the bivariate binomial-normal model.

    The columns' names may be in any letter case. ``data`` may also be the result of
    ``tabulate("result ~ truth | study", ...)``.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.meta_analysis(dm.example("telomerase"), measures="sensitivity")
    >>> print(result.to_frame()["estimate"].round(3).tolist())
    [0.767]
    """
    _refuse_options_of_records(options)
    settings = summaries.MetaSettings(
        level=validate.fraction("level", level),
        method=validate.choice("method", method, summaries.METHODS),
        prevalence=None if prevalence is None else validate.fraction("prevalence", prevalence),
    )
    chosen = _choose_measures(measures, prevalence)
    studies = load(data, by, study, **options)
    fit = fit_bivariate(studies.arms())
    estimates = [
        summaries.summarise(fit, level_of_by, name, measure, settings)
        for level_of_by in range(len(studies.levels))
        for name, measure in zip(choosing.names(chosen), chosen, strict=True)
    ]
    tests = homogeneity.tests(fit) if by else []
    studies = attrs.evolve(studies, notes=[*studies.notes, *parameters.cautions(fit)])
    return MetaAnalysis(studies, fit, estimates, tests, settings)


def _refuse_options_of_records(options: FileOptions) -> None:
    Options.of(options)  # refuses an unknown name, or a bad value
    if unused := [name for name in options if name not in FileOptions.__annotations__]:
        meta = messages.analysis("meta_analysis")
        raise OptionError(
            f"{listing(map(messages.option, unused))} applies to records, but {meta} takes counts.",
            f"Give it to {messages.analysis('tabulate')}, and that result to {meta}.",
            option=unused[0],
        )


def _choose_measures(measures: Measures, prevalence: float | None) -> list[BaseMeasure]:
    """Return the measures. The sets "default" and "all" lose those that the model cannot give."""
    chosen = choosing.measures(measures)
    not_accuracy = [x.name for x in chosen if not choosing.traits_or_raise(x).uses_results]
    lacking_prevalence = []
    if prevalence is None:
        lacking_prevalence = [
            x.name for x in chosen if choosing.traits_or_raise(x).moves_with_prevalence
        ]
    if isinstance(measures, str) and measures in ("default", "all"):
        return [x for x in chosen if x.name not in not_accuracy + lacking_prevalence]
    if not_accuracy:
        raise OptionError(
            f"The model is of accuracy, and does not pool {listing(not_accuracy)}.",
            "Leave it out.",
            option="measures",
        )
    if lacking_prevalence:
        raise OptionError(
            f"The studies' prevalences are not pooled, so {listing(lacking_prevalence)} needs that "
            "of the population in mind.",
            f"Give it, as in {messages.option('prevalence', 0.1)}.",
            option="prevalence",
        )
    return chosen
