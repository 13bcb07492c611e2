"""Whether a measure is smooth, and which way it moves with each of the three rates."""

import attrs
import numpy as np
from scipy import special

from diagmeasures.core import rates, traits
from diagmeasures.core.cache import IdentityCache
from diagmeasures.core.traits import Estimator
from diagmeasures.inference.arrays import Floats, ignoring_float_errors

_SHARP = 4.0  # melded limits covered under 95% at a bend of 10, and barely that at 5


@attrs.frozen
class Shape:
    trends: tuple[int, ...]  # in each of the three rates: 1, -1, or 0 if it goes both ways
    smooth: bool


def _has_kink(values: Floats) -> bool:
    """Along finely spaced lines: is there a bend far sharper than those on both sides of it?"""
    bends = np.abs(np.diff(values, 2))
    beside = np.maximum(bends[..., :-6], bends[..., 6:])
    noise = 1e-11 * np.abs(values).max(axis=-1, keepdims=True)
    return not np.isfinite(values).all() or bool(np.any(bends[..., 3:-3] > 4 * beside + noise))


def _sharpest_bend(measure: Estimator) -> float:
    """How fast the log of the trade between sensitivity and specificity changes with their logits.

    It is 0 for the odds ratio and 1 for Youden's index, and grows as a bend nears a kink.
    """
    logits, nudge = np.linspace(-4, 4, 81), 1e-3

    def at(first: float, second: float) -> Floats:
        pair = special.expit(logits[:, None] + first), special.expit(logits + second)
        return measure.estimate(rates.from_rates(*pair, np.array([[[0.2]], [[0.5]]]), 256.0))

    slopes = np.abs([at(nudge, 0) - at(-nudge, 0), at(0, nudge) - at(0, -nudge)])
    slopes[slopes <= 1e-11 * np.abs(at(0, 0))] = np.nan  # rounding
    trade = np.log(slopes[0] / slopes[1])
    changes = [np.abs(np.diff(trade, axis=axis)).ravel() for axis in (1, 2)]
    return float(np.fmax.reduce(np.concatenate(changes), initial=0) / (logits[1] - logits[0]))


@IdentityCache
@ignoring_float_errors()
def shape_of(measure: Estimator) -> Shape:
    values, trends = measure.estimate(traits.probe()), []
    for axis in range(3):
        signs = traits.steps(values, axis)
        trends.append(int(np.any(signs > 0)) - int(np.any(signs < 0)))
    line = special.expit(np.linspace(-6, 6, 601))
    a, b = np.array([[0.23, 0.61, 0.83, 0.97], [0.87, 0.31, 0.53, 0.07]])[..., None]
    lines = [(line, a, b), (a, line, b), (a, a[::-1], line)]
    kinked = any(_has_kink(measure.estimate(rates.from_rates(*x, 256.0))) for x in lines)
    return Shape(tuple(trends), smooth=not kinked and _sharpest_bend(measure) < _SHARP)
