"""The analyses: a folder for each question, whose `declaration.py` says what it takes."""

import importlib
import pkgutil
from functools import cache

from diagmeasures.declarations.analysis import Analysis


@cache
def declared() -> dict[str, Analysis]:
    """Return every analysis by its command's name, in the order in which they are listed."""
    analyses: list[Analysis] = []
    for folder in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{folder.name}.declaration")
        analyses += [value for value in vars(module).values() if isinstance(value, Analysis)]
    return {analysis.name: analysis for analysis in sorted(analyses, key=lambda x: x.position)}
