"""Count the records of a frame, a file or another engine."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, OptionError, listing, quoted
from diagmeasures.core.progress import track
from diagmeasures.records import numbers
from diagmeasures.records.options import FILE_OPTIONS
from diagmeasures.records.sources import files, tally
from diagmeasures.records.sources.encode import as_floats, distinct, encode, is_numeric
from diagmeasures.records.sources.plan import WEIGHT_CLASS, Plan, find_columns, weight_classes
from diagmeasures.records.sources.source import Source
from diagmeasures.records.sources.tally import Column, Tally
from diagmeasures.records.vocabulary import as_text, is_number


@attrs.frozen
class Counted:
    tally: Tally
    notes: list[str]
    locate: Callable[[str, Any], str] = lambda column, value: ""
    path: Path | None = None
    usual_marks: set[str] = attrs.Factory(set)
    # Numeric markers of a frame, which are kept row by row. The tally then is too.
    measurements: dict[str, Any] = attrs.Factory(dict)


@contextmanager
def counted(plan: Plan, data: Any) -> Iterator[Counted]:
    """The counts, with the source still open so that an error can name a value's place."""
    if files.is_file(data):
        with files.opened(data, plan.options, plan.columns) as source:
            path = (
                Path(data).expanduser().resolve()
                if isinstance(data, str | os.PathLike) and data != "-"
                else None
            )
            try:
                yield attrs.evolve(_count_source(plan, source, by_row=False), path=path)
            except DataError as error:  # a wrong guess may well be its cause
                guesses = [note for note in source.notes if "(see " in note]
                guesses += ["The file has one column (see delimiter)."] * (
                    len(source.names) == 1 < len(plan.columns)
                )
                raise DataError("\n".join([str(error), *guesses])) from None
        return
    if data is None:
        raise OptionError("A formula needs data: give a data frame or the path of a file after it.")
    if given := plan.options.changed(*FILE_OPTIONS):
        raise OptionError(
            f"{listing(given)} applies to a file, but the data is already a frame. Leave it out."
        )
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError as error:
            raise DataError(
                f"The dict does not make a frame: {error}. Give columns of equal length."
            ) from None
    if isinstance(data, pd.DataFrame):
        source = Source.of_frame(
            data,
            unit="the row with index",
            notes=list(data.attrs.get("read_notes", ())),
            value_labels=data.attrs.get("value_labels", {}),
            usual_marks=set(data.attrs.get("usual_marks", ())),
        )
        path = data.attrs.get("read_from")
        yield attrs.evolve(
            _count_source(plan, source, bool(plan.markers)), path=path and Path(path)
        )
    else:
        from diagmeasures.records.sources import engines

        yield Counted(*engines.count(plan, data))


def empty(title: str) -> DataError:
    return DataError(
        f"There are no rows in {title}: it is empty. Give at least one subject's record."
    )


def _count_source(plan: Plan, source: Source, by_row: bool) -> Counted:
    if not source.names:
        raise empty(source.title)
    positions, notes = find_columns(plan.columns, source.names, source.title)
    tallies: list[Tally] = []
    measurements = {}
    for piece in track(source.pieces(sorted(set(positions.values()))), "Counting", source.done):
        if not len(piece):
            continue
        columns = {}
        for name in plan.keys:
            series, labels = (
                piece[positions[name]],
                source.value_labels.get(source.names[positions[name]], {}),
            )
            only_marker = (
                name in plan.markers and [a.column for a in plan.formula.atoms].count(name) == 1
            )
            if (
                by_row
                and only_marker
                and is_numeric(series)
                and name not in plan.formula.groups
                and not labels
            ):
                measurements[name] = as_floats(series)
            else:
                columns[name] = encode(name, series, plan, labels)
        given = _amounts(plan, source, {k: piece[positions[v]] for k, v in plan.amounts.items()})
        amounts = summands(given)
        if by_row:
            ones = np.broadcast_to(1.0, len(piece))
            columns = {name: column.pruned() for name, column in columns.items()}
            tallies.append(Tally(columns, {"rows": ones, "subjects": ones} | amounts))
        else:
            if "weights" in given:
                columns[WEIGHT_CLASS] = _by_weight(given["weights"])
            tallies.append(tally.count(columns, amounts))
        # Merging only when the new outweighs the old keeps the work linear in the rows.
        if len(tallies) > 16 and sum(map(len, tallies[1:])) > len(tallies[0]):
            tallies = [_merged(plan, tallies)]
    if not tallies:
        raise empty(source.title)
    return Counted(
        _merged(plan, tallies),
        [*source.notes, *notes],
        lambda column, value: source.locate(positions[column], value),
        usual_marks=source.usual_marks,
        measurements=measurements,
    )


