"""One request to a form: from what was typed to everything that the page shows."""

from __future__ import annotations

import re
import tempfile
from functools import cached_property
from pathlib import Path

import attrs
import pandas as pd
from markupsafe import Markup

import diagmeasures as dm
from diagmeasures.app import fields
from diagmeasures.app.call import Call
from diagmeasures.app.form import FieldError, Form, blamed, blank_field, counted_values
from diagmeasures.app.pages import Page, Request
from diagmeasures.app.store import Records
from diagmeasures.records.recode.unknown import UnknownLabels
from diagmeasures.records.vocabulary import MISSING, as_text, key_of, meaning_of
from diagmeasures.report.result import Result

_ANALYSED = ("test", "test2", "test3", "reference")
_MOST_ASSAYS = 200


@attrs.frozen
class Answer:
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
        """Of each column that a formula may name: the file's, and then those of its assays."""
        if self.frame is None:
            return {}
        found = {str(name): column for name, column in self.frame.items()}
        names, results = (found.get(self.form.text(x)) for x in ("names_from", "values_from"))
        if names is not None and results is not None and names.nunique() <= _MOST_ASSAYS:
            for name, own in results.groupby(names.to_numpy()):
                found.setdefault(as_text(name).strip(), own)
        return found

    @cached_property
    def analysed(self) -> list[str]:
        """The columns whose values may need a meaning."""
        formula = re.sub(r"\|[^()]*$", "", self.form.text("formula"))  # without its groups
        typed = f"{formula} {self.form.text('subset')}"
        named = [x for x in self.cells if re.search(rf"(?<!\w){re.escape(x)}(?!\w)", typed)]
        chosen = [x for x in map(self.form.text, _ANALYSED) if x in self.cells]
        return list(dict.fromkeys([*chosen, *named]))

    def values(self, column: str) -> list[tuple[str, int]]:
        return counted_values(self.cells[column])

    def blanks(self, column: str) -> int:
        """How many there are, in a column for which the page can say what they mean."""
        terms = [self.form.text(x.name) for x in self.page.fields if x.kind == "term"]
        # Once rows are joined, a blank may be an assay that a subject never had.
        if column not in terms or self.form.text("subject"):
            return 0
        return int(self.cells[column].isna().sum())

    def _check_blanks(self) -> None:
        """A formula cannot tell a blank from another missing value."""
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
        """The columns, once it is clear which sheet holds them."""
        if self.records is None or (self.records.sheets and not self.form.text("sheet")):
            return
        try:
            self.frame = self.records.frame(self._reading())
        except (FieldError, dm.DiagMeasuresError) as error:
            self._refuse(error, "file")

    def run(self) -> None:
        if self.page.takes_file and self.frame is None:
            if not self.errors:
                field = "file" if self.records is None else "sheet"
                self.errors[field] = f"Choose a {field} first."
            return
        try:
            self._check_blanks()
            call = self.page.build(Request(self.form, self.records, self.analysed, self._reading()))
            result = call.run()
            self.answer = Answer(call, result, _inside(saved(result, self.folder, "html")))
        except (FieldError, dm.DiagMeasuresError) as error:
            self._refuse(error, "")

    def _reading(self) -> dict[str, object]:
        if self.records is None:
            return {}
        sheet = {"sheet": self.form.text("sheet")} if self.records.sheets else {}
        found = {**sheet, **self.form.options(fields.READING)}
        if found and self.records.path is None:
            raise FieldError(next(iter(found)), "This applies to a file, not to an example.")
        return found

    def _refuse(self, error: Exception, otherwise: str) -> None:
        message = str(error) if self.records is None else self.records.worded(str(error))
        if isinstance(error, FieldError):
            field = error.field
        elif isinstance(error, UnknownLabels):  # its remedy is in flags; here it is the lists
            field, message = "labels", "\n".join(x.problem for x in error.questions)
        elif (
            any(f"--{x}" in message for x in ("positive", "negative", "missing")) and self.analysed
        ):
            field = "labels"
        elif (subset := self.form.text("subset").strip()) and subset in message:
            field = "subset"
        elif isinstance(error, dm.FormulaError) and self.form.text("formula").strip():
            field = "formula"
        else:
            shown = (
                fields.READING if self.page.takes_file and self.frame is None else self.page.fields
            )
            field = blamed(message, shown, self.form) or otherwise
        self.errors[field] = message


def saved(result: Result, folder: Path, ending: str, kind: str | None = None) -> bytes:
    """The very file that `save` writes."""
    with tempfile.TemporaryDirectory(dir=folder) as own:
        result.save(path := Path(own) / f"result.{ending}", kind=kind)
        return path.read_bytes()


def _inside(report: bytes) -> Markup:
    """A report's body, with its headings one level down. It has escaped its own text."""
    body = report.decode().partition("<body>")[2].rpartition("</body>")[0]
    body = re.sub(r"<(/?)h(\d)>", lambda tag: f"<{tag[1]}h{int(tag[2]) + 1}>", body)
    return Markup(body.replace('<div class="grid">', '<div class="grid" tabindex="0">'))
