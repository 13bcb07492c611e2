"""A reference standard that errs at known rates, and the correction of tables for it."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.design.layout import Layout
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.options import Options

Rates = Mapping[str, float] | None
_OPTION = "reference_accuracy"
_RATES = ("sensitivity", "specificity")


@attrs.frozen
class ReferenceAccuracy:
    sensitivity: float
    specificity: float

    @classmethod
    def of(cls, value: Rates, options: Options, design: str) -> ReferenceAccuracy | None:
        """Return the checked option `reference_accuracy`, or None if it was not given."""
        if value is None:
            return None
        if not isinstance(value, Mapping) or set(value) != set(_RATES):
            example = messages.option(_OPTION, {"sensitivity": 0.85, "specificity": 0.9})
            raise OptionError(
                f"{messages.option(_OPTION)} takes the reference's sensitivity and specificity.",
                f"Write them as in {example}.",
                option=_OPTION,
            )
        rates = [validate.fraction(_OPTION, value[name], ends=True) for name in _RATES]
        if sum(rates) <= 1 + 1e-9:
            raise OptionError(
                "A reference whose sensitivity and specificity sum to 1 or less is no better "
                "than chance, and nothing can be corrected by it.",
                f"Check {messages.option(_OPTION)}.",
                option=_OPTION,
            )
        _refuse_clashes(options, design)
        return cls(*rates)

    def correct(self, layout: Layout) -> Layout:
        """Send each total to the cells of the true condition, and not of the reference.

        Among those with one result, the reference's two classes are a known mixture of the
        diseased and the healthy. Undoing it is linear, so every design carries over.
        """
        se, sp = self.sensitivity, self.specificity
        unmixing = np.array([[sp, se - 1], [sp - 1, se]]) / (se + sp - 1)
        cell_map = layout.cell_map.reshape(-1, 2) @ unmixing
        return attrs.evolve(layout, cell_map=cell_map.reshape(layout.cell_map.shape))


def possible(cells: Floats) -> Floats:
    """Return the nearest cells that are not negative, since the correction subtracts.

    Such a cell becomes zero and its class keeps its size, which moves no rate but that class's.
    """
    if not np.any(cells < 0):
        return cells
    by_result = cells.reshape(-1, 2, 2, *cells.shape[1:])
    classes = np.maximum(by_result.sum(axis=1, keepdims=True), 0)
    clipped = np.where(np.isnan(classes), by_result, np.clip(by_result, 0, classes))
    return np.maximum(clipped, 0).reshape(cells.shape)


def smoothly_possible(cells: Floats, softness: Floats) -> Floats:
    """Return nearly the same as `possible`, with its corners rounded over about `softness`."""

    def positive_part(values: Floats) -> Floats:
        larger_root = (np.abs(values) + np.hypot(values, 2 * softness)) / 2
        rounded: Floats = np.where(values > 0, larger_root, softness**2 / larger_root)
        return rounded

    by_result = cells.reshape(-1, 2, 2, *cells.shape[1:])
    classes = positive_part(by_result.sum(axis=1, keepdims=True))
    parts = positive_part(by_result)
    rounded: Floats = classes * parts / parts.sum(axis=1, keepdims=True)
    return rounded.reshape(cells.shape)


def _refuse_clashes(options: Options, design: str) -> None:
    if options.comparator:
        clash = messages.option("comparator")
        reason = "a comparator says nothing of who is diseased"
    elif design == "case-control":
        clash = messages.option("design", design)
        reason = (
            "how many of the reference's positives are false depends on the prevalence, which that "
            "design hides"
        )
    elif options.equivocal_as == "wrong":
        clash = messages.option("equivocal_as", "wrong")
        reason = "that makes the test's errors depend on the reference's"
    else:
        return
    raise OptionError(
        f"{messages.option(_OPTION)} cannot be combined with {clash}: {reason}.",
        "Drop one.",
        option=_OPTION,
    )
