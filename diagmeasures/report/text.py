"""Blocks as plain text that fits a terminal."""

import shutil
from collections.abc import Iterator, Sequence

from rich.cells import cell_len, chop_cells

from diagmeasures.report.document import Block, Grid, Heading, Text, visible

_GAP = "  "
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
        cells = [row[i] for row in grid.rows]
        body = max(map(cell_len, cells), default=1)
        longest_word = max(cell_len(word) for cell in [title, *cells] for word in cell.split(" "))
        full.append(max(body, cell_len(title)))
        in_words = max(min(longest_word, 28, width // 2), min(body, 16, width // 3), 1)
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


def _grid(grid: Grid, width: int) -> Iterator[str]:
    grid = Grid(
        [*map(visible, grid.header)],
        [[*map(visible, row)] for row in grid.rows],
        grid.align,
        grid.keys,
    )
    for part, sizes in enumerate(_columns(grid, width)):
        yield from [""] * (part > 0)
        for number, row in enumerate([grid.header, *grid.rows]):
            cells = {
                i: [row[i]] if cell_len(row[i]) <= size else wrap(row[i], size)
                for i, size in sizes.items()
            }
            height = max(map(len, cells.values()))
            for i, lines in cells.items():
                blank = [""] * (height - len(lines))
                cells[i] = lines + blank if number else blank + lines
            for line in range(height):
                padded = []
                for i, size in sizes.items():
                    cell = cells[i][line]
                    padding = " " * (size - cell_len(cell))
                    padded.append(cell + padding if grid.align[i] == "l" else padding + cell)
                yield _GAP.join(padded).rstrip()


def lines(blocks: Sequence[Block], width: int | None = None) -> Iterator[tuple[str, bool]]:
    """Each line, and whether it is a title."""
    width = max(width or shutil.get_terminal_size().columns, 20)
    before = None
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
        elif isinstance(block, Grid):
            yield from ((line, False) for line in _grid(block, width))
        before = block


def render(blocks: Sequence[Block], width: int | None = None) -> str:
    return "\n".join(line for line, _ in lines(blocks, width))
