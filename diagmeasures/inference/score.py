"""The score interval for any function of a table of counts (Lang 2008, Stat Med 27:5975).

For a value of the function, take the expected counts of greatest likelihood among those that give
that value. The interval holds the values at whose fit Pearson's statistic is at most the square
of a radius, which is 1.96 for 95% limits of simple counts. So a limit is the function's value at
the expected counts m that solve

    score(m) + multiplier * gradient of the function(m) = 0    and    Pearson(m) = radius^2.

Newton's method solves them. An empty cell may be fitted as empty or not, and which is not known
in advance. It is therefore given a pseudo-count that shrinks to nothing as the steps go on, which
is the primal-dual interior-point method.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from diagmeasures.inference.arrays import (
    Flags,
    Floats,
    Integers,
    Limits,
    divide_or_zero,
    matrix_times,
)
from diagmeasures.inference.derivatives import gradient_and_hessian
from diagmeasures.inference.newton import SHRINKAGE, NewtonStep
from diagmeasures.inference.poisson import Counts
from diagmeasures.inference.roots import invert

# It takes arguments shaped (arguments, ..., problems), and the problems' positions in the batch.
Function = Callable[[Floats, Integers], Floats]

LARGEST_RADIUS = 1e6
_MOST_STEPS = 60
_CIRCLING_STEPS = 10  # the last steps, from which a search that has not converged takes its limit
_MOST_RADII = 20  # tried in reaching a null
_TOLERANCE = 1e-6  # of a step, in standard errors; the error that it leaves is far smaller
_LAST_PSEUDO_COUNT = 1e-9
_NEGLIGIBLE_COUNT = 1e-6
_BLOCK = 16_000  # cells solved at once, which keeps the working arrays in cache


@attrs.frozen
class Statistic:
    """A function of the cells of one table, or of two, for each of several problems.

    Its arguments are tp, fp, fn and tn of each table in turn.
    """

    function: Function
    rough: bool = False  # it may be flat, jump or turn, so that its slope is a poor guide
    smoothed: Function | None = None  # nearly the same function without a kink, for the slopes


@attrs.frozen(eq=False)
class ScoreProblems:
    """A function of sums of counts, for each of several problems."""

    counts: Counts
    cell_map: Floats  # (problems, cells, arguments): what one count adds to each argument
    statistic: Statistic
    positions: Integers = attrs.field()  # of the problems, as the function knows them

    @positions.default
    def _all_positions(self) -> Integers:
        return np.arange(len(self.cell_map))

    def take(self, problems: Integers) -> ScoreProblems:
        return attrs.evolve(
            self,
            counts=self.counts.take(problems),
            cell_map=self.cell_map[problems],
            positions=self.positions[problems],
        )

    def arguments(self, expected: Floats) -> Floats:
        """Return the function's arguments, shaped (problems, arguments)."""
        arguments: Floats = (expected[:, None] @ self.cell_map)[:, 0]
        return arguments

    def value(self, expected: Floats) -> Floats:
        return self.statistic.function(self.arguments(expected).T, self.positions)

    def limits(self, radius: Floats) -> Limits:
        """Return each problem's lower and upper limit."""
        count = len(radius)
        twice = self.take(np.tile(np.arange(count), 2))
        both = twice.limit(np.tile(radius, 2), np.repeat([-1.0, 1.0], count))
        return both[:count], both[count:]

    def limit(self, radius: Floats, side: Floats) -> Floats:
        """Return each problem's lower limit where its side is -1, and its upper where it is 1."""
        limit = np.full(len(radius), np.nan)
        wanted = np.flatnonzero(~np.isnan(radius))
        block_size = 1 + _BLOCK // self.cell_map.shape[1]
        for start in range(0, len(wanted), block_size):
            block = wanted[start : start + block_size]
            search = _Search(
                self.take(block), radius[block].clip(1e-7, LARGEST_RADIUS), side[block]
            )
            limit[block] = search.limit()
        return limit

    def radius_at(self, null: Floats, first_radius: Floats) -> Floats:
        """Return the radius at which a limit reaches the null: the root of Pearson's statistic.

        It is positive where the estimate exceeds the null. The search starts at `first_radius`,
        so the answer and the limits at that radius always agree on whether the null is inside.
        """
        estimate = self.value(self.counts.estimate())
        side = np.where(estimate > null, -1.0, 1.0)
        limit = np.full(len(estimate), np.nan)
        last_radius = limit.copy()

        def limits(radius: Floats) -> Limits:
            changed = np.flatnonzero(radius != last_radius)
            limit[changed] = self.take(changed).limit(radius[changed], side[changed])
            last_radius[changed] = radius[changed]
            return limit, limit

        start = np.log(np.nan_to_num(first_radius, nan=2.0))
        tolerance = 1e-4 if self.statistic.rough else 1e-8
        return invert(limits, estimate, null, start, tolerance, _MOST_RADII)

    def slopes(self) -> Floats:
        """Return the gradient in the arguments at the estimate, over one error if it is rough."""
        # With a trace in each empty cell, an infinite estimate still has a steepest cell.
        expected = self.counts.estimate() + 1e-12 * self.counts.is_empty
        gradient, _ = self.derivatives(expected, 1.0 if self.statistic.rough else 0.0)
        return np.nan_to_num(gradient, posinf=1e100, neginf=-1e100)

    def derivatives(self, expected: Floats, width: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return the gradient and Hessian in the arguments.

        With a `width`, in standard errors, they are taken over that distance, which smooths a
        rough function.
        """
        arguments = self.arguments(expected)
        one_count = np.abs(self.cell_map).max(axis=1)
        error = np.sqrt(((expected + self.counts.is_cell)[:, None] @ self.cell_map**2)[:, 0])
        subtracts = bool(np.any(self.cell_map < 0))
        if subtracts:  # an argument may then pass through zero
            scale = np.maximum(np.abs(arguments), error)
        else:
            is_seen = self.arguments(self.counts.observed) > 0
            scale = np.where(is_seen, arguments, np.maximum(arguments, one_count))
        scale = np.where(scale > 0, scale, 1)
        # A small argument beside large ones moves the function little, so its step is longer.
        share = 3 * np.cbrt(1e-16 * scale.sum(axis=1, keepdims=True) / scale)
        wide = np.minimum(np.reshape(width, (-1, 1)) * error, 0.45 * scale)
        steps = np.maximum(np.minimum(share, 0.1) * scale, wide)
        function = self.statistic.smoothed or self.statistic.function
        return gradient_and_hessian(
            lambda points: function(points, self.positions),
            # A parabola through a jump on one side only could slope the wrong way.
            arguments if subtracts else np.maximum(arguments, 2.1 * wide),
            steps,
            lowest=-np.inf if subtracts else 0.0,
        )


@attrs.frozen(eq=False)
class _Search:
    """The search for one limit of each problem."""

    problems: ScoreProblems
    radius: Floats
    side: Floats

    def take(self, rows: Integers) -> _Search:
        return _Search(self.problems.take(rows), self.radius[rows], self.side[rows])

    def limit(self) -> Floats:
        problems = self.problems
        heights = self._height(problems.counts.estimate())
        movable = np.flatnonzero(~self._is_at_bound())
        if len(movable):
            heights[movable] = np.fmax(heights[movable], self.take(movable).greatest_height())
        return self.side * heights

    def greatest_height(self) -> Floats:
        """Return the limit times its side, which is called the function's height here."""
        pseudo_count = np.minimum(self.radius**2 / 16, 0.25)
        centre = self.problems.counts.padded(pseudo_count).estimate()
        uphill, _ = self._uphill(centre, self.radius / 2)
        heights = self._climb(centre, uphill, pseudo_count)
        statistic = self.problems.statistic
        if not statistic.rough and statistic.smoothed is None:
            return heights
        # Beyond a kink, the function may fall faster than its slope at the estimate shows.
        return np.fmax(heights, self._climb(centre, self._best_axis(centre), pseudo_count))

    def _height(self, expected: Floats) -> Floats:
        return self.side * self.problems.value(expected)

    def _uphill(self, expected: Floats, width: Floats) -> tuple[Floats, Floats]:
        """Return the derivatives of the height, scaled so that the steepest slope is 1."""
        gradient, hessian = self.problems.derivatives(
            expected, width * self.problems.statistic.rough
        )
        gradient = np.nan_to_num(gradient, posinf=1e300, neginf=-1e300)
        factor = self.side * divide_or_zero(1, np.abs(gradient).max(axis=1))
        hessian = hessian * factor[:, None, None]
        return gradient * factor[:, None], np.where(np.isfinite(hessian), hessian, 0)

    def _tilted(self, centre: Floats, direction: Floats) -> Floats:
        """Return a first guess: each cell at Wilson's limit for its share of the radius."""
        counts = self.problems.counts
        slopes = matrix_times(self.problems.cell_map, direction)
        slopes *= 1 + counts.unverified_over(counts.observed)
        observed = divide_or_zero(centre, 1 + counts.unverified_over(counts.observed))
        error = np.sqrt((observed * slopes**2).sum(axis=1, keepdims=True))
        tilt = self.radius[:, None] * divide_or_zero(slopes, error)
        return np.where(counts.is_cell, centre * np.exp(2 * np.arcsinh(tilt / 2)), 1)

    def _best_axis(self, centre: Floats) -> Floats:
        """Return the single argument whose rise or fall gains most, since a turn has two sides."""
        axes = np.eye(self.problems.cell_map.shape[2])
        directions = np.concatenate([axes, -axes])
        heights = [self._height(self._tilted(centre, x[None])) for x in directions]
        best: Floats = directions[np.nan_to_num(heights, nan=-np.inf).argmax(axis=0)]
        return best

    def _highest_on_the_way(self, expected: Floats, pearson: Floats) -> Floats:
        """Return the greatest height on the line from the estimate to these expected counts.

        The line stops where Pearson's statistic, which is convex, could pass the radius squared.
        """
        problems = self.problems
        start = problems.arguments(problems.counts.estimate()).T[:, None]
        end = problems.arguments(self._without_pseudo_counts(expected)).T[:, None]
        farthest = np.minimum(divide_or_zero((1 + 1e-5) * self.radius**2, pearson), 1)
        grid = np.linspace(-0.5, 0.5, 9)[:, None]
        best_share = np.full(len(expected), 0.5)
        for length in 0.25 ** np.arange(7):
            shares = np.clip(best_share + length * grid, 0, farthest)
            points = (1 - shares) * start + shares * end
            heights = self.side * problems.statistic.function(points, problems.positions)
            best = np.nan_to_num(heights, nan=-np.inf).argmax(axis=0)
            best_share = shares[best, np.arange(len(expected))]
        highest: Floats = np.fmax.reduce(heights)
        return highest

    def _without_pseudo_counts(self, expected: Floats) -> Floats:
        negligible = _NEGLIGIBLE_COUNT * np.minimum(self.radius[:, None] ** 2, 1)
        return np.where(self.problems.counts.is_empty & (expected < negligible), 0, expected)

    def _climb(self, centre: Floats, direction: Floats, pseudo_count: Floats) -> Floats:
        """Return the height at the fit that Newton's method reaches from this direction.

        A function that turns within the radius has no such fit, and the steps circle its turn.
        Its limit is the greatest height that they pass.
        """
        counts, rough = self.problems.counts, self.problems.statistic.rough
        state = _State.first(counts, self._tilted(centre, direction), direction, pseudo_count)
        search = self
        live = np.arange(len(centre))
        heights = np.full(len(centre), np.nan)
        for step in range(_MOST_STEPS):
            state, has_converged = search._stepped(state, step)
            if rough or step >= _MOST_STEPS - _CIRCLING_STEPS:
                pearson, _ = search.problems.counts.pearson(state.expected)
                passed = search._highest_on_the_way(state.expected, pearson)
                heights[live] = np.fmax(heights[live], passed)
            elif has_converged.any():
                at_fit = search._height(search._without_pseudo_counts(state.expected))
                heights[live[has_converged]] = at_fit[has_converged]
            if has_converged.all():
                break
            if has_converged.any():
                rest = np.flatnonzero(~has_converged)
                live, search, state = live[rest], search.take(rest), state.take(rest)
        return heights

    def _stepped(self, state: _State, step: int) -> tuple[_State, Flags]:
        """Return the state after one more step, and whether each problem has converged."""
        counts = self.problems.counts
        smoothing = 0.7**step if self.problems.statistic.rough else 0.0
        gradient, hessian = self._uphill(state.expected, smoothing * self.radius / 2)
        # Where the function is flat, the search keeps its direction.
        direction = np.where(np.any(gradient, axis=1, keepdims=True), gradient, state.direction)
        padded = counts.padded(state.pseudo_count)
        newton = NewtonStep(
            padded, counts.is_empty, self.problems.cell_map, state.expected, state.dual
        ).with_safe_dual(direction)
        turn, advance = newton.solve(direction, hessian, self.radius, state.least_curvature)

        # Turns that swing to and fro without shrinking have met a kink, and are shortened.
        errors = np.sqrt(
            np.maximum(state.expected, 1e-3 * np.minimum(self.radius[:, None], 1) ** 2)
        )
        overlap = (turn / errors * state.turn).sum(axis=1)
        swings = overlap < -0.5 * (state.turn**2).sum(axis=1)
        damping = np.where(swings, state.damping / 2, np.minimum(1.2 * state.damping, 1))
        change = damping[:, None] * turn + advance
        expected, dual, is_whole = newton.taken(change)

        is_last = state.pseudo_count <= _LAST_PSEUDO_COUNT
        shrinks = ~is_last & (is_whole | (step > _MOST_STEPS // 2))
        # Far from the fit, the function's own curvature is not trusted to lengthen a step.
        distance = np.abs(change / np.maximum(state.expected, 0.25)).max(axis=1)
        after = _State(
            expected=expected,
            dual=dual,
            pseudo_count=state.pseudo_count * np.where(shrinks, SHRINKAGE, 1),
            direction=direction,
            turn=turn / errors,
            damping=damping,
            least_curvature=np.clip(10 * distance, 0.05, 1),
        )
        is_short = np.abs(change / errors).max(axis=1) < _TOLERANCE * self.radius
        return after, is_short & is_last & (smoothing < 1e-3)

    def _is_at_bound(self) -> Flags:
        """Return whether the estimate is itself the limit, as a sensitivity of 100% is."""
        counts = self.problems.counts
        estimate = counts.estimate()
        is_infinite: Flags = self._height(estimate) == np.inf
        if self.problems.statistic.rough:
            return is_infinite
        slopes = self.side[:, None] * matrix_times(self.problems.cell_map, self.problems.slopes())
        gain = np.where(counts.is_empty, slopes, np.abs(slopes)) * counts.is_cell
        steepest = np.abs(slopes).max(axis=1)
        is_at_bound: Flags = is_infinite | ((steepest > 0) & (gain.max(axis=1) <= 1e-9 * steepest))
        return is_at_bound


@attrs.frozen(eq=False, kw_only=True)
class _State:
    """Where a search stands. The first axis of every array runs over the problems."""

    expected: Floats
    dual: Floats
    pseudo_count: Floats
    direction: Floats  # the last gradient that was not zero
    turn: Floats  # the last one, in standard errors
    damping: Floats
    least_curvature: Floats

    @classmethod
    def first(
        cls, counts: Counts, expected: Floats, direction: Floats, pseudo_count: Floats
    ) -> _State:
        return cls(
            expected=expected,
            dual=counts.padded(pseudo_count).observed / expected,
            pseudo_count=np.where(counts.is_empty.any(axis=1), pseudo_count, 0),
            direction=direction,
            turn=np.zeros(expected.shape),
            damping=np.ones(len(expected)),
            least_curvature=np.ones(len(expected)),
        )

    def take(self, rows: Integers) -> _State:
        fields = attrs.asdict(self, recurse=False)
        return _State(**{name: array[rows] for name, array in fields.items()})
