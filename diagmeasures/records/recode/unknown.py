"""One refusal for all the labels, in all the columns, that nothing gives a meaning."""

import json
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs

from diagmeasures.core.errors import DataError
from diagmeasures.records.vocabulary import key_of

PLACEHOLDER = "LABEL"  # stands where a real label would be our guess at the positive class
MOST_ASKED = 30  # labels of one column


@attrs.frozen
class Question:
    column: str
    labels: tuple[str, ...]  # the unknown ones, as an option would name them
    problem: str
    answers: tuple[tuple[str, str], ...]  # options and labels that would settle it
    alone: str | None = None  # the whole refusal, if nothing else needs asking


class UnknownLabels(DataError):
    questions: Sequence[Question] = ()

    @property
    def labels(self) -> dict[str, list[str]]:
        """The unknown labels, by column."""
        return {question.column: list(question.labels) for question in self.questions}


def refusal(*questions: Question) -> UnknownLabels:
    first, *others = questions = tuple({x.column: x for x in questions}.values())
    lines = [question.problem for question in questions]
    error = UnknownLabels(
        first.alone if first.alone and not others else "\n".join([*lines, *_remedy(questions)])
    )
    error.questions = questions
    return error


@attrs.frozen
class Asking:
    """Keeps each refusal of labels until every column has been looked at."""

    questions: list[Question] = attrs.Factory(list)

    @contextmanager
    def later(self) -> Iterator[None]:
        try:
            yield
        except UnknownLabels as error:
            self.questions.extend(error.questions)

    def now(self) -> None:
        if self.questions:
            raise refusal(*self.questions)


def _remedy(questions: Sequence[Question]) -> list[str]:
    chosen: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for question in questions:
        for option, label in question.answers:
            chosen[option][question.column].append(label)
    flags = [
        f"--{option} {shlex.quote(f'{column}={text}')}"
        for option, columns in chosen.items()
        for column, labels in columns.items()
        for text in _as_lists(labels)
    ]
    keywords = [f"{option}={json.dumps(x, ensure_ascii=False)}" for option, x in chosen.items()]
    has_blanks = any(x == PLACEHOLDER for question in questions for _, x in question.answers)
    return [
        "Correct the data, or add this to the command. First move each label to --positive, "
        "--negative, --equivocal or --missing, as it means"
        f"{f', and put labels in place of {PLACEHOLDER}' * has_blanks}:",
        f"    {' '.join(flags)}",
        f"In Python: {', '.join(keywords)}",
    ]


def _as_lists(labels: list[str]) -> list[str]:
    """With commas between them, unless that could be read in another way."""
    is_plain = all("," not in label and isinstance(key_of(label), str) for label in labels)
    return [",".join(labels)] if is_plain else labels
