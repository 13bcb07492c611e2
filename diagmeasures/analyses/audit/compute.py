"""`audit`: how a measure's interval and test really behave, over every table a study could give."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.analyses.audit.declaration import AUDIT
from diagmeasures.analyses.audit.result import Audit, AuditRow
from diagmeasures.core import messages, validate
from diagmeasures.core.errors import OptionError
from diagmeasures.core.lookup import Measures
from diagmeasures.core.progress import track
from diagmeasures.core.table import LARGEST
from diagmeasures.declarations.reference import documented
from diagmeasures.estimation import choosing
from diagmeasures.estimation.operating_characteristics import Simulation
from diagmeasures.estimation.outcomes import StudySize

Sizes = float | Iterable[float] | None


@documented(AUDIT)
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
    """Compute the coverage, width, bias, size and power of a measure's inference.

    Examples
    --------
    >>> result = audit("default", diseased=28, healthy=49, sensitivity=0.5, specificity=0.5)
    >>> print(result.to_frame()["size"].iloc[-1].round(4))
    0.0508
    """
    level = validate.fraction("level", level)
    seed = validate.whole("seed", seed, 0)
    sensitivities = np.ravel(validate.fractions("sensitivity", sensitivity, ends=True)).tolist()
    specificities = np.ravel(validate.fractions("specificity", specificity, ends=True)).tolist()
    true_rates = list(product(sensitivities, specificities))
    variants = choosing.with_each_method(choosing.measures(measure), method)
    rows = []
    for size in _study_sizes(diseased, healthy, n, prevalence):
        simulation = Simulation.of(size, true_rates, seed)
        for name, variant in track(variants, "Auditing"):
            rows += [AuditRow(name, variant, rates) for rates in simulation.run(variant, level)]
    return Audit(rows, level, seed)


def _whole_numbers(option: str, value: Sizes) -> list[int]:
    sizes = value if isinstance(value, Iterable) else [value]
    return [validate.whole(option, size, most=LARGEST) for size in sizes]


def _study_sizes(
    diseased: Sizes, healthy: Sizes, n: Sizes, prevalence: float | None
) -> list[StudySize]:
    """Return the cohorts, or else the case-control studies, that the options describe."""
    if prevalence is not None:
        prevalence = validate.fraction("prevalence", prevalence)
    if n is not None and prevalence is not None and diseased is None and healthy is None:
        return [
            StudySize(size * prevalence, size * (1 - prevalence), cohort=True)
            for size in _whole_numbers("n", n)
        ]
    both_classes = f"{messages.option('diseased')} and {messages.option('healthy')}"
    if n is not None or diseased is None or healthy is None:
        absent_class = "diseased" if diseased is None else "healthy"
        raise OptionError(
            "The study's size is missing, or is given in two ways.",
            f"Give {both_classes} for a case-control study, or else {messages.option('n')} and "
            f"{messages.option('prevalence')} for a cohort.",
            option=absent_class if n is None else "n",
        )
    cases = _whole_numbers("diseased", diseased)
    controls = _whole_numbers("healthy", healthy)
    if len(cases) != len(controls) and 1 not in (len(cases), len(controls)):
        raise OptionError(
            f"{both_classes} are paired, so their lists must be equally long.", option="healthy"
        )
    return [
        StudySize(int(case_count), int(control_count), target_prevalence=prevalence)
        for case_count, control_count in np.broadcast(cases, controls)
    ]
