"""The false rates, their odds and the ratio of those odds (Okeh)."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

import diagmeasures as dm

SOURCE = "Okeh. Odds ratio as measure of strength of association in diagnostic screening test."
_ESTIMATE_ONLY = (dm.Method("published", note="Okeh gives the estimate only."),)


def _equation_24(measure: dm.BaseMeasure, table: dm.Table) -> NDArray[np.float64]:
    """Return the published variance: OR² times the sum over both classes of 1 / (n p (1 - p))."""
    # Each n p (1 - p) is written in cells, which stay exact when p is near 1.
    of_diseased = table.diseased / (table.tp * table.fn)
    of_healthy = table.healthy / (table.tn * table.fp)
    return measure.estimate(table) ** 2 * (of_diseased + of_healthy)


def _equation_25(
    measure: dm.BaseMeasure, table: dm.Table, null: float | None, alternative: str
) -> dm.TestResult | None:
    """Return the published test of an odds ratio of 1, which is Pearson's chi-square."""
    if null not in (None, 1):
        return None
    # Se and Sp are multiplied into the brackets, so that an empty cell is not 0 * infinity.
    ratio_of_margins = table.positives / table.diseased * table.negatives / table.healthy
    z = (table.sensitivity + table.specificity - 1) * np.sqrt(table.n / ratio_of_margins)
    return dm.TestResult.from_deviate(z, null=1.0, alternative=alternative, method="pearson")


@attrs.frozen(kw_only=True, slots=False, repr=False)
class _Odds(dm.Transformed):
    """The odds of a proportion, taken from its cells: 1 - p would lose digits near 1."""

    function: Callable[[NDArray[np.float64]], NDArray[np.float64]] = lambda p: p / (1 - p)
    inverse: Callable[[NDArray[np.float64]], NDArray[np.float64]] = lambda odds: odds / (1 + odds)
    bounds = (0, np.inf)
    reports_test = False

    def estimate(self, table: dm.Table) -> NDArray[np.float64]:
        assert isinstance(self.of, dm.Proportion)
        hits: NDArray[np.float64] = getattr(table, self.of.hits[0])
        misses: NDArray[np.float64] = getattr(table, self.of.misses[0])
        return hits / misses


false_rate_odds_ratio = dm.OddsRatio(
    name="false_rate_odds_ratio",
    label="False-rate odds ratio",
    description="The odds of disease after a positive result over those after a negative one. "
    "It equals the diagnostic odds ratio at every prevalence.",
    first=("tp", "fn"),
    second=("fp", "tn"),
    direction="higher",
    null=1,
    reference=SOURCE,
    own_methods=(
        dm.Method(
            "published",
            variance=_equation_24,
            test=_equation_25,
            note="Okeh gives the standard error and the test, but no interval.",
        ),
    ),
)
apparent_prevalence = dm.Proportion(
    name="apparent_prevalence",
    description="The share of all subjects who test positive.",
    hits=("tp", "fp"),
    misses=("fn", "tn"),
    direction="neither",
    meaning="Of all the people tested, {value} test positive.",
    reference=SOURCE,
    own_methods=_ESTIMATE_ONLY,
)
false_discovery_rate = dm.Proportion(
    name="false_discovery_rate",
    description='The share of positive results that are wrong. Okeh calls it the "false '
    'positive rate"; it is not 1 - specificity.',
    hits="fp",
    misses="tp",
    direction="lower",
    meaning="Of the people who test positive, {value} do not have the condition.",
    reference=SOURCE,
    own_methods=_ESTIMATE_ONLY,
)
false_omission_rate = dm.Proportion(
    name="false_omission_rate",
    description='The share of negative results that are wrong. Okeh calls it the "false '
    'negative rate"; it is not 1 - sensitivity.',
    hits="fn",
    misses="tn",
    direction="lower",
    meaning="Of the people who test negative, {value} have the condition.",
    reference=SOURCE,
    own_methods=_ESTIMATE_ONLY,
)
positive_odds = _Odds(
    name="positive_odds",
    label="Odds after a positive",
    description="The odds of disease among those who test positive.",
    of=dm.Proportion(hits="tp", misses="fp"),
    direction="higher",
    reference=SOURCE,
    own_methods=_ESTIMATE_ONLY,
)
negative_odds = _Odds(
    name="negative_odds",
    label="Odds after a negative",
    description="The odds of disease among those who test negative (Okeh's equation 13; his "
    "equation 20 is upside down).",
    of=false_omission_rate,
    direction="lower",
    reference=SOURCE,
    own_methods=_ESTIMATE_ONLY,
)
MEASURES = (
    apparent_prevalence,
    false_discovery_rate,
    false_omission_rate,
    positive_odds,
    negative_odds,
    false_rate_odds_ratio,
)


@dm.hookimpl
def diagmeasures_measures() -> list[dm.Measure]:
    return list(MEASURES)


@dm.hookimpl
def diagmeasures_sets() -> dict[str, list[str]]:
    return {"false_rates": [measure.name for measure in MEASURES]}
