'''What every result can do: print, render in a notebook, give a frame, plot and save.

A result sets `_analysis`, its name in JSON, and writes up to five methods. `_tidy_rows` describes
its columns once (see `rows.Column`); the frame, the printed table and the forest plot come from it.

    @attrs.frozen(repr=False, eq=False)
    class Yields(RecordsResult):
        """The diagnostic yield of each test."""

        _analysis = "yields"
        _yields: list[Yield]  # each has unit, measure, estimate, lower, upper, p_value and notes
        _level: float

        def _tidy_rows(self) -> Rows:
            yields = self._yields
            formats = [wording.shown_as(x.measure) for x in yields]
            columns = [  # in the frame's order; those with a heading are printed too
                *self._summary.key_columns([x.unit for x in yields]),
                label_column("Measure", [wording.label_of(x.measure) for x in yields]),
                Column("measure", values=[x.measure.name for x in yields]),
                Column("estimate", "Estimate", formats, limits=("lower", "upper")),
                *frame_columns("lower", "upper"),
                Column("p_value", "p", numbers.p_value),
                notes_column(x.notes for x in yields),
            ]
            return Rows(columns, yields, self._level)

        def _blocks(self) -> list[Block]:
            footnotes = Footnotes()
            grid = self._tidy_rows().grid(footnotes)
            return [Heading("Yields"), grid, *footnotes.block("CI: confidence interval.")]

        def _plots(self) -> dict[str, Plot]:
            def draw(ax: Axes) -> Axes:
                return forest(ax, self._tidy_rows().panels("estimate", Axis("Yield", "percent")))

            return {"forest": Plot(draw, "Each yield, with its limits.")}

        def _report(self) -> Report:
            return Report(methods=["Limits are Wilson's."], appendix=self._summary.flow())

        def _export(self) -> Export:
            return Export(settings={"level": self._level})

A further frame is another `Rows`. Rows of contrasts are printed and drawn through
`differences.DifferenceTable`, as in `comparison.py`. Only a table that is not tidy, such as a
cross-tabulation, is built as a `Grid`. To document the columns for users, override `to_frame`
with a docstring.
'''

from __future__ import annotations

import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from importlib import metadata
from typing import TYPE_CHECKING, ClassVar

import attrs
import pandas as pd

from diagmeasures._version import __version__
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.report import export, formats, markdown, procedure, saving, text, webpage
from diagmeasures.report.document import Block, Figure, Heading, Text, paragraph
from diagmeasures.report.plots import canvas
from diagmeasures.report.plots.canvas import Axes, Draw, Plot
from diagmeasures.report.rows import Rows
from diagmeasures.report.summary import Summary

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text as Styled


@attrs.frozen(kw_only=True)
class Report:
    """What a saved report has beyond what is printed."""

    methods: Sequence[str] = ()  # the sentences of the methods paragraph
    measures: Sequence[BaseMeasure] = ()  # those whose sources and plugins are cited
    appendix: Sequence[Block] = ()  # follows the body
    # Each of these replaces a default.
    body: Sequence[Block] | None = None  # what is printed
    figures: Sequence[Plot] | None = None  # the plots that have a caption
    record_methods: Sequence[str] | None = None  # the opening sentences, on records and design


@attrs.frozen(kw_only=True)
class Export:
    """What JSON and a workbook have beyond the main frame and the account of rows."""

    settings: Mapping[str, object] = attrs.Factory(dict)
    frames: Mapping[str, pd.DataFrame] = attrs.Factory(dict)


