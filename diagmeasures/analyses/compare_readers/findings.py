"""One measure in one group: each modality's mean, their differences and the overall test."""

from __future__ import annotations

from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.compare_readers.jackknife import Jackknife
from diagmeasures.analyses.compare_readers.readings import Readings
from diagmeasures.analyses.compare_readers.variance import Analysis, Error
from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation import notes
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import holm

AREA = "auc"
_CUT = "A limit was cut at the end of the range. So near it, the other may be too close."


@attrs.frozen
class Mean:
    modality: object
    estimate: float
    std_error: float
    lower: float
    upper: float
    df: float
    note: str


@attrs.frozen
class Difference:
    first: object
    second: object
    difference: float
    std_error: float
    lower: float
    upper: float
    statistic: float
    df: float
    p_value: float
    p_adjusted: float
    note: str


@attrs.frozen
class Overall:
    statistic: float
    df_numerator: int
    df: float
    p_value: float
    note: str


@attrs.frozen(eq=False)
class Finding:
    group: int
    name: str
    measure: BaseMeasure | None  # None for the area under the ROC curve
    readings: Readings
    values: Floats  # by modality and reader
    means: list[Mean]
    # The rest are empty without modalities.
    differences: list[Difference]
    overall: list[Overall]
    components: dict[str, float]

    @classmethod
    def of(
        cls,
        group: int,
        name: str,
        measure: BaseMeasure | None,
        readings: Readings,
        jackknife: Jackknife,
        level: float,
        remarks: list[str],
    ) -> Finding:
        """`remarks` hold for all its rows."""
        analysis = Analysis(jackknife.values, jackknife.covariances())
        bounds = (0, 1) if measure is None else measure.bounds
        work = _Inference(readings, jackknife, analysis, bounds, level, remarks)
        own = group, name, measure, readings, jackknife.values, work.means()
        if len(jackknife.values) == 1:
            return cls(*own, [], [], {})
        return cls(*own, work.differences(), [work.overall()], analysis.components())


@attrs.frozen(eq=False)
class _Inference:
    readings: Readings
    jackknife: Jackknife
    analysis: Analysis
    bounds: tuple[float, float]
    level: float
    remarks: list[str]

    def means(self) -> list[Mean]:
        analysis, found = self.analysis, []
        for i, values in enumerate(analysis.values):
            error, mean = analysis.error_of_mean(i), values.mean()
            std_error, *limits = error.limits(mean, 1 / len(values), self.level)
            lower, upper = np.clip(limits, *self.bounds)
            modality, note = self.readings.modalities.values[i], self._note(error, [i])
            if limits[0] < lower or limits[1] > upper:
                note = f"{note} {_CUT}".strip()
            found.append(Mean(modality, mean, std_error, lower, upper, error.df, note))
        return found

    def differences(self) -> list[Difference]:
        analysis, names, found = self.analysis, self.readings.modalities.values, []
        error, (modalities, readers) = analysis.error_of_differences(), analysis.values.shape
        note, widest = self._note(error, list(range(modalities))), np.ptp(self.bounds)
        for i, j in combinations(range(modalities), 2):
            gap = analysis.values[i].mean() - analysis.values[j].mean()
            std_error, *limits = error.limits(gap, 2 / readers, self.level)
            lower, upper = np.clip(limits, -widest, widest)
            statistic, p = error.test(readers * gap**2 / 2, 1)
            inference = std_error, lower, upper, statistic, error.df, p, p
            found.append(Difference(names[i], names[j], gap, *inference, note))
        adjusted = holm(np.array([x.p_value for x in found]))
        return [attrs.evolve(x, p_adjusted=p) for x, p in zip(found, adjusted, strict=True)]

    def overall(self) -> Overall:
        analysis = self.analysis
        error, modalities = analysis.error_of_differences(), len(analysis.values)
        statistic, p = error.test(analysis.between_modalities, modalities - 1)
        note = self._note(error, list(range(modalities)))
        return Overall(statistic, modalities - 1, error.df, p, note)

    def _note(self, error: Error, modalities: list[int]) -> str:
        said = list(self.remarks)
        if odd := self._whose(modalities, self.jackknife.values[..., None]):
            said.append(
                f"The value is undefined or infinite for {odd}: a class or a cell is empty. "
                "So there are no limits."
            )
        elif odd := self._whose(modalities, self.jackknife.without):
            said.append(
                f"No limits: without one case, the value is undefined or infinite for {odd}."
            )
        elif error.mean_square == 0:
            said.append("No limits: neither readers nor cases show any variation here.")
        elif np.isnan(error.mean_square):
            said.append("No limits: they need two or more cases, or clusters, in a class.")
        elif notes.are_few(self.jackknife.without.shape[-1]):
            said.append("Fewer than 10 cases or clusters inform this, so its limits are rough.")
        return " ".join(said)

    def _whose(self, modalities: list[int], values: Floats) -> str:
        readings, odd = self.readings, ~np.isfinite(values).all(axis=-1)
        names = [
            " in ".join(filter(None, [readings.readers.name(j), readings.modalities.name(i)]))
            for i, j in np.argwhere(odd).tolist()
            if i in modalities
        ]
        return listing(names, most=4)
