"""The rows that a combination loses because only some of its parts are missing."""

import numpy as np

from diagmeasures.inference.arrays import Flags, Integers
from diagmeasures.records.formula.terms import Composite, Node, Not, Term
from diagmeasures.records.meaning import composite
from diagmeasures.records.meaning.judging import Judge
from diagmeasures.records.vocabulary import MISSING, NEGATIVE, POSITIVE


def lost(judge: Judge, term: Term, states: Integers) -> tuple[Flags, list[str]]:
    """Those rows, and notes. They are not lost at random: a part that was done decides it."""
    node = term.node
    while isinstance(node, Not):
        node = node.operand
    if not isinstance(node, Composite) or not node.parts:
        return np.zeros(len(states), dtype=bool), []
    if_skipped = judge.states(term.node, always_skip=True)
    rows: Flags = (states == MISSING) & (if_skipped != MISSING)
    subjects = judge.tally.sums["subjects"]
    negative, positive = (subjects[rows & (if_skipped == x)].sum() for x in (NEGATIVE, POSITIVE))
    notes = _too_few(judge, term.name, node)
    if not negative + positive:
        return rows, notes
    if negative and positive:
        which = f"{negative:,.0f} negative and {positive:,.0f} positive by their other parts"
    else:
        side, other = ("negative", "positive") if negative else ("positive", "negative")
        which = (
            f"only {side}s: {negative + positive:,.0f} that the rest would make {side}, "
            f"and no {other}"
        )
    is_unverified = judge.plan.options.verification and term == judge.plan.formula.reference
    notes.append(
        f"In {term.name}, a missing part removes {which}. This may bias the estimates"
        f"{', and the correction for verification does not mend it' * bool(is_unverified)}. To "
        "judge by the parts that were done, use any, all or at_least with skip_missing=True."
    )
    return rows, notes


def _too_few(judge: Judge, name: str, node: Node) -> list[str]:
    if not (isinstance(node, Composite) and node.skip_missing and (node.needed or 0) > 1):
        return []
    done = len(node.parts) - composite.count(judge.of_parts(node), MISSING)
    size = judge.tally.sums["subjects"][(done > 0) & (done < (node.needed or 0))].sum()
    return [
        f"In {name}, fewer than {node.needed} parts were done for {size:,.0f}, which therefore "
        "could not reach that number, and were not set aside."
    ] * bool(size)
