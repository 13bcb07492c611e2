"""One measure among those compared."""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.core.catalogue import Nature
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.operating_characteristics import OperatingCharacteristics


@attrs.frozen(kw_only=True)
class ComparedMeasure:
    """One measure and method on one table."""

    unit: int  # the table's position among the tests and groups
    measure: BaseMeasure
    name: str
    method: str
    estimate: float
    lower: float
    upper: float
    nature: Nature
    question: str  # that the measure answers
    prominence: int  # lowest for the best known measures
    null: float  # the value at chance, with this table's margins
    equals: list[str]
    monotone_function_of: list[str]
    characteristics: OperatingCharacteristics | None = None
    notes: tuple[str, ...]

    @property
    def error_rates(self) -> dict[str, float]:
        return {
            key: getattr(self.characteristics, key, np.nan) for key in ("coverage", "size", "power")
        }

    def columns(self) -> dict[str, object]:
        nature = self.nature
        values = {
            "measure": self.name,
            "method": self.method,
            "estimate": self.estimate,
            "lower": self.lower,
            "upper": self.upper,
            "lower_bound": nature.lower_bound,
            "upper_bound": nature.upper_bound,
            "direction": nature.direction,
            "null": self.null,
            "null_is_constant": nature.null is not None,
            "moves_with_prevalence": nature.moves_with_prevalence,
            "equals": ", ".join(self.equals),
            "monotone_function_of": ", ".join(self.monotone_function_of),
            **self.error_rates,
            "computed": self.characteristics and self.characteristics.computed,
            "note": " ".join(self.notes),
        }
        return {key: np.nan if value is None else value for key, value in values.items()}
