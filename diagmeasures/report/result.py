"""What every result can do: print, render in a notebook, give a frame, plot and save."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable, Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import attrs
import pandas as pd

from diagmeasures._version import __version__
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError, listing, missing_extra
from diagmeasures.core.facts import is_ratio, settings_of
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.report import export, latex, markdown, numbers, procedure, saving, text, webpage
from diagmeasures.report.document import Block, Figure, Heading, Text, paragraph
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes, Draw
from diagmeasures.report.summary import Summary

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text as Styled


def shown_as(measure: BaseMeasure) -> numbers.Format:
    return numbers.percent if measure.percent else numbers.number


def difference_shown_as(measure: BaseMeasure) -> numbers.Format:
    return numbers.points if measure.percent else numbers.number


def label_of(measure: BaseMeasure) -> str:
    return f"{measure.label} ({settings_of(measure)})" if settings_of(measure) else measure.label


def in_prose(measure: BaseMeasure) -> str:
    """The label in mid-sentence. Its capital stays unless it is surely not a person's name."""
    label = label_of(measure)
    ordinary = (
        measure.label.lower() == measure.name.replace("_", " ") and measure.label[1:].islower()
    )
    return (
        label[0].lower() + label[1:]
        if ordinary or label.startswith(("Positive ", "Negative "))
        else label
    )


def by_method(used: Iterable[tuple[str, BaseMeasure]]) -> str:
    """From the words for each measure's method: "this for a and b; that for c"."""
    grouped: dict[str, dict[str, None]] = {}
    for words, measure in used:
        grouped.setdefault(words, {})[in_prose(measure)] = None
    phrases = [f"{words} for {listing(x, most=99)}" for words, x in grouped.items() if words]
    return "; ".join(phrases) or "no method"


def scale_of(measure: BaseMeasure) -> str:
    return "log" if is_ratio(measure) else "percent" if measure.percent else "linear"


