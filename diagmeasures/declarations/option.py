"""The declaration of an option."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum


class Kind(Enum):
    """The type of one of an option's values, with the word that stands for it in a usage line."""

    FLAG = ""
    NUMBER = "X"
    INTEGER = "N"
    TEXT = "TEXT"
    CHOICE = "CHOICE"
    METHOD = "METHOD"  # any method's name; the option's choices are those that the page offers
    MEASURE = "MEASURE"
    COLUMN = "COLUMN"
    CONDITION = "CONDITION"
    LABEL = "LABEL"  # a value of the records that is given a meaning, such as positive
    LEVELS = "LEVELS"  # a column's values, from the lowest
    VALUE = "VALUE"  # of a marker: a number, or the name of a grade


@dataclass(frozen=True)
class Section:
    """A part of the page's form."""

    title: str
    is_folded: bool = False


COLUMNS = Section("Columns")
ROWS = Section("Which rows, and how they were sampled", is_folded=True)
REPORTING = Section("What is reported", is_folded=True)
READING = Section("Reading the file", is_folded=True)


@dataclass(frozen=True)
class Option:
    """An option of an analysis: a keyword in Python, a flag of the command, a field on the page."""

    name: str  # the keyword
    kind: Kind
    label: str  # on the page
    help: str  # a sentence that suits every front end, and so spells no option's name
    default: object = None
    choices: Mapping[str, str] = field(default_factory=dict)  # each value, with its label
    several: bool = False  # whether it takes a list
    by: str = ""  # what the keys are if it takes a dict: "measure", "marker", "column" or "rate"
    needs_key: bool = False  # whether a value usually makes no sense without such a key
    is_required: bool = False
    is_about_study: bool = False  # whether the page takes its value along from tab to tab
    section: Section = REPORTING
    short_flag: str = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def shown_default(self) -> str:
        """Return the default as a user would type it, or nothing if the help must describe it."""
        return "" if self.default is None or self.default is False else str(self.default)
