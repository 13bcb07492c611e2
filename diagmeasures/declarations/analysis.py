"""The declaration of an analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from diagmeasures.declarations.option import Option

MAIN = ""  # stands for an analysis's own question, among the names of its follow-ups


@dataclass(frozen=True)
class FormulaShape:
    """What an analysis's formula holds, from which the page makes its lists of columns."""

    example: str
    most_tests: int = 3  # that the page offers lists for; a typed formula may have more
    least_tests: int = 1
    of_markers: bool = False  # whether the tests are numbers, each with a direction
    has_reference: bool = True
    takes_groups: bool = True
    needs_groups: bool = False


@dataclass(frozen=True)
class FollowUp:
    """A further question, which a method of the result answers. Its flag has the method's name."""

    asking: Option  # a flag, or the method's first argument; its label is the question
    options: tuple[Option, ...] = ()
    unpacks: bool = False  # whether `asking` is a dict of the method's keywords
    then: FollowUp | None = None  # a question about this answer in its turn
    # For a method that returns a plain frame: "module:function", which gives it as a result.
    shown_by: str = ""

    @property
    def name(self) -> str:
        return self.asking.name

    @property
    def all_options(self) -> tuple[Option, ...]:
        """Return the options that only asking this question makes meaningful."""
        later = () if self.then is None else (self.then.asking, *self.then.all_options)
        return (*self.options, *later)


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """A question that the library answers, with a command and a page of its own.

    It takes a formula and records; or records alone; or four counts; or the names of measures.
    """

    name: str  # of the command, and in the page's address
    function: str  # its public name in Python
    position: int  # in every list of the analyses
    tab: str
    question: str
    details: str = ""  # more sentences for the command's help
    options: tuple[Option, ...]
    refused: tuple[str, ...] = ()  # options about records that it takes only to say why it cannot
    formula: FormulaShape | None = None
    records: str = ""  # what a row of its records is, if it takes any
    examples: Mapping[str, str] = field(default_factory=dict)  # of records, each with a label
    takes_counts: bool = False
    measures: Option | None = None  # its first argument, if that names measures
    main_question: str = ""  # what the result itself answers, beside any follow-ups
    follow_ups: tuple[FollowUp, ...] = ()
    # For an option of the function that not every answer heeds: the questions that do.
    heeded_by: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def all_options(self) -> dict[str, Option]:
        """Return its own options and those of its follow-ups, by name."""
        options = list(self.options)
        for follow_up in self.follow_ups:
            options += [follow_up.asking, *follow_up.all_options]
        return {option.name: option for option in options}

    def questions_of(self, name: str) -> tuple[str, ...]:
        """Return the questions for which an option matters, or nothing if it matters for all."""
        owners = [
            follow_up.name
            for follow_up in self.follow_ups
            if name in [option.name for option in follow_up.all_options]
        ]
        return self.heeded_by.get(name, tuple(owners))
