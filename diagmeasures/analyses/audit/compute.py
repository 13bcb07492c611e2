"""`audit`: how a measure's interval and test really behave, over every table a study could give."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.analyses.audit.result import Audit, Audited
from diagmeasures.core import validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.progress import track
from diagmeasures.core.table import LARGEST
from diagmeasures.estimation import choosing
from diagmeasures.estimation.operating_characteristics import Simulation
from diagmeasures.estimation.outcomes import Plan

Sizes = float | Iterable[float] | None


def audit(
    measure: Measures,
    *,
    sensitivity: ArrayLike,
    specificity: ArrayLike,
    diseased: Sizes = None,
    healthy: Sizes = None,
    n: Sizes = None,
    prevalence: float | None = None,
    method: choosing.Methods | Sequence[str] = None,
    level: float = 0.95,
    seed: int = 0,
) -> Audit:
    """The coverage, width, bias, size and power of a measure's inference.

    Parameters
    ----------
    measure
        One measure, or several as in `evaluate`.
    sensitivity, specificity
        The true values. Lists give every combination.
    diseased, healthy
        The group sizes of a case-control study. Lists of equal length give several studies.
    n, prevalence
        A cohort's size and true prevalence, in place of the group sizes. With group sizes,
        ``prevalence`` is the one at which the measure is reported.
    method
        A method's name, a list of names, or ``"all"``. By default the measure's own default.
    level
        Of the interval. The test is at one minus this.
    seed
        For studies so large that their tables are simulated.

    Examples
    --------
    >>> found = audit("default", diseased=28, healthy=49, sensitivity=0.5, specificity=0.5)
    >>> print(found.to_frame()["size"].iloc[-1].round(4))
    0.0508
    """
    level, seed = validate.fraction("level", level), validate.whole("seed", seed, 0)
    sensitivities = np.ravel(validate.fractions("sensitivity", sensitivity, ends=True)).tolist()
    specificities = np.ravel(validate.fractions("specificity", specificity, ends=True)).tolist()
    chosen = choosing.measures(measure)
    variants, rows = choosing.with_each_method(chosen, method), []
    for design in _designs(diseased, healthy, n, prevalence):
        simulation = Simulation.of(design, list(product(sensitivities, specificities)), seed)
        for name, variant in track(variants, "Auditing"):
            rows += [Audited(name, variant, found) for found in simulation.run(variant, level)]
    return Audit(rows, level, seed)


def _sizes(name: str, given: Sizes) -> list[int]:
    sizes = given if isinstance(given, Iterable) else [given]
    return [validate.whole(name, size, most=LARGEST) for size in sizes]


def _designs(diseased: Sizes, healthy: Sizes, n: Sizes, prevalence: float | None) -> list[Plan]:
    share = None if prevalence is None else validate.fraction("prevalence", prevalence)
    if n is not None and share is not None and diseased is None and healthy is None:
        return [Plan(size * share, size * (1 - share), cohort=True) for size in _sizes("n", n)]
    if n is not None or diseased is None or healthy is None:
        raise OptionError(
            "Give diseased and healthy for a case-control study, or else n and prevalence for a "
            "cohort."
        )
    ill, well = _sizes("diseased", diseased), _sizes("healthy", healthy)
    if len(ill) != len(well) and 1 not in (len(ill), len(well)):
        raise OptionError("diseased and healthy are paired, so their lists must be equally long.")
    return [Plan(int(a), int(b), target=share) for a, b in np.broadcast(ill, well)]
