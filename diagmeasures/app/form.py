"""The fields of a form, what was typed into them, and which of them a message is about."""

from __future__ import annotations

import json
import keyword
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import attrs
import pandas as pd
from werkzeug.datastructures import MultiDict

MEANINGS = ("positive", "negative", "equivocal", "missing")
_MOST_VALUES = 40
_LABEL, _BLANK = "label:", "blank:"


class FieldError(Exception):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@attrs.frozen
class Field:
    """One that has an option's name is passed on as that option."""

    name: str
    label: str
    kind: str = "text"  # or number, numbers, choice, flag, column, term, marker or measure
    hint: str = ""
    choices: Mapping[str, str] = attrs.Factory(dict)  # the first is the default

    @property
    def keys(self) -> list[str]:
        """The names under which it is posted."""
        parts = {"term": ["_relation", "_cut"], "marker": ["_relation"]}.get(self.kind, [])
        return [self.name + part for part in ("", *parts)]


@attrs.frozen
class Form:
    typed: MultiDict[str, str]

    def only(self, own: Collection[str]) -> Form:
        """Without what other tabs' fields hold, which must not reach this analysis."""
        items = self.typed.items(multi=True)
        return Form(MultiDict([x for x in items if x[0] in own or is_about_values(x[0])]))

    def text(self, name: str) -> str:
        return self.typed.get(name, "")

    def required(self, name: str, message: str) -> str:
        if not self.text(name).strip():
            raise FieldError(name, message)
        return self.text(name)

    def number(self, name: str) -> float:
        return _number(name, self.required(name, "Type a number here."))

    def numbers(self, name: str) -> list[float]:
        if re.search(r"(?<![\d.])0,\d", self.text(name)):
            raise FieldError(name, "Write decimals with a point, and a comma between two numbers.")
        return [_number(name, part) for part in self.parts(name)]

    def parts(self, name: str) -> list[str]:
        return [part.strip() for part in self.text(name).split(",") if part.strip()]

    def options(self, fields: Iterable[Field]) -> dict[str, object]:
        """Those that were filled in."""
        found: dict[str, object] = {}
        for field in fields:
            if not self.text(field.name).strip():
                continue
            if field.kind == "number":
                found[field.name] = self.number(field.name)
            elif field.kind == "numbers":
                values = self.numbers(field.name)
                found[field.name] = values[0] if len(values) == 1 else values
            else:
                found[field.name] = True if field.kind == "flag" else self.text(field.name)
        return found

    def column(self, name: str) -> str:
        """As a formula names it."""
        if "`" in (column := self.text(name)):
            raise FieldError(name, "A name with ` in it cannot be used. Rename that column.")
        is_plain = re.fullmatch(r"[A-Za-z]\w*", column, re.ASCII) and not keyword.iskeyword(column)
        return column if is_plain or not column else f"`{column}`"

    def term(self, name: str) -> str:
        """A column for the formula, with its cut-off and with what a blank in it means."""
        column, cut = self.column(name), self.text(f"{name}_cut").strip()
        if cut and not column:
            raise FieldError(name, "Choose the column for this cut-off, or clear the cut-off.")
        condition = f"{column} {self._relation(name)} {_constant(name, cut)}" if cut else column
        if self.text(blank_field(self.text(name))) == "negative":
            return f"I(({condition}) & ~is_missing({column}))"
        return f"I({condition})" if cut else column

    def _relation(self, name: str) -> str:
        if (relation := self.text(f"{name}_relation")) not in RELATIONS:
            raise FieldError(name, "Choose how a value compares with the cut-off.")
        return relation

    def is_lower(self, name: str) -> bool:
        """Whether this marker's lower values point to the condition."""
        return self.text(f"{name}_relation").startswith("<")

    def labels(self, columns: Sequence[str]) -> dict[str, object]:
        """What the user has said of the values of these columns."""
        found: dict[str, dict[str, list[str]]] = {}
        for name, meaning in self.typed.items():
            for column in columns:
                prefix = label_field(column, "")
                if name.startswith(prefix) and meaning in MEANINGS:
                    found.setdefault(meaning, {}).setdefault(column, []).append(name[len(prefix) :])
        return dict(found)


RELATIONS = {">=": "at least", ">": "above", "<=": "at most", "<": "below"}


def _constant(name: str, cut: str) -> str:
    """A number, or the name of a grade."""
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", cut, re.IGNORECASE | re.ASCII):
        return cut
    if re.fullmatch(r"[-+]?\d+,\d+|[\d.]+ ?%", cut):
        raise FieldError(name, f"Write the cut-off {cut} as a plain number, with no comma or %.")
    return json.dumps(cut, ensure_ascii=False)


def is_about_values(key: str) -> bool:
    return key.startswith((_LABEL, _BLANK))


def blank_field(column: str) -> str:
    return _BLANK + column


def label_field(column: str, value: str) -> str:
    return f"{_LABEL}{len(column)}:{column}:{value}"


def _number(name: str, text: str) -> float:
    """A comma is refused, since 1,200 means different things in different countries."""
    text = text.strip()
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        hint = " Write it with a point for decimals, and no comma." * ("," in text)
        raise FieldError(name, f"This needs a number, not {text!r}.{hint}") from None
    return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.15g}")


def counted_values(column: pd.Series) -> list[tuple[str, int]]:
    """Its values with their counts. Of many, the words, and the numbers at either end: codes such
    as 0 or 999 lie there."""
    counts = column.value_counts()
    if len(counts) > _MOST_VALUES:
        numbers = pd.to_numeric(pd.Series(counts.index.astype(str)), errors="coerce")
        ends = dict.fromkeys([*numbers.nsmallest(1).index, *numbers.nlargest(1).index])
        counts = counts.iloc[[*numbers.index[numbers.isna()][:_MOST_VALUES], *ends]]
    shown = [
        (re.sub(r"\.0$", "", str(x)) if isinstance(x, float) else str(x), n)
        for x, n in counts.items()
    ]
    return [(value, n) for value, n in shown if n and value.strip()]


def blamed(message: str, fields: Sequence[Field], form: Form) -> str:
    """The field that a library's message is about, by what it names first; or nothing."""
    places = {}
    first_named = re.search(r"'([^']+)'", message)
    for field in fields:
        value = form.text(field.name)
        if field.kind in ("column", "term", "marker") and value:
            if (place := message.find(f"'{value}'")) >= 0:
                places[field.name] = place
        elif field.name in ("subset", "formula") and first_named and first_named[1] in value:
            places[field.name] = first_named.start()
        elif found := re.search(
            rf"(?<![\w'])({field.name}|--{field.name.replace('_', '-')})\b", message
        ):
            # One that was left empty is to blame only if no other is.
            places[field.name] = found.start() + len(message) * (not value)
    return min(places, key=lambda name: places[name], default="")
