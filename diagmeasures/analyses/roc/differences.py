"""`roc(...).compare()`: each pair of markers, on the rows that both share."""

from itertools import combinations

import attrs
import numpy as np

from diagmeasures.analyses.roc.area import cautions
from diagmeasures.analyses.roc.differences_result import Difference, RocComparison
from diagmeasures.inference.normal import deviate_of, holm, p_value
from diagmeasures.report.summary import Summary
from diagmeasures.study.areas import Ranking, rankings
from diagmeasures.study.study import Study


def compare(study: Study, signs: dict[str, int], level: float) -> RocComparison:
    pairs, results, z = (
        list(combinations(signs, 2)),
        study.records.results,
        float(deviate_of(level)),
    )
    ranked = [rankings(study, {name: signs[name] for name in pair}, z) for pair in pairs]
    states = {f"{a} vs {b}": np.maximum(results[a], results[b]) for a, b in pairs}
    summary = Summary.of(study, states, (x.gap for groups in ranked for x in groups), strict=False)
    found = [
        [_difference(pair, x, z) for x in groups]
        for pair, groups in zip(pairs, ranked, strict=True)
    ]
    adjusted = np.apply_along_axis(holm, 0, [[row.p_value for row in groups] for groups in found])
    rows = zip((row for groups in found for row in groups), adjusted.ravel(), strict=True)
    return RocComparison(summary, [attrs.evolve(row, p_adjusted=p) for row, p in rows], level)


def _difference(pair: tuple[str, str], found: Ranking, z: float) -> Difference:
    gap, error, said = found.value, found.error, cautions(found)
    lower = upper = statistic = p = np.nan
    if error > 1e-12:
        lower, upper = found.region or (gap - z * error, gap + z * error)
        statistic = gap / error
        p = float(p_value(statistic if found.deviate is None else found.deviate))
    elif not np.isnan(error) and abs(gap) < 1e-12:
        statistic, p = 0.0, 1.0
        said.append("The two markers rank the classes alike, so there is no interval.")
    elif not np.isnan(gap):
        said.append("No interval or test: the standard error is 0 or undefined.")
    return Difference(
        first=pair[0],
        second=pair[1],
        difference=gap,
        lower=float(np.maximum(lower, -1)),
        upper=float(np.minimum(upper, 1)),
        p_value=p,
        z=statistic,
        std_error=error,
        estimate_first=found.areas[0],
        estimate_second=found.areas[1],
        n=int(sum(found.subjects)),
        note=" ".join(said),
    )
