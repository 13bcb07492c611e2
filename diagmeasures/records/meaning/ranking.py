"""The order of a column's levels, and the number that a threshold's level stands for."""

from collections.abc import Collection
from itertools import pairwise

from diagmeasures.core.errors import DataError, listing, quoted
from diagmeasures.records import grades
from diagmeasures.records.formula.terms import Threshold
from diagmeasures.records.meaning import scales
from diagmeasures.records.meaning.values import Values
from diagmeasures.records.vocabulary import as_text, key_of, says_no_result

_LEAST_DILUTION = 8  # 1/2 and 1/4 are likelier fractions than titres


def _order_hint(values: Values) -> str:
    return f"order={{{values.name!r}: [...]}} (--order)"


def require_stated(values: Values) -> None:
    """An order that the user gave must place every value that is used."""
    unplaced = [x for x in values.items if x.named is None and x.set_aside is None]
    unplaced = [x for x in unplaced if key_of(x.raw) not in values.ranks]
    if values.has_stated_order and unplaced:
        raise DataError(
            f"The order of {quoted(values.name)} leaves out {values.census(unplaced)}. Add each "
            "level to order (--order), or name it in missing (--missing)."
        )


def cut_of(values: Values, level: float | str) -> float:
    """For a level that is not one of an ordered column's own."""
    key = key_of(level)
    if not values.has_stated_order:
        if isinstance(key, float):
            return key
        if (code := _code_of(values, key)) is not None:
            return code
        kind = values.all_rows.scale.kind
        if kind != scales.GRADES and (titre := grades.titre(key)) and not titre.relation:
            return titre.number
        if kind == scales.GRADES and (grade := grades.grade(key)):
            return grade
        if kind is not None and (steps := _steps_named(values.all_rows, key)):
            return steps[0]
    levels = values.column.order or list(values.codes.labels.values())
    problem = f"its levels are {listing(map(quoted, levels))}" if levels else "it has no order"
    remedy = (
        "Name one of them."
        if levels
        else f"Use a number, state the order with {_order_hint(values)}, or list the "
        "positive levels with in (...)."
    )
    if not levels and values.scale.kind:
        problem, remedy = (
            f"it holds {values.census()}",
            "Name a step of that scale, without < or >.",
        )
    raise DataError(
        f"Column {quoted(values.name)} cannot be ranked against {quoted(as_text(level))}: "
        f"{problem}. {remedy}"
    )


def _steps_named(values: Values, key: str) -> list[float]:
    steps = values.scale.steps.items()
    return [x.number for i, x in steps if values.items[i].key == key and not x.relation]


def _code_of(values: Values, key: str) -> float | None:
    codes = [key_of(code) for code, x in values.codes.labels.items() if key_of(x) == key]
    if len(codes) != 1 or isinstance(codes[0], str) or says_no_result(key):
        return None
    if _codes_mislead(values):
        raise DataError(_against_nature(values))
    return codes[0]


def _by_code(values: Values) -> list[str]:
    labelled = [x for x in values.items if x.is_labelled and x.set_aside is None]
    return [x.name for x in sorted(labelled, key=lambda x: (str(type(x.code)), x.code))]


def _natural(labels: list[str]) -> list[float]:
    steps = ((x.number if (x := grades.titre(label)) else grades.grade(label)) for label in labels)
    return [step for step in steps if step is not None]


def _codes_mislead(values: Values) -> bool:
    """As Stata's encode leaves titres: in the order of the alphabet."""
    return any(a > b for a, b in pairwise(_natural(_by_code(values))))


def _against_nature(values: Values) -> str:
    return (
        f"The codes of {quoted(values.name)} are not in the order of their labels: "
        f"{', '.join(_by_code(values))}. State the order with {_order_hint(values)}."
    )


def notes(values: Values, left_out: Collection[int], by_label: bool = False) -> list[str]:
    """Say in which order the levels were taken, where the user did not."""
    if values.column.order:
        return []
    if values.scale.kind:
        used = [i for i, x in enumerate(values.items) if not (x.set_aside or i in left_out)]
        ranked = sorted(used, key=lambda i: _place(*values.number(i)))
        texts = ", ".join(dict.fromkeys(values.items[i].text for i in ranked))
        return [
            f"In {quoted(values.name)}, ranked as {values.scale.kind}, from the lowest: {texts}."
        ] * bool(used)
    if _codes_mislead(values):
        return [f"Codes were compared. {_against_nature(values)}"]
    if by_label or _natural(_by_code(values)):
        labels = ", ".join(_by_code(values))
        return [
            f"In {quoted(values.name)}, the codes were compared. From the lowest: {labels}."
        ] * bool(labels)
    return []


def _place(numbers: list[float], relation: str) -> tuple[float, int]:
    return numbers[0], {"<": -1, ">": 1}.get(relation[:1], 0)


def require_same_scale(values: Values, condition: Threshold, ends: Collection[float]) -> None:
    """1/160 is a fraction and "1:160" a titre. If they are confused, every row passes."""
    cut, name = key_of(condition.value), quoted(values.name)
    if isinstance(cut, str):
        if grades.titre(cut) and any(0 < number < 1 for number in ends):
            raise DataError(
                f"Column {name} holds numbers under 1, so it cannot be compared with the titre "
                f"{quoted(cut)}, which is a dilution. If a spreadsheet turned titres into times or "
                "fractions, correct them. Otherwise give a number."
            )
    elif 0 < cut < 1:
        looks_like_titres = condition.is_fraction and 1 / cut >= _LEAST_DILUTION and bool(ends)
        looks_like_titres &= (
            all(x % 1 == 0 for x in ends) and max(ends, default=0) >= _LEAST_DILUTION
        )
        if looks_like_titres or values.scale.kind == scales.TITRES:
            raise DataError(
                f"The threshold {cut:g} is a fraction, and lies under every titre in {name}. "
                f'Write a titre in quotes, "1:{1 / cut:.0f}", or as its number, {1 / cut:.0f}.'
            )
