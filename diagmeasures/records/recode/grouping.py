"""Groups and clusters: which rows belong together, and what each group is called."""

import re
from collections.abc import Sequence

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.inference.arrays import Flags, Integers
from diagmeasures.records.io.cells import is_text
from diagmeasures.records.io.column import Column, Identifiers
from diagmeasures.records.io.conversion import plain_numbers
from diagmeasures.records.io.plan import MAX_GROUPS, Plan, too_many_groups
from diagmeasures.records.io.tally import Tally, combine
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import MISSING, MISSING_WORDS, as_text, is_number, key_of


@attrs.frozen
class Factor:
    """A division of the rows: row i has the level labels[codes[i]]."""

    name: str
    codes: Integers
    labels: Sequence[str]


@attrs.frozen
class Levels:
    """Row i is in the group values[ranks[i]]. The last value is None, for missing."""

    name: str
    ranks: Integers
    values: Sequence[object]

    def factor(self) -> Factor:
        return Factor(self.name, self.ranks, [as_text(x) or "(missing)" for x in self.values])


def _natural(text: str) -> tuple[list[int | str], int]:
    """A key that puts b9 before b10, and the bands <5, 5-14 and >=15 in that order."""
    side = {"<": -1, "\u2264": -1, ">": 1, "\u2265": 1}.get(text[0], 0)
    parts = re.split(r"([0-9]{1,18})", text[1:].lstrip("= ") if side else text)
    return [int(part) if i % 2 else part.casefold() for i, part in enumerate(parts)], side


def _shown(item: Value) -> object:
    if item.named_state == MISSING or not item.text:
        return None
    return item.name if item.is_labelled or item.is_text else item.raw


def levels(values: Values) -> Levels:
    raw = [_shown(item) for item in values.items]
    # "NA" may be a region: it is missing only among numbers. Codes like 1.1 and 1.10 stay text.
    if (parsed := plain_numbers(raw, values.decimal)) and not np.isnan(parsed).all():
        fractions = [x for x in parsed if x == x and x % 1]
        if len(set(fractions)) == len(fractions):
            raw = [x if isinstance(x, bool) else n for x, n in zip(raw, parsed, strict=True)]
    by_text: dict[str, object] = {}
    for value in raw:
        text = as_text(value)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        by_text.setdefault(text, text if isinstance(value, str | bytes) else value)
    by_text.pop("", None)
    order = {as_text(level): rank for rank, level in enumerate(values.column.order or ())}
    if values.has_stated_order:
        pairs = zip(raw, values.items, strict=True)
        order = {as_text(x): values.ranks.get(key_of(item.raw), len(order)) for x, item in pairs}
    numeric = all(is_number(value) for value in by_text.values())
    texts = sorted(
        by_text, key=lambda t: (order.get(t, 0), by_text[t] if numeric else _natural(t), t)
    )
    rank = {text: i for i, text in enumerate(texts)}
    ranks = np.array([rank.get(as_text(value), len(texts)) for value in raw])
    return Levels(values.name, ranks[values.column.codes], [*map(by_text.get, texts), None])


def factor(values: Values) -> Factor:
    """A column's levels, of which the last is for missing values."""
    return levels(values).factor()


def strata(values: Values, used: Flags) -> Factor:
    """`used` marks the rows that must have a stratum."""
    found = factor(values)
    if rows := values.rows[(found.codes == len(found.labels) - 1) & used].sum():
        raise DataError(
            f"The strata column {quoted(values.name)} is missing in {rows:,.0f} of the rows to be "
            "analysed. Give each of them the stratum in which it was sampled."
        )
    return found


def groups(
    columns: list[Levels], size: int, most: int = MAX_GROUPS
) -> tuple[Integers, list[tuple[object, ...]], list[str]]:
    """Each row's group number, each group's values, and any caution."""
    if not columns:
        return np.zeros(size, dtype=np.int8), [()], []
    ranks, held = [x.ranks for x in columns], [x.values for x in columns]
    numbered, examples = combine(ranks, [len(x) for x in held])
    if len(examples) > most:
        raise too_many_groups(listing(quoted(column.name) for column in columns), len(examples))
    order = np.lexsort([rank[examples] for rank in reversed(ranks)])
    keys = [
        tuple(x[rank[row]] for x, rank in zip(held, ranks, strict=True)) for row in examples[order]
    ]
    notes = []
    for column, found in zip(columns, held, strict=True):
        seen: dict[str, str] = {}
        twins = [
            (seen[x.casefold()], x)
            for x in found
            if isinstance(x, str) and seen.setdefault(x.casefold(), x) != x
        ]
        if twins:
            pair = " and ".join(map(quoted, twins[0]))
            notes.append(
                f"{pair} in {quoted(column.name)} differ only in case, and are separate groups."
            )
    return np.argsort(order)[numbered], keys, notes


def identities(plan: Plan, name: str, column: Column) -> Integers:
    """One number for the rows that share an identifier, and -1 for those that have none."""
    numbers = _cluster_numbers(column.values)
    if missing := {label.key for label in plan.named if label.says_missing_in(name)}:
        numbers[[key_of(value) in missing for value in column.values]] = -1
    found: Integers = numbers[column.codes]
    return found


def require_clusters(name: str, tally: Tally, is_lacking: Flags) -> None:
    """Refuse the records if any row that is needed lacks its cluster."""
    if rows := tally.sums["rows"][is_lacking].sum():
        raise DataError(
            f"The cluster column {quoted(name)} is missing in {rows:,.0f} of the rows to be "
            "analysed. Give each of them its subject's identifier."
        )


def _cluster_numbers(values: Sequence[object] | Identifiers) -> Integers:
    """One number for the values that are written alike, and -1 for those that are missing."""
    if isinstance(values, Identifiers):
        array, absent = values.array, None
        if pa.types.is_integer(array.type):
            absent = array.is_null()
        elif is_text(array) and not pc.any(pc.match_substring_regex(array, "[^!-~]")).as_py():
            words = pa.array([*MISSING_WORDS, None], array.type)
            absent = pc.is_in(pc.ascii_lower(array), words)
        if absent is not None:  # no two of them can be written alike
            return np.where(absent.to_numpy(zero_copy_only=False), -1, np.arange(len(array)))
    index: dict[str, int] = {}
    return np.array(
        [
            -1 if text.casefold() in MISSING_WORDS else index.setdefault(text, len(index))
            for text in map(as_text, values)
        ]
    )
