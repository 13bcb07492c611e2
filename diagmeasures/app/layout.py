"""Each analysis's form: its fields and their sections, arranged from its declaration."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from diagmeasures.analyses import declared
from diagmeasures.declarations import common
from diagmeasures.declarations.analysis import MAIN, Analysis, FormulaShape
from diagmeasures.declarations.option import COLUMNS, READING, REPORTING, Kind, Option, Section
from diagmeasures.frontend import lookup

_ORDINALS = ("", "Second ", "Third ", "Fourth ", "Fifth ", "Sixth ")
_WIDGETS = {
    Kind.FLAG: "flag",
    Kind.CHOICE: "choice",
    Kind.METHOD: "choice",
    Kind.COLUMN: "column",
    Kind.MEASURE: "measure",
}
# What a widget posts besides its own value, by the ending that is added to its name.
_PARTS = {
    "term": ("_relation", "_cut"),
    "marker": ("_relation",),
    "measure": ("_parameters",),
    "keyed": ("_key",),
}
_FURTHER = Section("What do you want to know?")
_OWN_FORMULA = Section("A formula of your own", is_folded=True)
REFERENCE, GROUP, FORMULA, QUESTION = "reference", "group", "formula", "question"


@dataclass(frozen=True)
class Field:
    """An option on a form. Those that only the form has, such as a test's column, are one too."""

    option: Option
    widget: str  # a branch of the macro `field` in parts.html
    questions: tuple[str, ...] = ()  # it is shown only with these questions, if there are any

    @classmethod
    def of(cls, option: Option, questions: tuple[str, ...] = ()) -> Field:
        if option.kind is Kind.MEASURE and option.several:
            return cls(option, "ticks", questions)
        if option.needs_key and (option.choices or option.by == "measure"):
            return cls(option, "keyed", questions)
        return cls(option, _WIDGETS.get(option.kind, "text"), questions)

    @property
    def name(self) -> str:
        return self.option.name

    @property
    def keys(self) -> list[str]:
        """Return the names under which it is posted."""
        return [self.name + ending for ending in ("", *_PARTS.get(self.widget, ()))]

    @property
    def choices(self) -> dict[str, str]:
        """Return a list's entries. The first is the default, which is posted as nothing."""
        others = dict(self.option.choices)
        usual = others.pop(self.option.shown_default, None)
        return {"": usual or "(as usual)", **others}

    @property
    def hint(self) -> str:
        sentences = [self.option.help]
        if self.widget in ("text", "column") and self.option.shown_default:
            sentences.append(f"It is {self.option.shown_default} unless you say.")
        if self.option.kind is Kind.LEVELS:
            sentences.append("Write it as grade=low,middle,high.")
        elif self.widget == "text" and self.option.needs_key:
            sentences.append(f"Write each as {self.option.by}=value.")
        return " ".join(sentences).strip()


