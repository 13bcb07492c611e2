"""The 2x2 table of a test against its reference."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core import validate
from diagmeasures.core.errors import DataError
from diagmeasures.core.origin import Sampling
from diagmeasures.inference.arrays import Floats, Integers, Real

CELLS = ("tp", "fp", "fn", "tn")
LARGEST = 1e15  # float64 counts every whole number up to here


def _counts(name: str, value: ArrayLike) -> Floats:
    try:
        if np.asarray(value).dtype.kind not in "iufO" or value is None:
            raise TypeError
        counts = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be a count or an array of counts, not {value!r}.") from None
    valid = (counts >= 0) & (counts <= LARGEST)
    if not valid.all():
        raise DataError(
            f"{name} is {counts[~valid].flat[0]:g}, but a count must be finite, not negative, "
            f"and at most {LARGEST:g}. Give the number of subjects."
        )
    found: Floats = counts + 0.0  # turns -0.0, which would flip the sign of an infinity, into 0.0
    return found


def _ratio(part: Floats, whole: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return part / whole


def _given(value: ArrayLike) -> Floats:
    """Tells type checkers what a cell may be given as. It is checked once its name is known."""
    return cast(Floats, value)


@attrs.frozen
class Origin:
    """Where a table's cells came from, if they are not simple counts of subjects."""

    sampling: Sampling | None = None
    study: Table | None = None  # what was observed, if the cells were moved to a prevalence
    target: Floats | None = attrs.field(default=None, eq=False)  # that prevalence


_COUNTED = Origin()


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Table:
    """Counts of a test's results against the reference standard.

    Parameters
    ----------
    tp, fp, fn, tn
        True and false positives, false and true negatives: numbers, or arrays that broadcast.
        They are keywords only, so that a table cannot be transposed by mistake.
    design
        ``"cohort"`` if only the total was fixed, ``"case-control"`` if both group sizes were.

    Examples
    --------
    >>> table = Table(tp=23, fp=7, fn=5, tn=42)
    >>> print(table.diseased, round(table.sensitivity, 3))
    28.0 0.821
    """

    tp: Floats = attrs.field(converter=_given)
    fp: Floats = attrs.field(converter=_given)
    fn: Floats = attrs.field(converter=_given)
    tn: Floats = attrs.field(converter=_given)
    design: str = "cohort"
    origin: Origin = attrs.field(default=_COUNTED, init=False)  # the library's own; not public

    def __attrs_post_init__(self) -> None:
        validate.choice("design", self.design, validate.DESIGNS)
        cells = [_counts(name, getattr(self, name)) for name in CELLS]
        try:
            shaped = np.broadcast_arrays(*cells)
        except ValueError:
            shapes = ", ".join(
                f"{name} {np.shape(x)}" for name, x in zip(CELLS, cells, strict=True)
            )
            raise DataError(f"The cells must have shapes that broadcast, not {shapes}.") from None
        for name, cell in zip(CELLS, shaped, strict=True):
            frozen = np.array(cell)
            frozen.flags.writeable = False
            object.__setattr__(self, name, frozen[()])

    @classmethod
    def from_margins(
        cls,
        *,
        diseased: ArrayLike,
        healthy: ArrayLike,
        tp: ArrayLike,
        tn: ArrayLike,
        design: str = "cohort",
    ) -> Table:
        """Build a table from the two group sizes and the correct results in each."""
        fn = _counts("diseased", diseased) - _counts("tp", tp)
        fp = _counts("healthy", healthy) - _counts("tn", tn)
        for rest, part, group in ((fn, "tp", "diseased"), (fp, "tn", "healthy")):
            if np.any(rest < 0):
                raise DataError(
                    f"{part} exceeds {group}, of which it is a part. Check both counts."
                )
        return cls(tp=tp, fp=fp, fn=fn, tn=tn, design=design)

    @property
    def n(self) -> Floats:
        """All subjects."""
        return self.tp + self.fp + self.fn + self.tn

    @property
    def diseased(self) -> Floats:
        """Subjects with the condition."""
        return self.tp + self.fn

    @property
    def healthy(self) -> Floats:
        """Subjects without the condition."""
        return self.fp + self.tn

    @property
    def positives(self) -> Floats:
        """Subjects who test positive."""
        return self.tp + self.fp

    @property
    def negatives(self) -> Floats:
        """Subjects who test negative."""
        return self.fn + self.tn

    @property
    def sensitivity(self) -> Floats:
        """The share of the diseased who test positive."""
        return _ratio(self.tp, self.diseased)

    @property
    def specificity(self) -> Floats:
        """The share of the healthy who test negative."""
        return _ratio(self.tn, self.healthy)

    @property
    def prevalence(self) -> Floats:
        """The share of subjects with the condition."""
        return _ratio(self.diseased, self.n)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of each cell: empty for a single table."""
        return self.tp.shape

    @property
    def study(self) -> Table:
        """The table as it was observed, before any `at_prevalence`."""
        return self.origin.study or self

    def at_prevalence(self, prevalence: ArrayLike) -> Table:
        """The same test in a population of another prevalence.

        The cells are those expected there. Variances, intervals and tests still rest on the
        study's own group sizes, and take the prevalence as known.
        """
        return at_prevalence(self, validate.fractions("prevalence", prevalence))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table):
            return NotImplemented
        same_cells = np.array_equal(cells_of(self), cells_of(other), equal_nan=True)
        return same_cells and self.design == other.design and self.origin == other.origin

    def __hash__(self) -> int:
        return hash((self.design, np.array(cells_of(self)).tobytes()))

    def __repr__(self) -> str:
        def show(value: Floats) -> str:
            return np.array2string(value, separator=", ") if np.ndim(value) else f"{value:.15g}"

        if self.origin.target is not None:
            return f"{self.study!r}.at_prevalence({show(self.origin.target)})"
        cells = ", ".join(f"{name}={show(getattr(self, name))}" for name in CELLS)
        return f"Table({cells}{'' if self.design == 'cohort' else f', design={self.design!r}'})"


def unchecked(cells: Iterable[Real], design: str = "cohort", origin: Origin = _COUNTED) -> Table:
    """A table without validation, for cells that the library itself computed."""
    table = object.__new__(Table)
    for name, value in zip((*CELLS, "design", "origin"), (*cells, design, origin), strict=True):
        object.__setattr__(table, name, value)
    return table


def cells_of(table: Table) -> tuple[Floats, Floats, Floats, Floats]:
    return table.tp, table.fp, table.fn, table.tn


def has_given_prevalence(table: Table) -> bool:
    return table.origin.target is not None


def is_simple(table: Table) -> bool:
    """Whether the study's cells are counts of independent subjects."""
    return table.origin.sampling is None