class Result:
    """The base of every analysis's result. ``print`` shows it, and so does a notebook."""

    _analysis: ClassVar[str]

    @property
    def _summary(self) -> Summary:
        return Summary()

    @property
    def cautions(self) -> list[str]:
        """What was guessed or assumed, and any rows left out: what a frame has no place for."""
        return self._summary.cautions()

    def to_frame(self) -> pd.DataFrame:
        """The results as a tidy frame, at full precision."""
        raise NotImplementedError

    def to_json(self) -> str:
        """Strict JSON: null is undefined, and "Infinity" or "-Infinity" is infinite."""
        content = {"settings": self._settings() | self._summary.settings(), **self._frames()}
        return export.to_json(self._analysis, content | self._summary.described())

    def to_markdown(self) -> str:
        """What ``print`` shows, as Markdown."""
        return markdown.render(self._blocks())

    @property
    def plot_kinds(self) -> list[str]:
        """What ``kind`` may be, in `plot` and `save`."""
        return list(self._plots())

    def plot(self, kind: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw on matplotlib axes, or on new ones, and return them.

        ``kind`` chooses among the result's plots, of which the first is the default.
        """
        draw = self._drawing(kind)
        if ax is not None and not hasattr(ax, "spines"):
            raise OptionError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
        return draw(canvas.new_axes() if ax is None else ax)

    def save(self, path: str | os.PathLike[str], *, kind: str | None = None) -> None:
        """Write a file in the format that its extension names.

        ``.html``, ``.md`` and ``.tex`` hold the full report; ``.csv``, ``.xlsx`` and ``.json``
        the numbers; ``.png``, ``.svg`` and ``.pdf`` the plot of this ``kind``.
        """
        target = saving.destination(path, saving.DOCUMENTS + saving.PICTURES, self._summary.path)
        try:
            saving.write(target, self._content(target, kind))
        except OSError as error:
            raise OptionError(
                f"{target} cannot be written: {error.strerror or error}. Nothing was changed."
            ) from None

    def __str__(self) -> str:
        return text.render(self._blocks())

    def __repr__(self) -> str:
        return str(self)

    def __rich_console__(self, console: Console, options: object) -> Iterator[Styled]:
        from rich.text import Text as Styled

        for line, is_title in text.lines(self._blocks(), console.width):
            yield Styled(line, style="bold" if is_title and not console.no_color else "")

    def _repr_html_(self) -> str:
        return webpage.fragment(self._blocks())

    def _blocks(self) -> list[Block]:
        """What is printed: a title, then the rest."""
        raise NotImplementedError

    def _plots(self) -> dict[str, Draw]:
        raise NotImplementedError

    def _methods(self) -> list[str]:
        """The sentences of a methods paragraph."""
        raise NotImplementedError

    def _methods_of_records(self) -> list[str]:
        """The sentences that come before those."""
        return procedure.of_records(self._summary, procedure.linearisation(self._summary))

    def _measures_used(self) -> list[BaseMeasure]:
        return []

    def _settings(self) -> dict[str, object]:
        return {}

    def _frames(self) -> dict[str, pd.DataFrame]:
        account = {"account": self._summary.account_frame()} if self._summary.accounts else {}
        return {"results": self.to_frame(), **account}

    def _body(self) -> list[Block]:
        return [*self._blocks(), *self._summary.flow()]

    def _figures(self) -> list[tuple[Draw, str]]:
        return [(self._drawing(None), "The results above, drawn.")]

    def _drawing(self, kind: str | None) -> Draw:
        plots = self._plots()
        return plots[next(iter(plots)) if kind is None else validate.choice("kind", kind, plots)]

    def _content(self, target: Path, kind: str | None) -> bytes:
        suffix = target.suffix.lower()
        if suffix in saving.PICTURES:
            return canvas.picture(self._drawing(kind), suffix[1:])
        if kind is not None:
            raise OptionError(
                f"kind chooses a plot, so it does not apply to {target.name}. Leave it out."
            )
        if suffix == ".xlsx":
            lines = [
                line
                for block in self._report(False)
                if isinstance(block, Text)
                for line in block.lines
            ]
            return export.to_xlsx(self._frames() | {"notes": pd.DataFrame({"note": lines})})
        writers: dict[str, Callable[[], str]] = {
            ".csv": lambda: export.to_csv(self.to_frame()),
            ".json": self.to_json,
            ".md": lambda: markdown.render(self._report(False)),
            ".tex": lambda: latex.render(self._report(False)),
        }
        write = writers.get(suffix, lambda: webpage.render(self._report(True)))
        return write().encode("utf-8", "backslashreplace")

    def _report(self, with_figures: bool) -> list[Block]:
        blocks = self._body()
        if with_figures and canvas.available():
            figures = [
                Figure(canvas.picture(draw, "svg", live_text=True), caption)
                for draw, caption in self._figures()
            ]
            blocks += [Heading("Plots"), *figures] if figures else []
        elif with_figures:
            blocks += [
                Heading("Plots"),
                paragraph(
                    "The plots are absent.", str(missing_extra("Plotting", "matplotlib", "plot"))
                ),
            ]
        blocks += [
            Heading("Methods"),
            paragraph(*self._methods_of_records(), *self._methods(), self._software()),
        ]
        sources = sorted({measure.reference for measure in self._measures_used()} - {""})
        return (
            [*blocks, Heading("References for the measures"), Text(sources)] if sources else blocks
        )

    def _software(self) -> str:
        libraries = [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas")]
        used = {measure.name for measure in self._measures_used()}
        strangers = [
            f"{plugin.name} {plugin.version}".strip()
            for plugin in DEFAULT.plugins
            if plugin.distribution != "diagmeasures"
            and any(m.name in used for m in plugin.measures)
        ]
        plugins = (
            f", with the plugin{'s' * (len(strangers) > 1)} {', '.join(strangers)}"
            if strangers
            else ""
        )
        versions = ", ".join([f"Python {platform.python_version()}", *libraries])
        return f"The analysis used diagmeasures {__version__} ({versions}){plugins}."


@attrs.frozen(repr=False, eq=False, slots=False)
class RecordsResult(Result):
    """The result of an analysis of records."""

    _about: Summary

    @property
    def _summary(self) -> Summary:
        return self._about

    @property
    def account(self) -> pd.DataFrame:
        """What became of the rows, for each test and group."""
        return self._about.account_frame()
