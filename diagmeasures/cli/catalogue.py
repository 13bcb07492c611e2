"""The commands about measures and plugins."""

import shlex

import click

import diagmeasures as dm
from diagmeasures.cli import output
from diagmeasures.frontend import option_text


@click.command("list")
@click.argument("word", required=False)
@click.option(
    "--search", metavar="WORD", help="Only measures whose name or description has this word."
)
@click.option("--set", "set_", metavar="NAME", help="Only the measures of this set.")
@click.option(
    "--plugin",
    multiple=True,
    metavar="NAME|FILE.py",
    help="Only this plugin's measures; or a file to load.",
)
@output.format_
def list_(
    word: str | None, search: str | None, set_: str | None, plugin: tuple[str, ...], format_: str
) -> None:
    """List the registered measures, or those that match WORD."""
    from diagmeasures.cli import listing

    names = [name for name in plugin if not name.endswith(".py")]
    if len(names) > 1 or (word and search):
        raise dm.OptionError(
            "list filters by one plugin and one word at a time.", "Leave out the others."
        )
    output.load_plugins([name for name in plugin if name not in names])
    frame = dm.list_measures(plugin=next(iter(names), None), set=set_, search=word or search)
    output.show(listing.of_measures(frame), format_)


@click.command()
@click.argument("name")
@output.format_
@output.plugin_files
def describe(name: str, format_: str, plugin: tuple[str, ...]) -> None:
    """Describe one measure: its range, methods and source."""
    from diagmeasures.cli import listing
    from diagmeasures.core.facts import settings_of

    output.load_plugins(plugin)
    measure, frame = dm.get_measure(name), dm.list_measures()
    frame = frame[frame["name"] == measure.name].assign(parameters=settings_of(measure))
    row = {str(key): value for key, value in frame.iloc[0].items()}
    output.show(listing.Listing("describe", frame, listing.description(row, measure)), format_)


@click.command()
@output.format_
@output.plugin_files
def plugins(format_: str, plugin: tuple[str, ...]) -> None:
    """List the plugins, and why any did not load.

    To switch some off, name them in the environment variable DIAGMEASURES_DISABLE.
    """
    from diagmeasures.cli import listing

    output.load_plugins(plugin)
    output.show(listing.of_plugins(dm.list_plugins()), format_)


@click.command()
@click.argument("name")
@click.option("--method", metavar="NAME", help="Check this method, not the default.")
@click.option("--skip", multiple=True, metavar="CHECKS", help="Checks to leave out.")
@output.format_
@output.plugin_files
def check(
    name: str, method: str | None, skip: tuple[str, ...], format_: str, plugin: tuple[str, ...]
) -> None:
    """Check a measure, or a set. Exits 1 if a check fails."""
    from diagmeasures.cli import listing
    from diagmeasures.core.facts import full_name
    from diagmeasures.core.progress import track
    from diagmeasures.estimation import checks, choosing

    output.load_plugins(plugin)
    chosen = choosing.with_methods(choosing.measures(name), method)
    failures = {}
    for measure in track(chosen, "Checking"):
        failures[full_name(measure)] = checks.failures(measure, option_text.split(skip))
    output.show(listing.of_checks(failures), format_)
    if any(any(by_check.values()) for by_check in failures.values()):
        raise SystemExit(1)


@click.command("new-plugin")
@click.argument("name")
def new_plugin(name: str) -> None:
    """Write the folder NAME: a package with a working measure."""
    from diagmeasures.cli import scaffold

    measure = scaffold.write(name)
    folder = shlex.quote(name if "/" in name else f"./{name}")
    click.echo(
        f"Wrote {name}, with the measure {measure}. Next:\n  pip install -e {folder}\n  "
        f"diagmeasures check {measure}"
    )


COMMANDS = (list_, describe, plugins, check, new_plugin)
