"""The order of a column's levels, and the number that a threshold's level stands for."""

from collections.abc import Collection
from itertools import pairwise

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.core.messages import Note
from diagmeasures.records import grades
from diagmeasures.records.formula.terms import Threshold
from diagmeasures.records.grades import Step
from diagmeasures.records.io.plan import Plan
from diagmeasures.records.recode import scales
from diagmeasures.records.recode.values import Values
from diagmeasures.records.vocabulary import NEGATIVE, Key, as_text, key_of, says_no_result

_LEAST_DILUTION = 8  # 1/2 and 1/4 are likelier fractions than titres


def require_complete_order(values: Values) -> None:
    """Raise DataError if an order that the user stated leaves out a value that is used."""
    if not values.has_stated_order:
        return
    unranked = [
        item
        for item in values.usable
        if item.named_state is None and key_of(item.raw) not in values.ranks
    ]
    if unranked:
        raise DataError(
            f"The order of {quoted(values.name)} leaves out {values.counts_text(unranked)}.",
            f"Add each level to {messages.option('order')}, or name it in "
            f"{messages.option('missing')}.",
            option="order",
            column=values.name,
        )


def require_no_order(plan: Plan, values: Values, arithmetic: str) -> None:
    """Raise OptionError if arithmetic would ignore a stated order that has no other use."""
    has_other_use = values.name in plan.grouped or plan.use_of(values.name).has_threshold
    if values.has_stated_order and not (has_other_use and values.has_numbers):
        raise OptionError(
            f"{arithmetic} needs numbers, and an order does not make numbers of the levels of "
            f"{quoted(values.name)}.",
            "Leave the order out, or compare two columns, as in a > b.",
            option="order",
            column=values.name,
        )


def require_same_codes(columns: list[Values]) -> None:
    """Raise DataError if columns whose codes are compared give one value label different codes."""
    code_of_label: dict[Key, Key] = {}
    for values in columns:
        if values.has_stated_order or labelled_titres(values):
            continue  # its codes are not what is compared
        for item in values.usable:
            if item.is_labelled and code_of_label.setdefault(item.key, item.code) != item.code:
                names = listing(quoted(column.name) for column in columns)
                raise DataError(
                    f"{quoted(item.name)} has different codes in {names}.",
                    f"Give both the same order of labels, with {messages.option('order')}.",
                    option="order",
                    column=values.name,
                )


def labelled_titres(values: Values) -> dict[int, Step]:
    """Return each value's titre by position, if all value labels are titres or negatives."""
    titres = {}
    negatives = {}
    for position, item in enumerate(values.items):
        if item.set_aside is not None:
            continue
        if not item.is_labelled:
            return {}
        if titre := grades.titre(item.name):
            titres[position] = titre
        elif item.usual_state == NEGATIVE:
            negatives[position] = Step(0.0)
        else:
            return {}
    return titres | negatives if titres else {}


def cutoff_of(values: Values, level: float | str) -> float:
    """Return the number for a threshold's level, which is not one of an ordered column's own."""
    cutoff = None if values.has_stated_order else _number_for(values, key_of(level))
    if cutoff is not None:
        return cutoff
    option = "formula"
    if levels := values.column.order or list(values.codes.labels.values()):
        reason = f"its levels are {listing(map(quoted, levels))}"
        remedy = "Name one of them."
    elif values.scale.kind:
        reason = f"it holds {values.counts_text()}"
        remedy = "Name a step of that scale, without < or >."
    else:
        option = "order"
        reason = "it has no order"
        remedy = (
            f"Use a number, state the order with {_order_example(values)}, or list the positive "
            "levels with in (...)."
        )
    raise DataError(
        f"Column {quoted(values.name)} cannot be ranked against {quoted(as_text(level))}: "
        f"{reason}.",
        remedy,
        option=option,
        column=values.name,
    )


def _number_for(values: Values, key: Key) -> float | None:
    """Return the number, code, titre or grade that a level names, or None if it names none."""
    if isinstance(key, float):
        return key
    code = _code_of_label(values, key)
    if code is not None:
        return code
    all_rows = values.all_rows
    if all_rows.scale.kind == scales.GRADES:
        if grade := grades.grade(key):
            return grade
    elif (titre := grades.titre(key)) and not titre.relation:
        return titre.number
    for position, step in all_rows.scale.steps.items():
        if all_rows.items[position].key == key and not step.relation:
            return step.number
    return None


