"""A parsed formula. Its nodes are plain data: nothing in them can run."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import TypeAlias

import attrs

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.writing import needs_backticks


@attrs.frozen
class Operation:
    """One step of arithmetic on the values of a row."""

    operator: str  # "+", "-", "*", "/", "log", "log10", "abs", "min" or "max"
    operands: tuple[Quantity, ...]


Quantity: TypeAlias = str | float | Operation  # a text is the name of a column


@attrs.frozen
class Label:
    """A column whose own values say positive or negative."""

    column: str


@attrs.frozen
class Threshold:
    """A column compared with a constant by <, <=, > or >=."""

    column: str
    operator: str
    value: float | str
    is_fraction: bool = False  # whether the value was written as a titre is, such as 1/160


@attrs.frozen
class Among:
    """A column that equals one of the levels."""

    column: str
    levels: tuple[float | str, ...]
    unless_column: str | None = None  # TRUE or FALSE, which may turn out to be a column


@attrs.frozen
class IsMissing:
    column: str


@attrs.frozen
class Contains:
    """A column whose text holds `part`."""

    column: str
    part: str


@attrs.frozen
class Comparison:
    """A comparison of two columns, or of anything that is computed."""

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
    """A condition that is positive if at least `needed` of its parts are."""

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
    """Yield the leaves of a condition, from left to right."""
    if isinstance(node, Not):
        yield from atoms(node.operand)
    elif isinstance(node, Composite | Bands):
        for part in node.parts:
            yield from atoms(part)
    else:
        yield node


def steps(quantity: Quantity) -> Iterator[Quantity]:
    """Yield the quantity, and then all that it is computed from."""
    yield quantity
    if isinstance(quantity, Operation):
        for operand in quantity.operands:
            yield from steps(operand)


def steps_of(atom: Comparison | Computed) -> list[Quantity]:
    """Return every column, constant and operation that an atom is computed from."""
    sides = [atom.quantity] if isinstance(atom, Computed) else [atom.left, atom.right]
    return [step for side in sides for step in steps(side)]


def columns_of(*nodes: Node) -> list[str]:
    """Return the columns that the nodes name, each once, in order of appearance."""
    columns: list[str] = []
    for node in nodes:
        for atom in atoms(node):
            if isinstance(atom, Comparison | Computed):
                columns += [step for step in steps_of(atom) if isinstance(step, str)]
            else:
                columns.append(atom.column)
    return list(dict.fromkeys(columns))


def _resolve_true_and_false(node: Node, names: Collection[object]) -> Node:
    """Return the node with `x == TRUE` as a comparison of columns, if TRUE is among the names."""
    if isinstance(node, Not):
        return Not(_resolve_true_and_false(node.operand, names))
    if isinstance(node, Composite):
        return attrs.evolve(
            node, parts=tuple(_resolve_true_and_false(part, names) for part in node.parts)
        )
    if isinstance(node, Among) and node.unless_column and node.unless_column in names:
        text = f"{name_for_message(node.column)} == {node.unless_column}"
        return Comparison(node.column, "==", node.unless_column, text)
    return node


@attrs.frozen
class Term:
    """A test, a reference or a grouping: its name in the results, and what it means."""

    name: str
    node: Node

    @property
    def is_column(self) -> bool:
        return self.node == Label(self.name)

    @property
    def may_be_marker(self) -> bool:
        return isinstance(self.node, Label | Computed)

    def beside(self, names: Collection[object]) -> Term:
        """Return the term as it reads in data with these columns, of which one may be TRUE."""
        return Term(self.name, _resolve_true_and_false(self.node, names))


def nodes(terms: Iterable[Term]) -> list[Node]:
    return [term.node for term in terms]


@attrs.frozen
class Formula:
    text: str
    tests: tuple[Term, ...]
    reference: Term | None  # None in a study that has no reference standard
    grouping: tuple[Term, ...]

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.grouping)

    @property
    def tests_and_reference(self) -> tuple[Term, ...]:
        return self.tests if self.reference is None else (*self.tests, self.reference)

    @property
    def atoms(self) -> list[Atom]:
        """Return the atoms of the tests and the reference, without those of the groups."""
        return [atom for term in self.tests_and_reference for atom in atoms(term.node)]

    @property
    def columns(self) -> list[str]:
        return columns_of(*self.atoms, *nodes(self.grouping))

    def beside(self, names: Collection[object]) -> Formula:
        """Return the formula as it reads in data with these columns, of which one may be TRUE."""
        tests = tuple(term.beside(names) for term in self.tests)
        groups = tuple(term.beside(names) for term in self.grouping)
        reference = None if self.reference is None else self.reference.beside(names)
        return Formula(self.text, tests, reference, groups)


def name_for_message(column: str) -> str:
    """Return a name for an example in a message. Unlike `write_name`, this never raises."""
    return f"`{column}`" if needs_backticks(column) else column


def formula_error(formula: str, position: int, problem: str, remedy: str = "") -> FormulaError:
    """Return an error whose text ends with the formula, and a mark under the position."""
    from rich.cells import cell_len

    start = max(0, position - 50)
    excerpt = "".join(c if c.isprintable() else " " for c in formula[start : start + 74])
    indent = " " * cell_len(excerpt[: position - start])
    pointer = f"\n    {excerpt}\n    {indent}^"
    if remedy:
        return FormulaError(problem, remedy + pointer, option="formula")
    return FormulaError(problem + pointer, option="formula")
