"""The formats in which a result can be saved. To add one, add its writer and an entry in FORMATS.

The command and the page read this table, so importing it loads nothing heavy.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import attrs

from diagmeasures.report import latex, markdown, webpage
from diagmeasures.report.document import Block, Text

if TYPE_CHECKING:
    import pandas as pd

    from diagmeasures.report.plots.canvas import Draw


@attrs.frozen(kw_only=True)
class Contents:
    """All that a writer may ask of a result. Each part is made only when it is called."""

    frame: Callable[[], pd.DataFrame]
    all_frames: Callable[[], dict[str, pd.DataFrame]]
    json: Callable[[], str]
    report: Callable[[], list[Block]]
    report_with_figures: Callable[[], list[Block]]
    plot: Callable[[], Draw]


@attrs.frozen
class FileFormat:
    extension: str
    label: str  # as the page offers it
    write: Callable[[Contents], bytes]
    is_picture: bool = False  # whether it holds one plot, and not the report or the numbers
    other_extensions: tuple[str, ...] = ()

    @property
    def extensions(self) -> tuple[str, ...]:
        return (self.extension, *self.other_extensions)


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def _html(contents: Contents) -> bytes:
    return _encoded(webpage.render(contents.report_with_figures()))


def _markdown(contents: Contents) -> bytes:
    return _encoded(markdown.render(contents.report()))


def _latex(contents: Contents) -> bytes:
    return _encoded(latex.render(contents.report()))


def _csv(contents: Contents) -> bytes:
    from diagmeasures.report import export

    return _encoded(export.to_csv(contents.frame()))


def _excel(contents: Contents) -> bytes:
    """Return a sheet for each frame, and one with the report's words."""
    import pandas as pd

    from diagmeasures.report import export

    texts = [block for block in contents.report() if isinstance(block, Text)]
    notes = pd.DataFrame({"note": [line for text in texts for line in text.lines]})
    return export.to_xlsx(contents.all_frames() | {"notes": notes})


def _json(contents: Contents) -> bytes:
    return _encoded(contents.json())


def _picture(file_type: str, contents: Contents) -> bytes:
    from diagmeasures.report.plots import canvas

    return canvas.picture(contents.plot(), file_type)


FORMATS = (
    FileFormat(".html", "Report (web page)", _html, other_extensions=(".htm",)),
    FileFormat(".md", "Markdown", _markdown),
    FileFormat(".tex", "LaTeX", _latex),
    FileFormat(".csv", "CSV", _csv),
    FileFormat(".xlsx", "Excel", _excel),
    FileFormat(".json", "JSON", _json),
    FileFormat(".png", "PNG", partial(_picture, "png"), is_picture=True),
    FileFormat(".svg", "SVG", partial(_picture, "svg"), is_picture=True),
    FileFormat(".pdf", "PDF", partial(_picture, "pdf"), is_picture=True),
)
BY_EXTENSION = {
    extension: file_format for file_format in FORMATS for extension in file_format.extensions
}
