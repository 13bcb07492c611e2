"""One measure among those compared."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.core.catalogue import Nature
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.operating_characteristics import OperatingCharacteristics


@attrs.frozen(kw_only=True)
class Compared:
    """One measure and method on one table."""

    unit: int
    source: BaseMeasure
    measure: str
    method: str
    estimate: float
    lower: float
    upper: float
    nature: Nature
    question: str
    prominence: int
    null: float
    equals: list[str]
    monotone_function_of: list[str]
    behaviour: OperatingCharacteristics | None = None
    notes: tuple[str, ...]

    @property
    def rates(self) -> dict[str, float]:
        return {key: getattr(self.behaviour, key, np.nan) for key in ("coverage", "size", "power")}

    def columns(self) -> dict[str, object]:
        nature = self.nature
        found = {
            **{x: getattr(self, x) for x in ("measure", "method", "estimate", "lower", "upper")},
            "lower_bound": nature.lower_bound,
            "upper_bound": nature.upper_bound,
            "direction": nature.direction,
            "null": self.null,
            "null_is_constant": nature.null is not None,
            "moves_with_prevalence": nature.moves_with_prevalence,
            "equals": ", ".join(self.equals),
            "monotone_function_of": ", ".join(self.monotone_function_of),
            **self.rates,
            "computed": self.behaviour and self.behaviour.computed,
            "note": " ".join(self.notes),
        }
        return {key: np.nan if value is None else value for key, value in found.items()}
