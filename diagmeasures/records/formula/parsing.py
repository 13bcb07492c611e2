"""Parse `tests [~ reference] [| groups]`, or the condition in an option, into checked terms."""

from functools import lru_cache

from diagmeasures.core import messages
from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula import syntax
from diagmeasures.records.formula.conditions import ConditionReader
from diagmeasures.records.formula.syntax import Syntax
from diagmeasures.records.formula.terms import Formula, Label, Term, formula_error
from diagmeasures.records.formula.writing import read_name

_EXAMPLE_WITH_REFERENCE = "Write it as: result ~ truth, or a + b ~ truth | site."
_EXAMPLE_WITHOUT_REFERENCE = "Write it as: a + b + c, or a + b | population."


def parse(formula: object, *, has_reference: bool = True) -> Formula:
    """Return the terms of `tests [~ reference] [| groups]`.

    `has_reference` says whether the analysis needs a reference, or refuses one.
    """
    if isinstance(formula, Formula) and has_reference:
        return formula
    if not isinstance(formula, str):
        example = "result ~ truth" if has_reference else "a + b + c"
        raise FormulaError(
            f'The formula comes first and is text, such as "{example}", not '
            f"{type(formula).__name__}.",
            option="formula",
        )
    return _parse_text(formula, has_reference)


def parse_option(option: str, text: str, role: str) -> Term:
    """Return the term for an option whose whole text is a condition, as inside I(...)."""
    try:
        node = ConditionReader(text).term(syntax.read_condition(text), role)
    except FormulaError as error:
        problem = f"In {messages.option(option)}: {error.problem}"
        raise FormulaError(problem, error.remedy, option=option) from None
    return Term(text.strip(), node)


@lru_cache(maxsize=64)
def _parse_text(text: str, has_reference: bool) -> Formula:
    return _FormulaReader(text, has_reference).formula()


class _FormulaReader:
    """Gives the parts of a formula's tree their roles: tests, reference and groups."""

    def __init__(self, text: str, has_reference: bool) -> None:
        self.text = text
        self.has_reference = has_reference
        self.example = _EXAMPLE_WITH_REFERENCE if has_reference else _EXAMPLE_WITHOUT_REFERENCE

    def formula(self) -> Formula:
        tree = syntax.read_formula(self.text, self.example)
        self._check_tildes(tree)
        sides = _split(tree, "~")
        before_groups, *grouping = _split(sides[-1], "|")
        if len(grouping) > 1:
            raise formula_error(
                self.text,
                grouping[1].start,
                "A formula takes one |.",
                "Join grouping columns with +, as in | site + sex.",
            )
        if self.has_reference:
            tests = self._terms(sides[0], "test")
            reference = self._reference(before_groups)
        else:
            tests = self._terms(before_groups, "test")
            reference = None
        groups = self._terms(grouping[0], "group") if grouping else ()
        return Formula(self.text, tests, reference, groups)

    def _check_tildes(self, tree: Syntax) -> None:
        tildes = self._tilde_positions(tree)
        if not self.has_reference:
            if tildes:
                remedy = f"List it as one more test. {self.example}"
                raise formula_error(self.text, tildes[0], "This analysis has no reference.", remedy)
        elif not tildes:
            problem = "A formula needs a ~ between the test and its reference."
            raise formula_error(self.text, len(self.text), problem, self.example)
        elif len(tildes) > 1 or tree.operators != ("~",):
            problem = "A formula takes one ~, outside brackets."
            raise formula_error(self.text, tildes[-1], problem, self.example)

    def _tilde_positions(self, node: Syntax) -> list[int]:
        """Return the position of each ~ that is not inside a condition, from left to right."""
        if node.kind != "joined":
            return []
        positions = self._tilde_positions(node.parts[0])
        for sign, part in zip(node.operators, node.parts[1:], strict=True):
            if sign == "~":
                positions.append(self.text.rindex("~", 0, part.start))
            positions += self._tilde_positions(part)
        return positions

    def _reference(self, side: Syntax) -> Term:
        reference, *others = self._terms(side, "reference")
        if others:
            raise formula_error(
                self.text,
                _split(side, "+")[1].start,
                "A formula has one reference.",
                "Put groups after |, or combine references inside I(...).",
            )
        return reference

    def _terms(self, side: Syntax, role: str) -> tuple[Term, ...]:
        terms: dict[str, Term] = {}
        for node in _split(side, "+"):
            term = self._term(node, role)
            if term.name in terms:
                raise formula_error(
                    self.text, node.start, f"{term.name} appears twice.", "Remove one."
                )
            terms[term.name] = term
        return tuple(terms.values())

    def _term(self, node: Syntax, role: str) -> Term:
        source = self.text[node.start : node.end]
        if node.kind == "joined":
            problem = (
                "Groups go last, after the reference." if self.has_reference else "Groups go last."
            )
            remedy = f"Combine tests inside I(...). {self.example}"
            raise formula_error(self.text, node.start, problem, remedy)
        if node.kind == "name":
            column = read_name(source)
            if not column.strip():
                raise syntax.not_a_column(self.text, node.start, source)
            return Term(column, Label(column))
        # Without a reference this form is accepted, for compatibility. With one it is refused,
        # since a + or | that was meant for the condition would quietly end the term.
        if node.kind == "unwrapped term" and self.has_reference:
            raise syntax.needs_wrapping(self.text, node.start, source)
        return Term(source, ConditionReader(self.text).term(node.parts[0], role))


def _split(node: Syntax, sign: str) -> list[Syntax]:
    """Return the parts that a sign joins, whatever the brackets: (a + b) + c gives a, b and c."""
    if node.kind != "joined" or node.operators[0] != sign:
        return [node]
    return [piece for part in node.parts for piece in _split(part, sign)]
