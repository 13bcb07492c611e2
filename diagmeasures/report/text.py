"""Blocks as plain text that fits a terminal."""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import attrs
from rich.cells import cell_len, chop_cells

from diagmeasures.report.document import Block, Grid, Heading, Text, visible

_GAP = "  "
_BRACKETED = re.compile(r"(\S+) \((\S+ to \S+)\)( \[[\d,]+\]|)")
_PROSE = 100  # longer lines are hard to read, however wide the window
_SERIES_INDENT = "  "

Widths = dict[int, int]  # by the position of each column that is shown


def render(blocks: Sequence[Block], width: int | None = None) -> str:
    return "\n".join(line for line, _ in lines(blocks, width))


def lines(blocks: Sequence[Block], width: int | None = None) -> Iterator[tuple[str, bool]]:
    """Yield each line, and whether it is a title."""
    width = max(width or shutil.get_terminal_size().columns, 20)
    series = _series([x for x in blocks if isinstance(x, Grid) and x.in_series], width)
    for position, block in enumerate(blocks):
        follows_heading = position == 0 or isinstance(blocks[position - 1], Heading)
        is_footnote = isinstance(block, Text) and block.minor
        if not follows_heading and not is_footnote:
            yield "", False

        texts: Iterable[str] = ()
        if isinstance(block, Heading):
            texts = wrap(visible(block.text), width)
        elif isinstance(block, Text):
            texts = _text_lines(block, width)
        elif isinstance(block, Grid):
            texts = next(series) if block.in_series else _grid_lines(block, width)
        for text in texts:
            yield text, isinstance(block, Heading)


def wrap(text: str, width: int, indent: str = "") -> list[str]:
    """Return the text as lines, of which all but the first are indented. Long words are cut."""
    longest = width - len(indent)
    wrapped = [""]
    for word in text.split(" "):
        pieces = chop_cells(word, longest) if cell_len(word) > longest else [word]
        for piece in pieces:
            if not wrapped[-1]:
                wrapped[-1] = piece
            elif cell_len(wrapped[-1]) + 1 + cell_len(piece) > width:
                wrapped.append(indent + piece)
            else:
                wrapped[-1] += f" {piece}"
    return wrapped


def _text_lines(text: Text, width: int) -> Iterator[str]:
    indent = "" if text.prose else "  "
    for line in text.lines:
        yield from wrap(visible(line), min(width, _PROSE), indent)


def _grid_lines(grid: Grid, width: int) -> Iterator[str]:
    grid = attrs.evolve(grid, header=[*map(visible, grid.header)], rows=_visible_rows(grid))
    parts = _fit(grid, width)
    if len(parts) > 1:
        grid = _with_limits_beneath(grid)
        parts = _fit(grid, width)
    for position, widths in enumerate(parts):
        if position > 0:
            yield ""
        yield from _row_lines(grid.header, grid.align, widths, is_header=True)
        rows = _with_names_run_on(grid, widths[0]) if grid.keys > 1 else grid.rows
        for row in rows:
            yield from _row_lines(row, grid.align, widths)


def _series(grids: list[Grid], width: int) -> Iterator[list[str]]:
    """Yield each grid's lines, with its columns where the others have them, and with no header."""
    joined = attrs.evolve(grids[0], rows=[row for grid in grids for row in _visible_rows(grid)])
    parts = _fit(joined, width - len(_SERIES_INDENT))
    for grid in grids:
        yield [
            _SERIES_INDENT + line
            for widths in parts
            for row in _visible_rows(grid)
            for line in _row_lines(row, grid.align, widths)
        ]


def _visible_rows(grid: Grid) -> list[list[str]]:
    return [[*map(visible, row)] for row in grid.rows]


def _width_range(grid: Grid, column: int, width: int) -> tuple[int, int]:
    """Return the least width that a column can do with, and that at which nothing wraps."""
    heading = grid.header[column]
    cells = [line for row in grid.rows for line in row[column].split("\n")]
    widest_cell = max(map(cell_len, cells), default=1)
    widest_word = max(cell_len(word) for cell in [heading, *cells] for word in cell.split(" "))
    full = max(widest_cell, cell_len(heading))
    if grid.align[column] == "l":
        readable = 16 if len(grid.header) < 5 else 10
        least = max(min(widest_word, 28, width // 2), min(widest_cell, readable, width // 3), 1)
    else:
        least = max(widest_cell, min(widest_word, width // 3))
    return min(least, full), full


def _total(widths: Widths) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1)


def _fit(grid: Grid, width: int) -> list[Widths]:
    """Return the columns' widths, for each part of a table.

    Words wrap but numbers never do, so a table that is too wide is cut into parts. Each part
    repeats the columns that name the rows.
    """
    ranges = [_width_range(grid, column, width) for column in range(len(grid.header))]
    least, full = zip(*ranges, strict=True)

    keys = {column: least[column] for column in range(grid.keys)}
    parts = [dict(keys)]
    for column in range(grid.keys, len(ranges)):
        has_values = len(parts[-1]) > len(keys)
        if has_values and _total(parts[-1] | {column: least[column]}) > width:
            parts.append(dict(keys))
        parts[-1][column] = least[column]

    for widths in parts:
        # Spare room goes to words before headings, and first to the column that needs least.
        for column in sorted(widths, key=lambda i: (grid.align[i] == "r", full[i] - least[i])):
            spare = max(width - _total(widths), 0)
            if grid.align[column] == "l" or spare >= full[column] - widths[column]:
                widths[column] = min(full[column], widths[column] + spare)
    return parts


def _with_limits_beneath(grid: Grid) -> Grid:
    """Return the grid with bracketed limits on a line of their own, under their estimate."""

    def stacked(cell: str, side: str) -> str:
        match = _BRACKETED.fullmatch(cell) if side == "r" else None
        if match is None:
            return cell
        estimate, limits, footnotes = match.groups()
        return f"{estimate}{footnotes}\n{limits}"

    return attrs.evolve(grid, rows=[list(map(stacked, row, grid.align)) for row in grid.rows])


def _with_names_run_on(grid: Grid, width: int) -> list[list[str]]:
    """Return the rows with any name that is too long run on into the blank cells beneath it."""
    rows = [list(row) for row in grid.rows]
    for row, below in pairwise(rows):
        first, *rest = _cell_lines(row[0], width)
        if rest and not below[0]:
            row[0] = first
            below[0] = "\n".join(rest)
    return rows


def _cell_lines(cell: str, width: int) -> list[str]:
    cell_lines = []
    for line in cell.split("\n"):
        cell_lines += [line] if cell_len(line) <= width else wrap(line, width)
    return cell_lines


def _row_lines(
    row: Sequence[str], align: str, widths: Widths, is_header: bool = False
) -> Iterator[str]:
    """Yield the lines of one row. Headings sit on its last line, and other cells on its first."""
    cells = {column: _cell_lines(row[column], width) for column, width in widths.items()}
    height = max(map(len, cells.values()))
    for column, cell in cells.items():
        blanks = [""] * (height - len(cell))
        cells[column] = blanks + cell if is_header else cell + blanks
    for line in range(height):
        padded = []
        for column, width in widths.items():
            text = cells[column][line]
            padding = " " * (width - cell_len(text))
            padded.append(text + padding if align[column] == "l" else padding + text)
        yield _GAP.join(padded).rstrip()
