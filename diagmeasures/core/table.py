"""The 2x2 table of a test against its reference."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from diagmeasures.core import validate
from diagmeasures.core.errors import DataError
from diagmeasures.inference.arrays import Floats

if TYPE_CHECKING:
    from diagmeasures.core.sampling import Sampling

CELLS = ("tp", "fp", "fn", "tn")
_LARGEST = 1e15  # float64 counts every whole number up to here


def _counts(name: str, value: Any) -> Floats:
    try:
        if np.asarray(value).dtype.kind not in "iufO" or value is None:
            raise TypeError
        counts = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be a count or an array of counts, not {value!r}.") from None
    valid = (counts >= 0) & (counts <= _LARGEST)
    if not valid.all():
        raise DataError(
            f"{name} is {counts[~valid].flat[0]:g}, but a count must be finite, not negative, "
            f"and at most {_LARGEST:g}. Give the number of subjects."
        )
    return counts + 0.0  # turns -0.0, which would flip the sign of an infinity, into 0.0


def _ratio(part: Floats, whole: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return part / whole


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

    tp: Floats
    fp: Floats
    fn: Floats
    tn: Floats
    design: str = "cohort"
    _study: Table | None = attrs.field(default=None, init=False)
    _target: Floats = attrs.field(default=None, init=False)
    _sampling: Sampling | None = attrs.field(default=None, init=False)
    _neighbours: tuple[Table, Floats] | None = attrs.field(default=None, init=False)  # a cache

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
        cls, *, diseased: Floats, healthy: Floats, tp: Floats, tn: Floats, design: str = "cohort"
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
        return self.tp.shape  # type: ignore[no-any-return]

    @property
    def _prevalence_is_arbitrary(self) -> bool:
        """A case-control study's mix, with no prevalence given, describes no population."""
        return self.design == "case-control" and self._study is None

    @property
    def study(self) -> Table:
        """The table as it was observed, before any `at_prevalence`."""
        return self if self._study is None else self._study

    def at_prevalence(self, prevalence: Floats) -> Table:
        """The same test in a population of another prevalence.

        The cells are those expected there. Variances, intervals and tests still rest on the
        study's own group sizes, and take the prevalence as known.
        """
        return self._moved(validate.fractions("prevalence", prevalence))

    def _moved(self, target: Floats) -> Table:
        study = self.study
        if np.ndim(target):
            shape = np.broadcast_shapes(study.shape, np.shape(target))
            study, target = study._spread(shape), np.broadcast_to(target, shape)
        with np.errstate(all="ignore"):
            ill, well = study.n * target / study.diseased, study.n * (1 - target) / study.healthy
            cells = (study.tp * ill, study.fp * well, study.fn * ill, study.tn * well)
        return Table._make(cells, self.design, study._sampling, study, target)

    @classmethod
    def _make(
        cls,
        cells: Any,
        design: str = "cohort",
        sampling: Sampling | None = None,
        study: Table | None = None,
        target: Floats = None,
    ) -> Table:
        """Skip validation, for cells that the library itself computed."""
        table = object.__new__(cls)
        names = (*CELLS, "design", "_sampling", "_study", "_target", "_neighbours")
        for name, value in zip(names, (*cells, design, sampling, study, target, None), strict=True):
            object.__setattr__(table, name, value)
        return table

    @property
    def _cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.tp, self.fp, self.fn, self.tn

    def _spread(self, shape: tuple[int, ...]) -> Table:
        """This table repeated to a shape that it broadcasts to."""
        if shape == self.shape:
            return self
        positions = np.arange(np.size(self.tp)).reshape(self.shape)
        return self._take(np.broadcast_to(positions, shape))

    def _take(self, positions: Any) -> Table:
        """The tables at these positions of the flattened array."""
        if self._study is not None:
            target = np.broadcast_to(self._target, self.shape).ravel()[positions]
            return self._study._take(positions)._moved(target)
        cells = [np.ravel(cell)[positions] for cell in self._cells]
        return Table._make(cells, self.design, self._sampling and self._sampling.take(positions))

    def _each(self) -> Iterator[Table]:
        return (self._take(position) for position in range(np.size(self.tp)))

    def _at_chance(self) -> Table:
        """The table expected under no association, with the study's margins."""
        t = self.study
        rows, columns = (t.positives, t.negatives), (t.diseased, t.healthy)
        chance = Table._make([_ratio(r * c, t.n) for r in rows for c in columns], t.design)
        return chance if self._study is None else chance._moved(self._target)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table):
            return NotImplemented
        cells = zip(self._cells, other._cells, strict=True)
        return (
            self.design == other.design
            and all(np.array_equal(a, b, equal_nan=True) for a, b in cells)
            and self._study == other._study
            and self._sampling == other._sampling
        )

    def __hash__(self) -> int:
        return hash((self.design, np.array(self._cells).tobytes()))

    def __repr__(self) -> str:
        def show(value: Floats) -> str:
            return np.array2string(value, separator=", ") if np.ndim(value) else f"{value:.15g}"

        if self._study is not None:
            return f"{self._study!r}.at_prevalence({show(self._target)})"
        cells = ", ".join(f"{name}={show(getattr(self, name))}" for name in CELLS)
        return f"Table({cells}{'' if self.design == 'cohort' else f', design={self.design!r}'})"
