"""Blocks as HTML: a fragment for notebooks, or one file that loads nothing."""

import base64
import html
from collections.abc import Iterator, Sequence

from diagmeasures.report.document import Block, Figure, Grid, Heading, Text, visible

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 54rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.55rem; line-height: 1.25; }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; border-bottom: 1px solid #ccc; }
p { margin: .35rem 0; }
small { color: #444; }
.grid { overflow-x: auto; margin: .8rem 0; }
table { border-collapse: collapse; font-size: .93rem; font-variant-numeric: tabular-nums;
  border-top: 2px solid #333; border-bottom: 2px solid #333; }
th, td { padding: .25rem .65rem; vertical-align: top; }
thead th { border-bottom: 1px solid #333; vertical-align: bottom; }
tbody tr:nth-child(even) { background: #f4f6f8; }
figure { margin: 1.5rem 0; }
figcaption { font-size: .9rem; color: #444; }
img { max-width: 100%; height: auto; }
@media (max-width: 36rem) { table { font-size: .8rem; } th, td { padding: .2rem .35rem; } }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; }
  table { font-size: 9pt; }
  .grid { overflow: visible; }
  h1, h2 { break-after: avoid; }
  figure, tr { break-inside: avoid; }
}
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_ALIGN = {"l": "text-align:left", "r": "text-align:right"}


def escape(text: str) -> str:
    return html.escape(visible(text))


def _grid(grid: Grid) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        parts = []
        for cell, side in zip(cells, grid.align, strict=True):
            style = _ALIGN[side]
            if side == "r" and tag == "td":
                style += ";white-space:nowrap"
            parts.append(f'<{tag} style="{style}">{escape(cell)}</{tag}>')
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(row(cells, "td") for cells in grid.rows)
    head = f"<thead>{row(grid.header, 'th')}</thead>"
    return f'<div class="grid"><table>{head}\n<tbody>{body}</tbody></table></div>'


def _elements(blocks: Sequence[Block], top: int) -> Iterator[str]:
    """Yield the HTML of each block. `top` is the level of the first heading."""
    for number, block in enumerate(blocks):
        if isinstance(block, Heading):
            tag = f"h{top if number == 0 else top + 1}"
            yield f"<{tag}>{escape(block.text)}</{tag}>"
        elif isinstance(block, Text):
            shape = "<p><small>{}</small></p>" if block.minor else "<p>{}</p>"
            yield from (shape.format(escape(line)) for line in block.lines)
        elif isinstance(block, Figure):
            # As an image, an SVG can neither run a script nor load anything.
            source = f"data:image/svg+xml;base64,{base64.b64encode(block.svg).decode()}"
            caption = escape(block.caption)
            yield (
                f'<figure><img alt="{caption}" '
                f'src="{source}"><figcaption>{caption}</figcaption></figure>'
            )
        else:
            yield _grid(block)


def fragment(blocks: Sequence[Block]) -> str:
    """Return HTML for a notebook. Its classes keep MathJax away from users' dollar signs."""
    body = "\n".join(_elements(blocks, top=3))
    return f'<div class="diagmeasures tex2jax_ignore mathjax_ignore">\n{body}\n</div>'


def render(blocks: Sequence[Block]) -> str:
    title = next((block.text for block in blocks if isinstance(block, Heading)), "Report")
    head = (
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title>",
        f"<style>{_STYLE}</style>",
    )
    parts = ("<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body>")
    return "\n".join([*parts, *_elements(blocks, top=1), "</body>", "</html>", ""])
