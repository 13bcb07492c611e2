"""The rows that a combination of results loses because only some of its parts are missing."""

import numpy as np

from diagmeasures.core import messages
from diagmeasures.core.messages import Note
from diagmeasures.inference.arrays import Flags, Integers
from diagmeasures.records.formula.terms import Composite, Not, Term, columns_of, nodes
from diagmeasures.records.recode import composite
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE


def lost_rows(
    evaluator: ConditionEvaluator, term: Term, states: Integers
) -> tuple[Flags, list[str]]:
    """Return which rows are missing though some of the term's parts were done, and notes.

    They are not lost at random, since the result of a part that was done decides whether they are.
    """
    node = term.node
    while isinstance(node, Not):
        node = node.operand
    if not isinstance(node, Composite):
        return np.zeros(len(states), dtype=bool), []
    states_if_skipped = evaluator.states(term.node, always_skip=True)
    is_lost: Flags = (states == MISSING) & (states_if_skipped != MISSING)
    subjects = evaluator.tally.sums["subjects"]
    negative = subjects[is_lost & (states_if_skipped == NEGATIVE)].sum()
    positive = subjects[is_lost & (states_if_skipped == POSITIVE)].sum()
    notes = _too_few_parts_notes(evaluator, term.name, node)
    plan = evaluator.plan
    are_unverified = bool(plan.options.verification) and term == plan.formula.reference
    if negative + positive > 0 and not (are_unverified and _is_corrected(evaluator, term, is_lost)):
        notes.append(_bias_note(term.name, negative, positive, are_unverified))
    return is_lost, notes


def _bias_note(name: str, negative: float, positive: float, are_unverified: bool) -> Note:
    if negative and positive:
        lost = f"{negative:,.0f} negative and {positive:,.0f} positive by their other parts"
    elif negative:
        lost = f"only negatives: {negative:,.0f} that the rest would make negative, and no positive"
    else:
        lost = f"only positives: {positive:,.0f} that the rest would make positive, and no negative"
    if are_unverified:
        option = "verification_given"
        remedy = f"To correct for it, name the parts that were done in {messages.option(option)}."
    else:
        option = "formula"
        remedy = (
            "To judge by the parts that were done, use any, all or at_least with skip_missing=True."
        )
    problem = f"In {name}, a missing part removes {lost}. This may bias the estimates."
    return Note(problem, remedy, option=option)


def _is_corrected(evaluator: ConditionEvaluator, term: Term, rows: Flags) -> bool:
    """Return whether verification is taken to depend on every part that these rows had."""
    atoms = evaluator.states_of_atoms(term.node)
    done = [atom for atom, states in atoms if np.any(states[rows] != MISSING)]
    return set(columns_of(*done)) <= set(columns_of(*nodes(evaluator.plan.verification_terms)))


def _too_few_parts_notes(evaluator: ConditionEvaluator, name: str, node: Composite) -> list[str]:
    """Return a note if skipping missing parts leaves some rows fewer than at_least needs."""
    if not node.skip_missing or node.needed is None or node.needed <= 1:
        return []
    done = len(node.parts) - composite.count(evaluator.states_of_parts(node), MISSING)
    count = evaluator.tally.sums["subjects"][(done > 0) & (done < node.needed)].sum()
    if not count:
        return []
    return [
        f"In {name}, fewer than {node.needed} parts were done for {count:,.0f}, which therefore "
        "could not reach that number, and were not set aside."
    ]
