"""Parse `tests ~ reference | groups`."""

import re
from functools import lru_cache

from diagmeasures.core.errors import FormulaError
from diagmeasures.records.formula.expression import parse_term
from diagmeasures.records.formula.masking import mask, name_in
from diagmeasures.records.formula.terms import Formula, Label, Term

# In the mask, a name is a run of x. A condition here may nest brackets one deep.
_TERM = r"(?:I|x+)\((?:[^()]|\([^()]*\))+\)|x+"
_ORDINARY = re.compile(
    rf" *(?P<test>(?:{_TERM})(?: *\+ *(?:{_TERM}))*) *~ *(?P<reference>{_TERM})"
    rf"(?: *\| *(?P<group>(?:{_TERM})(?: *\+ *(?:{_TERM}))*))? *"
)


def parse(formula: object) -> Formula:
    if isinstance(formula, Formula):
        return formula
    if not isinstance(formula, str):
        raise FormulaError(
            'The formula comes first and is text, such as "result ~ truth", not '
            f"{type(formula).__name__}."
        )
    return _parse(formula)


@lru_cache(maxsize=64)
def _parse(formula: str) -> Formula:
    masked = mask(formula)
    if found := ordinary(formula, masked):
        return found
    from diagmeasures.records.formula.tree import parse_tree  # formulaic is slow to import

    return parse_tree(formula, masked)


def ordinary(formula: str, masked: str) -> Formula | None:
    """A fast path for a faultless formula of the usual shape."""
    if not (shape := _ORDINARY.fullmatch(masked)):
        return None

    def term(found: re.Match[str], role: str) -> Term:
        text = formula[found.start() : found.end()]
        if found[0].endswith(")"):
            return parse_term(formula, masked, *found.span(), role)
        return Term(name_in(text), Label(name_in(text)))

    def terms(role: str) -> list[Term]:
        start, end = shape.span(role)
        return [term(found, role) for found in re.compile(_TERM).finditer(masked, start, end)]

    tests, (reference,), groups = terms("test"), terms("reference"), terms("group")
    for side in (tests, [reference], groups):
        if len({term.name for term in side if term.name.strip()}) < len(side):
            return None  # a name is blank or repeated
    return Formula(formula, tuple(tests), reference, tuple(groups))
