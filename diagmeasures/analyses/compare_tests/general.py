"""Two tests compared through the study's design, whichever that is."""

import attrs
import numpy as np

from diagmeasures.core import delta
from diagmeasures.core.errors import OptionError
from diagmeasures.core.facts import is_ratio
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.inference.normal import deviate_of
from diagmeasures.measuring import contrast
from diagmeasures.measuring.choosing import Common
from diagmeasures.measuring.contrast import Contrast
from diagmeasures.study.study import Joint

GENERAL = "delta"  # the method that every measure has


def refuse_classical(measure: BaseMeasure, asked: str | None, clash: str) -> None:
    if asked not in (None, GENERAL):
        raise OptionError(
            f"method={asked!r} for {measure.name} cannot be combined with {clash}. Leave it out."
        )


@attrs.frozen
class General:
    common: Common

    def compare(self, measure: BaseMeasure, asked: str | None, joint: Joint) -> list[Contrast]:
        assert joint.sampling is not None
        refuse_classical(measure, asked, joint.sampling.options)
        tables, z = (joint.first, joint.second), float(deviate_of(self.common.level))
        found = contrast.from_sampling(measure, joint.sampling, *tables, z)
        # `z` is the plain Wald statistic where there is one, so that it gives the standard error.
        estimates = np.array([measure.estimate(table) for table in tables])
        slopes = np.array([delta.gradient(measure.estimate, table) for table in tables])
        if is_ratio(measure):
            estimates, slopes = np.log(estimates), slopes / estimates[..., None]
        variance = joint.sampling.variance(np.hstack([slopes[0], -slopes[1]]))
        wald = (estimates[0] - estimates[1]) / np.sqrt(variance)
        usable = np.isfinite(wald) & (np.abs(wald) < 1e6)
        return [
            attrs.evolve(x, z=statistic) if is_usable else x
            for x, statistic, is_usable in zip(found, wald, usable, strict=True)
        ]
