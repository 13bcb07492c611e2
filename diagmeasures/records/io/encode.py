"""Keep of each column only as much as its role needs to tell its values apart."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import assert_never

import attrs
import numpy as np
import pandas as pd

from diagmeasures.inference.arrays import Floats, Integers
from diagmeasures.records import extremes, grades, numbers
from diagmeasures.records.io import bins
from diagmeasures.records.io.cells import (
    Cells,
    distinct,
    has_ambiguous_order,
    identifiers,
    is_numeric,
    normalised,
    taken,
)
from diagmeasures.records.io.column import Column, code_type, widened
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.io.roles import KEPT_VALUES, Role
from diagmeasures.records.io.scanning import Scan, Scanner
from diagmeasures.records.vocabulary import (
    Key,
    as_float,
    as_text,
    is_null,
    is_number,
    key_of,
    meaning_of,
)

_SAMPLE = 256  # rows that show whether a column has many values


def encode(
    name: str,
    cells: Cells,
    plan: Plan,
    usual_marks: Collection[str] = (),
    labelled: Iterable[object] = (),
) -> Column:
    """Return a column in the form that its role asks for.

    `usual_marks` holds the decimal marks that the file's format suggests. `labelled` holds the
    values that have value labels, which are always kept as they are.
    """
    use = plan.use_of(name)
    if use.role is not Role.IDENTIFIERS and has_ambiguous_order(cells):
        return attrs.evolve(_as_levels(name, cells, plan), order_in_doubt=True)
    constants = use.constants | set(map(key_of, labelled))
    scanner = Scanner(plan.options.decimal, usual_marks, bins.cuts_among(constants))
    match use.role:
        case Role.IDENTIFIERS:
            return identifiers(name, normalised(cells))
        case Role.LEVELS:
            return _as_levels(name, cells, plan)
        case Role.NUMBERS | Role.NUMBERS_OR_BINS | Role.LABELS_IN_SUBSET:
            return _as_numbers(name, cells, scanner, constants)
        case Role.BINS:
            return _as_bins(name, cells, scanner, constants)
        case Role.AMOUNTS:
            raise AssertionError("Amounts are summed, and never encoded.")
    assert_never(use.role)


def within_limit(name: str, column: Column, plan: Plan, *, of_all_rows: bool = True) -> Column:
    """Return the column, or refuse it if it has more distinct values than its use allows."""
    use = plan.use_of(name)
    limit = use.max_values(of_all_rows=of_all_rows)
    if limit is not None and len(column.values) > limit:
        column = column.pruned()
        if len(column.values) > limit:
            raise use.too_many_values(len(column.values), column.values)
    return column


def _as_levels(name: str, cells: Cells, plan: Plan) -> Column:
    return within_limit(name, distinct(name, normalised(cells)), plan)


def _as_numbers(name: str, cells: Cells, scanner: Scanner, constants: set[Key]) -> Column:
    """Keep the numbers as an array, and list only the words and the numbers at the cuts."""
    cells = normalised(cells, as_numbers=True)
    if (few_values := _listed_if_few(name, cells)) is not None:
        return few_values
    scan = scanner.scan(cells)
    values = scan.numbers
    is_listed = bins.is_at_cut(values, bins.cuts_among(constants))
    if is_listed.any():
        values = np.where(is_listed, np.nan, values)
    if not is_numeric(cells):
        is_listed = np.isnan(values)
    rows = np.flatnonzero(is_listed)
    listed = distinct(name, taken(cells, rows)).pruned()
    # Code 0 is None, both for a null and for a row whose number is in the array.
    code_of = {value: code for code, value in enumerate(dict.fromkeys([None, *listed.values]))}
    codes = np.zeros(len(values), dtype=code_type(len(code_of)))
    new_codes = np.array([code_of[value] for value in listed.values], dtype=codes.dtype)
    codes[rows] = new_codes[listed.codes]
    return Column(codes, list(code_of), numbers=values, marks=scan.marks)


def _as_bins(name: str, cells: Cells, scanner: Scanner, constants: set[Key]) -> Column:
    cells = normalised(cells, as_numbers=True)
    column = _listed_if_few(name, cells)
    if column is None:
        return _bin_rows(name, cells, scanner.scan(cells), constants)
    return column if column.order else _bin_listed_values(column, constants)


def _listed_if_few(name: str, cells: Cells) -> Column | None:
    """Return the column value by value, if it has few of them or has its own categories."""
    if isinstance(cells, pd.Series) and isinstance(cells.dtype, pd.CategoricalDtype):
        return distinct(name, cells).pruned()
    sample = taken(cells, np.arange(0, len(cells), len(cells) // _SAMPLE + 1))
    if len(distinct(name, sample).pruned().values) > KEPT_VALUES:
        return None
    column = distinct(name, cells).pruned()
    return column if len(column.values) <= KEPT_VALUES else None


def _bin_rows(name: str, cells: Cells, scan: Scan, constants: set[Key]) -> Column:
    """Put the plain numbers in bins.

    Words, numbers at a cut, and the least and greatest numbers are listed as they are.
    """
    values = scan.numbers
    cuts = bins.cuts_among(constants)
    low, high = extremes.bounds(values, bins.extremes_kept(cuts))
    is_inside = (values > low) & (values < high)
    rows = np.flatnonzero(~is_inside | bins.is_at_cut(values, cuts))
    listed = _bin_listed_values(distinct(name, taken(cells, rows)).pruned(), constants)

    # Only the bins between the ends can hold a row, so no stand-in is outside the real range.
    inner_cuts = [cut for cut in cuts if widened(low) < cut < widened(high)]
    stand_ins = bins.stand_ins(inner_cuts, above=widened(low))
    all_values = [*stand_ins, *listed.values]
    zeros: Integers = np.zeros(len(values), dtype=code_type(len(all_values)))
    rounded = bins.rounded_cuts(inner_cuts, values.dtype)
    codes = bins.interval_numbers(values, rounded, zeros, np.asarray)
    codes[rows] = listed.codes.astype(codes.dtype) + len(stand_ins)
    all_stand_ins = listed.stand_ins | frozenset(stand_ins)
    return Column(codes, all_values, stand_ins=all_stand_ins, exact=False, marks=scan.marks)


def _bin_listed_values(column: Column, constants: set[Key]) -> Column:
    """Let one listed value stand for all those that no condition can tell from it.

    These may be categories, or text such as 1,234 or <0.01, which cannot be read in bulk.
    """
    if len(column.values) <= KEPT_VALUES:
        return column
    values = list(column.values)
    new_codes = np.empty(len(values), dtype=np.intp)
    stand_ins = set()
    for codes in _equivalent_values(values, constants):
        first, *others = codes
        new_codes[codes] = first
        if any(key_of(values[other]) != key_of(values[first]) for other in others):
            stand_ins.add(values[first])
    return attrs.evolve(
        column, codes=new_codes[column.codes], stand_ins=frozenset(stand_ins), exact=False
    ).pruned()


def _equivalent_values(values: list[object], constants: set[Key]) -> Iterable[list[int]]:
    """Return the positions of the values, in groups that no condition can tell apart."""
    cuts = bins.cuts_among(constants)
    readings = list(map(_reading, values))
    with_point = np.array([x and x.point for x in readings], dtype=float)
    with_comma = np.array([x and x.comma for x in readings], dtype=float)
    extreme = _extreme_positions(with_point, with_comma, bins.extremes_kept(cuts))
    point_bins = _bin_names(with_point, cuts)
    comma_bins = _bin_names(with_comma, cuts)
    text_constants = {key for key in constants if isinstance(key, str)}

    groups: dict[object, list[int]] = defaultdict(list)
    unknown_words = 0
    for position, (value, reading) in enumerate(zip(values, readings, strict=True)):
        signature: object
        if position in extreme:
            signature = ("extreme", position)
        elif reading is not None and not (text_constants and key_of(value) in text_constants):
            signature = (point_bins[position], comma_bins[position], reading.relation)
        elif (key := key_of(value)) in constants or _has_meaning(key):
            signature = key
        else:  # the first few are kept apart, for messages to quote
            unknown_words += 1
            signature = ("text", min(unknown_words, KEPT_VALUES))
        groups[signature].append(position)
    return groups.values()


def _reading(value: object) -> numbers.Reading | None:
    if is_number(value) and not is_null(value):
        return numbers.Reading(as_float(value), as_float(value))
    return numbers.read(as_text(value))


def _bin_names(values: Floats, cuts: list[float]) -> list[tuple[int, bool]]:
    """Return each number's interval and whether it is at a cut. The interval of nan is -1."""
    zeros: Integers = np.zeros(len(values), dtype=np.intp)
    intervals = bins.interval_numbers(
        values, bins.rounded_cuts(cuts, values.dtype), zeros, np.asarray
    )
    intervals[np.isnan(values)] = -1
    return list(zip(intervals.tolist(), bins.is_at_cut(values, cuts).tolist(), strict=True))


def _extreme_positions(with_point: Floats, with_comma: Floats, depth: int) -> set[int]:
    """Return the positions of the least and the greatest values, whichever mark is decimal."""
    is_ambiguous = (with_point != with_comma) & ~np.isnan(with_point) & ~np.isnan(with_comma)
    positions: set[int] = set()
    for values in (with_point, with_comma):
        for is_candidate in (is_ambiguous, ~is_ambiguous):
            low, high = extremes.bounds(values[is_candidate], depth)
            is_extreme = is_candidate & ((values <= low) | (values >= high))
            positions.update(np.flatnonzero(is_extreme).tolist())
    return positions


def _has_meaning(key: Key) -> bool:
    """Return whether a value is a titre, a grade or a word that is understood without help."""
    is_on_scale = isinstance(key, str) and bool(grades.titre(key) or grades.grade(key))
    return is_on_scale or meaning_of(key) is not None
