"""What was typed into a form, and the formula's terms, measures and labels that it spells."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import attrs
import pandas as pd
from werkzeug.datastructures import MultiDict

from diagmeasures.core.errors import DiagMeasuresError, FormulaError
from diagmeasures.declarations.option import Kind
from diagmeasures.declarations.records import OF_RECORDS
from diagmeasures.records.formula.writing import write_constant, write_name

MEANINGS = tuple(option.name for option in OF_RECORDS if option.kind is Kind.LABEL)
RELATIONS = {">=": "at least", ">": "above", "<=": "at most", "<": "below"}
_MOST_VALUES = 40
# The starts of the names of fields that are made for each value, column or measure.
_LABEL, _BLANK, _PARAMETERS = "label:", "blank:", "parameters:"


class FieldError(DiagMeasuresError):
    """A fault in the form itself, which belongs beside this field."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message, option=field)
        self.field = field


@attrs.frozen
class Form:
    typed: MultiDict[str, str]

    def only(self, keys: Collection[str]) -> Form:
        """Return the form without other tabs' fields, which must not reach this analysis."""
        items = self.typed.items(multi=True)
        return Form(MultiDict([(key, x) for key, x in items if key in keys or is_generated(key)]))

    def text(self, name: str) -> str:
        return self.typed.get(name, "")

    def required(self, name: str, message: str, field: str | None = None) -> str:
        """Return a value that must be filled in. `field` is the one that it is a part of."""
        if not self.text(name).strip():
            raise FieldError(field or name, message)
        return self.text(name)

    def measure(self, name: str) -> str:
        """Return the measure that a list holds, with any parameters typed beside it."""
        return _with_parameters(self.text(name), self.text(f"{name}_parameters"))

    def ticked_measures(self, name: str) -> list[str]:
        ticked = self.typed.getlist(name)
        return [_with_parameters(x, self.text(parameters_field(x))) for x in ticked]

    def check_parameters(self, name: str, has_ticks: bool) -> None:
        """Refuse parameters that were typed for a measure which was not chosen in this field."""
        if self.text(f"{name}_parameters").strip() and not self.text(name):
            raise FieldError(name, "Choose the measure for these parameters, or clear them.")
        if not has_ticks:
            return
        for key, text in self.typed.items():
            measure = key.removeprefix(_PARAMETERS)
            if measure != key and text.strip() and measure not in self.typed.getlist(name):
                raise FieldError(
                    name,
                    f"{measure} has the parameters “{text.strip()}”, but is not ticked. Tick it, "
                    "or clear them.",
                )

    def column(self, name: str) -> str:
        """Return the column that a list holds, as a formula names it."""
        return _written(name, write_name, self.text(name)) if self.text(name) else ""

    def term(self, name: str) -> str:
        """Return a column for the formula, with its cut-off and with what a blank in it means."""
        column = self.column(name)
        cut = self.text(f"{name}_cut").strip()
        if cut and not column:
            raise FieldError(name, "Choose the column for this cut-off, or clear the cut-off.")
        if column and not cut and self.is_lower(name):
            raise FieldError(
                name,
                f"“{RELATIONS[self._relation(name)]}” needs a cut-off. Give one, or choose “at "
                "least” if this column has none.",
            )
        condition = column
        if cut:
            condition = f"{column} {self._relation(name)} {_written(name, write_constant, cut)}"
        if self.text(blank_field(self.text(name))) == "negative":
            return f"I(({condition}) & ~is_missing({column}))"
        return f"I({condition})" if cut else column

    def _relation(self, name: str) -> str:
        if (relation := self.text(f"{name}_relation")) not in RELATIONS:
            raise FieldError(name, "Choose how a value compares with the cut-off.")
        return relation

    def is_lower(self, name: str) -> bool:
        """Return whether this marker's lower values point to the condition."""
        return self.text(f"{name}_relation").startswith("<")

    def labels(self, columns: Sequence[str]) -> dict[str, object]:
        """Return what the user has said of the values of these columns, as options."""
        by_meaning: dict[str, dict[str, list[str]]] = {}
        for name, meaning in self.typed.items():
            for column in columns:
                prefix = label_field(column, "")
                if name.startswith(prefix) and meaning in MEANINGS:
                    by_column = by_meaning.setdefault(meaning, {})
                    by_column.setdefault(column, []).append(name.removeprefix(prefix))
        return dict(by_meaning)


def _written(field: str, write: Callable[[str], str], text: str) -> str:
    try:
        return write(text)
    except FormulaError as error:
        raise FieldError(field, str(error)) from None


def _with_parameters(measure: str, parameters: str) -> str:
    return f"{measure}({parameters.strip()})" if parameters.strip() else measure


def is_about_values(key: str) -> bool:
    return key.startswith((_LABEL, _BLANK))


def is_generated(key: str) -> bool:
    """Return whether a field is one of those made for each value, column or measure."""
    return is_about_values(key) or key.startswith(_PARAMETERS)


def blank_field(column: str) -> str:
    return _BLANK + column


def label_field(column: str, value: str) -> str:
    # The length shows where the column's name ends, since it may hold a colon.
    return f"{_LABEL}{len(column)}:{column}:{value}"


def parameters_field(measure: str) -> str:
    return _PARAMETERS + measure


def counted_values(column: pd.Series) -> list[tuple[str, int]]:
    """Return a column's values with their counts.

    Of many values, it gives the words, and the numbers at either end: codes such as 999 lie there.
    """
    counts = column.value_counts()
    if len(counts) > _MOST_VALUES:
        numbers = pd.to_numeric(pd.Series(counts.index.astype(str)), errors="coerce")
        ends = dict.fromkeys([*numbers.nsmallest(1).index, *numbers.nlargest(1).index])
        counts = counts.iloc[[*numbers.index[numbers.isna()][:_MOST_VALUES], *ends]]
    shown = [
        (str(value).removesuffix(".0") if isinstance(value, float) else str(value), count)
        for value, count in counts.items()
    ]
    return [(value, count) for value, count in shown if count and value.strip()]