@dataclass(frozen=True)
class Page:
    analysis: Analysis

    @property
    def takes_file(self) -> bool:
        return bool(self.analysis.records)

    @cached_property
    def tests(self) -> list[Field]:
        """Return the lists of the columns that hold the tests or markers."""
        if (shape := self.analysis.formula) is None:
            return []
        noun, widget = ("marker", "marker") if shape.of_markers else ("test", "term")
        return [
            _column(f"test{i + 1}" if i else "test", f"{ordinal}{noun}".capitalize(), widget)
            for i, ordinal in enumerate(_ORDINALS[: shape.most_tests])
        ]

    @cached_property
    def subjects(self) -> list[Field]:
        """Return the lists of the measures that the analysis is about."""
        if (first := self.analysis.measures) is None:
            return []
        first = replace(first, several=False, help="")
        second = replace(first, name=f"{first.name}2", label="And at the same time", choices={})
        return [Field.of(first), Field.of(second)]

    @cached_property
    def other_uses(self) -> dict[str, Analysis]:
        """Return the other analyses that take this page's four counts, by their box's name."""
        if self.takes_file or not self.analysis.takes_counts:
            return {}
        others = [x for x in declared().values() if x.takes_counts and x is not self.analysis]
        return {other.function: other for other in others}

    @cached_property
    def options(self) -> list[Field]:
        """Return the fields whose values are passed on as options."""
        analysis = self.analysis
        flags = {x.name for x in analysis.follow_ups if x.asking.kind is Kind.FLAG}
        # These have places of their own: beside the file, a marker, or the columns' values.
        elsewhere = {"sheet", *flags}
        if analysis.formula is not None and analysis.formula.of_markers:
            elsewhere.add(common.DIRECTION.name)
        return [
            self._field(option)
            for name, option in analysis.all_options.items()
            if name not in elsewhere and option.kind is not Kind.LABEL
        ]

    def _field(self, option: Option) -> Field:
        analysis = self.analysis
        questions = analysis.questions_of(option.name)
        if option.name in [follow_up.name for follow_up in analysis.follow_ups]:
            label = "Range" if option.by else "The measure to be best at"
            return Field.of(replace(option, label=label, section=_FURTHER), (option.name,))
        if option not in analysis.options:
            option = replace(option, section=_FURTHER)
        return Field.of(option, questions)

    @cached_property
    def fields(self) -> list[Field]:
        analysis = self.analysis
        fields = [*self.tests, *self.subjects]
        if analysis.formula is not None:
            fields += _formula_fields(analysis.formula)
        elif analysis.takes_counts:
            fields += map(Field.of, common.CELLS)
        if analysis.follow_ups:
            questions = {MAIN: analysis.main_question}
            questions |= {x.name: x.asking.label for x in analysis.follow_ups}
            asking = Option(
                QUESTION, Kind.CHOICE, "Question", "", choices=questions, section=_FURTHER
            )
            fields.append(Field.of(asking))
        boxes = [
            Field.of(
                Option(name, Kind.FLAG, f"Ask instead: {other.question}", "", section=REPORTING)
            )
            for name, other in self.other_uses.items()
        ]
        return [*fields, *self.options, *boxes]

    def field_of(self, keyword: str) -> Field | None:
        """Return the field that supplies a Python keyword, if this form has one."""
        fields = {field.name: field for field in self.fields}
        if keyword in fields:
            return fields[keyword]
        option = lookup.option(keyword, self.analysis)
        return None if option is None else fields.get(option.name)

    def sections(self, filled: Collection[str], is_folded: bool) -> dict[str, list[Field]]:
        """Return the open or the folded sections. The boxes for measures stand apart from both.

        An option that the analysis refuses is shown only if another tab has `filled` it in, so that
        a study's design is never dropped in silence.
        """
        hidden = set(self.analysis.refused).difference(filled)
        sections: dict[str, list[Field]] = {}
        for field in sorted(self.fields, key=lambda x: x.option.section == _OWN_FORMULA):
            is_shown = field.widget != "ticks" and field.name not in hidden
            if is_shown and field.option.section.is_folded == is_folded:
                sections.setdefault(field.option.section.title, []).append(field)
        return sections

    @property
    def ticks(self) -> Field | None:
        return next((field for field in self.fields if field.widget == "ticks"), None)

    @property
    def reading(self) -> Sequence[Field]:
        return [field for field in self.options if field.option.section == READING]

    @property
    def keys(self) -> set[str]:
        """Return the names under which its values are posted."""
        return {"data", "sheet", *(key for field in self.fields for key in field.keys)}


def _column(name: str, label: str, widget: str, help: str = "") -> Field:
    return Field(
        Option(name, Kind.COLUMN, label, help, is_about_study=True, section=COLUMNS), widget
    )


def _formula_fields(shape: FormulaShape) -> list[Field]:
    fields = []
    if shape.has_reference:
        fields.append(_column(REFERENCE, "Reference standard", "term"))
    if shape.takes_groups:
        fields.append(_column(GROUP, "Groups", "column", "Such as the site."))
    help = f"In place of the columns above, such as {shape.example}"
    typed = Option(FORMULA, Kind.TEXT, "Formula", help, is_about_study=True, section=_OWN_FORMULA)
    return [*fields, Field.of(typed)]


PAGES = {name: Page(analysis) for name, analysis in declared().items()}
