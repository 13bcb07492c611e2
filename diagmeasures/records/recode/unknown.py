"""One error that asks about all the unknown labels, in all the columns, at once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, listing
from diagmeasures.records.options import LABEL_OPTIONS

PLACEHOLDER = "LABEL"  # stands where a real label would be our guess at the positive class
MAX_LABELS_ASKED = 30  # of one column


@attrs.frozen
class Question:
    """The labels of one column that have no meaning, and how the user could give them one."""

    column: str
    labels: tuple[str, ...]  # the unknown ones, as an option would name them
    problem: str
    answers: tuple[tuple[str, str], ...]  # pairs of option and label that would settle it
    short_remedy: str | None = None  # used if no other column needs asking about


class UnknownLabels(DataError):
    """Some columns hold labels that neither the vocabulary nor the options explain."""

    questions: Sequence[Question] = ()

    @property
    def labels(self) -> dict[str, list[str]]:
        """The unknown labels, by column."""
        return {question.column: list(question.labels) for question in self.questions}


def unknown_labels_error(*questions: Question) -> UnknownLabels:
    """Return one error for these questions, with a line for each column and then the remedy."""
    questions = tuple({question.column: question for question in questions}.values())
    first = questions[0]
    problem = "\n".join(question.problem for question in questions)
    if len(questions) == 1 and first.short_remedy:
        remedy = first.short_remedy
    else:
        remedy = _remedy_to_paste(questions)
    option = next((name for name, _ in first.answers if name in LABEL_OPTIONS), "positive")
    error = UnknownLabels(problem, remedy, option=option, column=first.column)
    if len(questions) > 1:  # the remedy is for all the lines, so it starts its own
        error.args = (f"{problem}\n{remedy}",)
    error.questions = questions
    return error


def label_options_text() -> str:
    """Return the options that give a label its class, as "positive, negative, ... or missing"."""
    return listing(map(messages.option, LABEL_OPTIONS), joiner="or")


@attrs.frozen
class PendingQuestions:
    """Holds back each column's UnknownLabels error until every column has been looked at."""

    questions: list[Question] = attrs.Factory(list)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the questions of an UnknownLabels error in this block, and go on after it."""
        try:
            yield
        except UnknownLabels as error:
            self.questions.extend(error.questions)

    def raise_if_any(self) -> None:
        if self.questions:
            raise unknown_labels_error(*self.questions)


def _remedy_to_paste(questions: Sequence[Question]) -> str:
    """Return a remedy whose last line is options that would settle every question."""
    options: dict[str, dict[str, list[str]]] = {}
    has_placeholder = False
    for question in questions:
        for option, label in question.answers:
            labels_by_column = options.setdefault(option, {})
            labels_by_column.setdefault(question.column, []).append(label)
            has_placeholder |= label == PLACEHOLDER
    advice = f"First move each label to {label_options_text()}, as it means"
    if has_placeholder:
        advice += f", and put labels in place of {PLACEHOLDER}"
    return f"Correct the data, or add what follows. {advice}:\n    {messages.options(options)}"
