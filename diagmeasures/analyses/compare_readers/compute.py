"""`compare_readers`: several readers, each of whom judged the cases in every modality."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Unpack

import attrs
import numpy as np

from diagmeasures.analyses.compare_readers import jackknife
from diagmeasures.analyses.compare_readers.declaration import COMPARE_READERS
from diagmeasures.analyses.compare_readers.estimates import MeasureEstimates
from diagmeasures.analyses.compare_readers.readings import ReadingColumns, Readings
from diagmeasures.analyses.compare_readers.result import ReaderComparison
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import DataError, FormulaError, OptionError, listing
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.lookup import Measures
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.core.messages import Note
from diagmeasures.declarations.records import RecordOptions
from diagmeasures.declarations.reference import documented
from diagmeasures.design import counts
from diagmeasures.design.study import Study
from diagmeasures.estimation import choosing, contrast
from diagmeasures.estimation.choosing import CommonOptions
from diagmeasures.estimation.notes import FIXED_PREVALENCE
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.formula.terms import Formula, columns_of
from diagmeasures.records.io.counting import Data
from diagmeasures.records.io.plan import NoSuchColumn
from diagmeasures.records.options import Options
from diagmeasures.records.recode.classify import Records, load
from diagmeasures.records.recode.unknown import UnknownLabels
from diagmeasures.records.vocabulary import POSITIVE
from diagmeasures.report.summary import Summary

_SIGNS = {"higher": 1, "lower": -1}
_SKEWED = "A ratio is averaged as it stands, and is skewed, so its limits are rough."
_NOT_SMOOTH = "The measure is flat or turns in places, so the jackknife may mislead."


@documented(COMPARE_READERS)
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

    Ratings are compared by their AUC, and a condition such as ``I(rating >= 3)`` by measures. Any
    ``cluster`` and ``weights`` are those of the cases.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.compare_readers("rating ~ truth", dm.example("readers"), modality="modality")
    >>> result.to_frame()[["measure", "first", "second"]].values.tolist()
    [['auc', 'CT', 'MRI']]
    """
    record_options = Options.of(options)
    record_options.refuse(messages.analysis("compare_readers"), *COMPARE_READERS.refused)
    common = CommonOptions(
        level=level, prevalence=prevalence, design=design, comparator=record_options.comparator
    )
    sign = _SIGNS[validate.choice("direction", direction, _SIGNS)]
    columns = ReadingColumns(reader, case, modality)
    parsed = parse(formula)
    factors = _factor_names(columns, parsed)
    with _naming_the_option_of(columns):
        if _compares_auc(measures, parsed):
            _refuse_options_of_measures(record_options, common)
            chosen = []
            records = _load_ratings(parsed, data, record_options, factors)
        else:
            chosen = _choose_measures(measures, record_options.comparator, direction)
            records = load(parsed, data, record_options, as_markers=not chosen, factors=factors)

    summary = Summary.of(Study(records, design), records.results)
    scores = _scores(records, sign)
    estimates = []
    notes = list(summary.notes)
    for group, key in enumerate(records.group_keys):
        prefix = f"{summary.group_name(key)}: " if key else ""
        try:
            readings = Readings.of(records, columns, scores, group)
        except DataError as error:
            raise DataError(
                prefix + error.problem, error.remedy, option=error.option, column=error.column
            ) from None
        notes += [prefix + note for note in readings.notes()]
        if chosen:
            estimates += _estimate_measures(group, readings, chosen, common)
        else:
            estimates.append(_estimate_auc(group, readings, common.level))
    summary = attrs.evolve(summary, notes=notes)
    return ReaderComparison(summary, estimates, columns, common, direction)


def _factor_names(columns: ReadingColumns, formula: Formula) -> tuple[str, ...]:
    """Return the columns of reader, case and any modality, once they are checked."""
    if len(formula.tests) > 1:
        raise FormulaError(
            "A reader study has one result, with a row for each reading.",
            "Stack the columns, and say which each came from in a column for modality or reader.",
            option="formula",
        )
    by_option = {"reader": columns.reader, "case": columns.case}
    if columns.modality is not None:
        by_option["modality"] = columns.modality
    for option, column in by_option.items():
        if not isinstance(column, str) or not column:
            raise OptionError(
                f"{messages.option(option)} must be the name of a column, not {column!r}.",
                option=option,
            )
    taken = set(formula.columns)
    for option, column in by_option.items():
        if column in taken:
            raise OptionError(
                f"{listing(map(messages.option, by_option))} must name different columns, none of "
                "which is in the formula.",
                option=option,
                column=column,
            )
        taken.add(column)
    return tuple(by_option.values())


