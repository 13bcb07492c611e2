"""One request to a form: from what was typed to everything that the page shows."""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import attrs
import pandas as pd
from markupsafe import Markup

import diagmeasures as dm
from diagmeasures.app import calls
from diagmeasures.app.form import MEANINGS, FieldError, Form, blank_field, counted_values
from diagmeasures.app.layout import FORMULA, Page
from diagmeasures.app.spelling import PageSpelling
from diagmeasures.app.store import Records
from diagmeasures.core import messages
from diagmeasures.frontend.call import Call
from diagmeasures.records.formula.parsing import parse
from diagmeasures.records.formula.terms import Term, columns_of, nodes
from diagmeasures.records.options import Options
from diagmeasures.records.recode.unknown import UnknownLabels
from diagmeasures.records.vocabulary import MISSING, as_text, fold, key_of, meaning_of
from diagmeasures.report.result import Result

_MOST_ASSAYS = 200


@attrs.frozen
class Answer:
    page: Page
    call: Call
    result: Result
    report: Markup


@attrs.define(slots=False)
class Screen:
    page: Page
    form: Form
    records: Records | None
    folder: Path
    frame: pd.DataFrame | None = None
    errors: dict[str, str] = attrs.Factory(dict)  # by field; "" is the form as a whole
    answer: Answer | None = None

    @cached_property
    def cells(self) -> dict[str, pd.Series]:
        """Return each column that a formula may name: the file's, and then those of its assays."""
        if self.frame is None:
            return {}
        cells = {str(name): column for name, column in self.frame.items()}
        names = cells.get(self.form.text("names_from"))
        results = cells.get(self.form.text("values_from"))
        if names is not None and results is not None and names.nunique() <= _MOST_ASSAYS:
            for name, of_assay in results.groupby(names.to_numpy()):
                cells.setdefault(as_text(name).strip(), of_assay)
        return cells

    @cached_property
    def analysed(self) -> list[str]:
        """Return the columns whose values may need a meaning."""
        lists = [field for field in self.page.fields if field.widget in ("term", "marker")]
        chosen = [self.form.text(field.name) for field in lists]
        typed = set(map(fold, columns_of(*nodes(self._typed_terms()))))
        named = [column for column in self.cells if fold(column) in typed]
        return [column for column in dict.fromkeys([*chosen, *named]) if column in self.cells]

    def _typed_terms(self) -> list[Term]:
        """Return the terms of a typed formula, but for its groups, and that of the subset."""
        terms: list[Term | None] = []
        shape = self.page.analysis.formula
        # A fault in either is told when the analysis is run.
        with suppress(dm.DiagMeasuresError):
            if shape is not None and (text := self.form.text(FORMULA).strip()):
                formula = parse(text, has_reference=shape.has_reference)
                terms += [*formula.tests, formula.reference]
        with suppress(dm.DiagMeasuresError):
            terms.append(Options(subset=self.form.text("subset").strip() or None).subset_term)
        return [term for term in terms if term is not None]

    def values(self, column: str) -> list[tuple[str, int]]:
        return counted_values(self.cells[column])

    def blanks(self, column: str) -> int:
        """Return the number of blanks, in a column for which the page can say what they mean."""
        terms = [self.form.text(x.name) for x in self.page.fields if x.widget == "term"]
        # Once rows are joined, a blank may be an assay that a subject never had.
        if column not in terms or self.form.text("subject"):
            return 0
        return int(self.cells[column].isna().sum())

    def _check_blanks(self) -> None:
        """Refuse to count blanks as negative where they cannot be told from missing values."""
        for column in self.analysed:
            if self.form.text(blank_field(column)) != "negative":
                continue
            usual = [meaning_of(key_of(value)) for value, _ in self.values(column)]
            if MISSING in usual or "missing" in self.form.labels([column]):
                reason = "while other values there are missing"
            elif not self.blanks(column):
                reason = "in this analysis, though you said so before"
            else:
                continue
            raise FieldError(
                "labels",
                f"Blanks in {column} cannot be negative {reason}. Fill them in the file, with a "
                "word such as negative, and drop it here again.",
            )

    def read(self) -> None:
        """Read the columns, once it is clear which sheet holds them."""
        if self.records is None or (self.records.sheets and not self.form.text("sheet")):
            return
        try:
            with messages.spelling(PageSpelling(self.page)):
                self.frame = self.records.frame(self._reading(self.records))
        except dm.DiagMeasuresError as error:
            is_shown = error.option in ["sheet", *(field.name for field in self.page.reading)]
            self.errors[error.option if error.option and is_shown else "file"] = self._worded(error)

    def _reading(self, records: Records) -> dict[str, object]:
        options = calls.values_of(self.page.reading, self.form)
        if records.sheets:
            options["sheet"] = self.form.text("sheet")
        if options and records.path is None:
            raise FieldError(next(iter(options)), "This applies to a file, not to an example.")
        return options

    def run(self) -> None:
        if self.page.takes_file and self.frame is None:
            if not self.errors:
                field = "file" if self.records is None else "sheet"
                self.errors[field] = f"Choose a {field} first."
            return
        source = None if self.records is None else self.records.source
        try:
            with messages.spelling(PageSpelling(self.page)):
                self._check_blanks()
                call = calls.call_of(self.page, self.form, source, self.analysed)
                result = call.run()
            report = _inside(saved(self.page, result, self.folder, "html"))
            self.answer = Answer(self.page, call, result, report)
        except dm.DiagMeasuresError as error:
            self.errors[self._field_of(error)] = self._worded(error)

    def _worded(self, error: dm.DiagMeasuresError) -> str:
        text = str(error)
        if isinstance(error, UnknownLabels):  # the lists below the message are its remedy
            text = "\n".join(question.problem for question in error.questions)
        return text if self.records is None else self.records.without_folder(text)

    def _field_of(self, error: dm.DiagMeasuresError) -> str:
        """Return the field beside which an error belongs, or nothing for the form as a whole."""
        if isinstance(error, FieldError):
            return error.field
        if error.option in MEANINGS and self.analysed:
            return "labels"
        field = self.page.field_of(error.option or "")
        if field and (field.name != FORMULA or self.form.text(FORMULA).strip()):
            return field.name
        if error.option in ("measure", "measures") and self.page.subjects:
            return self.page.subjects[0].name
        names = [field.name for field in self.page.fields]
        holders = [name for name in names if error.column and self.form.text(name) == error.column]
        return holders[0] if holders else ""


def saved(page: Page, result: Result, folder: Path, ending: str, kind: str | None = None) -> bytes:
    """Return the very file that `save` writes."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch, messages.spelling(PageSpelling(page)):
        path = Path(scratch) / f"result.{ending}"
        result.save(path, kind=kind)
        return path.read_bytes()


def _inside(report: bytes) -> Markup:
    """Return a report's body, with its headings one level down. It has escaped its own text."""
    body = report.decode().partition("<body>")[2].rpartition("</body>")[0]
    body = re.sub(r"<(/?)h(\d)>", lambda tag: f"<{tag[1]}h{int(tag[2]) + 1}>", body)
    return Markup(body.replace('<div class="grid">', '<div class="grid" tabindex="0">'))
