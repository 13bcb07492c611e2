"""Agreement between two classifications, neither of which need be the truth."""

import numpy as np
from numpy.typing import NDArray

import diagmeasures as dm

overall = dm.Proportion(
    name="overall_percent_agreement",
    aliases=("opa",),
    description="The share of all subjects on whom the test and a comparator agree.",
    hits=("tp", "tn"),
    misses=("fp", "fn"),
    direction="higher",
    meaning="The test and the comparator agree for {value} of people.",
)


@dm.define_measure(
    label="Cohen's kappa",
    bounds=(-1, 1),
    direction="higher",
    null=0,
    meaning=(
        "Kappa is {value}, where 0 is the agreement expected by chance and 1 is full agreement."
    ),
    reference="Cohen (1960). Educational and Psychological Measurement 20, 37-46.",
)
def kappa(table: dm.Table) -> NDArray[np.float64]:
    """Agreement beyond what the two margins give by chance, as a share of the most possible."""
    determinant = table.tp * table.tn - table.fp * table.fn
    return 2 * determinant / (table.positives * table.healthy + table.negatives * table.diseased)


pabak = dm.Transformed(
    name="pabak",
    label="PABAK",
    description="Prevalence-adjusted, bias-adjusted kappa: twice the accuracy, minus 1.",
    of=overall,
    function=lambda agreement: 2 * agreement - 1,
    inverse=lambda value: (value + 1) / 2,
    bounds=(-1, 1),
    direction="higher",
    reference="Byrt, Bishop and Carlin (1993). Journal of Clinical Epidemiology 46, 423-429.",
)


@dm.define_measure(label="Gwet's AC1", bounds=(-1, 1), direction="higher")
def gwet_ac1(table: dm.Table) -> NDArray[np.float64]:
    """Agreement corrected for chance in a way that stays stable when one class is rare."""
    positive_share = (table.positives + table.diseased) / (2 * table.n)
    chance_agreement = 2 * positive_share * (1 - positive_share)
    disagreement = (table.fp + table.fn) / table.n
    return 1 - disagreement / (1 - chance_agreement)


MEASURES = (overall, kappa, pabak, gwet_ac1)
