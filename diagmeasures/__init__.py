"""Judge diagnostic and screening tests, from records and a formula, with any measure."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from diagmeasures._version import __version__

if TYPE_CHECKING:
    from diagmeasures.analysis.auditing import audit
    from diagmeasures.analysis.evaluation import evaluate
    from diagmeasures.analysis.groups import compare_groups
    from diagmeasures.analysis.markers import roc
    from diagmeasures.analysis.measures import compare_measures
    from diagmeasures.analysis.paired import compare_tests
    from diagmeasures.analysis.planning import sample_size
    from diagmeasures.analysis.tabulation import tabulate
    from diagmeasures.core.define import define_measure
    from diagmeasures.core.errors import (
        DataError,
        DiagMeasuresError,
        DiagMeasuresWarning,
        FormulaError,
        OptionError,
        PluginError,
    )
    from diagmeasures.core.families import Difference, OddsRatio, Proportion, Ratio
    from diagmeasures.core.hooks import hookimpl
    from diagmeasures.core.measure import BaseMeasure
    from diagmeasures.core.method import Interval, Method, TestResult
    from diagmeasures.core.protocol import Measure
    from diagmeasures.core.registry import (
        Registry,
        get_measure,
        list_measures,
        list_plugins,
        register,
        unregister,
    )
    from diagmeasures.core.table import Table
    from diagmeasures.core.transformed import Transformed
    from diagmeasures.records.examples import example
    from diagmeasures.records.files import read

__all__ = [
    "BaseMeasure",
    "DataError",
    "DiagMeasuresError",
    "DiagMeasuresWarning",
    "Difference",
    "FormulaError",
    "Interval",
    "Measure",
    "Method",
    "OddsRatio",
    "OptionError",
    "PluginError",
    "Proportion",
    "Ratio",
    "Registry",
    "Table",
    "TestResult",
    "Transformed",
    "__version__",
    "audit",
    "compare_groups",
    "compare_measures",
    "compare_tests",
    "define_measure",
    "evaluate",
    "example",
    "get_measure",
    "hookimpl",
    "list_measures",
    "list_plugins",
    "read",
    "register",
    "roc",
    "sample_size",
    "tabulate",
    "unregister",
]

# Names load at first use, so that the command starts without numpy or pandas.
_HOMES = {
    "analysis.auditing": "audit",
    "analysis.evaluation": "evaluate",
    "analysis.groups": "compare_groups",
    "analysis.markers": "roc",
    "analysis.measures": "compare_measures",
    "analysis.paired": "compare_tests",
    "analysis.planning": "sample_size",
    "analysis.tabulation": "tabulate",
    "core.define": "define_measure",
    "core.errors": (
        "DataError DiagMeasuresError DiagMeasuresWarning FormulaError OptionError PluginError"
    ),
    "core.families": "Difference OddsRatio Proportion Ratio",
    "core.hooks": "hookimpl",
    "core.measure": "BaseMeasure",
    "core.protocol": "Measure",
    "core.method": "Interval Method TestResult",
    "core.registry": "Registry get_measure list_measures list_plugins register unregister",
    "core.table": "Table",
    "core.transformed": "Transformed",
    "records.examples": "example",
    "records.files": "read",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "testing":
            return _import_module("diagmeasures.testing")
        for home, names in _HOMES.items():
            if name in names.split():
                value = globals()[name] = getattr(_import_module(f"diagmeasures.{home}"), name)
                return value
        raise AttributeError(f"module 'diagmeasures' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
