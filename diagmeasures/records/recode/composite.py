"""Combine the classes of a condition's parts. What is known decides wherever it is enough."""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference.arrays import Integers
from diagmeasures.records.formula.terms import Atom, Bands, Composite, Node, Not
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE

NEGATION = np.array([POSITIVE, NEGATIVE, EQUIVOCAL, MISSING], dtype=np.int8)  # indexed by class


def states(
    node: Node,
    atom_states: Callable[[Atom, bool], Integers],
    *,
    always_skip: bool = False,
    negated: bool = False,
) -> Integers:
    """Return each row's class under a condition.

    ``atom_states`` gives an atom's classes, and is told whether they will be negated. With
    ``always_skip``, every combination skips its missing parts, whatever the formula says.
    """
    assert not isinstance(node, Bands)
    if isinstance(node, Not):
        operand = states(node.operand, atom_states, always_skip=always_skip, negated=not negated)
        return NEGATION[operand]
    if not isinstance(node, Composite):
        return atom_states(node, negated)
    parts = [states(x, atom_states, always_skip=always_skip, negated=negated) for x in node.parts]
    return _combined(parts, node.needed, node.skip_missing or always_skip)


def count(parts: list[Integers], state: int) -> Integers:
    """Return, for each row, how many of the parts are in this class."""
    total = np.zeros(len(parts[0]), dtype=np.int16)
    for part in parts:
        total += part == state
    return total


def _combined(parts: list[Integers], needed: int | None, skip_missing: bool) -> Integers:
    """Return the class of "at least ``needed`` parts are positive". None asks for all of them."""
    positive = count(parts, POSITIVE)
    equivocal = count(parts, EQUIVOCAL)
    missing = count(parts, MISSING)
    skipped = missing if skip_missing else np.zeros_like(missing)
    unknown = missing - skipped
    enough = len(parts) - skipped if needed is None else needed
    combined = np.where(unknown > 0, np.int8(MISSING), np.int8(EQUIVOCAL))
    combined[positive >= enough] = POSITIVE
    combined[positive + equivocal + unknown < enough] = NEGATIVE
    combined[missing == len(parts)] = MISSING
    return combined
