"""Options as text: reading what a user typed, and writing the flags that give a value."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

from diagmeasures.core import messages, percentages
from diagmeasures.core.errors import OptionError
from diagmeasures.declarations.option import Kind, Option

NAMES_COLUMNS = (Kind.LABEL, Kind.LEVELS)  # to read these, the records' columns must be known


def is_repeatable(option: Option) -> bool:
    return option.several or bool(option.by) or option.kind is Kind.CONDITION


def usage(option: Option) -> str:
    """Return the form of an option's text, such as [MEASURE=]X."""
    value = "|".join(option.choices) if option.kind is Kind.CHOICE else option.kind.value
    if option.several and option.kind is not Kind.COLUMN:
        value += ",..."
    if not option.by:
        return value
    key = f"{option.by.upper()}="
    return key + value if option.needs_key or option.kind is Kind.LEVELS else f"[{key}]{value}"


def read(option: Option, texts: Sequence[str], columns: Collection[str] = ()) -> object:
    """Return the value that Python takes, from the text of each time that the option was given."""
    if option.kind is Kind.LABEL:
        return _by_column(texts, columns)
    if option.kind is Kind.LEVELS:
        return _orders(option, texts, columns)
    if option.kind is Kind.CONDITION and len(texts) > 1:  # the last must not replace the others
        return " & ".join(f"({text})" for text in texts)
    if option.kind is Kind.COLUMN and option.several:  # a name may hold a comma
        return list(texts)
    if not (option.several or option.by):
        return _one_value(option, texts[0])
    return _by_key(option, split(texts))


def split(texts: Sequence[str]) -> list[str]:
    """Return the items of lists that have commas between, except inside a measure's brackets."""
    items = [item.strip() for text in texts for item in re.split(r",(?![^()]*\))", text)]
    return [item for item in items if item]


def _one_value(option: Option, text: str) -> object:
    if option.kind in (Kind.NUMBER, Kind.INTEGER):
        return number(option.name, text)
    if option.kind is Kind.VALUE:
        try:
            return float(text)
        except ValueError:
            return text  # the name of a grade
    return text


def number(name: str, text: str) -> float:
    """Return a number or a percentage. A comma is refused, since 1,200 differs among countries."""
    text = text.strip()
    if re.fullmatch(r"[-+]?[0-9]{1,300}", text):
        return int(text)
    try:
        return percentages.as_number(text)
    except ValueError:
        remedy = "Write it with a point for decimals, and no comma." if "," in text else ""
        problem = f"{messages.option(name)} needs a number, not {text!r}."
        raise OptionError(problem, remedy, option=name) from None


def _by_key(option: Option, items: list[str]) -> object:
    """Return NAME=VALUE items as a dict, and bare items as a list, or as its one value.

    Where the option takes lists, a bare item after NAME=VALUE is a further value for that name.
    """
    lists: dict[str | None, list[object]] = {}
    key, is_repeated = None, False
    for item in items:
        name, _, value = item.rpartition("=")
        if option.by and name.strip("<>"):  # a grade may be called <=1:20
            key = name.strip()
            is_repeated |= key in lists
            item = value.strip()
        lists.setdefault(key, []).append(_one_value(option, item))
    has_lists = any(len(values) > 1 for values in lists.values())
    is_mixed = None in lists and len(lists) > 1
    if not lists or is_repeated or is_mixed or (has_lists and not option.several):
        by_key = f", or else {option.by.upper()}=VALUE once for each" if option.by else ""
        problem = f"{messages.option(option.name)} takes one value{by_key}."
        raise OptionError(problem, option=option.name)
    values = {key: own if len(own) > 1 else own[0] for key, own in lists.items()}
    return values.get(None, values)


def _by_column(texts: Sequence[str], columns: Collection[str]) -> dict[str | None, list[str]]:
    """Return the labels by column, with None for those that name no column.

    COLUMN=LABEL names a column only if the analysis has it, since a label may hold = too. Whether
    commas make a list of labels is left to the library, which can see the data.
    """
    labels: dict[str | None, list[str]] = {}
    for text in texts:
        column, rest = _split_column(text, columns)
        first, *others = rest.split(",")
        labels.setdefault(column, []).append(first)
        for item in others:  # as in a=x,y,b=z
            next_column, label = _split_column(item, columns if column is not None else ())
            if next_column is None:
                labels[column][-1] += f",{label}"
            else:
                column = next_column
                labels.setdefault(column, []).append(label)
    return labels


def _split_column(text: str, columns: Collection[str]) -> tuple[str | None, str]:
    from diagmeasures.records.vocabulary import fold

    names = set(map(fold, columns))
    for equals in re.finditer("=", text):
        column = text[: equals.start()].strip().strip("`")
        if fold(column) in names:
            return column, text[equals.end() :]
    return None, text


def _orders(option: Option, texts: Sequence[str], columns: Collection[str]) -> object:
    """Return levels by column. One that is named several times gets one whole level each time."""
    by_column = _by_column(texts, columns)
    if None in by_column:
        raise OptionError(
            f"{messages.option(option.name)} takes a column of the formula and its levels, as in "
            f"grade=low,middle,high; not {by_column[None][0]!r}.",
            option=option.name,
        )
    return {
        column: levels if len(levels) > 1 else levels[0].split(",")
        for column, levels in by_column.items()
    }


def written(option: Option, value: object) -> list[str]:
    """Return the texts from which `read` gives this value."""
    if isinstance(value, Mapping):
        return [
            text if key is None else f"{key}={text}"
            for key, own in value.items()
            for text in written(option, own)
        ]
    if not isinstance(value, list | tuple):
        return [str(value)]
    items = ["..." if item is ... else str(item) for item in value]
    has_commas = option.kind is Kind.LEVELS and any("," in item for item in items)
    return items if has_commas or option.kind in (Kind.LABEL, Kind.COLUMN) else [",".join(items)]


def flags(option: Option, value: object) -> list[str]:
    """Return the command's words that give an option this value."""
    if value is True:
        return [option.flag]
    return [word for text in written(option, value) for word in (option.flag, text)]
