"""The flags that say what becomes of a result, and its printing and saving."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from diagmeasures.core.errors import OptionError

if TYPE_CHECKING:
    from diagmeasures.report.result import Result

plugin_files = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE.py",
    help="Load a plugin from a file, for this run only.",
)
format_ = click.option(
    "--format",
    "format_",
    type=click.Choice(["text", "csv", "json", "markdown"]),
    default="text",
    help="What is printed.  [default: text]",
)


def parameters() -> list[click.Parameter]:
    """Return the flags that every analysis has."""
    holder = click.Command("")
    format_(holder)
    holder.params += [
        click.Option(
            ["--output"],
            metavar="PATH",
            help="Also save, in the format that the extension names, such as .html or .xlsx.",
        ),
        click.Option(
            ["--plot"], metavar="FILE", help="Also draw, as a picture such as .png or .pdf."
        ),
        click.Option(["--kind"], metavar="NAME", help="Which plot --plot draws."),
    ]
    return plugin_files(holder).params


@dataclass(frozen=True)
class Destination:
    """What those flags said."""

    format_: str
    output: str | None
    plot: str | None
    kind: str | None
    plugins: Sequence[str]

    @classmethod
    def of(cls, texts: Mapping[str, list[str]]) -> Destination:
        output, plot, kind = (
            texts[x][0] if x in texts else None for x in ("output", "plot", "kind")
        )
        return cls(texts["format_"][0], output, plot, kind, texts.get("plugin", ()))

    def prepare(self, reads_standard_input: bool) -> None:
        """Check the paths first, so that a slip in one does not cost a long analysis."""
        from diagmeasures.report import saving

        if self.kind is not None and self.plot is None:
            raise OptionError("--kind chooses what --plot draws.", "Add --plot FILE.")
        # A file that is redirected to standard input must not be replaced either.
        source = Path("/dev/stdin") if reads_standard_input else None
        if self.output is not None:
            saving.destination(self.output, saving.DOCUMENTS + saving.PICTURES, source)
        if self.plot is not None:
            saving.destination(self.plot, saving.PICTURES, source)
        load_plugins(self.plugins)

    def deliver(self, result: Result) -> None:
        if self.plot is not None:
            result.save(self.plot, kind=self.kind)
        if self.output is not None:
            result.save(self.output)
        show(result, self.format_)


def load_plugins(paths: Sequence[str]) -> None:
    for path in dict.fromkeys(map(Path, paths)):
        from diagmeasures.core.lookup import DEFAULT

        if not path.is_file():
            raise OptionError(f"There is no plugin file {path}.", "Give the path of a .py file.")
        DEFAULT.load_file(path)


def show(result: Result, format_: str) -> None:
    from diagmeasures.report import export
    from diagmeasures.report.document import visible

    if format_ == "csv":  # which has no place for these
        for note in result.cautions:
            click.echo(f"Note: {visible(note)}", err=True)
    if format_ != "text":
        writers = {
            "csv": lambda: export.to_csv(result.to_frame()),
            "json": result.to_json,
            "markdown": result.to_markdown,
        }
        # These are for files and programs, so they are UTF-8 whatever the console is.
        click.echo(writers[format_]().encode("utf-8", "backslashreplace"), nl=False)
    elif sys.stdout.isatty():
        from rich.console import Console

        Console(soft_wrap=True, highlight=False).print(result)
    else:
        click.echo(str(result))
