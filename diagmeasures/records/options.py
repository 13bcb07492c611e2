"""The options about records, checked against each other and against the formula."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import cast

import attrs

from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError, listing, quoted, suggest
from diagmeasures.declarations.option import Kind, Option
from diagmeasures.declarations.records import BY_NAME, OF_FILES, RecordOptions, RecordValues
from diagmeasures.records.formula.parsing import parse_option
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
DESIGN_OPTIONS = ("cluster", "weights", "strata", "verification")
# Those that say how to split a file into cells. The decimal mark applies to a frame's text too.
FILE_OPTIONS = tuple(option.name for option in OF_FILES if option.name != "decimal")
_COLUMN_OPTIONS = ("counts", "weights", "cluster", "strata", "subject", "values_from")
_OF_OTHER_ANALYSES = (
    "measures",
    "method",
    "level",
    "prevalence",
    "design",
    "null",
    "alternative",
    "seed",
)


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
        """Return whether it is a missing code of this very column, and not one for any column."""
        return self.option == "missing" and self.column == column


@dataclass(frozen=True, kw_only=True)
class Options(RecordValues):
    """The options about records, checked."""

    @classmethod
    def of(cls, keywords: Mapping[str, object]) -> Options:
        for name in keywords:
            if name in BY_NAME:
                continue
            remedy = suggest(name, [*BY_NAME, *_OF_OTHER_ANALYSES]).strip()
            if name in _OF_OTHER_ANALYSES:
                remedy = "Only other analyses have it; leave it out."
            raise OptionError(f"This function has no option {name!r}.", remedy, option=name)
        return cls(**cast(RecordOptions, keywords))

    def __post_init__(self) -> None:
        for name in BY_NAME:
            _check_type(BY_NAME[name], getattr(self, name))
        if self._verification_texts and self.verification is None:
            raise OptionError(
                f"{messages.option('verification_given')} says what verification depended on, so "
                f"it needs {messages.option('verification', 'partial')}.",
                "Add that, or leave it out.",
                option="verification_given",
            )
        self._check_subject()

    def _check_subject(self) -> None:
        joining = ("subject", "names_from", "values_from")
        spelled = listing(map(messages.option, joining))
        columns = [getattr(self, name) for name in self.changed(*joining)]
        if self.changed("names_from", "values_from") and len(columns) < len(joining):
            lacking = next(name for name in joining if getattr(self, name) is None)
            raise OptionError(f"For a row per assay, give all three of {spelled}.", option=lacking)
        if len(set(map(fold, columns))) < len(columns):
            raise OptionError(f"{spelled} must be different columns.", option="subject")
        if self.subject is not None and self.counts is not None:
            raise OptionError(
                f"{messages.option('subject')} joins the rows of one subject, but with "
                f"{messages.option('counts')} each row stands for several subjects.",
                "Leave one of them out.",
                option="subject",
            )

    @property
    def subset_term(self) -> Term | None:
        return None if self.subset is None else parse_option("subset", self.subset, "subset")

    @property
    def verification_terms(self) -> tuple[Term, ...]:
        """Return what verification depended on. Each is a column, a condition or bands."""
        return tuple(
            parse_option("verification_given", text, "group")
            if re.fullmatch(r" *((I|cut)\(.*\)|\{.*\}) *", text)
            else Term(text, Label(text))
            for text in self._verification_texts
        )

    @property
    def _verification_texts(self) -> tuple[str, ...]:
        names = self.verification_given
        return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names or ()))

    def changed(self, *names: str) -> list[str]:
        """Return those of the named options, or of all, that are not at their defaults."""

        def is_changed(name: str) -> bool:
            value, default = getattr(self, name), BY_NAME[name].default
            return value is not None if default is None else bool(value != default)

        return [name for name in names or BY_NAME if is_changed(name)]

    def refuse(self, analysis: str, *names: str) -> None:
        """Raise an error if any of these options was given. `analysis` is worded already."""
        if refused := self.changed(*names):
            problem = f"{analysis} does not support {listing(map(messages.option, refused))}."
            raise OptionError(problem, "Leave it out.", option=refused[0])

    def columns(self, formula: Formula) -> list[str]:
        """Return the columns that a label or an order may name."""
        terms = nodes(filter(None, [self.subset_term, *self.verification_terms]))
        others = filter(None, (getattr(self, name) for name in _COLUMN_OPTIONS))
        return list(dict.fromkeys([*formula.columns, *columns_of(*terms), *others]))

    def orders(self, formula: Formula) -> dict[str, list[object]]:
        """Return the levels that `order` states, from the lowest, by column."""
        grades = {"grade": ["low", "middle", "high"]}
        example = f"Write it as in {messages.option('order', grades)}."
        if not isinstance(self.order, Mapping | None):
            problem = f"{messages.option('order')} must give the levels by column."
            raise OptionError(problem, example, option="order")
        by_column = {}
        for column, stated in (self.order or {}).items():
            is_list = isinstance(stated, Collection) and not isinstance(stated, str | bytes | Set)
            levels = list[object](stated if is_list else ())
            distinct = {key_of(level) for level in levels} - {""}
            if len(distinct) < max(2, len(levels)):
                raise OptionError(
                    f"The order of {quoted(column)} must be a list of two or more different "
                    "levels, from the lowest.",
                    example,
                    option="order",
                    column=column,
                )
            by_column[_formula_column("order", column, self.columns(formula))] = levels
        return by_column

    def named_labels(self, formula: Formula) -> list[NamedLabel]:
        """Return the labels that were given a meaning, and then the parts of any with commas.

        The data will show whether such a label was meant as a list.
        """
        columns = self.columns(formula)
        named = []
        for option in self.changed(*LABEL_OPTIONS):
            value = getattr(self, option)
            by_column = value if isinstance(value, Mapping) else {None: value}
            for column, labels in by_column.items():
                if column is not None:
                    column = _formula_column(option, column, columns)
                if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
                    labels = [labels]
                named += [NamedLabel(option, column, label, key_of(label)) for label in labels]
        for label in named:
            if label.key == "" and label.option != "missing":
                raise OptionError(
                    f"A blank is always missing, never {label.option}.",
                    "Fill those cells, or use is_missing(x).",
                    option=label.option,
                    column=label.column,
                )
        return [*named, *(part for label in named for part in label.parts)]


def _check_type(option: Option, value: object) -> None:
    """Refuse a value that is not of its option's declared kind."""
    if value is None and option.default is None:
        return
    problem, remedy = "", ""
    if option.kind is Kind.CHOICE:
        validate.choice(option.name, value, option.choices)
    elif option.kind is Kind.INTEGER:
        validate.whole(option.name, value)
    elif option.kind is Kind.FLAG and not isinstance(value, bool):
        problem = f"must be True or False, not {value!r}"
    elif option.kind is Kind.COLUMN:
        names = value if option.several and isinstance(value, list | tuple) else [value]
        if not all(isinstance(name, str) for name in names):
            allowed = (
                "the name of a column or a list of names"
                if option.several
                else "the name of a column"
            )
            problem = f"must be {allowed}, not a {type(value).__name__}"
    elif option.kind is Kind.CONDITION and not (isinstance(value, str) and value.strip()):
        problem = 'must be a condition as text, such as "age >= 18 & consent"'
        remedy = "For every row, leave it out."
    if problem:
        raise OptionError(f"{messages.option(option.name)} {problem}.", remedy, option=option.name)


def _formula_column(option: str, name: object, columns: list[str]) -> str:
    """Return the formula's column that an option names, exactly or else in another case."""
    matches = [column for column in columns if column == name]
    matches = matches or [column for column in columns if fold(column) == fold(name)]
    if len(matches) != 1:
        raise OptionError(
            f"{messages.option(option)} names the column {quoted(name)}, which is not in the "
            f"formula.{suggest(str(name), columns)}",
            f"The formula uses {listing(map(quoted, columns))}.",
            option=option,
        )
    return matches[0]
