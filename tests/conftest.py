import os
import sys

import pytest

os.environ["MPLBACKEND"] = "Agg"
os.environ["COLUMNS"] = "80"


@pytest.fixture(autouse=True)
def _default_registry_is_left_as_found():
    from support import registry_restored

    with registry_restored():
        yield


@pytest.fixture(autouse=True)
def _no_figure_is_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
