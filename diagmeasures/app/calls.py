"""From what was typed into a form to the call that it stands for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from diagmeasures.app.form import FieldError, Form
from diagmeasures.app.layout import FORMULA, GROUP, QUESTION, REFERENCE, Field, Page
from diagmeasures.declarations.common import CELLS, DIRECTION
from diagmeasures.declarations.option import Kind
from diagmeasures.frontend import option_text
from diagmeasures.frontend.call import Call, Source

_NUMBER = "Type a number here."


def call_of(page: Page, form: Form, source: Source | None, columns: Sequence[str]) -> Call:
    """Return the form's call. `columns` are those that the formula and the subset use."""
    analysis = page.analysis
    counts: dict[str, float] = {}
    subject: str | list[str] | None = None
    if analysis.formula is not None:
        subject = _formula(page, form)
    elif analysis.takes_counts:
        for cell in CELLS:
            counts[cell.name] = option_text.number(cell.name, form.required(cell.name, _NUMBER))
    elif analysis.measures is not None:
        subject = _subject_measures(page, form)

    question = form.text(QUESTION)
    fields = [x for x in page.options if not x.questions or question in x.questions]
    for field in (*page.subjects, *fields):
        form.check_parameters(field.name, has_ticks=field.widget == "ticks")
    values = _directions(page, form) | values_of(fields, form, columns, subject)
    if question in analysis.all_options and analysis.all_options[question].kind is Kind.FLAG:
        values[question] = True
    elif question and question not in values:
        raise FieldError(question, "This question needs an answer here.")
    for follow_up in analysis.follow_ups:
        if follow_up.name == question and follow_up.then and follow_up.then.name not in values:
            for option in follow_up.then.options:  # ticks on another tab do not ask for this
                values.pop(option.name, None)
    if analysis.formula is not None:
        values |= form.labels(columns)
    if form.text("sheet"):
        values["sheet"] = form.text("sheet")
    instead = [other for box, other in page.other_uses.items() if form.text(box)]
    return Call(instead[0] if instead else analysis, values, subject, source, counts)


def values_of(
    fields: Iterable[Field], form: Form, columns: Sequence[str] = (), subject: object = None
) -> dict[str, object]:
    """Return the options that were filled in, as Python takes them."""
    values: dict[str, object] = {}
    for field in fields:
        if field.option.is_required:
            form.required(field.name, _NUMBER)
        if field.widget == "keyed" and form.text(f"{field.name}_key"):
            form.required(field.name, _NUMBER)
        if form.text(field.name).strip():
            values[field.name] = _value(field, form, columns, subject)
    return values


def _value(field: Field, form: Form, columns: Sequence[str], subject: object) -> object:
    option, text = field.option, form.text(field.name)
    if field.widget == "flag":
        return True
    if field.widget == "ticks":
        return form.ticked_measures(field.name)
    if field.widget == "measure":
        return form.measure(field.name)
    is_list = option.kind in (Kind.NUMBER, Kind.VALUE) and (option.several or option.by)
    if is_list and re.search(r"(?<![\d.])0,\d", text):
        raise FieldError(
            field.name, "Write decimals with a point, and a comma between two numbers."
        )
    if field.widget == "keyed" and "=" not in text:
        key = form.required(f"{field.name}_key", "Choose what this is for.", field.name)
        text = f"{key}={text}"
    items = option_text.split([text])
    if option.by == "measure" and isinstance(subject, list) and len(items) > 1 and "=" not in text:
        if len(items) != len(subject):
            raise FieldError(
                field.name, "Give one value for each measure, with a comma between two."
            )
        text = ",".join(f"{name}={item}" for name, item in zip(subject, items, strict=True))
    return option_text.read(option, [text], columns)


def _formula(page: Page, form: Form) -> str:
    shape = page.analysis.formula
    assert shape is not None
    tests = [field.name for field in page.tests]
    if typed := form.text(FORMULA).strip():
        if any(map(form.text, (*tests, REFERENCE, GROUP))):
            raise FieldError(
                FORMULA, "A formula takes the place of the columns above. Clear it, or them."
            )
        return typed
    form.required(tests[0], "Choose the column that holds the results.")
    for name in tests[1 : shape.least_tests]:
        form.required(name, "Choose another test to compare with the first.")
    write = form.column if shape.of_markers else form.term
    formula = " + ".join(filter(None, map(write, tests)))
    if shape.has_reference:
        form.required(REFERENCE, "Choose the column that says who has the condition.")
        formula += f" ~ {form.term(REFERENCE)}"
    if shape.needs_groups:
        form.required(GROUP, "Choose the column that holds the groups.")
    return f"{formula} | {form.column(GROUP)}" if form.text(GROUP) else formula


def _directions(page: Page, form: Form) -> dict[str, object]:
    """Return the option that names the markers whose lower values point to the condition."""
    lower = [x.name for x in page.tests if x.widget == "marker" and form.is_lower(x.name)]
    if form.text(FORMULA).strip():  # the first marker's list then speaks for all
        return {DIRECTION.name: "lower"} if page.tests[0].name in lower else {}
    by_marker = {form.text(name): "lower" for name in lower if form.text(name)}
    return {DIRECTION.name: by_marker} if by_marker else {}


def _subject_measures(page: Page, form: Form) -> str | list[str]:
    names = [form.measure(field.name) for field in page.subjects if form.text(field.name)]
    first = page.subjects[0]
    # A further choice, such as the AUC, is implied by filling in the field of the same name.
    names = names or [name for name in first.option.choices if form.text(name).strip()]
    if not names:
        raise FieldError(first.name, "Choose a measure.")
    return names if len(names) > 1 else names[0]