def _code_of_label(values: Values, key: str) -> float | None:
    codes = [key_of(code) for code, label in values.codes.labels.items() if key_of(label) == key]
    if len(codes) != 1 or isinstance(codes[0], str) or says_no_result(key):
        return None
    if _codes_mislead(values):
        problem, remedy = _misleading_codes_text(values)
        raise DataError(problem, remedy, option="order", column=values.name)
    return codes[0]


def _labels_in_code_order(values: Values) -> list[str]:
    labelled = [item for item in values.usable if item.is_labelled]
    labelled.sort(key=lambda item: (isinstance(item.code, str), item.code))
    return [item.name for item in labelled]


def _codes_mislead(values: Values) -> bool:
    """Return whether titres or grades are coded out of order, as by Stata's alphabetical encode."""
    steps = []
    for label in _labels_in_code_order(values):
        titre = grades.titre(label)
        step = titre.number if titre else grades.grade(label)
        if step is not None:
            steps.append(step)
    return any(earlier > later for earlier, later in pairwise(steps))


def _misleading_codes_text(values: Values) -> tuple[str, str]:
    """Return the problem and its remedy."""
    labels = ", ".join(_labels_in_code_order(values))
    return (
        f"The codes of {quoted(values.name)} are not in the order of their labels: {labels}.",
        f"State the order with {_order_example(values)}.",
    )


def _order_example(values: Values) -> str:
    return messages.option("order", {values.name: ["LOW", "HIGH"]})


def notes(values: Values, left_out: Collection[int]) -> list[str]:
    """Return a note on the order in which the levels were taken, where the user stated none."""
    if values.column.order:
        return []
    name = quoted(values.name)
    if values.scale.kind:
        positions = [i for i, x in enumerate(values.items) if not (x.set_aside or i in left_out)]
        if not positions:
            return []
        positions.sort(key=lambda position: _sort_key(values, position))
        texts = ", ".join(dict.fromkeys(values.items[position].text for position in positions))
        return [f"In {name}, ranked as {values.scale.kind}, from the lowest: {texts}."]
    if _codes_mislead(values):
        problem, remedy = _misleading_codes_text(values)
        return [Note(f"Codes were compared. {problem}", remedy, option="order", column=values.name)]
    labels = _labels_in_code_order(values)
    if len(labels) > 1:
        return [f"In {name}, the codes were compared. From the lowest: {', '.join(labels)}."]
    return []


def _sort_key(values: Values, position: int) -> tuple[float, int]:
    """Return a key that puts <20 before 20, and >20 after it."""
    candidates, relation = values.candidates(position)
    return candidates[0], {"<": -1, ">": 1}.get(relation[:1], 0)


def require_same_scale(values: Values, condition: Threshold, ends: Collection[float]) -> None:
    """Raise DataError if a titre is confused with a number, since every row would then pass.

    1/160 is a fraction and "1:160" a titre. ``ends`` has the column's least and greatest numbers.
    """
    cutoff = key_of(condition.value)
    name = quoted(values.name)
    if isinstance(cutoff, str):
        if grades.titre(cutoff) and any(0 < number < 1 for number in ends):
            raise DataError(
                f"Column {name} holds numbers under 1, so it cannot be compared with the titre "
                f"{quoted(cutoff)}, which is a dilution.",
                "If a spreadsheet turned titres into times or fractions, correct them. Otherwise "
                "give a number.",
                option="formula",
                column=values.name,
            )
        return
    if labelled_titres(values) and cutoff > max(ends, default=cutoff):
        raise DataError(
            f"The threshold {cutoff:g} lies above every code of {name}, whose labels are titres.",
            f"Name one of those in quotes: {', '.join(_labels_in_code_order(values))}.",
            option="formula",
            column=values.name,
        )
    if not 0 < cutoff < 1:
        return
    dilution = 1 / cutoff
    cutoff_is_like_titre = condition.is_fraction and dilution >= _LEAST_DILUTION
    are_whole = all(number % 1 == 0 for number in ends)
    values_are_like_titres = are_whole and max(ends, default=0) >= _LEAST_DILUTION
    if (cutoff_is_like_titre and values_are_like_titres) or values.scale.kind == scales.TITRES:
        raise DataError(
            f"The threshold {cutoff:g} is a fraction, and lies under every titre in {name}.",
            f'Write a titre in quotes, "1:{dilution:.0f}", or as its number, {dilution:.0f}.',
            option="formula",
            column=values.name,
        )
