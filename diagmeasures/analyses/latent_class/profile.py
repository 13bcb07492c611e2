"""Profile likelihood limits for any function of the rates.

A value is within the limits if some parameters give it at a deviance under the threshold. So the
limits are the function's extremes over that region, which may have lobes or separate parts. Each
is sought from every mode in the region, and from several points on its edge.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache, partial

import attrs
import numpy as np

from diagmeasures.analyses.latent_class.fitting import Mode
from diagmeasures.analyses.latent_class.model import Model, angles_of, exact_rates, rates_of
from diagmeasures.inference.arrays import Floats

_RANDOM_STARTS = 2
_WEAK = 0.6  # the range of a rate
_FAR_STARTS = 4
_STEP = 1e-6


@attrs.frozen
class Quantity:
    """A function of a few rates and their complements, each with a row for each of `places`."""

    places: list[int]
    function: Callable[[Floats, Floats], Floats]

    def exactly(self, angles: Floats) -> float:
        return float(self.function(*exact_rates(angles[self.places, None]))[0])

    def at(self, points: Floats) -> Floats:
        """For a row of angles each. Just off a boundary, a ratio is large but finite."""
        return self.function(*rates_of(points.T[self.places]))

    def around(self, angles: Floats) -> tuple[float, Floats]:
        """The value, and its slope in every parameter."""
        steps = _STEP * np.eye(len(angles))[self.places]
        values = self.at(np.vstack([angles, angles + steps, angles - steps]))
        up, down = values[1:].reshape(2, -1)
        return values[0], (up - down) @ steps / (2 * _STEP**2)


@attrs.frozen(eq=False)
class Profiler:
    model: Model
    modes: list[Mode]
    axes: Floats  # a unit step along a column costs about one unit of deviance
    edge: Floats  # points at which each rate is least and greatest
    seed: int

    @classmethod
    def of(cls, model: Model, modes: list[Mode], deviance: float, seed: int) -> Profiler:
        curvatures, axes = np.linalg.eigh(model.information(modes[0].angles))
        axes = axes / np.sqrt(np.maximum(curvatures, 10))
        scout = cls(model, modes, axes, np.empty((0, model.size)), seed)
        found = scout.surveyed(deviance, np.empty((0, model.size)))
        if found.reach > _WEAK:
            # Weak data can hide a lobe that no mode leads to: look from far and wide as well.
            scattered = angles_of(np.random.default_rng(seed).random((_FAR_STARTS, model.size)))
            known = np.array([mode.angles for mode in modes[:_FAR_STARTS]])
            level = found.edge[np.argmin([model.orientation(x) for x in found.edge])]
            found = found.surveyed(deviance, np.vstack([scattered, known, model.swapped(level)]))
        return found

    def surveyed(self, deviance: float, more_starts: Floats) -> Profiler:
        edge = [
            self.extreme(Quantity([place], _itself), sign, deviance, more_starts)
            for place in range(self.model.rates)
            for sign in (-1, 1)
        ]
        return attrs.evolve(self, edge=np.array(edge))

    @property
    def reach(self) -> float:
        """The widest range of any test's rate."""
        return float(np.ptp(exact_rates(self.edge[:, self.model.accuracies])[0], axis=0).max())

    def limits(self, quantity: Quantity, deviance: float) -> tuple[float, float]:
        found = []
        for sign in (-1, 1):
            angles = self.extreme(quantity, sign, deviance)
            value = quantity.exactly(angles)  # which may be 0/0 in a corner
            found.append(float(quantity.at(angles[None])[0]) if np.isnan(value) else value)
        return found[0], found[1]

    def extreme(
        self, quantity: Quantity, sign: int, deviance: float, more_starts: Iterable[Floats] = ()
    ) -> Floats:
        """The parameters at which `sign` times the quantity is greatest."""
        floor, random = self.modes[0].height - deviance / 2, np.random.default_rng(self.seed)
        starts = [mode.angles for mode in self.modes if mode.height >= floor]
        # The search needs an objective of about unit scale, and bounded.
        cloud = quantity.at(starts[0] + random.normal(size=(21, self.model.size)) @ self.axes.T)
        low, centre, high = np.quantile(np.nan_to_num(cloud), [0.2, 0.5, 0.8])
        scale = 5 * (high - low) or 1.0
        if len(self.edge):
            starts.append(
                self.edge[np.nan_to_num(sign * quantity.at(self.edge), nan=-np.inf).argmax()]
            )
            starts += list(random.choice(self.edge, _RANDOM_STARTS, replace=False))
            # Where a class can be empty, its rates can be anything: a lobe that is easily missed.
            prevalences = self.edge[:, : self.model.populations]
            empty = [np.all(x < 1e-4, axis=1) for x in rates_of(prevalences)]
            starts += [self.edge[x.argmax()] for x in empty if x.any()]

        def objective(angles: Floats) -> tuple[float, Floats]:
            value, slopes = quantity.around(angles)
            distance = (value - centre) / scale
            slopes = np.nan_to_num(slopes / scale / (1 + distance**2))
            return -5 * sign * np.arctan(distance), -5 * sign * slopes

        ends = [*starts, *map(partial(self._search, objective, floor), [*starts, *more_starts])]
        inside = np.array([x for x in ends if self._is_inside(x, floor)])
        best: Floats = inside[np.nan_to_num(sign * quantity.at(inside), nan=-np.inf).argmax()]
        return best

    def _is_inside(self, angles: Floats, floor: float) -> bool:
        return (
            self.model.height(angles)[0] > floor - 1e-4 and self.model.orientation(angles) > -1e-6
        )

    def _search(
        self, objective: Callable[[Floats], tuple[float, Floats]], floor: float, start: Floats
    ) -> Floats:
        from scipy.optimize import minimize

        model, axes = self.model, self.axes
        # On a boundary every slope in an angle is zero, so start a little inside.
        margin = min(0.2 / model.count.sum(), 0.01)
        origin = angles_of(np.clip(np.sin(start) ** 2, margin, 1 - margin))

        @lru_cache(maxsize=1)
        def constraints(key: bytes) -> tuple[Floats, Floats]:
            angles = origin + axes @ np.frombuffer(key)
            height, gradient = model.height(angles)
            turning = np.sin(2 * angles[model.accuracies]) @ axes[model.accuracies]
            values = np.array([height - floor, model.orientation(angles)])
            return values, np.array([gradient @ axes, turning])

        def moved(steps: Floats) -> tuple[float, Floats]:
            value, slopes = objective(origin + axes @ steps)
            return value, slopes @ axes

        found = minimize(  # type: ignore[call-overload]
            moved,
            np.zeros(model.size),
            jac=True,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda steps: constraints(steps.tobytes())[0],
                "jac": lambda steps: constraints(steps.tobytes())[1],
            },
            options={"ftol": 1e-9, "maxiter": 150},
        )
        end: Floats = origin + axes @ found.x
        return end


def _itself(rates: Floats, complements: Floats) -> Floats:
    found: Floats = rates[0]
    return found
