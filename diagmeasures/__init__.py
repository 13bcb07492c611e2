"""Judge diagnostic and screening tests, from records and a formula, with any measure."""

import lazy_loader as _lazy

# The names are in __init__.pyi. They load late, so that the command starts without numpy.
_load, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "testing":  # within reach, but not among what `import *` brings
        import importlib

        return importlib.import_module("diagmeasures.testing")
    return _load(name)
