"""What a sheet's formulas say about its rows. No formula is ever calculated."""

import re
from collections import defaultdict
from collections.abc import Mapping

_AGGREGATE = re.compile(
    r"=?\+?(ROUND\()?(_xlfn\.)?(SUM|SUBTOTAL|AGGREGATE|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR"
    r"|GEOMEAN|QUARTILE|PERCENTILE)[A-Z.]*\(.*\)",
    re.IGNORECASE,
)
_RANGE = re.compile(r"(?<![!\w$])\$?([A-Z]{1,3})\$?([0-9]{1,7}):\$?\1\$?([0-9]{1,7})")
_OF_TABLE = re.compile(r"=?SUBTOTAL\([0-9]+,\w*\[[^@#\]]*\]\)", re.IGNORECASE)


def summarising(formulas: Mapping[tuple[str, int], str]) -> set[int]:
    """The rows in which a formula sums up its own column. The keys are such as ("B", 7)."""
    found = set()
    spans: dict[str, dict[int, range]] = defaultdict(dict)
    for (column, row), text in formulas.items():
        if _OF_TABLE.fullmatch(text):
            found.add(row)
        elif _AGGREGATE.fullmatch(text):
            for letters, first, last in _RANGE.findall(text):
                span = range(int(first), int(last) + 1)
                if letters == column and row not in span and len(span) > 1:
                    spans[column][row] = span
    for by_row in spans.values():
        for row, span in by_row.items():
            # A running total sums up its column too, but over a range that moves with each row.
            moved = (by_row.get(row + step, span).stop - span.stop == step for step in (-1, 1))
            if not any(moved):
                found.add(row)
    return found
