"""The command line: it parses arguments, calls the library and prints.

Nothing heavy is imported until a command runs, so that --help is quick.
"""

import gc
import io
import sys
import warnings
from collections import Counter

import click

from diagmeasures._version import __version__
from diagmeasures.analyses import declared
from diagmeasures.cli import analyses, app, catalogue, output
from diagmeasures.cli.spelling import CommandSpelling
from diagmeasures.core import messages
from diagmeasures.core.errors import DiagMeasuresError, DiagMeasuresWarning, OptionError


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Refuse an option given twice, where click would quietly keep the last."""
        name, chosen, rest = super().resolve_command(ctx, args)
        uses = Counter(word.partition("=")[0] for word in rest)
        for option in chosen.params if chosen else ():
            if (
                isinstance(option, click.Option)
                and not (option.multiple or option.is_flag)
                and uses[option.opts[0]] > 1
            ):
                raise OptionError(
                    f"{option.opts[0]} is given more than once, but takes one value.", "Keep one."
                )
        return name, chosen, rest

    def invoke(self, ctx: click.Context) -> object:
        with warnings.catch_warnings(), messages.spelling(CommandSpelling()):
            warnings.simplefilter("default", DiagMeasuresWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("Warning", message)
            try:
                return super().invoke(ctx)
            except DiagMeasuresError as error:
                _complain("Error", error)
                ctx.exit(2)


def _complain(kind: str, message: object) -> None:
    from diagmeasures.report.document import visible

    click.echo(f"{kind}: " + "\n".join(map(visible, str(message).split("\n"))), err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="diagmeasures")
@output.plugin_files
def command(plugin: tuple[str, ...]) -> None:
    """Judge diagnostic and screening tests.

    \b
    Try:  diagmeasures evaluate "result ~ truth" --example breast
    """
    output.load_plugins(plugin)


for _each in (app.app, *map(analyses.AnalysisCommand, declared().values()), *catalogue.COMMANDS):
    command.add_command(_each)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a label must not crash a console that lacks it
            stream.reconfigure(errors="backslashreplace")
    # Imports make many objects and little garbage, and at exit there is no need to collect any.
    gc.set_threshold(200_000)
    try:
        command(prog_name="diagmeasures")
    finally:
        gc.freeze()
