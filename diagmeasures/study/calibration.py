"""How far a search may go, when rows come in clusters or strata.

The region treats rows as independent. Its radius is therefore scaled by the root of the design
effect (as Rao and Scott correct a chi-square), and is a quantile of t where clusters are few.
Both are taken for the statistic's slopes at the limit itself, so statistics that have the same
contours get the same answer.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from diagmeasures.inference.arrays import Floats, Integers, over, scatter
from diagmeasures.inference.normal import tail
from diagmeasures.study.design import Design
from diagmeasures.study.linearisation import Linearisation
from diagmeasures.study.problems import Kinds, Problems
from diagmeasures.study.search import Summit

# Whether errors come in runs shows only in errors among rows that have company. After this many,
# the assumption that a cluster's rows are all alike has fallen to 1/e of its weight.
# It was set by the simulation in tests/benchmarks/designs.py.
_TELLING_ERRORS = 1.3
_CLASSES = 6
_NORMAL = 1e8  # degrees of freedom
_FARTHEST = 30.0  # the tail beyond a much larger deviate underflows
LARGEST_RADIUS = 1e8


@attrs.frozen(eq=False)
class Clustering:
    """A row for each problem; then a column for each total, or for each class."""

    company: Floats  # by total, as `Linearisation.company` gives it within the total's class
    clusters: Floats  # by class: Kish's effective number
    rows: Floats  # by class: the same for rows
    informative: Floats  # by class: the clusters that its variance rests on (Satterthwaite)
    units: Floats  # those that have any row

    @classmethod
    def of(cls, linearisation: Linearisation, problems: Problems) -> Clustering:
        company = np.zeros(problems.totals.shape)
        informative = np.zeros((len(company), _CLASSES))
        for each in np.unique(problems.classes):
            marked = 1.0 * (problems.classes == each)
            company += linearisation.company(marked, problems.members)
            informative[:, each] = linearisation.informative(marked, problems.members)
        totals, squares, together = (
            scatter(x, problems.classes, _CLASSES)
            for x in (problems.totals, problems.squares, company)
        )
        units = linearisation.count(problems.members)
        return cls(company, over(totals**2, together), over(totals**2, squares), informative, units)

    @property
    def size(self) -> Floats:
        """By class: the design effect if a cluster's rows were all alike."""
        sizes = over(self.rows, self.clusters)
        return np.where(sizes > 0, sizes, np.maximum(sizes.max(axis=1, keepdims=True), 1))

    def take(self, rows: Integers) -> Clustering:
        return Clustering(*(x[rows] for x in attrs.astuple(self, recurse=False)))


@attrs.frozen(eq=False)
class Calibration:
    effect: Floats
    df: Floats
    worst: Floats  # the effect of clusters whose rows are all alike, which needs no t

    def radius(self, z: Floats) -> Floats:
        beyond = np.maximum(z / _FARTHEST, 1)
        t = -special.stdtrit(self.df, tail(z / beyond)) * beyond
        radius = np.minimum(np.sqrt(self.effect) * t, np.sqrt(self.worst) * z)
        found: Floats = np.minimum(radius, LARGEST_RADIUS)
        return found

    def deviate(self, radius: Floats) -> Floats:
        t = radius / np.sqrt(self.effect)
        z = -special.ndtri(special.stdtr(self.df, -t))
        return np.maximum(np.where(np.isinf(z), t, z), radius / np.sqrt(self.worst))


