"""Print a result in the chosen format, and save whatever was asked for."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from diagmeasures.core.errors import OptionError
from diagmeasures.terminal import options

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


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


def reported(analysis: Callable[..., Result]) -> options.Command:
    """Print, save and draw the result that a command returns, with the flags that ask for it."""

    @functools.wraps(analysis)
    def run(
        format_: str,
        output: str | None,
        plot: str | None,
        kind: str | None,
        plugin: tuple[str, ...],
        **given: object,
    ) -> None:
        from diagmeasures.report import saving

        if kind is not None and plot is None:
            raise OptionError("--kind chooses what --plot draws. Add --plot FILE.")
        # Checked first, so that a slip in a name does not cost a long analysis.
        for path, endings in (
            (output, saving.DOCUMENTS + saving.PICTURES),
            (plot, saving.PICTURES),
        ):
            if path is not None:
                # A file redirected to standard input is the input file too.
                saving.destination(
                    path, endings, Path("/dev/stdin") if given.get("file") == "-" else None
                )
        options.load_plugins(plugin)
        result = analysis(**given)
        if plot is not None:
            result.save(plot, kind=kind)
        if output is not None:
            result.save(output)
        show(result, format_)

    return options.output(run)
