"""A parsed formula. Its nodes are plain data: nothing in them can run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import attrs

from diagmeasures.core.errors import FormulaError


@attrs.frozen
class Label:
    """A column whose own values say positive or negative."""

    column: str


@attrs.frozen
class Threshold:
    column: str
    operator: str
    value: float | str


@attrs.frozen
class Among:
    column: str
    levels: tuple[float | str, ...]


@attrs.frozen
class IsMissing:
    column: str


@attrs.frozen
class Logic:
    operator: str  # "&", "|" or "~"
    operands: tuple[Node, ...]


Atom: TypeAlias = Label | Threshold | Among | IsMissing
Node: TypeAlias = Atom | Logic


def atoms(node: Node) -> Iterator[Atom]:
    if isinstance(node, Logic):
        for operand in node.operands:
            yield from atoms(operand)
    else:
        yield node


@attrs.frozen
class Term:
    name: str
    node: Node


NO_REFERENCE = Term("", Logic("&", ()))  # it asks nothing, so it holds of every row


@attrs.frozen
class Formula:
    text: str
    tests: tuple[Term, ...]
    reference: Term
    groups: tuple[str, ...]

    @property
    def atoms(self) -> list[Atom]:
        return [atom for term in (*self.tests, self.reference) for atom in atoms(term.node)]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*(atom.column for atom in self.atoms), *self.groups]))


def fault(formula: str, position: int, message: str) -> FormulaError:
    """An error that shows the formula with a mark under the place."""
    from rich.cells import cell_len

    start = max(0, position - 50)
    shown = "".join(c if c.isprintable() else " " for c in formula[start : start + 74])
    return FormulaError(f"{message}\n    {shown}\n    {' ' * cell_len(shown[: position - start])}^")
