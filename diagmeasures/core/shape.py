"""Whether a measure is smooth, and which way it moves with each of the three rates."""

import attrs
import numpy as np
from scipy import special

from diagmeasures.core import rates, traits
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.traits import Estimator
from diagmeasures.inference.arrays import Floats, ignoring_float_errors
from diagmeasures.inference.derivatives import jacobian

_SHARP = 4.0  # melded limits covered under 95% at a bend of 10, and barely that at 5
_STEP = 1e-3  # in a logit
_SIZE = 256.0  # of the tables that are tried


@attrs.frozen
class Shape:
    """What decides which searches and which exact limits a measure can take."""

    trends: tuple[int, ...]  # in each of the three rates: 1, -1, or 0 if it goes both ways
    smooth: bool


def _has_kink(values: Floats) -> bool:
    """Return whether any bend along the last axis is far sharper than those on both sides of it."""
    if not np.isfinite(values).all():
        return True
    bends = np.abs(np.diff(values, 2))
    beside = np.maximum(bends[..., :-6], bends[..., 6:])
    noise = 1e-11 * np.abs(values).max(axis=-1, keepdims=True)
    return bool(np.any(bends[..., 3:-3] > 4 * beside + noise))


def _sharpest_bend(measure: Estimator) -> float:
    """Return how sharply the measure's contours bend, in the logits of sensitivity and specificity.

    This is the greatest rate at which the log of the ratio of its two slopes changes with either
    logit. It is 0 for the odds ratio and 1 for Youden's index, and grows as a bend nears a kink.
    """
    logits = np.linspace(-4, 4, 81)
    prevalences = np.array([0.2, 0.5])[:, None, None]

    def on_grid(offsets: Floats) -> Floats:
        """Return values shaped (points, prevalences, sensitivities, specificities)."""
        first, second = offsets[..., None, None, None]
        sensitivity = special.expit(logits[:, None] + first)
        specificity = special.expit(logits + second)
        return measure.estimate(rates.from_rates(sensitivity, specificity, prevalences, _SIZE))

    values, slopes = jacobian(on_grid, np.zeros(2), _STEP)
    slopes = np.abs(slopes)
    slopes[2 * _STEP * slopes <= 1e-11 * np.abs(values)] = np.nan  # rounding
    log_ratio = np.log(slopes[0] / slopes[1])
    changes = [np.abs(np.diff(log_ratio, axis=axis)).ravel() for axis in (1, 2)]
    return float(np.fmax.reduce(np.concatenate(changes), initial=0) / (logits[1] - logits[0]))


def _is_smooth(measure: Estimator) -> bool:
    # Each rate runs along a fine line, while the other two are held at four pairs of values.
    line = special.expit(np.linspace(-6, 6, 601))
    first = np.array([0.23, 0.61, 0.83, 0.97])[:, None]
    second = np.array([0.87, 0.31, 0.53, 0.07])[:, None]
    for three_rates in [(line, first, second), (first, line, second), (first, first[::-1], line)]:
        if _has_kink(measure.estimate(rates.from_rates(*three_rates, _SIZE))):
            return False
    return _sharpest_bend(measure) < _SHARP


@IdentityCache
@ignoring_float_errors()
def shape_of(measure: Estimator) -> Shape:
    values = measure.estimate(traits.probe())
    trends = []
    for axis in range(3):
        signs = traits.steps(values, axis)
        trends.append(int(np.any(signs > 0)) - int(np.any(signs < 0)))
    return Shape(tuple(trends), smooth=_is_smooth(measure))