def _compares_auc(measures: Measures | None, formula: Formula) -> bool:
    is_rating = formula.tests[0].may_be_marker
    if choosing.is_area(measures) and not is_rating:
        raise OptionError(
            "The AUC is of ratings, but the formula makes the result positive or negative.",
            "Name the column of ratings alone, or choose other measures.",
            option="measures",
        )
    return is_rating and (measures is None or choosing.is_area(measures))


def _refuse_options_of_measures(record_options: Options, common: CommonOptions) -> None:
    unused = record_options.changed("comparator", "equivocal_as")
    if common.prevalence is not None:
        unused.append("prevalence")
    if common.design != "cohort":
        unused.append("design")
    if unused:
        raise OptionError(
            f"{listing(map(messages.option, unused))} does not apply to the AUC.",
            "Leave it out, or choose measures.",
            option=unused[0],
        )


def _choose_measures(
    measures: Measures | None, comparator: bool, direction: str
) -> list[BaseMeasure]:
    if direction == "lower":
        raise OptionError(
            f"{messages.option('direction')} applies to the AUC.",
            "For measures, the formula says what is positive, as in I(rating <= 2).",
            option="direction",
        )
    if measures is None:
        measures = "agreement_headline" if comparator else "headline"
    chosen = contrast.comparable(measures, comparator)
    unaffected = [
        measure.name for measure in chosen if not choosing.traits_or_raise(measure).uses_results
    ]
    if unaffected and measures != "all":
        raise OptionError(
            f"{listing(unaffected)} does not depend on the readings.",
            "Leave it out.",
            option="measures",
        )
    return [measure for measure in chosen if measure.name not in unaffected]


@contextmanager
def _naming_the_option_of(columns: ReadingColumns) -> Iterator[None]:
    """Say which option asks for an absent column, since the user may have left it as it was."""
    try:
        yield
    except NoSuchColumn as error:
        for option in ("reader", "case", "modality"):
            if getattr(columns, option) == error.column:
                remedy = f"{error.remedy} Name the right one in {messages.option(option)}."
                raise NoSuchColumn(
                    error.problem, remedy, option=option, column=error.column
                ) from None
        raise


def _load_ratings(
    formula: Formula, data: Data, record_options: Options, factors: tuple[str, ...]
) -> Records:
    try:
        return load(formula, data, record_options, as_markers=True, factors=factors)
    except UnknownLabels as error:
        if error.labels.keys().isdisjoint(columns_of(formula.tests[0].node)):
            raise
        if_binary = (
            "If the result is positive or negative, choose measures, as in "
            f"{messages.option('measures', 'headline')}."
        )
        raise DataError(
            error.problem,
            f"{error.remedy}\n{if_binary}".lstrip(),
            option=error.option,
            column=error.column,
        ) from None


def _scores(records: Records, sign: int) -> Floats:
    """Return each row's rating, higher for the condition; or 1 or 0 for its result; or nan."""
    ((name, states),) = records.results.items()
    if records.markers:
        ratings = sign * records.markers[name].directed(sign).scores
        return np.where(states == POSITIVE, ratings, np.nan)
    states = counts.recoded(states, records.truth, records.options.equivocal_as)
    return np.where(states <= POSITIVE, states == POSITIVE, np.nan)


@ignoring_float_errors()
def _estimate_auc(group: int, readings: Readings, level: float) -> MeasureEstimates:
    areas = jackknife.of_auc(readings)
    notes: list[str] = []
    if areas.values.mean() < 0.5:
        remedy = f"Check {messages.option('direction')}."
        notes.append(Note("The AUC is under 0.5.", remedy, option="direction"))
    return MeasureEstimates.of(group, "auc", None, readings, areas, level, notes)


@ignoring_float_errors()
def _estimate_measures(
    group: int, readings: Readings, chosen: list[BaseMeasure], common: CommonOptions
) -> list[MeasureEstimates]:
    has_arbitrary_prevalence = common.design == "case-control" and common.prevalence is None
    estimates = []
    for name, measure in zip(choosing.names(chosen), chosen, strict=True):
        values = jackknife.of_measure(readings, measure, common)
        traits = choosing.traits_or_raise(measure)
        notes = []
        if is_ratio(measure):
            notes.append(_SKEWED)
        if has_arbitrary_prevalence and traits.moves_with_prevalence:
            notes.append(FIXED_PREVALENCE)
        if traits.rough:
            notes.append(_NOT_SMOOTH)
        estimates.append(
            MeasureEstimates.of(group, name, measure, readings, values, common.level, notes)
        )
    return estimates