def gaps_of(table: Table) -> list[str]:
    """The strata in which nobody was verified, for each table that has a sampling design."""
    return [] if table.origin.sampling is None else table.origin.sampling.gaps()


def prevalence_is_fixed(table: Table) -> bool:
    return has_given_prevalence(table) or table.design == "case-control"


def prevalence_is_arbitrary(table: Table) -> bool:
    """A case-control study's mix, with no prevalence given, describes no population."""
    return table.design == "case-control" and not has_given_prevalence(table)


def at_prevalence(table: Table, prevalence: Real | None) -> Table:
    """The study's table at this prevalence; with None, the table as it is."""
    if prevalence is None:
        return table
    study, target = table.study, np.asarray(prevalence)
    if target.ndim:
        shape = np.broadcast_shapes(study.shape, target.shape)
        study, target = spread(study, shape), np.broadcast_to(target, shape)
    with np.errstate(all="ignore"):
        ill, well = study.n * target / study.diseased, study.n * (1 - target) / study.healthy
        cells = (study.tp * ill, study.fp * well, study.fn * ill, study.tn * well)
    return unchecked(cells, table.design, Origin(study.origin.sampling, study, target))


def like(model: Table, cells: Iterable[Real]) -> Table:
    """Other observed cells, under the model's design and at any prevalence that it was given."""
    return at_prevalence(unchecked(cells, model.design), model.origin.target)


def take(table: Table, positions: int | Integers) -> Table:
    """The tables at these positions of the flattened array."""
    if (target := table.origin.target) is not None:
        targets = np.broadcast_to(target, table.shape).ravel()
        return at_prevalence(take(table.study, positions), targets[positions])
    sampling = table.origin.sampling
    origin = _COUNTED if sampling is None else Origin(sampling.take(np.ravel(positions)))
    return unchecked([np.ravel(cell)[positions] for cell in cells_of(table)], table.design, origin)


def spread(table: Table, shape: tuple[int, ...]) -> Table:
    """The table repeated to a shape that it broadcasts to."""
    if shape == table.shape:
        return table
    return take(table, np.broadcast_to(np.arange(table.tp.size).reshape(table.shape), shape))


def each(table: Table) -> Iterator[Table]:
    return (take(table, position) for position in range(table.tp.size))


def at_chance(table: Table) -> Table:
    """The table expected under no association, with the study's margins."""
    t = table.study
    rows, columns = (t.positives, t.negatives), (t.diseased, t.healthy)
    return like(table, [_ratio(row * column, t.n) for row in rows for column in columns])
