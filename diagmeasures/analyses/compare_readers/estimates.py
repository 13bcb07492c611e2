"""One measure in one group: each modality's mean, their differences and the overall test."""

from __future__ import annotations

from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.compare_readers.jackknife import Jackknife
from diagmeasures.analyses.compare_readers.readings import Readings
from diagmeasures.analyses.compare_readers.variance import Anova, ErrorTerm
from diagmeasures.core.errors import listing
from diagmeasures.core.measure import BaseMeasure
from diagmeasures.estimation.notes import are_few
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.normal import holm

_CLIPPED = "A limit was cut at the end of the range. So near it, the other may be too close."


@attrs.frozen(kw_only=True)
class ModalityMean:
    modality: object
    estimate: float
    std_error: float
    lower: float
    upper: float
    df: float
    note: str


@attrs.frozen(kw_only=True)
class ModalityDifference:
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


@attrs.frozen(kw_only=True)
class OverallTest:
    statistic: float
    df_numerator: int
    df: float
    p_value: float
    note: str


@attrs.frozen(eq=False, kw_only=True)
class MeasureEstimates:
    """All that is reported of one measure in one group."""

    group: int
    name: str
    measure: BaseMeasure | None  # None for the area under the ROC curve
    readings: Readings
    values: Floats  # (modalities, readers)
    means: list[ModalityMean]
    # The rest are empty without modalities.
    differences: list[ModalityDifference] = attrs.Factory(list)
    overall: list[OverallTest] = attrs.Factory(list)
    variance_components: dict[str, float] = attrs.Factory(dict)

    @classmethod
    def of(
        cls,
        group: int,
        name: str,
        measure: BaseMeasure | None,
        readings: Readings,
        jackknife: Jackknife,
        level: float,
        shared_notes: list[str],
    ) -> MeasureEstimates:
        """Analyse the jackknife's values. `shared_notes` go on every row."""
        anova = Anova(jackknife.values, jackknife.covariances())
        bounds = (0, 1) if measure is None else measure.bounds
        inference = _Inference(readings, jackknife, anova, bounds, level, shared_notes)
        estimates = cls(
            group=group,
            name=name,
            measure=measure,
            readings=readings,
            values=jackknife.values,
            means=[inference.mean(modality) for modality in range(anova.modalities)],
        )
        if anova.modalities == 1:
            return estimates
        return attrs.evolve(
            estimates,
            differences=inference.differences(),
            overall=[inference.overall_test()],
            variance_components=anova.variance_components(),
        )


@attrs.frozen(eq=False)
class _Inference:
    """Limits and tests from the analysis of variance, with a note wherever there are none."""

    readings: Readings
    jackknife: Jackknife
    anova: Anova
    bounds: tuple[float, float]
    level: float
    shared_notes: list[str]

    def mean(self, modality: int) -> ModalityMean:
        error = self.anova.error_of_mean(modality)
        mean = self.anova.values[modality].mean()
        std_error = np.sqrt(error.mean_square / self.anova.readers)
        unclipped = error.limits(mean, std_error, self.level)
        lower, upper = np.clip(unclipped, *self.bounds)
        notes = self._notes(error, [modality])
        if unclipped[0] < lower or unclipped[1] > upper:
            notes.append(_CLIPPED)
        return ModalityMean(
            modality=self.readings.modalities.values[modality],
            estimate=mean,
            std_error=std_error,
            lower=lower,
            upper=upper,
            df=error.df,
            note=" ".join(notes),
        )

    def differences(self) -> list[ModalityDifference]:
        anova = self.anova
        error = anova.error_of_differences()
        std_error = np.sqrt(2 * error.mean_square / anova.readers)
        notes = self._notes(error, list(range(anova.modalities)))
        widest = np.ptp(self.bounds)
        rows = []
        for first, second in combinations(range(anova.modalities), 2):
            difference = anova.values[first].mean() - anova.values[second].mean()
            lower, upper = np.clip(error.limits(difference, std_error, self.level), -widest, widest)
            statistic, p_value = error.f_test(anova.readers * difference**2 / 2, 1)
            rows.append(
                ModalityDifference(
                    first=self.readings.modalities.values[first],
                    second=self.readings.modalities.values[second],
                    difference=difference,
                    std_error=std_error,
                    lower=lower,
                    upper=upper,
                    statistic=statistic,
                    df=error.df,
                    p_value=p_value,
                    p_adjusted=np.nan,
                    note=" ".join(notes),
                )
            )
        adjusted = holm(np.array([row.p_value for row in rows]))
        return [attrs.evolve(row, p_adjusted=p) for row, p in zip(rows, adjusted, strict=True)]

    def overall_test(self) -> OverallTest:
        anova = self.anova
        error = anova.error_of_differences()
        statistic, p_value = error.f_test(anova.modality_mean_square, anova.modalities - 1)
        return OverallTest(
            statistic=statistic,
            df_numerator=anova.modalities - 1,
            df=error.df,
            p_value=p_value,
            note=" ".join(self._notes(error, list(range(anova.modalities)))),
        )

    def _notes(self, error: ErrorTerm, modalities: list[int]) -> list[str]:
        notes = list(self.shared_notes)
        if readers := self._readers_not_finite(modalities, self.jackknife.values[..., None]):
            notes.append(
                f"The value is undefined or infinite for {readers}: a class or a cell is empty. "
                "So there are no limits."
            )
        elif readers := self._readers_not_finite(modalities, self.jackknife.replicates):
            notes.append(
                f"No limits: without one case, the value is undefined or infinite for {readers}."
            )
        elif error.mean_square == 0:
            notes.append("No limits: neither readers nor cases show any variation here.")
        elif np.isnan(error.mean_square):
            notes.append("No limits: they need two or more cases, or clusters, in a class.")
        elif are_few(self.jackknife.units):
            notes.append("Fewer than 10 cases or clusters inform this, so its limits are rough.")
        return notes

    def _readers_not_finite(self, modalities: list[int], values: Floats) -> str:
        """Name the readers who have a value that is not finite in one of these modalities.

        `values` has the shape (modalities, readers, any number).
        """
        not_finite = ~np.isfinite(values).all(axis=-1)
        names = []
        for modality, reader in np.argwhere(not_finite).tolist():
            if modality not in modalities:
                continue
            name = self.readings.readers.name(reader)
            if self.readings.modalities.column:
                name += f" in {self.readings.modalities.name(modality)}"
            names.append(name)
        return listing(names, most=4)
