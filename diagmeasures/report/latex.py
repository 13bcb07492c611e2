"""Blocks as a LaTeX document, whose tables can be copied into a manuscript."""

import re
from collections.abc import Iterator, Sequence

from diagmeasures.report.document import Block, Grid, Heading, Text, visible

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,array,booktabs,graphicx}
\usepackage[margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}"""
_NAMED = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
    '"': "textquotedbl",
    "'": "textquotesingle",
    "`": "textasciigrave",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_SYMBOLS = {chr(0x3B1 + i): name for i, name in enumerate(_GREEK.split())} | {
    "\u03c0": "pi",
    "\u03c3": "sigma",
    "\u03c4": "tau",
    "\u03c7": "chi",
    "\u0394": "Delta",
    "\u2212": "relbar",
    "\u2264": "leq",
    "\u2265": "geq",
}
_ESCAPES = str.maketrans(
    {c: f"\\{c}" for c in "#$%&_{}"}
    | {c: f"{{{c}}}" for c in "[]*"}  # after a line break these would be read as its options
    | {c: f"\\{name}{{}}" for c, name in _NAMED.items()}
    | {chr(0x2080 + i): f"\\textsubscript{{{i}}}" for i in range(10)}
    | {chr(0x2070 + i): f"\\textsuperscript{{{i}}}" for i in (0, *range(4, 10))}
    | {c: f"\\ensuremath{{\\{name}}}" for c, name in _SYMBOLS.items()}
)
_PAGE = 25  # rows
_LINE = 100  # characters that fit across the page in a small font
_LONG_WORDS = 14  # a column of words that is wider may wrap
_LEAST_FOR_WORDS = 20  # characters left to such columns, however many numbers there are


def escape(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", visible(text).translate(_ESCAPES))


def _layout(grid: Grid) -> tuple[str, bool]:
    """Return the columns as tabular takes them, and whether the table must be scaled to fit."""
    lines = [grid.header, *grid.rows]
    widths = [max(len(line[i]) for line in lines) + 2 for i in range(len(grid.header))]
    may_wrap = [
        side == "l" and width > _LONG_WORDS for side, width in zip(grid.align, widths, strict=True)
    ]
    wrapping_width = sum(width for width, wraps in zip(widths, may_wrap, strict=True) if wraps)
    fixed_width = sum(widths) - wrapping_width
    shrinkage = max(_LINE - fixed_width, _LEAST_FOR_WORDS) / max(wrapping_width, 1)

    columns = ""
    for side, width, wraps in zip(grid.align, widths, may_wrap, strict=True):
        if wraps and shrinkage < 1:
            share = width * shrinkage / _LINE - 0.02
            columns += rf">{{\raggedright\arraybackslash}}p{{{share:.2f}\linewidth}}"
        else:
            columns += side
    # Numbers cannot wrap, and would run off the page.
    return columns, fixed_width + min(wrapping_width, _LEAST_FOR_WORDS) > _LINE


def _grid(grid: Grid) -> Iterator[str]:
    columns, is_too_wide = _layout(grid)
    scaling = r"\resizebox{\linewidth}{!}" if is_too_wide else ""

    def row(cells: Sequence[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    # A page of rows at a time: longtable would need a second run to align its columns.
    for start in range(0, len(grid.rows), _PAGE):
        yield rf"\medskip{scaling}{{\small\begin{{tabular}}{{{columns}}}"
        yield from (r"\toprule", row(grid.header), r"\midrule")
        yield from map(row, grid.rows[start : start + _PAGE])
        yield from (r"\bottomrule", r"\end{tabular}}\par")


def render(blocks: Sequence[Block]) -> str:
    parts = [_PREAMBLE]
    for number, block in enumerate(blocks):
        if isinstance(block, Heading):
            command = "section" if number == 0 else "subsection"
            parts.append(rf"\{command}*{{{escape(block.text)}}}")
        elif isinstance(block, Text):
            body = "\\newline\n".join(map(escape, block.lines))
            parts.append(rf"{{\footnotesize {body}\par}}" if block.minor else body)
        elif isinstance(block, Grid):
            parts.append("\n".join(_grid(block)))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"
