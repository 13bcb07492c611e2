"""Whether a column is of titres or of grades, and where each of its words lies on that scale."""

from collections.abc import Sequence

import attrs

from diagmeasures.records import grades
from diagmeasures.records.grades import Step
from diagmeasures.records.recode.value_labels import Value
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE

TITRES, GRADES = "titres", "grades"


@attrs.frozen
class Scale:
    """A column's kind of scale, if any, and the step on it of each of the column's words."""

    kind: str | None = None
    steps: dict[int, Step] = attrs.Factory(dict)  # by the value's position in its column


def kind_of(items: Sequence[Value]) -> str | None:
    """Return TITRES, GRADES or None.

    Among measurements, "trace" or 1/2 is just a word. And beside 1+, a 3 may count bacilli.
    """
    usable = [x for x in items if x.set_aside is None]
    words = [x.name for x in usable if isinstance(x.code, str)]
    numbers = {
        x.name: x.code for x in usable if isinstance(x.code, float) and x.named_state is None
    }
    if any(map(grades.titre, words)):
        return TITRES if all(x >= 0 and x.is_integer() for x in numbers.values()) else None
    is_graded = all(number == 0 or grades.grade(name) for name, number in numbers.items())
    return GRADES if is_graded and any(map(grades.grade, words)) else None


def of(items: Sequence[Value], kind: str | None) -> Scale:
    """Return the scale of that kind, with a step for each word that has a place on it."""
    if kind is None:
        return Scale()
    negatives = {x.key for x in items if x.state == NEGATIVE}
    has_plus = any(x.name and not x.name.strip("+") for x in items)
    # As among labels, a dash beside another negative may mean "not done".
    dash_is_negative = kind == GRADES and (has_plus or len(negatives) == 1)
    steps = {}
    for position, item in enumerate(items):
        if not isinstance(item.code, str) or item.set_aside is not None:
            continue
        if kind == TITRES and (titre := grades.titre(item.name)):
            steps[position] = titre
        elif kind == GRADES and (grade := grades.grade(item.name)):
            steps[position] = Step(grade)
        elif item.usual_state == NEGATIVE and (item.key != "-" or dash_is_negative):
            steps[position] = Step(0.0)
        elif item.usual_state == POSITIVE and kind == GRADES:
            steps[position] = Step(grades.TRACE, ">=")
    return Scale(kind, steps)
