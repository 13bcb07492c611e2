"""Combine the classes of a condition's parts. What is known decides wherever it is enough."""

from collections.abc import Callable

import numpy as np

from diagmeasures.inference.arrays import Integers
from diagmeasures.records.formula.terms import Atom, Bands, Composite, Node, Not
from diagmeasures.records.vocabulary import EQUIVOCAL, MISSING, NEGATIVE, POSITIVE

NOT = np.array([POSITIVE, NEGATIVE, EQUIVOCAL, MISSING], dtype=np.int8)


def states(
    node: Node,
    of_atom: Callable[[Atom, bool], Integers],
    *,
    always_skip: bool = False,
    negated: bool = False,
) -> Integers:
    """`of_atom` is told whether its outcome will be negated."""
    assert not isinstance(node, Bands)
    if isinstance(node, Not):
        return NOT[states(node.operand, of_atom, always_skip=always_skip, negated=not negated)]
    if not isinstance(node, Composite):
        return of_atom(node, negated)
    parts = [states(x, of_atom, always_skip=always_skip, negated=negated) for x in node.parts]
    return _combined(parts, node.needed, node.skip_missing or always_skip)


def count(parts: list[Integers], state: int) -> Integers:
    total = np.zeros(len(parts[0]), dtype=np.int16)
    for part in parts:
        total += part == state
    return total


def _combined(parts: list[Integers], needed: int | None, skip_missing: bool) -> Integers:
    positive, equivocal, missing = (count(parts, x) for x in (POSITIVE, EQUIVOCAL, MISSING))
    skipped = missing * skip_missing
    enough = len(parts) - skipped if needed is None else needed
    open_ = missing - skipped
    found = np.where(open_ > 0, np.int8(MISSING), np.int8(EQUIVOCAL))
    found[positive >= enough] = POSITIVE
    found[positive + equivocal + open_ < enough] = NEGATIVE
    found[missing == len(parts)] = MISSING
    return found
