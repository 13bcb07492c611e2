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
_TELLING_ERRORS = 3.0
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
    units: Floats  # those that have any row

    @classmethod
    def of(cls, linearisation: Linearisation, problems: Problems) -> Clustering:
        company = np.zeros(problems.totals.shape)
        for each in np.unique(problems.classes):
            company += linearisation.company(1.0 * (problems.classes == each), problems.members)
        totals, squares, together = (
            scatter(x, problems.classes, _CLASSES)
            for x in (problems.totals, problems.squares, company)
        )
        units = linearisation.count(problems.members)
        return cls(company, over(totals**2, together), over(totals**2, squares), units)

    def take(self, rows: Integers) -> Clustering:
        return Clustering(*(x[rows] for x in attrs.astuple(self, recurse=False)))


@attrs.frozen(eq=False)
class Calibration:
    effect: Floats
    df: Floats

    def radius(self, z: Floats) -> Floats:
        beyond = np.maximum(z / _FARTHEST, 1)
        t = -special.stdtrit(self.df, tail(z / beyond)) * beyond
        found: Floats = np.minimum(np.sqrt(self.effect) * t, LARGEST_RADIUS)
        return found

    def deviate(self, radius: Floats) -> Floats:
        t = radius / np.sqrt(self.effect)
        z = -special.ndtri(special.stdtr(self.df, -t))
        return np.where(np.isinf(z), t, z)


@attrs.frozen(eq=False)
class Calibrator:
    design: Design
    linearisation: Linearisation
    problems: Problems
    kinds: Kinds
    clustering: Clustering

    def at(self, summit: Summit) -> Calibration:
        problems, kinds, clustering = self.problems, self.kinds, self.clustering
        width = problems.totals.shape[1]
        slopes = over(summit.slopes, np.abs(summit.slopes).max(axis=1, keepdims=True))
        totals, squares, fourths = (
            scatter(summit.expected * kinds.weight**power, kinds.total, width)
            for power in (1, 2, 4)
        )
        observed, least = self._observed(slopes * over(totals, problems.totals))
        # If a cluster's rows were all alike, the effect would be its size.
        sizes = over(clustering.rows, clustering.clusters)
        alike = np.where(sizes > 0, sizes, np.maximum(sizes.max(axis=1, keepdims=True), 1))
        # A variance from k clusters is too small by (k - 1)/k, and fewer than two show none.
        clusters, rows = np.maximum(clustering.clusters, 2), np.maximum(clustering.rows, 2)
        unbiased = observed[:, None] * (clusters / (clusters - 1)) / (rows / (rows - 1))
        shown = np.maximum(unbiased, least[:, None])
        doubt = np.maximum(
            self._doubt(slopes, squares, fourths, alike), 2 - np.maximum(clustering.clusters, 1)
        )
        effects = shown + doubt * np.maximum(alike - shown, 0)
        # The classes count by their shares of the variance at the limit (Satterthwaite).
        variances = self._by_class(squares * slopes**2)
        parts = variances * effects
        shares = over(parts, parts.sum(axis=1, keepdims=True))
        scarcity = 1 / np.maximum((clusters - 1) * self._freedom(), 1) - 1 / (rows - 1)
        inverse_df = np.maximum((shares**2 * scarcity).sum(axis=1), 1 / _NORMAL)
        if self.design.rows.cluster is not None:  # the classes may share their clusters
            fewest = 1 / np.maximum((clustering.units - 1) * self._freedom(), 1)
            inverse_df = np.maximum(inverse_df, fewest - 1 / np.maximum(rows.sum(axis=1) - 1, 1))
        effect = over(parts.sum(axis=1), variances.sum(axis=1))
        return Calibration(
            np.where(variances.any(axis=1), np.maximum(effect, 1e-12), 1), 1 / inverse_df
        )

    def _by_class(self, values: Floats) -> Floats:
        return scatter(values, self.problems.classes, _CLASSES)

    def _freedom(self) -> float:
        """The share of the degrees of freedom that the strata leave."""
        sizes = self.design.strata_sizes
        if sizes is None:
            return 1.0
        return float((sizes.sum() - np.count_nonzero(sizes > 1)) / max(sizes.sum() - 1, 1))

    def _observed(self, slopes: Floats) -> tuple[Floats, Floats]:
        """The design effect in the sample, and the least believable: that of the strata alone."""
        members = self.problems.members
        independent = (self.problems.squares * slopes**2).sum(axis=1)
        explained = self.linearisation.explained_by_strata(slopes, members)
        return (
            over(self.linearisation.variance(slopes, members), independent),
            1 - over(explained, independent),
        )

    def _doubt(self, slopes: Floats, squares: Floats, fourths: Floats, alike: Floats) -> Floats:
        """For each class, near 1 if the sample cannot show how alike a cluster's rows are."""
        problems = self.problems
        usual = over(self._by_class(problems.totals * slopes), self._by_class(problems.totals))
        oddness = (slopes - np.take_along_axis(usual, problems.classes, 1)) ** 2
        oddness[oddness < 1e-12] = 0
        # What one error adds to the variance: that of the rows which weigh most at the limit.
        error = over(self._by_class(fourths * oddness**2), self._by_class(squares * oddness))
        errors = over(self._by_class(self.clustering.company * oddness), alike * error)
        return np.where(error > 0, np.exp(-errors / _TELLING_ERRORS), 0)
