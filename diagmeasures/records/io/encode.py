"""Keep of each column only as much as the plan needs to tell its values apart."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import attrs
import numpy as np
import pandas as pd

from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records import extremes, grades, numbers
from diagmeasures.records.io.cells import (
    Cells,
    distinct,
    has_doubtful_order,
    identifiers,
    is_numeric,
    normalised,
    taken,
)
from diagmeasures.records.io.column import Column, widened
from diagmeasures.records.io.plan import KEPT_VALUES, Plan, cuts_among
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
    """`labelled` holds the values that have value labels, which are always kept as they are."""
    if plan.is_identifier(name):
        return identifiers(name, normalised(cells))
    if has_doubtful_order(cells):
        column = within_limit(name, distinct(name, normalised(cells)), plan)
        return attrs.evolve(column, order_in_doubt=True)
    constants = plan.constants(name)
    if constants is None:
        return within_limit(name, distinct(name, normalised(cells)), plan)
    cells, is_measured = normalised(cells, as_numbers=True), plan.is_measured(name)
    special = constants | set(map(key_of, labelled))
    if (few := _if_few(name, cells)) is not None:
        return few if is_measured or few.order else _thinned(few, special)
    cuts = cuts_among(special)
    scan = Scanner(plan.options.decimal, usual_marks, cuts).scan(cells)
    if is_measured:
        return _measured(name, cells, scan, cuts)
    return _binned(name, cells, scan, special)


def within_limit(name: str, column: Column, plan: Plan, *, of_all_rows: bool = True) -> Column:
    limit = plan.limit(name, of_all_rows=of_all_rows)
    if limit is not None and len(column.values) > limit:
        column = column.pruned()
        if len(column.values) > limit:
            raise plan.too_many(name, len(column.values), column.values)
    return column


def _if_few(name: str, cells: Cells) -> Column | None:
    """The column value by value, if it has few of them or has its own categories."""
    if isinstance(cells, pd.Series) and isinstance(cells.dtype, pd.CategoricalDtype):
        return distinct(name, cells).pruned()
    sample = taken(cells, np.arange(0, len(cells), len(cells) // _SAMPLE + 1))
    if len(distinct(name, sample).pruned().values) > KEPT_VALUES:
        return None
    column = distinct(name, cells).pruned()
    return column if len(column.values) <= KEPT_VALUES else None


def _at_cuts(values: Floats, cuts: list[float]) -> Flags:
    with np.errstate(over="ignore"):  # a cut beyond the range of single precision
        return np.isin(values, np.array(cuts).astype(values.dtype))


def _measured(name: str, cells: Cells, scan: Scan, cuts: list[float]) -> Column:
    """The numbers stay an array. Only the words, and the numbers at the cuts, are listed."""
    values, listed = scan.numbers, _at_cuts(scan.numbers, cuts)
    if listed.any():
        values = np.where(listed, np.nan, values)
    if not is_numeric(cells):
        listed = np.isnan(values)
    rows = np.flatnonzero(listed)
    rest = distinct(name, taken(cells, rows)).pruned()
    index = {value: i for i, value in enumerate(dict.fromkeys([None, *rest.values]))}
    codes = np.zeros(len(values), dtype=np.min_scalar_type(-len(index)))
    codes[rows] = np.array([index[value] for value in rest.values], dtype=codes.dtype)[rest.codes]
    return Column(codes, list(index), numbers=values, marks=scan.marks)


def _binned(name: str, cells: Cells, scan: Scan, constants: set[Key]) -> Column:
    """One value stands for all the numbers between two cuts.

    Words, numbers at a cut, and the least and greatest numbers are listed as they are.
    """
    values, cuts = scan.numbers, cuts_among(constants)
    low, high = extremes.bounds(values, extremes.DEPTH + len(cuts))
    rows = np.flatnonzero(~((values > low) & (values < high)) | _at_cuts(values, cuts))
    rest = _thinned(distinct(name, taken(cells, rows)).pruned(), constants)
    # Only the bins between the ends can hold a row, so no stand-in is outside the real range.
    inner = [cut for cut in cuts if widened(low) < cut < widened(high)]
    stand_ins = [float(np.nextafter(edge, np.inf)) for edge in (widened(low), *inner)]
    listed = [*stand_ins, *rest.values]
    codes: Integers = np.zeros(len(values), dtype=np.min_scalar_type(-len(listed)))
    for cut in np.array(inner, dtype=values.dtype):
        codes += values > cut
    codes[rows] = rest.codes.astype(codes.dtype) + len(stand_ins)
    lumped = rest.lumped | frozenset(stand_ins)
    return Column(codes, listed, lumped=lumped, exact=False, marks=scan.marks)


def _reading(value: object) -> numbers.Reading | None:
    if is_number(value) and not is_null(value):
        return numbers.Reading(as_float(value), as_float(value))
    return numbers.read(as_text(value))


def _ends(readings: Sequence[numbers.Reading | None], depth: int) -> set[int]:
    """The places of the least and the greatest values, however their marks are read."""
    places: set[int] = set()
    for mark in (0, 1):
        values = np.array([x and x[mark] for x in readings], dtype=float)
        unsure = np.array([x is not None and None not in x and x[0] != x[1] for x in readings])
        for kind in (unsure, ~unsure):
            low, high = extremes.bounds(values[kind], depth)
            places.update(np.flatnonzero(kind & ((values <= low) | (values >= high))).tolist())
    return places


def _is_known(key: Key) -> bool:
    is_step = isinstance(key, str) and bool(grades.titre(key) or grades.grade(key))
    return is_step or meaning_of(key) is not None


def _thinned(column: Column, constants: set[Key]) -> Column:
    """Let one value stand for all those that no condition of the formula can tell from it."""
    if len(column.values) <= KEPT_VALUES:
        return column
    values, cuts = list(column.values), cuts_among(constants)
    readings = list(map(_reading, values))
    ends = _ends(readings, extremes.DEPTH + len(cuts))
    texts = {key for key in constants if isinstance(key, str)}

    def side(number: float | None) -> int | None:
        return None if number is None else bisect_left(cuts, number) + bisect_right(cuts, number)

    alike: dict[object, list[int]] = defaultdict(list)
    unknown_words = 0
    for place, (value, reading) in enumerate(zip(values, readings, strict=True)):
        signature: object
        if place in ends:
            signature = ("end", place)
        elif reading is not None and not (texts and key_of(value) in texts):
            signature = side(reading.point), side(reading.comma), reading.relation
        elif (key := key_of(value)) in constants or _is_known(key):
            signature = key
        else:
            unknown_words += 1
            signature = ("text", min(unknown_words, KEPT_VALUES))
        alike[signature].append(place)
    chosen, lumped = np.empty(len(values), dtype=np.intp), set()
    for places in alike.values():
        chosen[places] = places[0]
        if any(key_of(values[i]) != key_of(values[places[0]]) for i in places[1:]):
            lumped.add(values[places[0]])
    thinned = attrs.evolve(column, codes=chosen[column.codes], lumped=frozenset(lumped))
    return attrs.evolve(thinned, exact=False).pruned()
