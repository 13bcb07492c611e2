"""The forms, and the call that each one stands for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs

from diagmeasures.app import fields as f
from diagmeasures.app.call import Call, Step
from diagmeasures.app.form import Field, FieldError, Form
from diagmeasures.app.store import Records


@attrs.frozen
class Request:
    form: Form
    records: Records | None
    columns: list[str]  # of the records, those that the analysis uses
    reading: dict[str, object]

    def formula(self, write: Callable[[Form, str], str] = Form.term) -> str:
        form = self.form
        if formula := form.text("formula").strip():
            if any(form.text(field.name) for field in (*f.TESTS, f.REFERENCE, f.GROUP)):
                message = "A formula takes the place of the columns above. Clear it, or them."
                raise FieldError("formula", message)
            return formula
        form.required("test", "Choose the column that holds the results.")
        form.required("reference", "Choose the column that says who has the condition.")
        tests = " + ".join(filter(None, (write(form, field.name) for field in f.TESTS)))
        group = f" | {form.column('group')}" if form.text("group") else ""
        return f"{tests} ~ {form.term('reference')}{group}"

    def options(self, fields: Sequence[Field]) -> dict[str, object]:
        chosen = self.form.typed.getlist("measures")
        measures = {"measures": chosen} if chosen else {}
        return {
            **measures,
            **self.form.options(fields),
            **self.form.labels(self.columns),
            **self.reading,
        }

    def call(self, function: str, fields: Sequence[Field]) -> Call:
        return Call(
            function=function,
            subject=self.formula(),
            records=self.records,
            options=self.options(fields),
        )


@attrs.frozen
class Page:
    tab: str
    title: str
    build: Callable[[Request], Call]
    sections: Mapping[str, Sequence[Field]]
    more: Mapping[str, Sequence[Field]]  # folded away
    takes_file: bool = True
    takes_measures: bool = True

    @property
    def fields(self) -> list[Field]:
        return [x for part in (*self.sections.values(), *self.more.values()) for x in part]

    @property
    def keys(self) -> set[str]:
        """The names under which its own values are posted."""
        others = {"data", "sheet", "measures"} if self.takes_measures else {"data", "sheet"}
        return others | {key for field in self.fields for key in field.keys}


_REPORTING = [f.LEVEL, f.PREVALENCE, f.DESIGN, f.COMPARATOR]
_MARGINS = [f.MARGIN, f.RATIO_MARGIN]
_ROWS = [f.SUBSET, f.EQUIVOCAL, *f.SAMPLING, *f.JOINING]
_MARKER_ROWS = [x for x in _ROWS if x != f.EQUIVOCAL]


def _counts(request: Request) -> Call:
    counts = {field.name: request.form.number(field.name) for field in f.CELLS}
    function = "compare_measures" if request.form.text(f.SIDE_BY_SIDE.name) else "evaluate"
    return Call(function=function, counts=counts, options=request.options([*_REPORTING, f.METHOD]))


def _evaluate(request: Request) -> Call:
    return request.call("evaluate", [*_REPORTING, f.METHOD, f.DETAIL, *_ROWS])


def _compare_tests(request: Request) -> Call:
    if not request.form.text("formula").strip():
        request.form.required("test2", "Choose a second test to compare with the first.")
    return request.call("compare_tests", [*_MARGINS, *_REPORTING, *_ROWS])


def _compare_groups(request: Request) -> Call:
    if not request.form.text("formula").strip():
        request.form.required("group", "Choose the column that holds the groups.")
    return request.call("compare_groups", [*_MARGINS, *_REPORTING, f.METHOD, *_ROWS])


def _directions(form: Form) -> dict[str, object]:
    if form.text("formula").strip():  # the first marker's list then speaks for all
        return {"direction": "lower"} if form.is_lower("test") else {}
    lower = {form.text(x.name): "lower" for x in f.MARKERS if form.is_lower(x.name)}
    lower.pop("", None)
    return {"direction": lower} if lower else {}


def _roc(request: Request) -> Call:
    form = request.form
    call = Call(
        function="roc",
        subject=request.formula(Form.column),
        records=request.records,
        options=_directions(form) | request.options([f.LEVEL, f.DESIGN, *_MARKER_ROWS]),
    )
    question = form.text("question")
    if question in ("compare", "compare_groups"):
        margin = form.options([f.MARGIN])
        return attrs.evolve(call, then=Step(question, margin, {question: True, **margin}))
    if question == "levels":
        breaks = {"breaks": form.numbers("breaks")} if form.parts("breaks") else {}
        return attrs.evolve(call, then=Step(question, breaks, {question: True, **breaks}))
    if question == "cutpoints":
        measure = form.required("goal_measure", "Choose what the cut-point should be best at.")
        options = form.options([f.PREVALENCE])
        if form.text("floor_measure") or form.text("floor").strip():
            kept = form.required("floor_measure", "Choose the measure that has this floor.")
            options["at_least"] = {kept: form.number("floor")}
        step = Step(question, {"measure": measure, **options}, {question: measure, **options})
        return attrs.evolve(call, then=step)
    return call


def _sample_size(request: Request) -> Call:
    form = request.form
    form.number("prevalence")
    options = form.options([*f.EXPECTED, *f.AIMS, f.CORRELATION, f.LEVEL, f.DESIGN, f.CASE_SHARE])
    names = [form.text(field.name) for field in f.PLANNED if form.text(field.name)]
    if not names and "auc" not in options:
        raise FieldError("measure", "Choose a measure, or give the area that you expect.")
    if form.parts("null") and len(form.parts("null")) != max(len(names), 1):
        raise FieldError("null", "Give one value for each measure, with a comma between two.")
    if len(names) > 1 and "null" in options:
        options["null"] = dict(zip(names, form.numbers("null"), strict=True))
    subject = names if len(names) > 1 else next(iter(names), "auc")
    return Call(function="sample_size", subject=subject, options=options)


def _more(reporting: Sequence[Field], rows: Sequence[Field] = _ROWS) -> dict[str, Sequence[Field]]:
    return {
        "Which rows, and how they were sampled": rows,
        "What is reported": reporting,
        "Reading the file, and a formula of your own": [*f.READING, f.FORMULA],
    }


_COLUMNS = "Columns"
PAGES = {
    "counts": Page(
        "Four counts",
        "Judge a test from its 2x2 table",
        _counts,
        {"The counts": f.CELLS},
        {"What is reported": [*_REPORTING, f.METHOD, f.SIDE_BY_SIDE]},
        takes_file=False,
    ),
    "evaluate": Page(
        "Evaluate",
        "Judge tests from a file of records",
        _evaluate,
        {_COLUMNS: [*f.TESTS, f.REFERENCE, f.GROUP]},
        _more([*_REPORTING, f.METHOD, f.DETAIL]),
    ),
    "compare-tests": Page(
        "Compare tests",
        "Which test is better, on the same subjects?",
        _compare_tests,
        {_COLUMNS: [*f.TESTS, f.REFERENCE, f.GROUP], "Is the first no worse?": _MARGINS},
        _more(_REPORTING),
    ),
    "compare-groups": Page(
        "Compare groups",
        "In whom does the test work?",
        _compare_groups,
        {_COLUMNS: [f.TESTS[0], f.REFERENCE, f.GROUP]},
        _more([*_REPORTING, f.METHOD, *_MARGINS]),
    ),
    "roc": Page(
        "ROC and cut-points",
        "Judge a numeric marker, and choose its cut-point",
        _roc,
        {
            _COLUMNS: [*f.MARKERS, f.REFERENCE, f.GROUP],
            "What do you want to know?": [f.QUESTION],
            "For a cut-point": [*f.CUTPOINTS, f.PREVALENCE],
            "For a comparison": [f.MARGIN],
            "For bands": [f.BREAKS],
        },
        _more([f.LEVEL, f.DESIGN], _MARKER_ROWS),
        takes_measures=False,
    ),
    "sample-size": Page(
        "Sample size",
        "With how many subjects?",
        _sample_size,
        {
            "What will you judge?": f.PLANNED,
            "What do you expect?": f.EXPECTED,
            "What must the study show?": f.AIMS,
        },
        {"More": [f.LEVEL, f.DESIGN, f.CASE_SHARE, f.CORRELATION]},
        takes_file=False,
        takes_measures=False,
    ),
}