def _by_weight(weights: Any) -> Column:
    classes = weight_classes(weights)
    return Column(classes - classes.min(), range(classes.min(), classes.max() + 1))


def _merged(plan: Plan, tallies: list[Tally]) -> Tally:
    merged = tally.merge(tallies)
    for name, column in merged.columns.items():
        if len(column.values) > (plan.limit(name) or np.inf):
            raise plan.too_many(name, len(column.values), column.values[:20])
    return merged


def bad_amount(option: str, column: str, detail: str) -> DataError:
    kind = "a whole number" if option == "counts" else "a finite number"
    return DataError(
        f"The {option} column {quoted(column)} {detail}. Each row needs {kind} that is not "
        "negative; correct or remove that "
        f"row.{' For fractions, use weights.' if option == 'counts' else ''}"
    )


def _amounts(plan: Plan, source: Source, given: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for option, series in given.items():
        name = plan.amounts[option]
        values = (
            as_floats(series).astype(float)
            if is_numeric(series)
            else _parsed(name, series, plan, source.usual_marks)
        )
        with np.errstate(invalid="ignore"):
            valid = (
                np.isfinite(values) & (values >= 0) & ((values % 1 == 0) | (option == "weights"))
            )
        if not valid.all():
            at = int(valid.argmin())
            shown = quoted(text) if (text := as_text(series.iloc[at])) else "a blank"
            raise bad_amount(option, name, f"holds {shown} at {source.place(series.index[at])}")
        found[option] = values
    return found


def summands(given: dict[str, Any]) -> dict[str, Any]:
    """What a tally sums, from counts and weights as arrays or as an engine's expressions."""
    amounts = {"subjects": given["counts"]} if "counts" in given else {}
    if "weights" in given:
        with np.errstate(over="ignore"):  # such weights are refused once they are summed
            weight = given["weights"] * given.get("counts", 1.0)
            amounts |= {"weight": weight, "weight_squared": weight * given["weights"]}
    return amounts


def _parsed(name: str, series: Any, plan: Plan, usual: set[str]) -> Any:
    column = distinct(name, series)
    texts = [as_text(float(value) if is_number(value) else value) for value in column.values]
    readings = [numbers.read(text) for text in texts]
    shown, values = numbers.marks_shown(readings), []
    for value, text, reading in zip(column.values, texts, readings, strict=True):
        meant = (
            numbers.candidates(text, reading, shown or usual, plan.options.decimal)
            if reading and not reading.relation
            else []
        )
        meant = [float(value)] if is_number(value) else meant
        if (
            meant
            and name == plan.options.counts
            and reading
            and not (shown or plan.options.decimal)
        ):
            either = list(dict.fromkeys(x for x in reading[:2] if x is not None))
            meant = [x for x in either if x.is_integer()] or meant  # 1.000 stays in doubt
        if len(meant) > 1:
            raise DataError(
                f"Column {quoted(name)} holds {quoted(text)}, which may be {meant[0]:g} or "
                f"{meant[1]:g}. Give the decimal mark: decimal='.' or ',' (--decimal)."
            )
        values.append(meant[0] if meant else np.nan)
    return np.array(values)[column.codes]
