import os

import pytest

os.environ["MPLBACKEND"] = "Agg"
os.environ["COLUMNS"] = "80"


@pytest.fixture(autouse=True)
def _default_registry_is_left_as_found():
    from support import registry_restored

    with registry_restored():
        yield
