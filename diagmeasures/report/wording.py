"""How a measure is named, and how its values are printed and drawn."""

from collections.abc import Iterable

from diagmeasures.core.errors import listing
from diagmeasures.core.facts import is_ratio, settings_of
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.report import numbers


def shown_as(measure: BaseMeasure) -> numbers.Format:
    return numbers.percent if measure.percent else numbers.number


def difference_shown_as(measure: BaseMeasure) -> numbers.Format:
    return numbers.points if measure.percent else numbers.number


def scale_of(measure: BaseMeasure) -> str:
    """Return the scale of the measure's axis in a forest plot."""
    if is_ratio(measure):
        return "log"
    return "percent" if measure.percent else "linear"


def label_of(measure: BaseMeasure) -> str:
    """Return the measure's label, with the values of any parameters."""
    parameters = settings_of(measure)
    return f"{measure.label} ({parameters})" if parameters else measure.label


def in_prose(measure: BaseMeasure) -> str:
    """Return the label for mid-sentence. Its capital stays unless it is surely no person's name."""
    label = label_of(measure)
    is_its_name = measure.label.lower() == measure.name.replace("_", " ")
    is_ordinary = is_its_name and measure.label[1:].islower()
    if is_ordinary or label.startswith(("Positive ", "Negative ")):
        return label[0].lower() + label[1:]
    return label


def by_method(methods: Iterable[tuple[str, BaseMeasure]]) -> str:
    """Return "this for a and b; that for c", from each method in words and its measure."""
    labels_by_method: dict[str, list[str]] = {}
    for method, measure in methods:
        if method:
            labels_by_method.setdefault(method, []).append(in_prose(measure))
    phrases = [
        f"{method} for {listing(dict.fromkeys(labels), most=99)}"
        for method, labels in labels_by_method.items()
    ]
    return "; ".join(phrases) or "no method"


def sidedness(alternative: str) -> str:
    """Return "two-sided", or "one-sided" with its side."""
    return alternative if alternative == "two-sided" else f"one-sided ({alternative})"
