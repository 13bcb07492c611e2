"""Tell a sheet's records from its other rows, and give them as columns."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from diagmeasures.core.errors import DataError, listing, quoted, warn
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.io import header, totals
from diagmeasures.records.io.sheets.sheet import Block, Sheet
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.vocabulary import key_of, meaning_of


def source(
    sheet: Sheet, where: str, header_row: int | None, wanted: Sequence[str], notes: list[str]
) -> Source:
    given = None if header_row is None else bisect_left(sheet.numbers, header_row)
    sample = sheet.rows[: (given or 0) + header.SAMPLE]
    layout = header.find(sample, wanted, given, lambda row: f"row {sheet.numbers[row]}")
    if layout is None:
        raise DataError(
            f"There is no row of column names in {where}: it is empty. Check sheet and header_row."
        )
    notes += layout.notes
    table = _Table(sheet, layout, where, notes, is_analysed=bool(wanted))
    return Source(title=where, names=layout.names, pieces=table.pieces, notes=notes, is_text=True)


class _Table:
    def __init__(
        self, sheet: Sheet, layout: header.Layout, where: str, notes: list[str], is_analysed: bool
    ) -> None:
        self.sheet, self.names, self.where, self.notes = sheet, layout.names, where, notes
        self.is_analysed = is_analysed
        body = range(layout.start, len(sheet.rows))
        with_formulas = {row for row, _ in sheet.uncalculated}
        self.kept = [
            i for i in body if any(map(header.is_filled, sheet.rows[i])) or i in with_formulas
        ]
        if self.kept:
            spanned = sheet.numbers[-1] - sheet.numbers[layout.start - 1]
            if empty := spanned - len(self.kept):
                notes.append(header.empty_note(empty))
        self._skip_summaries()
        self._fill_merged([block for block in sheet.merged if block.top in body])
        if hidden := [i for i in self.kept if i in sheet.hidden]:
            notes.append(
                f"Hidden or filtered-out rows were read like the others: {len(hidden):,} of them "
                f"({self._numbered(hidden)}). To leave them out, delete them."
            )

    def _numbered(self, rows: Sequence[int]) -> str:
        numbers = listing((str(self.sheet.numbers[i]) for i in rows), most=5)
        return f"row{'s' * (len(rows) > 1)} {numbers}"

    def _skip(self, rows: Sequence[int]) -> None:
        skipped = set(rows)
        self.kept = [i for i in self.kept if i not in skipped]

    def _skip_summaries(self) -> None:
        sheet, rows = self.sheet, self.sheet.rows
        found, doubtful = set(), []
        for i in sorted(sheet.summarising.intersection(self.kept)):
            typed = [x for j, x in enumerate(rows[i]) if (i, j) not in sheet.formulas]
            # Beside typed results, such a formula may fill a gap in a subject's own record.
            if header.filled(typed) <= 1:
                found.add(i)
            else:
                doubtful.append(i)
        others = [i for i in self.kept if i not in found]
        records = [rows[i] for i in others]
        at_end = totals.at_end(records[-totals.LAST :], records[: -totals.LAST])
        found.update(others[len(others) - at_end :])
        found.update(others[i] for i in totals.among(records))
        if skipped := sorted(found):
            numbers = [sheet.numbers[i] for i in skipped]
            self.notes.append(totals.note("row", numbers, [rows[i] for i in skipped]))
            self._skip(skipped)
        if doubtful := [i for i in doubtful if i not in found]:
            self.notes.append(
                f"A formula sums up its own column in {self._numbered(doubtful)}, beside typed "
                "values. It was read as a record; delete it if it is a summary."
            )

    def _is_banner(self, block: Block) -> bool:
        """Whether it is a heading or a footnote across the table."""
        row, key = self.sheet.rows[block.top], key_of(self.sheet.rows[block.top][block.left])
        is_alone = header.filled(row) == 1 and not any(self.names[: block.left])
        is_word = isinstance(key, str) and meaning_of(key) is None
        return block.right > block.left and is_alone and is_word

    def _fill_merged(self, blocks: list[Block]) -> None:
        """A merged cell belongs to each record and column under it, though one holds it."""
        rows, kept = self.sheet.rows, set(self.kept)
        blocks = [x for x in blocks if x.top in kept and x.left < len(rows[x.top])]
        banners = [block for block in blocks if self._is_banner(block)]
        if banners:
            skipped = sorted(block.top for block in banners)
            self._skip(skipped)
            self.notes.append(
                f"Skipped as a heading across the table, and not a subject: "
                f"{self._numbered(skipped)}."
            )
        down: set[int] = set()
        across: set[int] = set()
        for top, left, bottom, right in set(blocks) - set(banners):
            columns = range(left, min(right + 1, len(rows[top])))
            covered = [i for i in range(top, min(bottom + 1, len(rows))) if i in kept]
            for i in covered:
                rows[i][columns.start : columns.stop] = [rows[top][left]] * len(columns)
            down.update(columns if len(covered) > 1 else ())
            across.update(columns if len(columns) > 1 else ())
        for wording, touched in (
            ("down several rows of {} were given to each row", down),
            ("across the columns {} were given to each column", across),
        ):
            if names := [quoted(self.names[j]) for j in sorted(touched) if self.names[j]]:
                self.notes.append(f"Cells merged {wording.format(listing(names))}.")

    def pieces(self, positions: Sequence[int]) -> Iterator[Piece]:
        rows, kept = self.sheet.rows, set(self.kept)
        uncalculated = [(i, j) for i, j in self.sheet.uncalculated if i in kept]
        for i, j in uncalculated:
            rows[i][j] = ""
        counts = Counter(j for _, j in uncalculated)
        for position in filter(counts.__contains__, positions):
            self._report_uncalculated(position, counts[position])
        columns = {j: _column([rows[i][j] for i in self.kept]) for j in positions}
        yield Piece(np.array([self.sheet.numbers[i] for i in self.kept]), dict(columns))

    def _report_uncalculated(self, position: int, count: int) -> None:
        problem = (
            f"In {self.where}, {quoted(self.names[position])} has {count:,} "
            f"{'formula that was' if count == 1 else 'formulas that were'} never calculated"
        )
        remedy = "Open the workbook in a spreadsheet and save it, so that it holds the results."
        if self.is_analysed and count == len(self.kept):
            raise DataError(f"{problem}. {remedy}")
        if (note := f"{problem}, and taken as missing. {remedy}") not in self.notes:
            self.notes.append(note)
            if not self.is_analysed:
                warn(note)


def _column(cells: list[object]) -> pd.Series:
    values = np.fromiter(cells, object, len(cells))
    is_float = np.fromiter((type(cell) is float for cell in cells), bool, len(cells))
    numbers = np.full(len(cells), np.nan)
    numbers[is_float] = _as_shown(values[is_float].astype(float))
    if is_float.any() and (values[~is_float] == "").all():
        return pd.Series(numbers)
    values[is_float] = numbers[is_float].tolist()
    return pd.Series(values, dtype=object)


def _as_shown(numbers: Floats) -> Floats:
    """To 15 digits, at which a spreadsheet compares: 0.11 / 0.1 is not under 1.1."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_short = (np.abs(numbers) < 1e9) & (np.round(numbers, 6) == numbers)
    noisy = np.flatnonzero(~is_short & (np.abs(numbers) < 1e15))
    numbers[noisy] = [float(f"{number:.15g}") for number in numbers[noisy].tolist()]
    return numbers
