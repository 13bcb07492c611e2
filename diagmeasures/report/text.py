"""Blocks as plain text that fits a terminal."""

import re
import shutil
from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs
from rich.cells import cell_len, chop_cells

from diagmeasures.report.document import Block, Grid, Heading, Text, visible

_GAP = "  "
_BRACKETED = re.compile(r"(\S+) \((\S+ to \S+)\)( \[[\d,]+\]|)")
_PROSE = 100  # longer lines are hard to read, however wide the window


def wrap(text: str, width: int, indent: str = "") -> list[str]:
    lines = [""]
    for word in text.split(" "):
        for piece in (
            chop_cells(word, width - len(indent))
            if cell_len(word) > width - len(indent)
            else [word]
        ):
            if lines[-1] and cell_len(lines[-1]) + 1 + cell_len(piece) > width:
                lines.append(indent + piece)
            else:
                lines[-1] += f" {piece}" if lines[-1] else piece
    return lines


def _columns(grid: Grid, width: int) -> Iterator[dict[int, int]]:
    """Widths by column. Words wrap; numbers never do, so a table too wide is cut into several."""
    full, least = [], []
    for i, title in enumerate(grid.header):
        cells = [line for row in grid.rows for line in row[i].split("\n")]
        body = max(map(cell_len, cells), default=1)
        longest_word = max(cell_len(word) for cell in [title, *cells] for word in cell.split(" "))
        full.append(max(body, cell_len(title)))
        in_words = max(
            min(longest_word, 28, width // 2),
            min(body, 16 if len(grid.header) < 5 else 10, width // 3),
            1,
        )
        least.append(
            min(
                full[i],
                in_words if grid.align[i] == "l" else max(body, min(longest_word, width // 3)),
            )
        )

    def needed(sizes: dict[int, int]) -> int:
        return sum(sizes.values()) + len(_GAP) * (len(sizes) - 1)

    keys = {i: least[i] for i in range(grid.keys)}
    parts = [dict(keys)]
    for i in range(grid.keys, len(full)):
        if len(parts[-1]) > len(keys) and needed(parts[-1] | {i: least[i]}) > width:
            parts.append(dict(keys))
        parts[-1][i] = least[i]
    for sizes in parts:
        # Spare room goes to words before headings, and first to the column that needs least.
        for i in sorted(sizes, key=lambda i: (grid.align[i] == "r", full[i] - least[i])):
            spare = max(width - needed(sizes), 0)
            if grid.align[i] == "l" or spare >= full[i] - sizes[i]:
                sizes[i] = min(full[i], sizes[i] + spare)
        yield sizes


def _stacked(grid: Grid) -> Grid:
    """With limits on a line of their own, under their estimate."""
    rows: list[Sequence[str]] = []
    for row in grid.rows:
        parts = [
            _BRACKETED.fullmatch(x) if side == "r" else None
            for x, side in zip(row, grid.align, strict=True)
        ]
        rows.append(
            [
                cell if x is None else f"{x[1]}{x[3]}\n{x[2]}"
                for cell, x in zip(row, parts, strict=True)
            ]
        )
    return attrs.evolve(grid, rows=rows)


def _lines_of(cell: str, size: int) -> list[str]:
    return [
        line
        for part in cell.split("\n")
        for line in ([part] if cell_len(part) <= size else wrap(part, size))
    ]


def _flowed(grid: Grid, size: int) -> list[list[str]]:
    """A name that is too long runs on into the blank cells beneath it."""
    rows = [list(row) for row in grid.rows]
    for row, below in pairwise(rows):
        first, *rest = _lines_of(row[0], size)
        if rest and not below[0]:
            row[0], below[0] = first, "\n".join(rest)
    return rows


def _series(grids: list[Grid], width: int) -> Iterator[list[str]]:
    """Each grid's lines, with its columns where the others have them, and with no header."""
    whole = attrs.evolve(grids[0], rows=[[*map(visible, row)] for x in grids for row in x.rows])
    for grid in grids:
        rows = [[*map(visible, row)] for row in grid.rows]
        yield [
            line
            for sizes in _columns(whole, width - 2)
            for row in rows
            for line in _row(row, grid.align, sizes)
        ]


def _row(
    row: Sequence[str], align: str, sizes: dict[int, int], is_header: bool = False
) -> Iterator[str]:
    cells = {i: _lines_of(row[i], size) for i, size in sizes.items()}
    height = max(map(len, cells.values()))
    for i, lines in cells.items():
        blank = [""] * (height - len(lines))
        cells[i] = blank + lines if is_header else lines + blank
    for line in range(height):
        padded = []
        for i, size in sizes.items():
            cell = cells[i][line]
            padding = " " * (size - cell_len(cell))
            padded.append(cell + padding if align[i] == "l" else padding + cell)
        yield _GAP.join(padded).rstrip()


def _grid(grid: Grid, width: int) -> Iterator[str]:
    rows = [[*map(visible, row)] for row in grid.rows]
    grid = attrs.evolve(grid, header=[*map(visible, grid.header)], rows=rows)
    if len(list(_columns(grid, width))) > 1:
        grid = _stacked(grid)
    for part, sizes in enumerate(_columns(grid, width)):
        yield from [""] * (part > 0)
        yield from _row(grid.header, grid.align, sizes, is_header=True)
        for row in _flowed(grid, sizes[0]) if grid.keys > 1 else grid.rows:
            yield from _row(row, grid.align, sizes)


def lines(blocks: Sequence[Block], width: int | None = None) -> Iterator[tuple[str, bool]]:
    """Each line, and whether it is a title."""
    width = max(width or shutil.get_terminal_size().columns, 20)
    before, series = (
        None,
        _series([x for x in blocks if isinstance(x, Grid) and x.in_series], width),
    )
    for block in blocks:
        if (
            before is not None
            and not isinstance(before, Heading)
            and not (isinstance(block, Text) and block.minor)
        ):
            yield "", False
        if isinstance(block, Heading):
            yield from ((line, True) for line in wrap(visible(block.text), width))
        elif isinstance(block, Text):
            for text in block.lines:
                indent = "" if block.prose else "  "
                yield from (
                    (line, False) for line in wrap(visible(text), min(width, _PROSE), indent)
                )
        elif isinstance(block, Grid) and block.in_series:
            yield from ((f"  {line}", False) for line in next(series))
        elif isinstance(block, Grid):
            yield from ((line, False) for line in _grid(block, width))
        before = block


def render(blocks: Sequence[Block], width: int | None = None) -> str:
    return "\n".join(line for line, _ in lines(blocks, width))
