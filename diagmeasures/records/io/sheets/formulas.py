"""What a sheet's formulas say about its rows. No formula is ever calculated."""

import re
from collections import defaultdict
from collections.abc import Mapping

_AGGREGATE = re.compile(
    r"=?\+?(ROUND\()?(_xlfn\.)?(SUM|SUBTOTAL|AGGREGATE|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR"
    r"|GEOMEAN|QUARTILE|PERCENTILE)[A-Z.]*\(.*\)",
    re.IGNORECASE,
)
_RANGE_IN_ONE_COLUMN = re.compile(r"(?<![!\w$])\$?([A-Z]{1,3})\$?([0-9]{1,7}):\$?\1\$?([0-9]{1,7})")
_TABLE_SUBTOTAL = re.compile(r"=?SUBTOTAL\([0-9]+,\w*\[[^@#\]]*\]\)", re.IGNORECASE)


def summarising_rows(formulas: Mapping[tuple[str, int], str]) -> set[int]:
    """Return the rows in which a formula sums up its own column. The keys are such as ("B", 7)."""
    rows = set()
    ranges_by_column: dict[str, dict[int, range]] = defaultdict(dict)
    for (column, row), text in formulas.items():
        if _TABLE_SUBTOTAL.fullmatch(text):
            rows.add(row)
        elif _AGGREGATE.fullmatch(text):
            for letters, first, last in _RANGE_IN_ONE_COLUMN.findall(text):
                summed = range(int(first), int(last) + 1)
                if letters == column and row not in summed and len(summed) > 1:
                    ranges_by_column[column][row] = summed
    for ranges in ranges_by_column.values():
        rows.update(row for row in ranges if not _is_running_total(row, ranges))
    return rows


def _is_running_total(row: int, ranges: Mapping[int, range]) -> bool:
    """Return whether the range that a row sums up moves with the rows next to it."""
    end = ranges[row].stop
    return any(row + step in ranges and ranges[row + step].stop == end + step for step in (-1, 1))
