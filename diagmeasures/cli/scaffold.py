"""The files of a new plugin."""

import keyword
import re
from pathlib import Path

from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import DEFAULT

_PROJECT = """\
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "{distribution}"
version = "0.1.0"
description = "The measure {measure}, for diagmeasures."
readme = "README.md"
requires-python = ">=3.11"
# diagmeasures is not on PyPI, so naming it here could fetch a stranger's package. Install it first.
dependencies = []

[project.entry-points.diagmeasures]
{measure} = "{package}"

[tool.hatch.build.targets.wheel]
packages = ["{package}"]

[tool.pytest.ini_options]
pythonpath = ["."]
"""
_MODULE = '''\
"""The measure {measure}, for diagmeasures."""

import diagmeasures as dm


@dm.define_measure(name="{measure}", bounds=(0, 1), direction="higher")
def measure(table):
    """Geometric mean of sensitivity and specificity."""
    return (table.sensitivity * table.specificity) ** 0.5


@dm.hookimpl
def diagmeasures_measures():
    return [measure]
'''
_TEST = """\
import pytest

import diagmeasures as dm
from diagmeasures.testing import parametrize_with_checks
from {package} import measure


def test_a_worked_example():
    table = dm.Table(tp=90, fn=10, tn=40, fp=60)
    assert measure.estimate(table) == pytest.approx(0.6)  # the root of 0.9 * 0.4


@parametrize_with_checks([measure])
def test_checks(measure, check):
    check(measure)
"""
_README = """\
# {distribution}

The measure `{measure}`, as a plugin for diagmeasures. Its formula is in `{package}/__init__.py`.

In an environment that has diagmeasures, from this folder:

    pip install -e . pytest
    pytest
    diagmeasures describe {measure}
    diagmeasures evaluate "result ~ truth" --example breast --measures {measure}

To remove it: `pip uninstall {distribution}`.
"""


def write(name: str) -> str:
    """Write the package, and return the name of its measure."""
    folder = Path(name)
    measure = _measure_name(folder.name)
    # The prefix keeps a plugin called json or statistics from shadowing that module.
    fields = {"measure": measure, "package": f"diagmeasures_{measure}", "distribution": folder.name}
    templates = {
        "pyproject.toml": _PROJECT,
        "README.md": _README,
        "{package}/__init__.py": _MODULE,
        "tests/test_{measure}.py": _TEST,
    }
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise OptionError(
                f"{folder} already exists, and nothing was changed.", "Choose another name."
            )
        for path, template in templates.items():
            target = folder / path.format(**fields)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(template.format(**fields), encoding="utf-8")
    except OSError as error:
        raise OptionError(
            f"{folder} cannot be written: {error.strerror}.", "Choose another place."
        ) from None
    return measure


def _measure_name(distribution: str) -> str:
    """Return the name of the measure in a distribution of this name, if it is valid and free."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", distribution):
        raise OptionError(
            f"{distribution!r} cannot name a package.",
            "Use letters, digits and _ or -, as in my_index.",
        )
    taken = {"diagmeasures", *DEFAULT.sets, *(plugin.name for plugin in DEFAULT.plugins)}
    for measure in DEFAULT.select("all"):
        taken.update(word.lower() for word in (measure.name, *measure.aliases))

    name = distribution.lower().replace("-", "_").removeprefix("diagmeasures_")
    if name in taken or keyword.iskeyword(name) or not name.isidentifier():
        raise OptionError(
            f"The name {name!r} is already in use, or cannot name a measure.", "Choose another."
        )
    return name
