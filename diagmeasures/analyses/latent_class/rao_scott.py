"""Rao and Scott's correction of the profile likelihood for clusters, weights and strata.

A function's threshold of deviance is d t^2. Its design effect d is its variance by the sandwich
estimator over its variance were subjects independent, and t is Student's quantile. Without a
design, d is 1 and t is the normal's.
"""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.model import exact_rates
from diagmeasures.analyses.latent_class.patterns import Patterns
from diagmeasures.analyses.latent_class.profile import RateFunction
from diagmeasures.core.errors import DataError
from diagmeasures.design.sandwich import covariance_of
from diagmeasures.design.study import Study
from diagmeasures.inference.arrays import Flags, Floats, divide_or_zero
from diagmeasures.inference.normal import t_deviate_of


@attrs.frozen(eq=False)
class RaoScottCorrection:
    angles: Floats  # the estimates
    is_interior: Flags  # whether each is off the boundary
    model_covariance: Floats
    sandwich_covariance: Floats
    df: float

    @classmethod
    def of(cls, study: Study, patterns: Patterns, angles: Floats) -> RaoScottCorrection:
        model = patterns.model
        is_interior = np.minimum(*exact_rates(angles)) > 0
        information = model.information(angles) * np.outer(is_interior, is_interior)
        covariance = np.linalg.pinv(information, hermitian=True).astype(float)
        if study.is_simple:
            return cls(angles, is_interior, covariance, covariance, np.inf)
        _, scores = model.scores(angles)
        score_covariance, df = covariance_of(
            study.design,
            patterns.used_rows,
            patterns.pattern_of_row,
            patterns.weight_scale * scores,
        )
        if df < 1:
            raise DataError(
                "Limits need more clusters than strata, and at least two.",
                "Check the cluster column.",
                option="cluster",
            )
        return cls(angles, is_interior, covariance, covariance @ score_covariance @ covariance, df)

    @property
    def design_effects(self) -> Floats:
        """Return each parameter's design effect, of which none is believed to be under 1."""
        ratios = divide_or_zero(np.diag(self.sandwich_covariance), np.diag(self.model_covariance))
        return np.maximum(ratios, 1)

    def threshold(self, level: float, function: RateFunction | None = None) -> float:
        """Return a function's threshold of deviance; without one, the greatest of any parameter."""
        effect = self.design_effects.max() if function is None else self._design_effect(function)
        return float(effect * t_deviate_of(level, self.df) ** 2)

    def _design_effect(self, function: RateFunction) -> float:
        # A slope is zero on a boundary, so look a little way off for the parameters that are used.
        slopes_nearby = np.abs(np.nan_to_num(function.value_and_gradient(self.angles + 0.1)[1]))
        is_used = slopes_nearby > 1e-6 * slopes_nearby.max()
        if not self.is_interior[is_used].all():
            # On a boundary the sample shows nothing of how errors cluster.
            return float(self.design_effects.max())
        gradient = np.nan_to_num(function.value_and_gradient(self.angles)[1])
        design_variance = gradient @ self.sandwich_covariance @ gradient
        model_variance = gradient @ self.model_covariance @ gradient
        return max(float(divide_or_zero(design_variance, model_variance)), 1)
