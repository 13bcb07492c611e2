"""Checks for the authors of measures.

In a test file::

    from diagmeasures.testing import parametrize_with_checks

    @parametrize_with_checks([my_measure])
    def test_measure(measure, check):
        check(measure)
"""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING

from diagmeasures.core.facts import full_name
from diagmeasures.core.lookup import DEFAULT, Measures, OneMeasure
from diagmeasures.estimation import checks
from diagmeasures.estimation.checks import CheckFailed

if TYPE_CHECKING:
    from pytest import MarkDecorator  # noqa: PT013

__all__ = ["CheckFailed", "check_measure", "parametrize_with_checks"]


def check_measure(measure: OneMeasure, *, skip: Collection[str] = ()) -> None:
    """Run every check on a measure, and raise `CheckFailed` with all that fail.

    The checks, any of which ``skip`` may name, are ``bounds``, ``zero_cells``, ``arrays``,
    ``scale``, ``direction``, ``null``, ``variance`` and ``coverage``.
    """
    failures = [failure for failure in checks.failures(measure, skip).values() if failure]
    if failures:
        raise CheckFailed("\n".join(failures))


def parametrize_with_checks(measures: Measures, *, skip: Collection[str] = ()) -> MarkDecorator:
    """Return a pytest decorator that gives a test the arguments ``measure`` and ``check``."""
    import pytest

    cases = [
        pytest.param(measure, partial(checks.run, name), id=f"{full_name(measure)}-{name}")
        for measure in DEFAULT.select(measures)
        for name in checks.selected(skip)
    ]
    return pytest.mark.parametrize(("measure", "check"), cases)
