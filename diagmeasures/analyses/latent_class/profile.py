"""Profile likelihood limits for any function of the rates.

The deviance of some parameters is twice the amount by which their log likelihood is below the
maximum. A value is within the limits if some parameters give it at a deviance under the threshold.
So the limits are the function's extremes over that region, which may have lobes or separate parts.
Each is sought from every mode in the region, and from several points on its edge.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.fitting import Mode
from diagmeasures.analyses.latent_class.model import (
    LatentClassModel,
    angles_of,
    exact_rates,
    rates_of,
)
from diagmeasures.inference.arrays import Floats
from diagmeasures.inference.derivatives import jacobian

_RANDOM_EDGE_STARTS = 2
_WEAKLY_IDENTIFIED = 0.6  # the width of some rate's interval
_EXTRA_STARTS = 4  # of each kind, for such data
_Objective = Callable[[Floats], tuple[float, Floats]]  # from angles to a value and its gradient


@attrs.frozen
class RateFunction:
    """A function of a few of the model's rates."""

    indices: list[int]  # among the parameters
    # It takes those rates and their complements, each shaped (rates, points).
    function: Callable[[Floats, Floats], Floats]

    def exact_value(self, angles: Floats) -> float:
        """Return the value with any rate that is on a boundary at exactly 0 or 1."""
        return float(self.function(*exact_rates(angles[self.indices, None]))[0])

    def values(self, points: Floats) -> Floats:
        """Return the value at each row of angles. On a boundary, a ratio is large but finite."""
        return self.function(*rates_of(points.T[self.indices]))

    def value_and_gradient(self, angles: Floats) -> tuple[float, Floats]:
        value, slopes = jacobian(
            lambda points: self.function(*rates_of(points)), angles[self.indices], 1e-6
        )
        gradient = np.zeros(len(angles))
        gradient[self.indices] = slopes
        return float(value), gradient


