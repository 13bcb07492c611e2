"""Options described for a user of Python, in a function's docstring and in the manual."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import TypeVar

from diagmeasures.declarations.analysis import Analysis
from diagmeasures.declarations.option import Kind, Option

Function = TypeVar("Function", bound=Callable[..., object])
_TYPES = {
    Kind.FLAG: "True or False",
    Kind.NUMBER: "a number",
    Kind.INTEGER: "a whole number",
    Kind.TEXT: "text",
    Kind.METHOD: "a method's name",
    Kind.MEASURE: "a measure or its name",
    Kind.COLUMN: "a column's name",
    Kind.CONDITION: "a condition, as text",
    Kind.LABEL: "a value",
    Kind.LEVELS: "a list of values",
    Kind.VALUE: "a number or a grade",
}


def python_type(option: Option) -> str:
    """Return in words what Python takes for an option."""
    one = _TYPES.get(option.kind) or ", ".join(map(repr, option.choices))
    if option.several:
        one += ", or a list"
    if not option.by:
        return one
    if option.needs_key or option.kind is Kind.LEVELS:
        return f"a dict by {option.by}, of {one}"
    return f"{one}; or a dict by {option.by}"


def _described(options: Iterable[Option]) -> list[str]:
    lines = []
    for option in options:
        lines.append(f"{option.name} : {python_type(option)}")
        lines += textwrap.wrap(option.help, 92, initial_indent="    ", subsequent_indent="    ")
    return lines


def first_arguments(analysis: Analysis, takes_table: bool) -> dict[str, str]:
    """Return the arguments that come before the options, each with a sentence."""
    arguments = {}
    if analysis.formula is not None:
        table = " Or a `Table` of counts." if takes_table else ""
        arguments["formula"] = f"Such as ``{analysis.formula.example!r}``.{table}"
    if analysis.records:
        arguments["data"] = (
            "A path, or a frame of pandas, Polars, Arrow, DuckDB, Dask or PySpark, with "
            f"{analysis.records}. It is not changed."
        )
    return arguments


def documented(analysis: Analysis, takes_table: bool = False) -> Callable[[Function], Function]:
    """Return a decorator that puts the declared options into an analysis's docstring."""

    def document(function: Function) -> Function:
        lines = ["Parameters", "----------"]
        for name, sentence in first_arguments(analysis, takes_table).items():
            lines += [
                name,
                *textwrap.wrap(sentence, 92, initial_indent="    ", subsequent_indent="    "),
            ]
        if analysis.measures is not None:
            lines += _described([analysis.measures])
        lines += _described(x for x in analysis.options if x.name not in analysis.refused)
        opening, heading, examples = (inspect.getdoc(function) or "").partition("\nExamples\n")
        function.__doc__ = "\n".join([opening.rstrip(), "", *lines, heading + examples])
        return function

    return document
