"""The verdict on a margin of non-inferiority, in a sentence."""

import attrs
import numpy as np

from diagmeasures.estimation.margins import Margin
from diagmeasures.report import numbers

METHOD = (
    "Non-inferiority was concluded where the confidence interval excluded the margin. Its p-value "
    "is the one-sided level at which the interval reaches the margin, and is not adjusted."
)


@attrs.frozen(kw_only=True)
class Claim:
    """That the first of two is no worse than the second by a margin."""

    subject: str  # what is compared
    first: str
    second: str
    margin: Margin
    limits: tuple[float, float]  # on the margin's scale
    p_value: float
    level: float

    def verdict(self, show: numbers.Format = numbers.number, of_ratios: bool = False) -> str:
        """`show` prints a difference. `of_ratios` says that the things compared are ratios."""
        margin = self.margin
        if margin.on_ratio:
            size = f"{numbers.number(margin.boundary)} on the ratio"
        elif of_ratios:
            size = f"{show(abs(margin.boundary))} on the difference, not the ratio"
        else:
            size = show(abs(margin.boundary))
        opening = f"{self.subject}, with a margin of {size}:"
        if np.isnan(self.p_value):
            scale = "ratio" if margin.on_ratio else "difference"
            return f"{opening} no verdict, since the {scale} has no limits."
        outcome = "is" if margin.is_cleared_by(*self.limits) else "is not shown to be"
        p = numbers.p_value(self.p_value, (1 - self.level) / 2)
        return (
            f"{opening} {self.first} {outcome} non-inferior to {self.second}. "
            f"{self._reach(show)}, at {numbers.level(self.level)} confidence "
            f"(one-sided p {p if p[0] in '<>' else '= ' + p})."
        )

    def _reach(self, show: numbers.Format) -> str:
        worst = self.margin.worst(*self.limits)
        if self.margin.on_ratio:
            lower, upper = map(numbers.number, self.limits)
            return f"The ratio lies between {lower} and {upper}"
        shortfall = -worst if self.margin.lower_is_worse else worst
        return f"It may be worse by up to {show(shortfall)}" if shortfall > 0 else "It is better"
