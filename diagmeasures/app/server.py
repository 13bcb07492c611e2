"""Run the page on the loopback address until it is stopped, and leave nothing behind."""

import contextlib
import logging
import signal
import socket
import sys
import tempfile
import warnings
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from threading import Thread

import click
from waitress.server import create_server

import diagmeasures as dm
from diagmeasures.app import guard
from diagmeasures.app.views import create_app


def serve(port: int, open_browser: bool, plugins: Sequence[str]) -> None:
    try:
        listener = socket.create_server((guard.ADDRESS, port))
    except OSError as error:
        raise dm.OptionError(
            f"Port {port} cannot be used: {error.strerror}.",
            "Give another --port, or leave it out.",
        ) from None
    port = listener.getsockname()[1]
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # a closed terminal must clean up too
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: sys.exit())
    warnings.simplefilter("ignore", dm.DiagMeasuresWarning)  # the report repeats each of them
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with listener, tempfile.TemporaryDirectory(prefix="diagmeasures-") as folder:
        server = create_server(create_app(Path(folder), port, plugins), sockets=[listener])
        address = f"http://{guard.ADDRESS}:{port}/"
        click.echo(f"The page is at {address}\nOnly this computer can reach it. Stop with Ctrl+C.")
        if open_browser:  # which may not return until the browser closes
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.run()
