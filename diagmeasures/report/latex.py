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


def escape(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", visible(text).translate(_ESCAPES))


def _grid(grid: Grid) -> Iterator[str]:
    sizes = [
        max(len(row[i]) for row in [grid.header, *grid.rows]) + 2 for i in range(len(grid.header))
    ]
    words = sum(
        size for size, side in zip(sizes, grid.align, strict=True) if side == "l" and size > 14
    )
    shrink = max(_LINE - (sum(sizes) - words), 20) / max(words, 1)
    columns = [
        rf">{{\raggedright\arraybackslash}}p{{{size * shrink / _LINE - 0.02:.2f}\linewidth}}"
        if side == "l" and size > 14 and shrink < 1
        else side
        for size, side in zip(sizes, grid.align, strict=True)
    ]
    # Numbers cannot wrap, and would run off the page.
    fitted = r"\resizebox{\linewidth}{!}" * (sum(sizes) - words + min(words, 20) > _LINE)

    def row(cells: Sequence[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    # A page of rows at a time: longtable would need a second run to align its columns.
    for start in range(0, len(grid.rows), _PAGE):
        yield rf"\medskip{fitted}{{\small\begin{{tabular}}{{{''.join(columns)}}}"
        yield from (r"\toprule", row(grid.header), r"\midrule")
        yield from map(row, grid.rows[start : start + _PAGE])
        yield from (r"\bottomrule", r"\end{tabular}}\par")


def render(blocks: Sequence[Block]) -> str:
    parts = [_PREAMBLE]
    for number, block in enumerate(blocks):
        if isinstance(block, Heading):
            parts.append(rf"\{'sub' * (number > 0)}section*{{{escape(block.text)}}}")
        elif isinstance(block, Text):
            body = "\\newline\n".join(map(escape, block.lines))
            parts.append(rf"{{\footnotesize {body}\par}}" if block.minor else body)
        elif isinstance(block, Grid):
            parts.append("\n".join(_grid(block)))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"