class Result:
    """The base of every analysis's result. ``print`` shows it, and so does a notebook."""

    _analysis: ClassVar[str]

    def _tidy_rows(self) -> Rows:
        """Return the main rows, with the description of each column."""
        raise NotImplementedError

    def _blocks(self) -> list[Block]:
        """Return what is printed: a title, and then the rest."""
        raise NotImplementedError

    def _plots(self) -> Mapping[str, Plot]:
        """Return each plot by its kind. The first is the default."""
        raise NotImplementedError

    def _report(self) -> Report:
        """Return what a saved report has beyond what is printed."""
        return Report()

    def _export(self) -> Export:
        """Return what JSON and a workbook have beyond the main frame."""
        return Export()

    @property
    def _summary(self) -> Summary:
        return Summary()

    @property
    def cautions(self) -> list[str]:
        """What was guessed or assumed, and any rows left out: what a frame has no place for."""
        return self._summary.cautions()

    def to_frame(self) -> pd.DataFrame:
        """The results as a tidy frame, at full precision."""
        return self._tidy_rows().frame()

    def to_json(self) -> str:
        """Strict JSON: null is undefined, and "Infinity" or "-Infinity" is infinite."""
        exported = self._export()
        content = {
            "settings": {**exported.settings, **self._summary.settings()},
            **self._all_frames(exported),
            **self._summary.described(),
        }
        return export.to_json(self._analysis, content)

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
            raise OptionError(
                f"{messages.option('ax')} must be one matplotlib Axes, not a {type(ax).__name__}.",
                option="ax",
            )
        return draw(canvas.new_axes() if ax is None else ax)

    def save(self, path: str | os.PathLike[str], *, kind: str | None = None) -> None:
        """Write a file in the format that its extension names.

        ``.html``, ``.md`` and ``.tex`` hold the full report; ``.csv``, ``.xlsx`` and ``.json``
        the numbers; ``.png``, ``.svg`` and ``.pdf`` the plot of this ``kind``.
        """
        target = saving.destination(path, tuple(formats.BY_EXTENSION), self._summary.path)
        file_format = formats.BY_EXTENSION[target.suffix.lower()]
        if kind is not None and not file_format.is_picture:
            raise OptionError(
                f"{messages.option('kind')} chooses a plot, so it does not apply to {target.name}.",
                "Leave it out.",
                option="kind",
            )
        contents = formats.Contents(
            frame=self.to_frame,
            all_frames=lambda: self._all_frames(self._export()),
            json=self.to_json,
            report=partial(self._report_blocks, with_figures=False),
            report_with_figures=partial(self._report_blocks, with_figures=True),
            plot=partial(self._drawing, kind),
        )
        try:
            saving.write(target, file_format.write(contents))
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

    def _drawing(self, kind: str | None) -> Draw:
        plots = self._plots()
        if kind is None:
            return next(iter(plots.values()))
        return plots[validate.choice("kind", kind, plots)]

    def _all_frames(self, exported: Export) -> dict[str, pd.DataFrame]:
        frames = {"results": self.to_frame()}
        if self._summary.accounts:
            frames["account"] = self._summary.account_frame()
        return {**frames, **exported.frames}

    def _report_blocks(self, with_figures: bool) -> list[Block]:
        report = self._report()
        body = self._blocks() if report.body is None else report.body
        blocks = [*body, *report.appendix]
        if with_figures:
            blocks += self._figure_blocks(report)

        record_methods = report.record_methods
        if record_methods is None:
            linearisation = procedure.linearisation(self._summary)
            record_methods = procedure.of_records(self._summary, linearisation)
        blocks.append(Heading("Methods"))
        blocks.append(paragraph(*record_methods, *report.methods, _software(report.measures)))

        if sources := sorted({measure.reference for measure in report.measures} - {""}):
            blocks += [Heading("References for the measures"), Text(sources)]
        return blocks

    def _figure_blocks(self, report: Report) -> list[Block]:
        plots = report.figures
        if plots is None:
            plots = [x for x in self._plots().values() if x.caption]
        figures = [Figure(canvas.picture(x, "svg", live_text=True), x.caption) for x in plots]
        return [Heading("Plots"), *figures] if figures else []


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


def _software(measures: Sequence[BaseMeasure]) -> str:
    """Return the sentence that names the versions used, with any plugin that is not shipped."""
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas")]
    sentence = f"The analysis used diagmeasures {__version__} ({', '.join(versions)})"

    names = {measure.name for measure in measures}
    plugins = [
        f"{plugin.name} {plugin.version}".strip()
        for plugin in DEFAULT.plugins
        if plugin.distribution != "diagmeasures" and any(x.name in names for x in plugin.measures)
    ]
    if plugins:
        noun = "plugin" if len(plugins) == 1 else "plugins"
        sentence += f", with the {noun} {', '.join(plugins)}"
    return f"{sentence}."
