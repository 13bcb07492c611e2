"""Korn and Graubard's interval for a proportion, and the logit interval, as in R's survey."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.core import delta, rao_scott
from diagmeasures.core.method import MeasureProtocol
from diagmeasures.core.table import Table
from diagmeasures.inference import binomial
from diagmeasures.inference.arrays import Floats, Limits, divide_or_zero
from diagmeasures.inference.auc import logit_limits
from diagmeasures.inference.normal import t_of_deviate


@attrs.frozen(eq=False)
class SurveyProportion:
    """A proportion with its linearised variance, on the rows that are its denominator."""

    estimate: Floats
    variance: Floats
    rows: Floats
    df: Floats  # their sampling units less their strata; infinite for simple counts

    @classmethod
    def of(cls, measure: MeasureProtocol, table: Table, denominator: Floats) -> SurveyProportion:
        estimate, variance = measure.estimate(table), delta.variance(measure.estimate, table)
        if (sampling := table.origin.sampling) is None:
            return cls(estimate, variance, denominator, np.full(table.shape, np.inf))
        rows, df = sampling.domain(rao_scott.statistic_of(measure, [table]))
        return cls(estimate, variance, rows.reshape(table.shape), df.reshape(table.shape))

    @property
    def design_effect(self) -> Floats:
        """Return the variance over p (1 - p) / rows, or 1 where there is no variance to go by."""
        binomial_variance = self.estimate * (1 - self.estimate) / self.rows
        effect = divide_or_zero(self.variance, binomial_variance)
        return np.where(np.isnan(self.variance), np.nan, np.where(effect > 1e-12, effect, 1))

    def korn_graubard(self, z: Floats) -> Limits:
        """Return Clopper and Pearson's limits on an effective number of rows.

        That is the rows over the design effect, times the squared ratio of t on one less than the
        rows to t on the design's degrees of freedom.
        """
        independent_df = np.where(np.isinf(self.df), np.inf, self.rows - 1)
        adjustment = (t_of_deviate(z, independent_df) / t_of_deviate(z, self.df)) ** 2
        size = self.rows / self.design_effect * adjustment
        return binomial.clopper_pearson(size * self.estimate, size * (1 - self.estimate), z)

    def logit(self, z: Floats) -> Limits:
        """Return logit(p) plus or minus t errors, carried back. There are none at 0% or 100%."""
        return logit_limits(self.estimate, np.sqrt(self.variance), t_of_deviate(z, self.df))
