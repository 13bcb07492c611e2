"""The command `app`."""

import os
from importlib.util import find_spec

import click

from diagmeasures.cli import output
from diagmeasures.core.errors import missing_extra


@click.command()
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="The port (any free one)."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@output.plugin_files
def app(port: int, no_browser: bool, plugin: tuple[str, ...]) -> None:
    """Open a page for all this, on this computer only.

    Nothing leaves the computer. Stop it with Ctrl+C, which deletes the files that it was given.
    """
    for package in ("flask", "waitress"):
        if find_spec(package) is None:
            raise missing_extra("The page", package, "app")
    from diagmeasures.app.server import serve

    output.load_plugins(plugin)
    serve(port, not no_browser, [os.path.abspath(path) for path in plugin])
