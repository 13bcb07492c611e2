import os

import pytest

os.environ["MPLBACKEND"] = "Agg"
os.environ["COLUMNS"] = "80"


@pytest.fixture(autouse=True)
def _default_registry_is_left_as_found():
    import diagmeasures as dm

    before = list(dm.list_plugins()["name"])
    yield
    for name in set(dm.list_plugins()["name"]) - set(before):
        dm.unregister(name)
