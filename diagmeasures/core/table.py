"""The 2x2 table of a test against its reference."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core import validate
from diagmeasures.core.errors import DataError
from diagmeasures.core.sampling import Sampling
from diagmeasures.inference.arrays import Floats, Integers, Real

CELLS = ("tp", "fp", "fn", "tn")
LARGEST = 1e15  # float64 counts every whole number up to here


def _counts(name: str, value: ArrayLike) -> Floats:
    """Return a cell as floats, or raise `DataError` if it does not hold counts."""
    try:
        if np.asarray(value).dtype.kind not in "iufO" or value is None:
            raise TypeError
        counts = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            f"{name} must be a count or an array of counts, not {value!r}.", option=name
        ) from None
    valid = (counts >= 0) & (counts <= LARGEST)
    if not valid.all():
        raise DataError(
            f"{name} is {counts[~valid].flat[0]:g}, but a count must be finite, not negative, "
            f"and at most {LARGEST:g}.",
            "Give the number of subjects.",
            option=name,
        )
    counts += 0.0  # turns -0.0, which would flip the sign of an infinity, into 0.0
    return counts[()]


def _ratio(part: Floats, whole: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return part / whole


def _unconverted(value: ArrayLike) -> Floats:
    """Tell type checkers what a cell may be given as. It is checked once its name is known."""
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

    tp: Floats = attrs.field(converter=_unconverted)
    fp: Floats = attrs.field(converter=_unconverted)
    fn: Floats = attrs.field(converter=_unconverted)
    tn: Floats = attrs.field(converter=_unconverted)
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
        for errors, cell, group in ((fn, "tp", "diseased"), (fp, "tn", "healthy")):
            if np.any(errors < 0):
                raise DataError(
                    f"{cell} exceeds {group}, of which it is a part.",
                    "Check both counts.",
                    option=cell,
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
        """Return the same test in a population of another prevalence.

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
        if self.design == "cohort":
            return f"Table({cells})"
        return f"Table({cells}, design={self.design!r})"


def unchecked(cells: Iterable[Real], design: str = "cohort", origin: Origin = _COUNTED) -> Table:
    """Return a table without validation, for cells that the library itself computed."""
    table = object.__new__(Table)
    for name, value in zip((*CELLS, "design", "origin"), (*cells, design, origin), strict=True):
        object.__setattr__(table, name, value)
    return table


def cells_of(table: Table) -> tuple[Floats, Floats, Floats, Floats]:
    return table.tp, table.fp, table.fn, table.tn


def has_given_prevalence(table: Table) -> bool:
    return table.origin.target is not None


def is_simple(table: Table) -> bool:
    """Return whether the study's cells are counts of independent subjects."""
    return table.origin.sampling is None


def gaps_of(table: Table) -> list[str]:
    """Return the strata in which nobody was verified, for each table that has a sampling design."""
    return [] if table.origin.sampling is None else table.origin.sampling.gaps()


def prevalence_is_fixed(table: Table) -> bool:
    """Return whether the prevalence was given or set by the design, and so was not sampled."""
    return has_given_prevalence(table) or table.design == "case-control"


def prevalence_is_arbitrary(table: Table) -> bool:
    """Return whether the prevalence is a case-control study's mix, which is no population's."""
    return table.design == "case-control" and not has_given_prevalence(table)


def at_prevalence(table: Table, prevalence: Real | None) -> Table:
    """Return the cells expected at this prevalence or, given None, the table as it is."""
    if prevalence is None:
        return table
    study = table.study
    target = np.asarray(prevalence)
    if target.ndim:
        shape = np.broadcast_shapes(study.shape, target.shape)
        study = broadcast_to(study, shape)
        target = np.broadcast_to(target, shape)
    with np.errstate(all="ignore"):
        diseased_weight = study.n * target / study.diseased
        healthy_weight = study.n * (1 - target) / study.healthy
        tp, fn = study.tp * diseased_weight, study.fn * diseased_weight
        fp, tn = study.fp * healthy_weight, study.tn * healthy_weight
    return unchecked((tp, fp, fn, tn), table.design, Origin(study.origin.sampling, study, target))


def with_cells(model: Table, cells: Iterable[Real]) -> Table:
    """Return a table of other observed cells, with the model's design and any given prevalence."""
    return at_prevalence(unchecked(cells, model.design), model.origin.target)


def take(table: Table, positions: int | Integers) -> Table:
    """Return the tables at these positions of the flattened array."""
    if (target := table.origin.target) is not None:
        targets = np.broadcast_to(target, table.shape).ravel()
        return at_prevalence(take(table.study, positions), targets[positions])
    sampling = table.origin.sampling
    origin = _COUNTED if sampling is None else Origin(sampling.take(np.ravel(positions)))
    return unchecked([np.ravel(cell)[positions] for cell in cells_of(table)], table.design, origin)


def broadcast_to(table: Table, shape: tuple[int, ...]) -> Table:
    """Return the table repeated to a shape that it broadcasts to."""
    if shape == table.shape:
        return table
    positions = np.arange(table.tp.size).reshape(table.shape)
    return take(table, np.broadcast_to(positions, shape))


def each(table: Table) -> Iterator[Table]:
    """Return the single tables of an array, one at a time."""
    return (take(table, position) for position in range(table.tp.size))


def at_chance(table: Table) -> Table:
    """Return the table expected under no association, with the study's margins."""
    study = table.study
    cells = [
        _ratio(row_total * column_total, study.n)
        for row_total in (study.positives, study.negatives)
        for column_total in (study.diseased, study.healthy)
    ]
    return with_cells(table, cells)