@attrs.frozen(eq=False)
class Calibrator:
    design: Design
    linearisation: Linearisation
    problems: Problems
    kinds: Kinds
    clustering: Clustering

    def at(self, summit: Summit) -> Calibration:
        kinds, clustering, width = self.kinds, self.clustering, self.problems.totals.shape[1]
        slopes = over(summit.slopes, np.abs(summit.slopes).max(axis=1, keepdims=True))
        totals, squares, fourths = (
            scatter(summit.expected * kinds.weight**power, kinds.total, width)
            for power in (1, 2, 4)
        )
        # The rows seen stand for the population at the limit.
        influence = slopes * over(totals, self.problems.totals)
        apart, together = self._variances(influence)
        oddness = self._oddness(slopes)
        # What one error adds to the variance: that of the rows which weigh most at the limit.
        error = over(self._by_class(fourths * oddness**2), self._by_class(squares * oddness))

        independent = (self.problems.squares * influence**2).sum(axis=1)
        observed = over(apart, independent)
        shown = self._shown_effects(influence, observed, independent)
        # Strata explain the rows that were seen, but not those that the limit adds to them.
        # The share counts double, since the search also spends some of its way between strata.
        added = np.maximum(squares - self.problems.squares, 0) * slopes**2
        fresh = over(added.sum(axis=1), (squares * slopes**2).sum(axis=1))[:, None]
        shown += np.minimum(2 * fresh, 1) * np.maximum(1 - shown, 0)
        effects = shown + self._doubt(oddness, error) * np.maximum(clustering.size - shown, 0)
        # The classes count by their shares of the variance at the limit.
        variances = self._by_class(squares * slopes**2)
        parts = variances * effects
        effect, alike = (
            over(x.sum(axis=1), variances.sum(axis=1)) for x in (parts, variances * clustering.size)
        )
        overlap = _overlap(apart, together, (error * clustering.size**2).max(axis=1))
        return Calibration(
            np.where(variances.any(axis=1), np.maximum(effect * overlap, 1e-12), 1),
            self._df(over(parts, parts.sum(axis=1, keepdims=True))),
            np.maximum(np.maximum(alike, observed) * np.maximum(overlap, 1), 1),
        )

    def _by_class(self, values: Floats) -> Floats:
        return scatter(values, self.problems.classes, _CLASSES)

    def _variances(self, influence: Floats) -> tuple[Floats, Floats]:
        """The variance as if two groups shared no cluster, and as it is."""
        members, second = self.problems.members, self.problems.classes >= _CLASSES // 2
        together = self.linearisation.variance(influence, members)
        if self.design.rows.cluster is None or not second.any():
            return together, together
        one, other = (
            self.linearisation.variance(influence * x, members) for x in (~second, second)
        )
        return one + other, together

    def _shown_effects(self, influence: Floats, observed: Floats, independent: Floats) -> Floats:
        """By class, the sample's design effect. Only strata are believed to bring it under 1."""
        explained = self.linearisation.explained_by_strata(influence, self.problems.members)
        # A variance from k clusters is too small by (k - 1)/k.
        clusters, rows = (
            np.maximum(x, 2) for x in (self.clustering.clusters, self.clustering.rows)
        )
        unbiasing = (clusters / (clusters - 1)) / (rows / (rows - 1))
        least = 1 - over(explained, independent)
        found: Floats = np.maximum(observed[:, None] * unbiasing, least[:, None])
        return found

    def _oddness(self, slopes: Floats) -> Floats:
        """The square of how far a row of each total moves the statistic, against its class."""
        totals = self.problems.totals
        usual = over(self._by_class(totals * slopes), self._by_class(totals))
        oddness = (slopes - np.take_along_axis(usual, self.problems.classes, 1)) ** 2
        return np.where(oddness < 1e-12, 0, oddness)

    def _doubt(self, oddness: Floats, error: Floats) -> Floats:
        """By class, near 1 if the sample cannot show how alike a cluster's rows are."""
        clustering = self.clustering
        errors = over(self._by_class(clustering.company * oddness), clustering.size * error)
        # Where a few large clusters dominate, their errors are not separate pieces of evidence.
        errors *= np.minimum(over(clustering.informative, clustering.clusters), 1)
        for_few_errors = np.where(error > 0, np.exp(-errors / _TELLING_ERRORS), 0)
        found: Floats = np.maximum(for_few_errors, 2 - np.maximum(clustering.clusters, 1))
        return found

    def _df(self, shares: Floats) -> Floats:
        """Satterthwaite's, less the scarcity of rows, for which the region has allowed."""
        clusters, rows = (
            np.maximum(x, 2) for x in (self.clustering.clusters, self.clustering.rows)
        )
        sizes, kept = self.design.strata_sizes, 1.0
        if sizes is not None:  # each stratum's mean takes one degree of freedom
            kept = (sizes.sum() - np.count_nonzero(sizes > 1)) / max(sizes.sum() - 1, 1)
        scarcity = 1 / np.maximum((clusters - 1) * kept, 1) - 1 / (rows - 1)
        inverse = np.maximum((shares**2 * scarcity).sum(axis=1), 1 / _NORMAL)
        if self.design.rows.cluster is not None:  # the classes may share their clusters
            fewest = 1 / np.maximum((self.clustering.units - 1) * kept, 1)
            inverse = np.maximum(inverse, fewest - 1 / (rows.sum(axis=1) - 1))
        found: Floats = 1 / inverse
        return found


def _overlap(apart: Floats, together: Floats, one_cluster: Floats) -> Floats:
    """The factor by which shared clusters change the variance of a comparison of groups.

    Groups that agree in every cluster seen might not in the next. So the gain stops short of
    what a few disagreeing clusters would add, much as in Tango's interval.
    """
    cautious = np.maximum(together + 2 * one_cluster, 4 * one_cluster)
    believed = np.maximum(together, np.minimum(cautious, apart))
    return np.where(apart > 0, over(believed, apart), 1)
