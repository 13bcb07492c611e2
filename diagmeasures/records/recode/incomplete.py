"""The rows that a combination loses because only some of its parts are missing."""

import numpy as np

from diagmeasures.inference.arrays import Flags, Integers
from diagmeasures.records.formula.terms import Composite, Node, Not, Term, columns_of, nodes
from diagmeasures.records.recode import composite
from diagmeasures.records.recode.evaluator import ConditionEvaluator
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE


def lost(evaluator: ConditionEvaluator, term: Term, states: Integers) -> tuple[Flags, list[str]]:
    """Those rows, and notes. They are not lost at random: a part that was done decides it."""
    node = term.node
    while isinstance(node, Not):
        node = node.operand
    if not isinstance(node, Composite) or not node.parts:
        return np.zeros(len(states), dtype=bool), []
    if_skipped = evaluator.states(term.node, always_skip=True)
    rows: Flags = (states == MISSING) & (if_skipped != MISSING)
    subjects = evaluator.tally.sums["subjects"]
    negative, positive = (subjects[rows & (if_skipped == x)].sum() for x in (NEGATIVE, POSITIVE))
    notes = _too_few(evaluator, term.name, node)
    is_unverified = evaluator.plan.options.verification and term == evaluator.plan.formula.reference
    if not negative + positive or (is_unverified and _are_given(evaluator, term, rows)):
        return rows, notes
    if negative and positive:
        which = f"{negative:,.0f} negative and {positive:,.0f} positive by their other parts"
    else:
        side, other = ("negative", "positive") if negative else ("positive", "negative")
        which = (
            f"only {side}s: {negative + positive:,.0f} that the rest would make {side}, "
            f"and no {other}"
        )
    remedy = (
        "To judge by the parts that were done, use any, all or at_least with skip_missing=True."
    )
    if is_unverified:
        remedy = "To correct for it, name the parts that were done in verification_given."
    notes.append(
        f"In {term.name}, a missing part removes {which}. This may bias the estimates. {remedy}"
    )
    return rows, notes


def _are_given(evaluator: ConditionEvaluator, term: Term, rows: Flags) -> bool:
    """Return whether verification is taken to depend on every part that these rows had."""
    done = [
        atom for atom, states in evaluator.of_atoms(term.node) if np.any(states[rows] != MISSING)
    ]
    return set(columns_of(*done)) <= set(columns_of(*nodes(evaluator.plan.given)))


def _too_few(evaluator: ConditionEvaluator, name: str, node: Node) -> list[str]:
    if not (isinstance(node, Composite) and node.skip_missing and (node.needed or 0) > 1):
        return []
    done = len(node.parts) - composite.count(evaluator.of_parts(node), MISSING)
    size = evaluator.tally.sums["subjects"][(done > 0) & (done < (node.needed or 0))].sum()
    return [
        f"In {name}, fewer than {node.needed} parts were done for {size:,.0f}, which therefore "
        "could not reach that number, and were not set aside."
    ] * bool(size)
