"""`meta_analysis`: several studies of a test, by the bivariate model."""

from typing import Unpack

import attrs

from diagmeasures.analyses.meta_analysis import homogeneity, model, parameters, studies, summaries
from diagmeasures.analyses.meta_analysis.result import MetaAnalysis
from diagmeasures.analyses.meta_analysis.studies import FileOptions
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation import choosing
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options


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

    Parameters
    ----------
    data
        A frame or a file with a row for each study, and the columns tp, fp, fn and tn in any
        letter case; or the result of ``tabulate("result ~ truth | study", ...)``.
    by
        A column whose levels each get their own summary, and are compared.
    study
        The column that names the studies. By default one called study, Study ID or author.
    method
        ``"t"`` allows for few studies. ``"wald"`` gives normal limits on the logit or log scale.
    prevalence
        That of the population in mind. Measures that depend on it need it.
    **options
        Those of `read`, for a file.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.meta_analysis(dm.example("telomerase"), measures="sensitivity")
    >>> print(result.to_frame()["estimate"].round(3).tolist())
    [0.767]
    """
    others = [name for name in options if name not in FileOptions.__annotations__]
    Options.of(options)
    if others:
        raise OptionError(
            f"{listing(others)} applies to records, but meta_analysis takes counts. Give it to "
            "tabulate, and that result to meta_analysis."
        )
    settings = summaries.MetaSettings(
        level=validate.fraction("level", level),
        method=validate.choice("method", method, summaries.METHODS),
        prevalence=None if prevalence is None else validate.fraction("prevalence", prevalence),
    )
    chosen = _chosen(measures, prevalence)
    found = studies.load(data, by, study, **options)
    fit = model.fit(found.arms())
    pooled = [
        summaries.pooled(fit, each, name, measure, settings)
        for each in range(len(found.levels))
        for name, measure in zip(choosing.names(chosen), chosen, strict=True)
    ]
    found = attrs.evolve(found, notes=[*found.notes, *parameters.cautions(fit)])
    return MetaAnalysis(found, fit, pooled, homogeneity.tests(fit) if by else [], settings)


def _chosen(wanted: Measures, prevalence: float | None) -> list[BaseMeasure]:
    """The sets default and all give whichever of their measures the model can."""
    chosen = choosing.measures(wanted)
    inert = [x.name for x in chosen if not choosing.depends(x).uses_results]
    needy = [x.name for x in chosen if choosing.depends(x).moves_with_prevalence and not prevalence]
    if isinstance(wanted, str) and wanted in ("default", "all"):
        return [measure for measure in chosen if measure.name not in (*inert, *needy)]
    if inert:
        raise OptionError(
            f"The model is of accuracy, and does not pool {listing(inert)}. Leave it out."
        )
    if needy:
        raise OptionError(
            f"The studies' prevalences are not pooled, so {listing(needy)} needs that of the "
            "population in mind. Give it, as in prevalence=0.1 (--prevalence 0.1)."
        )
    return chosen
