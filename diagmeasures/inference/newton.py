"""One step of Newton's method towards a limit of the score interval.

The equations are those of `score`. The likelihood's curvature is diagonal but for one term in each
stratum, and the function has only a few arguments, so a step takes time linear in the cells.
Arrays are shaped (problems, cells) unless a docstring says otherwise.
"""

from __future__ import annotations

import attrs
import numpy as np

from diagmeasures.inference.arrays import Flags, Floats, divide_or_zero, matrix_times
from diagmeasures.inference.poisson import Counts

SHRINKAGE = 0.03  # of the pseudo-count, in one step
_LEAST_FACTOR = SHRINKAGE / 2  # by which one step multiplies anything that must stay positive
_NEARLY_EMPTY = 0.1


@attrs.frozen(eq=False)
class NewtonStep:
    """A step from the expected counts m."""

    counts: Counts  # with the pseudo-count in their empty cells
    is_empty: Flags
    cell_map: Floats  # (problems, cells, arguments)
    expected: Floats
    dual: Floats  # stands for n / m, and has steps of its own since both may be vanishing

    def with_safe_dual(self, gradient: Floats) -> NewtonStep:
        """Return the step with the greater of two estimates of n / m, which agree at a fit.

        One is from the counts and one from the function's slopes. The greater gives the shorter
        step, which keeps the method from overshooting when it is still far from a fit.
        """
        counts, expected = self.counts, self.expected
        slopes = matrix_times(self.cell_map, gradient)
        pull = np.abs((counts.score(expected) * slopes * expected).sum(axis=1))
        multiplier = divide_or_zero(pull, (slopes**2 * expected).sum(axis=1))
        from_slopes = 1 - counts.unverified_over(expected) - multiplier[:, None] * slopes
        from_counts = np.where(self.is_empty, self.dual, counts.observed / expected)
        return attrs.evolve(self, dual=np.maximum(from_counts, from_slopes))

    def solve(
        self, gradient: Floats, hessian: Floats, radius: Floats, least_curvature: Floats
    ) -> tuple[Floats, Floats]:
        """Return the change in m, in two parts.

        The turn goes towards a constrained fit and keeps Pearson's statistic as it is. The advance
        goes from one constrained fit to the next, until that statistic is the radius squared.
        `gradient` and `hessian` are the function's, in its arguments.
        """
        score = self._whitened(self.counts.score(self.expected))
        # An orthonormal basis for the whitened directions in which the arguments move.
        whitened_map = self._whitened(np.moveaxis(self.cell_map, 2, 0))
        basis, triangle = np.linalg.qr(np.moveaxis(whitened_map, 0, 2))
        score_in_basis = matrix_times(basis.swapaxes(1, 2), score)
        slopes = matrix_times(triangle, gradient)
        steepness = np.linalg.norm(slopes, axis=1, keepdims=True)
        normal = divide_or_zero(slopes, steepness)
        multiplier = divide_or_zero(
            np.abs((normal * score_in_basis).sum(axis=1, keepdims=True)), steepness
        )
        bend = multiplier[..., None] * (triangle @ hessian @ triangle.swapaxes(1, 2))

        # Along the function's contour, the Lagrangian is made to curve as at a maximum.
        projection = np.eye(normal.shape[1]) - normal[:, :, None] * normal[:, None]
        eigenvalues, vectors = np.linalg.eigh(np.nan_to_num(projection @ bend @ projection))
        curvatures = np.maximum(np.abs(1 - eigenvalues), least_curvature[:, None])
        inverse = (vectors / curvatures[:, None]) @ vectors.swapaxes(1, 2) @ projection

        correction = matrix_times(inverse, score_in_basis) - score_in_basis
        to_fit = self._unwhitened(score + matrix_times(basis, correction))
        path_in_basis = normal + matrix_times(inverse, matrix_times(bend, normal))
        along_path = self._unwhitened(matrix_times(basis, path_in_basis))

        pearson, pearson_gradient = self.counts.pearson(self.expected)
        along_path *= divide_or_zero(
            1, np.abs((pearson_gradient * along_path).sum(axis=1, keepdims=True))
        )
        turn = to_fit - along_path * (pearson_gradient * to_fit).sum(axis=1, keepdims=True)
        shortfall = 2 * np.sqrt(pearson) * (radius - np.sqrt(pearson))
        return np.nan_to_num(turn), np.nan_to_num(along_path * shortfall[:, None])

    def taken(self, change: Floats) -> tuple[Floats, Floats, Flags]:
        """Return the new m and dual, and whether the whole change was made.

        It is cut short where it would more than double or halve a cell that is not nearly empty.
        """
        relative = change / self.expected
        growth = change / np.maximum(self.expected, self.is_empty)
        may_vanish = self.is_empty & (self.expected < _NEARLY_EMPTY)
        excess = np.maximum(growth, np.where(may_vanish, 0, -2 * relative))
        share = 1 / np.maximum(excess.max(axis=1, keepdims=True), 1)
        expected = self.expected * np.maximum(1 + share * relative, _LEAST_FACTOR)
        dual_change = self.counts.observed / self.expected - self.dual * (1 + relative)
        dual = np.maximum(self.dual + share * dual_change, self.dual * _LEAST_FACTOR)
        return expected, dual, share[:, 0] == 1

    def _errors(self) -> Floats:
        """Return the inverse root of the diagonal of the likelihood's curvature."""
        return np.sqrt(divide_or_zero(self.expected, self.dual)) * self.counts.is_cell

    def _shrunk_within_strata(self, values: Floats) -> Floats:
        """Multiply by (I + v v')^(-1/2), where v v' is a stratum's term of the curvature."""
        counts = self.counts
        if not counts.unverified.any():
            return values
        stratum_term = divide_or_zero(
            np.sqrt(counts.unverified), counts.stratum_sums(self.expected)
        )
        vector = self._errors() * stratum_term
        squared_length = counts.stratum_sums(vector**2)
        factor = divide_or_zero(1 - 1 / np.sqrt(1 + squared_length), squared_length)
        return values - factor * vector * counts.stratum_sums(vector * values)

    def _whitened(self, gradient: Floats) -> Floats:
        """Return a gradient in the coordinates in which the likelihood's curvature is 1."""
        return self._shrunk_within_strata(self._errors() * gradient)

    def _unwhitened(self, change: Floats) -> Floats:
        return self._errors() * self._shrunk_within_strata(change)
