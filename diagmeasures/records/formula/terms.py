"""A parsed formula. Its nodes are plain data: nothing in them can run."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import TypeAlias

import attrs

from diagmeasures.core.errors import FormulaError


@attrs.frozen
class Operation:
    operator: str  # "+", "-", "*", "/", "log", "log10", "abs", "min" or "max"
    operands: tuple[Quantity, ...]


Quantity: TypeAlias = str | float | Operation  # a text is the name of a column


@attrs.frozen
class Label:
    """A column whose own values say positive or negative."""

    column: str


@attrs.frozen
class Threshold:
    column: str
    operator: str
    value: float | str
    is_fraction: bool = False  # whether it was written such as 1/160


@attrs.frozen
class Among:
    column: str
    levels: tuple[float | str, ...]
    unless_column: str | None = None  # TRUE or FALSE, which may turn out to be a column


@attrs.frozen
class IsMissing:
    column: str


@attrs.frozen
class Contains:
    column: str
    part: str


@attrs.frozen
class Comparison:
    """Of two columns, or of anything that is computed."""

    left: Quantity
    operator: str  # "<", "<=", ">", ">=" or "=="
    right: Quantity
    text: str


@attrs.frozen
class Computed:
    """A number for each row, which only a marker can be."""

    quantity: Quantity


@attrs.frozen
class Not:
    operand: Node


@attrs.frozen
class Composite:
    """Positive if enough of its parts are."""

    needed: int | None  # None for all
    parts: tuple[Node, ...]
    skip_missing: bool = False


@attrs.frozen
class Bands:
    """Groups of a column's values, each from one edge up to but not including the next."""

    column: str
    edges: tuple[float | str, ...]

    @property
    def parts(self) -> tuple[Threshold, ...]:
        return tuple(Threshold(self.column, ">=", edge) for edge in self.edges)


OfColumn: TypeAlias = Label | Threshold | Among | IsMissing | Contains
Atom: TypeAlias = OfColumn | Comparison | Computed
Node: TypeAlias = Atom | Not | Composite | Bands


def atoms(node: Node) -> Iterator[Atom]:
    if isinstance(node, Not):
        yield from atoms(node.operand)
    elif isinstance(node, Composite | Bands):
        for part in node.parts:
            yield from atoms(part)
    else:
        yield node


def steps(quantity: Quantity) -> Iterator[Quantity]:
    """The quantity, and all that it is computed from."""
    yield quantity
    for operand in quantity.operands if isinstance(quantity, Operation) else ():
        yield from steps(operand)


def steps_of(atom: Comparison | Computed) -> list[Quantity]:
    sides = [atom.quantity] if isinstance(atom, Computed) else [atom.left, atom.right]
    return [step for side in sides for step in steps(side)]


def columns_of(*nodes: Node) -> list[str]:
    found: list[str] = []
    for atom in (atom for node in nodes for atom in atoms(node)):
        if isinstance(atom, Comparison | Computed):
            found += [step for step in steps_of(atom) if isinstance(step, str)]
        else:
            found.append(atom.column)
    return list(dict.fromkeys(found))


def _beside(node: Node, names: Collection[object]) -> Node:
    if isinstance(node, Not):
        return Not(_beside(node.operand, names))
    if isinstance(node, Composite):
        return attrs.evolve(node, parts=tuple(_beside(part, names) for part in node.parts))
    if isinstance(node, Among) and node.unless_column and node.unless_column in names:
        text = f"{written(node.column)} == {node.unless_column}"
        return Comparison(node.column, "==", node.unless_column, text)
    return node


@attrs.frozen
class Term:
    name: str
    node: Node

    @property
    def is_column(self) -> bool:
        return self.node == Label(self.name)

    @property
    def may_be_marker(self) -> bool:
        return isinstance(self.node, Label | Computed)

    def beside(self, names: Collection[object]) -> Term:
        """What it means in data that has these columns, of which one may be called TRUE."""
        return Term(self.name, _beside(self.node, names))


NO_REFERENCE = Term("", Composite(None, ()))  # it asks nothing, so it holds of every row


def nodes(terms: Iterable[Term]) -> list[Node]:
    return [term.node for term in terms]


@attrs.frozen
class Formula:
    text: str
    tests: tuple[Term, ...]
    reference: Term
    grouping: tuple[Term, ...]

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.grouping)

    @property
    def atoms(self) -> list[Atom]:
        """Those of the tests and the reference."""
        return [atom for term in (*self.tests, self.reference) for atom in atoms(term.node)]

    @property
    def columns(self) -> list[str]:
        return columns_of(*self.atoms, *nodes(self.grouping))

    def beside(self, names: Collection[object]) -> Formula:
        tests, groups = (tuple(x.beside(names) for x in y) for y in (self.tests, self.grouping))
        return Formula(self.text, tests, self.reference.beside(names), groups)


def written(column: str) -> str:
    """A column's name as a formula needs it."""
    return column if column.replace(".", "_").isidentifier() else f"`{column}`"


def fault(formula: str, position: int, message: str) -> FormulaError:
    """An error that shows the formula with a mark under the place."""
    from rich.cells import cell_len

    start = max(0, position - 50)
    shown = "".join(c if c.isprintable() else " " for c in formula[start : start + 74])
    return FormulaError(f"{message}\n    {shown}\n    {' ' * cell_len(shown[: position - start])}^")
