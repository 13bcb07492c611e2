"""`compare_readers`: several readers, each of whom judged the cases in every modality."""

from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.compare_readers import jackknife
from diagmeasures.analyses.compare_readers.findings import AREA, Finding
from diagmeasures.analyses.compare_readers.readings import Columns, Readings
from diagmeasures.analyses.compare_readers.result import ReaderComparison
from diagmeasures.core import validate
from diagmeasures.core.errors import DataError, FormulaError, OptionError, listing
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.design import counts
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, contrast, notes
from diagmeasures.estimation.choosing import Common
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.formula.terms import Formula
from diagmeasures.records.io.counting import Data
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.recode.classify import Records, load
from diagmeasures.records.vocabulary import POSITIVE
from diagmeasures.report.summary import Summary

_SIGNS = {"higher": 1, "lower": -1}
_BINARY = "If the result is positive or negative, choose measures, such as 'headline' (-m)."
_SKEWED = "A ratio is averaged as it stands, and is skewed, so its limits are rough."


def compare_readers(
    formula: str,
    data: Data,
    *,
    reader: str = "reader",
    case: str = "case",
    modality: str | None = None,
    measures: Measures | None = None,
    direction: str = "higher",
    level: float = 0.95,
    prevalence: float | None = None,
    design: str = "cohort",
    **options: Unpack[RecordOptions],
) -> ReaderComparison:
    """Compare modalities over random readers and cases, by Obuchowski and Rockette's method.

    Parameters
    ----------
    formula
        Such as ``"rating ~ truth"`` or ``"I(rating >= 3) ~ truth"``, for a row per reading.
    reader, case, modality
        The columns that say who read what, and how. Without ``modality``, the result is the mean
        over readers.
    measures
        For a result that is positive or negative. Without them, ratings are compared by their
        AUC, and a condition by the headline measures.
    direction
        For the AUC: whether ``"higher"`` or ``"lower"`` ratings point to the condition.
    **options
        As in `evaluate`. ``cluster`` and ``weights`` are those of the cases.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.compare_readers("rating ~ truth", dm.example("readers"), modality="modality")
    >>> result.to_frame()[["measure", "first", "second"]].values.tolist()
    [['auc', 'CT', 'MRI']]
    """
    given = Options.of(options)
    given.refuse("compare_readers", "counts", "strata", "verification")
    common = Common(level=level, prevalence=prevalence, design=design, comparator=given.comparator)
    sign = _SIGNS[validate.choice("direction", direction, _SIGNS)]
    columns, parsed = Columns(reader, case, modality), parse(formula)
    factors = _factors(columns, parsed)
    chosen = _chosen(measures, parsed, given, common, sign)
    try:
        records = load(parsed, data, given, as_markers=not chosen, factors=factors)
    except DataError as error:
        if chosen or "not a number" not in str(error):
            raise
        raise DataError(f"{error}\n{_BINARY}") from None
    summary = Summary.of(Study(records, design), records.results)
    scores, findings, gaps = _scores(records, sign), [], []
    for group, key in enumerate(records.group_keys):
        where = f"{summary.group_name(key)}: " * bool(key)
        try:
            readings = Readings.of(records, columns, scores, group)
        except DataError as error:
            raise DataError(f"{where}{error}") from None
        gaps += [where + gap for gap in [readings.left_out, readings.gaps()] if gap]
        findings += _findings(group, readings, chosen, common)
    summary = attrs.evolve(summary, notes=[*summary.notes, *gaps])
    return ReaderComparison(summary, findings, columns, common, direction)


def _factors(columns: Columns, formula: Formula) -> tuple[str, ...]:
    if len(formula.tests) > 1:
        raise FormulaError(
            "compare_readers takes one result, with a row for each reading. Stack the columns, "
            "and say which each came from in a column for modality or reader."
        )
    named = {k: x for k, x in attrs.asdict(columns).items() if x is not None or k != "modality"}
    for option, column in named.items():
        if not isinstance(column, str) or not column:
            raise OptionError(f"{option} must be the name of a column, not {column!r}.")
    if len(set(named.values()) - set(formula.columns)) < len(named):
        raise OptionError(
            f"{listing(named)} must name different columns, none of which is in the formula."
        )
    return tuple(named.values())


def _chosen(
    wanted: Measures | None, formula: Formula, given: Options, common: Common, sign: int
) -> list[BaseMeasure]:
    """No measure, if it is the area that is compared."""
    is_rating = formula.tests[0].may_be_marker
    if choosing.is_area(wanted) and not is_rating:
        raise OptionError(
            "The AUC is of ratings, but the formula makes the result positive or negative. Name "
            "the column of ratings alone, or choose other measures."
        )
    if is_rating and (wanted is None or choosing.is_area(wanted)):
        unused = given.changed("comparator", "equivocal_as")
        unused += ["prevalence"] * (common.prevalence is not None)
        unused += ["design"] * (common.design != "cohort")
        if unused:
            raise OptionError(
                f"{listing(unused)} does not apply to the AUC. Leave it out, or choose measures."
            )
        return []
    if sign < 0:
        raise OptionError(
            "direction applies to the AUC. For measures, the formula says what is positive, as "
            "in I(rating <= 2)."
        )
    if wanted is None:
        wanted = "agreement_headline" if given.comparator else "headline"
    chosen = contrast.comparable(wanted, given.comparator)
    inert = [x.name for x in chosen if not choosing.depends(x).uses_results]
    if inert and wanted != "all":
        raise OptionError(f"{listing(inert)} does not depend on the readings. Leave it out.")
    return [measure for measure in chosen if measure.name not in inert]


def _scores(records: Records, sign: int) -> Floats:
    """Each row's rating, with higher for the condition; or 1 and 0 for its result."""
    ((name, states),) = records.results.items()
    if records.markers:
        return np.where(
            states == POSITIVE, sign * records.markers[name].directed(sign).scores, np.nan
        )
    states = counts.recoded(states, records.truth, records.options.equivocal_as)
    return np.where(states <= POSITIVE, states == POSITIVE, np.nan)


@ignoring_float_errors()
def _findings(
    group: int, readings: Readings, chosen: list[BaseMeasure], common: Common
) -> list[Finding]:
    if not chosen:
        areas = jackknife.of_area(readings)
        turned = "The AUC is under 0.5. Check direction (--direction)."
        remarks = [turned] * bool(areas.values.mean() < 0.5)
        return [Finding.of(group, AREA, None, readings, areas, common.level, remarks)]
    found = []
    arbitrary = common.design == "case-control" and common.prevalence is None
    for name, measure in zip(choosing.names(chosen), chosen, strict=True):
        values = jackknife.of_measure(readings, measure, common)
        remarks = [_SKEWED] * is_ratio(measure)
        if arbitrary and choosing.depends(measure).moves_with_prevalence:
            remarks.append(notes.FIXED_PREVALENCE)
        if choosing.depends(measure).rough:
            remarks.append("The measure is flat or turns in places, so the jackknife may mislead.")
        found.append(Finding.of(group, name, measure, readings, values, common.level, remarks))
    return found