@attrs.frozen(eq=False)
class ProfileLikelihood:
    model: LatentClassModel
    modes: list[Mode]
    axes: Floats  # a unit step along a column costs about one unit of deviance
    edge_points: Floats  # (points, parameters): where each rate is least and greatest
    seed: int

    @classmethod
    def of(
        cls, model: LatentClassModel, modes: list[Mode], threshold: float, seed: int
    ) -> ProfileLikelihood:
        """Explore the region whose deviance is under the largest threshold that will be used."""
        eigenvalues, eigenvectors = np.linalg.eigh(model.information(modes[0].angles))
        axes = eigenvectors / np.sqrt(np.maximum(eigenvalues, 10))
        no_points = np.empty((0, model.parameter_count))
        profile = cls(model, modes, axes, no_points, seed).with_edge_points(threshold, no_points)
        if profile.widest_interval > _WEAKLY_IDENTIFIED:
            return profile.with_edge_points(threshold, profile.distant_starts())
        return profile

    @property
    def widest_interval(self) -> float:
        """Return the widest range of any sensitivity or specificity over the region."""
        accuracies, _ = exact_rates(self.edge_points[:, self.model.accuracies])
        return float(np.ptp(accuracies, axis=0).max())

    def limits(self, function: RateFunction, threshold: float) -> tuple[float, float]:
        def limit(sign: int) -> float:
            angles = self._extreme(function, sign, threshold)
            value = function.exact_value(angles)  # which may be 0/0 in a corner
            return float(function.values(angles[None])[0]) if np.isnan(value) else value

        return limit(-1), limit(1)

    def with_edge_points(self, threshold: float, extra_starts: Floats) -> ProfileLikelihood:
        points = [
            self._extreme(RateFunction([index], _first_rate), sign, threshold, extra_starts)
            for index in range(self.model.rate_count)
            for sign in (-1, 1)
        ]
        return attrs.evolve(self, edge_points=np.array(points))

    def distant_starts(self) -> Floats:
        """Return starts from far and wide, since weak data can hide a lobe that has no mode."""
        model = self.model
        random = np.random.default_rng(self.seed)
        scattered = angles_of(random.random((_EXTRA_STARTS, model.parameter_count)))
        highest_modes = np.array([mode.angles for mode in self.modes[:_EXTRA_STARTS]])
        least_accurate = min(self.edge_points, key=model.total_youden)
        return np.vstack([scattered, highest_modes, model.with_classes_swapped(least_accurate)])

    def _extreme(
        self,
        function: RateFunction,
        sign: int,
        threshold: float,
        extra_starts: Iterable[Floats] = (),
    ) -> Floats:
        """Return the parameters in the region at which `sign` times the function is greatest."""
        cutoff = self.modes[0].log_likelihood - threshold / 2
        random = np.random.default_rng(self.seed)
        objective = self._objective(function, sign, random)
        starts = [mode.angles for mode in self.modes if mode.log_likelihood >= cutoff]
        if len(self.edge_points):
            starts += self._edge_starts(function, sign, random)
        optima = [self._minimise(objective, cutoff, start) for start in [*starts, *extra_starts]]
        inside = [angles for angles in [*starts, *optima] if self._is_inside(angles, cutoff)]
        return _best(function, sign, np.array(inside))

    def _objective(
        self, function: RateFunction, sign: int, random: np.random.Generator
    ) -> _Objective:
        """Return what to minimise: the function, made bounded and of about unit scale for SLSQP."""
        steps = random.normal(size=(21, self.model.parameter_count))
        near_mode = function.values(self.modes[0].angles + steps @ self.axes.T)
        low, centre, high = np.quantile(np.nan_to_num(near_mode), [0.2, 0.5, 0.8])
        scale = 5 * (high - low) or 1.0

        def objective(angles: Floats) -> tuple[float, Floats]:
            value, gradient = function.value_and_gradient(angles)
            standardised = (value - centre) / scale
            gradient = np.nan_to_num(gradient / scale / (1 + standardised**2))
            return -5 * sign * np.arctan(standardised), -5 * sign * gradient

        return objective

    def _edge_starts(
        self, function: RateFunction, sign: int, random: np.random.Generator
    ) -> list[Floats]:
        starts = [_best(function, sign, self.edge_points)]
        starts += list(random.choice(self.edge_points, _RANDOM_EDGE_STARTS, replace=False))
        # Where a class can be empty, its rates can be anything: a lobe that is easily missed.
        for class_shares in rates_of(self.edge_points[:, self.model.prevalences]):
            is_empty = np.all(class_shares < 1e-4, axis=1)
            if is_empty.any():
                starts.append(self.edge_points[is_empty.argmax()])
        return starts

    def _is_inside(self, angles: Floats, cutoff: float) -> bool:
        model = self.model
        return model.log_likelihood(angles) > cutoff - 1e-4 and model.total_youden(angles) > -1e-6

    def _minimise(self, objective: _Objective, cutoff: float, start: Floats) -> Floats:
        """Minimise with the log likelihood above the cutoff, and without the classes swapping.

        The unknowns are steps along `axes`, in which the region is about round.
        """
        from scipy.optimize import minimize

        model = self.model
        axes = self.axes
        # On a boundary every slope in an angle is zero, so start a little inside.
        margin = min(0.2 / model.count.sum(), 0.01)
        origin = angles_of(np.clip(np.sin(start) ** 2, margin, 1 - margin))

        def objective_of_steps(steps: Floats) -> tuple[float, Floats]:
            value, gradient = objective(origin + axes @ steps)
            return value, gradient @ axes

        @lru_cache(maxsize=1)  # scipy asks for the values and for the gradients in separate calls
        def constraints(steps: bytes) -> tuple[Floats, Floats]:
            angles = origin + axes @ np.frombuffer(steps)
            log_likelihood, gradient = model.log_likelihood_and_gradient(angles)
            youden_gradient = np.sin(2 * angles[model.accuracies]) @ axes[model.accuracies]
            values = np.array([log_likelihood - cutoff, model.total_youden(angles)])
            return values, np.array([gradient @ axes, youden_gradient])

        optimum = minimize(  # type: ignore[call-overload]
            objective_of_steps,
            np.zeros(model.parameter_count),
            jac=True,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda steps: constraints(steps.tobytes())[0],
                "jac": lambda steps: constraints(steps.tobytes())[1],
            },
            options={"ftol": 1e-9, "maxiter": 150},
        )
        angles: Floats = origin + axes @ optimum.x
        return angles


def _best(function: RateFunction, sign: int, points: Floats) -> Floats:
    """Return the row of angles at which `sign` times the function is greatest."""
    values = np.nan_to_num(sign * function.values(points), nan=-np.inf)
    angles: Floats = points[values.argmax()]
    return angles


def _first_rate(rates: Floats, complements: Floats) -> Floats:
    rate: Floats = rates[0]
    return rate
