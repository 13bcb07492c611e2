"""The Measure protocol."""

from typing import Protocol, runtime_checkable

from diagmeasures.core.method import Interval, TestResult
from diagmeasures.core.table import Table
from diagmeasures.inference.arrays import Floats


@runtime_checkable
class Measure(Protocol):
    """What makes an object a measure. It need not inherit from anything.

    It is known by its ``name`` attribute or, without one, by the name of its class.
    """

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value that it can take."""

    def estimate(self, table: Table) -> Floats:
        """Return the value: infinite for x/0 and nan for 0/0."""

    def variance(self, table: Table) -> Floats:
        """Return the variance of the estimate, on the measure's own scale."""

    def interval(self, table: Table, level: float = 0.95) -> Interval:
        """Return confidence limits."""

    def test(
        self, table: Table, null: float | None = None, alternative: str = "two-sided"
    ) -> TestResult:
        """Test against ``null`` or, without one, test for association."""
