"""The order of a column's levels, and the number that a threshold's level stands for."""

from collections.abc import Collection
from itertools import pairwise

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.records import grades
from diagmeasures.records.formula.terms import Threshold
from diagmeasures.records.grades import Step
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode import scales
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import NEGATIVE, Key, as_text, key_of, says_no_result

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


def require_no_order(plan: Plan, values: Values, arithmetic: str) -> None:
    """Unless the order has another use, it would be ignored."""
    has_use = values.name in plan.grouped or plan.has_threshold(values.name)
    if values.has_stated_order and not (has_use and values.has_numbers):
        raise OptionError(
            f"{arithmetic} needs numbers, and an order does not make numbers of the levels of "
            f"{quoted(values.name)}. Leave the order out, or compare two columns, as in a > b."
        )


def require_same_codes(columns: list[Values]) -> None:
    """Two codes can be compared only if a label has the same one in both columns."""
    codes: dict[Key, Key] = {}
    for values in columns:
        compares_codes = not (values.has_stated_order or labelled_titres(values))
        for item in values.items if compares_codes else ():
            is_level = item.is_labelled and item.set_aside is None
            if is_level and codes.setdefault(item.key, item.code) != item.code:
                raise DataError(
                    f"{quoted(item.name)} has different codes in "
                    f"{listing(quoted(x.name) for x in columns)}. Give both the same order of "
                    "labels (--order)."
                )


def labelled_titres(values: Values) -> dict[int, Step]:
    """By position, where each code's label is a titre or a negative; otherwise nothing."""
    live = {i: x for i, x in enumerate(values.items) if x.set_aside is None}
    titres = {
        i: x for i, item in live.items() if item.is_labelled and (x := grades.titre(item.name))
    }
    negatives = {i: Step(0.0) for i, x in live.items() if x.is_labelled and x.usual == NEGATIVE}
    return titres | negatives if titres and len(titres) + len(negatives) == len(live) else {}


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


def notes(values: Values, left_out: Collection[int]) -> list[str]:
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
    if len(labels := _by_code(values)) > 1:
        rising = ", ".join(labels)
        return [f"In {quoted(values.name)}, the codes were compared. From the lowest: {rising}."]
    return []


def _place(numbers: list[float], relation: str) -> tuple[float, int]:
    return numbers[0], {"<": -1, ">": 1}.get(relation[:1], 0)


def require_same_scale(values: Values, condition: Threshold, ends: Collection[float]) -> None:
    """1/160 is a fraction and "1:160" a titre. If they are confused, every row passes."""
    cut, name = key_of(condition.value), quoted(values.name)
    if isinstance(cut, float) and labelled_titres(values) and cut > max(ends, default=cut):
        raise DataError(
            f"The threshold {cut:g} lies above every code of {name}, whose labels are titres. "
            f"Name one of those in quotes: {', '.join(_by_code(values))}."
        )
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
