"""Blocks as Markdown."""

import re
from collections.abc import Iterator, Sequence

from diagmeasures.report.document import Block, Grid, Heading, Text, visible

# An underscore inside a word, and a < before a digit, are inert in every dialect.
_MARKUP = re.compile(r"[\\`*\[\]|$~#^{}]|(?<![^\W_])_|_(?![^\W_])|(?<=www)\.|:(?=//)|(?<=\w)@")
_ENTITIES = (("&", "&amp;"), ("<(?![ =]*[0-9])", "&lt;"))
_OPENS_BLOCK = re.compile(r"^(\d*)([-+=>.)])")


def escape(text: str) -> str:
    text = _MARKUP.sub(r"\\\g<0>", visible(text).strip())
    for pattern, entity in _ENTITIES:
        text = re.sub(pattern, entity, text)
    return text


def _line(text: str) -> str:
    """Return a line escaped so that its start cannot open a list, a quotation or a heading."""
    escaped = escape(text)
    return escaped if re.match(r"\d+\.\d", escaped) else _OPENS_BLOCK.sub(r"\1\\\2", escaped)


def _paragraphs(blocks: Sequence[Block]) -> Iterator[str]:
    for number, block in enumerate(blocks):
        if isinstance(block, Heading):
            yield f"{'##' if number else '#'} {escape(block.text)}"
        elif isinstance(block, Text):
            yield "  \n".join(map(_line, block.lines))
        elif isinstance(block, Grid):
            rule = [":--" if side == "l" else "--:" for side in block.align]
            rows = [map(escape, block.header), rule, *(map(escape, row) for row in block.rows)]
            yield "\n".join(f"| {' | '.join(row)} |" for row in rows)


def render(blocks: Sequence[Block]) -> str:
    return "\n\n".join(_paragraphs(blocks)) + "\n"
