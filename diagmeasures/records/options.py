"""The options about records, which every function that takes a formula shares."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import TypeAlias, TypedDict, cast

import attrs

from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, listing, quoted, suggest
from diagmeasures.records.formula.expression import parse_option
from diagmeasures.records.formula.terms import Formula, Label, Term, columns_of, nodes
from diagmeasures.records.vocabulary import (
    EQUIVOCAL,
    MISSING,
    NEGATIVE,
    POSITIVE,
    Key,
    fold,
    key_of,
)

LABEL_OPTIONS = {
    "positive": POSITIVE,
    "negative": NEGATIVE,
    "equivocal": EQUIVOCAL,
    "missing": MISSING,
}
_ELSEWHERE = ("measures", "method", "level", "prevalence", "design", "null", "alternative", "seed")
DESIGN_OPTIONS = ("cluster", "weights", "strata", "verification")
_COLUMN_OPTIONS = ("counts", "weights", "cluster", "strata", "subject", "values_from")
FILE_OPTIONS = ("sheet", "encoding", "delimiter", "header_row")
Labels: TypeAlias = object  # one value, a list of values, or a dict of either by column


class RecordOptions(TypedDict, total=False):
    positive: Labels
    negative: Labels
    equivocal: Labels
    missing: Labels
    equivocal_as: str
    order: Mapping[str, Sequence[object]] | None
    subset: str | None
    subject: str | None
    names_from: str | None
    values_from: str | None
    counts: str | None
    weights: str | None
    cluster: str | None
    strata: str | None
    verification: str | None
    verification_given: str | Sequence[str] | None
    comparator: bool
    decimal: str | None
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    header_row: int | None


@attrs.frozen
class NamedLabel:
    """A label that the user put in a class, for one column or for whichever hold it."""

    option: str
    column: str | None
    label: object
    key: Key
    part_of: NamedLabel | None = None  # a label with commas, which may have been a list

    @property
    def parts(self) -> list[NamedLabel]:
        items = self.label.split(",") if isinstance(self.label, str) and "," in self.label else []
        return [
            NamedLabel(self.option, self.column, item.strip(), key_of(item), self)
            for item in items
            if key_of(item) != ""
        ]

    @property
    def state(self) -> int:
        return LABEL_OPTIONS[self.option]

    def says_missing_in(self, column: str) -> bool:
        """Whether it is a missing code of this very column, and not one for any column."""
        return self.option == "missing" and self.column == column


@attrs.frozen(kw_only=True)
class Options:
    positive: Labels = None
    negative: Labels = None
    equivocal: Labels = None
    missing: Labels = None
    equivocal_as: str = "exclude"
    order: Mapping[str, Sequence[object]] | None = None
    subset: str | None = None
    subject: str | None = None
    names_from: str | None = None
    values_from: str | None = None
    counts: str | None = None
    weights: str | None = None
    cluster: str | None = None
    strata: str | None = None
    verification: str | None = None
    verification_given: str | Sequence[str] | None = None
    comparator: bool = False
    decimal: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Options:
        known = attrs.fields_dict(cls)
        for name in given:
            if name not in known:
                hint = (
                    " Only other analyses have it; leave it out."
                    if name in _ELSEWHERE
                    else suggest(name, [*known, *_ELSEWHERE])
                )
                raise OptionError(f"This function has no option {name!r}.{hint}")
        return cls(**cast(RecordOptions, given))

    def __attrs_post_init__(self) -> None:
        validate.choice(
            "equivocal_as", self.equivocal_as, ("exclude", "positive", "negative", "wrong")
        )
        if not isinstance(self.comparator, bool):
            raise OptionError(f"comparator must be True or False, not {self.comparator!r}.")
        if self.decimal is not None:
            validate.choice("decimal", self.decimal, (".", ","))
        if self.header_row is not None:
            validate.whole("header_row", self.header_row)
        for name in (*_COLUMN_OPTIONS, "names_from"):
            if not isinstance(value := getattr(self, name), str | None):
                raise OptionError(
                    f"{name} must be the name of a column, not a {type(value).__name__}."
                )
        if self.verification is not None:
            validate.choice("verification", self.verification, ("partial",))
        if self._verification_texts and self.verification is None:
            raise OptionError(
                "verification_given says what verification depended on, so it needs "
                "verification='partial' (--verification partial). Add that, or leave it out."
            )
        if (
            not isinstance(self.subset, str | None)
            or (self.subset or "x").isspace()
            or self.subset == ""
        ):
            raise OptionError(
                'subset must be a condition as text, such as "age >= 18 & consent". For every '
                "row, leave it out."
            )
        self._check_subject()

    def _check_subject(self) -> None:
        named = [x for x in (self.subject, self.names_from, self.values_from) if x is not None]
        if self.changed("names_from", "values_from") and len(named) < 3:
            raise OptionError(
                "For a row per assay, give all three of subject (--subject), names_from "
                "(--names-from) and values_from (--values-from)."
            )
        if len(set(map(fold, named))) < len(named):
            raise OptionError("subject, names_from and values_from must be different columns.")
        if self.subject is not None and self.counts is not None:
            raise OptionError(
                "subject joins the rows of one subject, but with counts each row stands for "
                "several subjects. Leave one of them out."
            )

    @property
    def subset_term(self) -> Term | None:
        return None if self.subset is None else parse_option("subset", self.subset, "subset")

    @property
    def verification_terms(self) -> tuple[Term, ...]:
        """Each is a column, a condition or bands."""
        return tuple(
            parse_option("verification_given", text, "group")
            if re.fullmatch(r" *((I|cut)\(.*\)|\{.*\}) *", text)
            else Term(text, Label(text))
            for text in self._verification_texts
        )

    @property
    def _verification_texts(self) -> tuple[str, ...]:
        given = self.verification_given
        names = [given] if isinstance(given, str) else [] if given is None else given
        if not isinstance(names, list | tuple) or not all(isinstance(x, str) for x in names):
            raise OptionError(
                "verification_given must be the name of a column or a list of names, not a "
                f"{type(given).__name__}."
            )
        return tuple(dict.fromkeys(names))

    def changed(self, *names: str) -> list[str]:
        """Those of the named options, or of all, that are not at their defaults."""
        fields = attrs.fields_dict(Options)

        def differs(value: object, default: object) -> bool:
            return value is not None if default is None else bool(value != default)

        return [
            name for name in names or fields if differs(getattr(self, name), fields[name].default)
        ]

    def refuse(self, function: str, *names: str) -> None:
        if given := self.changed(*names):
            raise OptionError(f"{function} does not support {listing(given)}. Leave it out.")

    def columns(self, formula: Formula) -> list[str]:
        """Those that a label or an order may name."""
        terms = nodes(filter(None, [self.subset_term, *self.verification_terms]))
        others = filter(None, (getattr(self, name) for name in _COLUMN_OPTIONS))
        return list(dict.fromkeys([*formula.columns, *columns_of(*terms), *others]))

    def orders(self, formula: Formula) -> dict[str, list[object]]:
        """The levels that `order` states, from the lowest, by column."""
        example = '{"grade": ["low", "middle", "high"]} (--order grade=low,middle,high)'
        if not isinstance(self.order, Mapping | None):
            raise OptionError(f"order must give the levels by column, as in {example}.")
        found = {}
        for column, levels in (self.order or {}).items():
            is_list = isinstance(levels, Collection) and not isinstance(levels, str | bytes | Set)
            keys = list(map(key_of, listed := list[object](levels if is_list else ())))
            if len(set(keys) - {""}) < max(2, len(keys)):
                raise OptionError(
                    f"The order of {quoted(column)} must be a list of two or more different "
                    f"levels, from the lowest, as in {example}."
                )
            found[_formula_column("order", column, self.columns(formula))] = listed
        return found

    def named_labels(self, formula: Formula) -> list[NamedLabel]:
        """A label with commas comes with its parts. The data will show which was meant."""
        columns, found = self.columns(formula), []
        for option in LABEL_OPTIONS:
            given = getattr(self, option)
            if given is None:
                continue
            for column, labels in (given if isinstance(given, Mapping) else {None: given}).items():
                if column is not None:
                    column = _formula_column(option, column, columns)
                if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
                    labels = [labels]
                found += [NamedLabel(option, column, x, key_of(x)) for x in labels]
        if blank := next((x for x in found if x.key == "" and x.option != "missing"), None):
            raise OptionError(
                f"A blank is always missing, never {blank.option}. Fill those cells, or use "
                "is_missing(x)."
            )
        return [*found, *(part for label in found for part in label.parts)]


def _formula_column(option: str, given: object, columns: list[str]) -> str:
    matches = [c for c in columns if c == given] or [c for c in columns if fold(c) == fold(given)]
    if len(matches) != 1:
        raise OptionError(
            f"{option} names the column {quoted(given)}, which is not in the formula."
            f"{suggest(str(given), columns)} The formula uses {listing(map(quoted, columns))}."
        )
    return matches[0]
