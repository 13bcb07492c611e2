"""Count the records of a frame, a file or another engine."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, OptionError, listing
from diagmeasures.core.progress import track
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.options import FILE_OPTIONS
from diagmeasures.records.sources import files, tally
from diagmeasures.records.sources.amounts import read_amounts, summands
from diagmeasures.records.sources.encode import as_floats, encode, is_numeric
from diagmeasures.records.sources.plan import (
    WEIGHT_CLASS,
    Plan,
    empty,
    find_columns,
    weight_classes,
)
from diagmeasures.records.sources.source import Source
from diagmeasures.records.sources.tally import Column, Tally

# A path, an open file, a dict of columns, or a frame of pandas or of another engine.
Data: TypeAlias = object


@attrs.frozen
class Counted:
    tally: Tally
    notes: list[str]
    locate: Callable[[str, object], str] = lambda column, value: ""
    path: Path | None = None
    usual_marks: set[str] = attrs.Factory(set)
    # Numeric markers of a frame, which are kept row by row. The tally then is too.
    measurements: dict[str, Floats] = attrs.Factory(dict)


@contextmanager
def counted(plan: Plan, data: Data) -> Iterator[Counted]:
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
        given = read_amounts(
            plan, source, {k: piece[positions[v]] for k, v in plan.amounts.items()}
        )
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


def _by_weight(weights: Floats) -> Column:
    classes = weight_classes(weights)
    return Column(classes - classes.min(), range(classes.min(), classes.max() + 1))


def _merged(plan: Plan, tallies: list[Tally]) -> Tally:
    merged = tally.merge(tallies)
    for name, column in merged.columns.items():
        if len(column.values) > (plan.limit(name) or np.inf):
            raise plan.too_many(name, len(column.values), column.values[:20])
    return merged
