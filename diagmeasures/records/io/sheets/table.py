"""Tell a sheet's records from its other rows, and give them as columns."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, counted, listing, quoted, warn
from diagmeasures.core.messages import Note
from diagmeasures.inference.arrays import Floats
from diagmeasures.records.io import header, totals
from diagmeasures.records.io.sheets.sheet import Block, Sheet
from diagmeasures.records.io.source import Piece, Source
from diagmeasures.records.vocabulary import key_of, meaning_of


def source(
    sheet: Sheet, title: str, header_row: int | None, wanted: Sequence[str], notes: list[str]
) -> Source:
    """Return a sheet's records as a source, and add to the notes whatever was skipped."""
    chosen_row = None if header_row is None else bisect_left(sheet.numbers, header_row)
    sample = sheet.rows[: (chosen_row or 0) + header.SAMPLE_ROWS]
    layout = header.find(sample, wanted, chosen_row, lambda row: f"row {sheet.numbers[row]}")
    if layout is None:
        raise DataError(
            f"There is no row of column names in {title}: it is empty.",
            f"Check {messages.option('sheet')} and {messages.option('header_row')}.",
            option="sheet" if header_row is None else "header_row",
        )
    notes += layout.notes
    table = _Table(sheet, layout, title, notes, is_analysed=bool(wanted))
    return Source(title=title, names=layout.names, pieces=table.pieces, notes=notes, is_text=True)


class _Table:
    """The rows of a sheet that are records. `is_analysed` is false if it is only being read."""

    def __init__(
        self, sheet: Sheet, layout: header.Header, title: str, notes: list[str], is_analysed: bool
    ) -> None:
        self.sheet = sheet
        self.names = layout.names
        self.title = title
        self.notes = notes
        self.is_analysed = is_analysed
        body = range(layout.first_record, len(sheet.rows))
        self.records = list(body)  # the indices of the rows that are kept
        self._skip_empty_rows(layout.first_record)
        self._skip_summaries()
        self._resolve_merged([block for block in sheet.merged if block.top in body])
        self._note_hidden_rows()

    def pieces(self, positions: Sequence[int]) -> Iterator[Piece]:
        rows = self.sheet.rows
        records = set(self.records)
        uncalculated_by_column: Counter[int] = Counter()
        for row, column in self.sheet.uncalculated:
            if row in records:
                rows[row][column] = ""
                uncalculated_by_column[column] += 1
        for position in positions:
            if position in uncalculated_by_column:
                self._report_uncalculated(position, uncalculated_by_column[position])
        columns = {j: _column([rows[i][j] for i in self.records]) for j in positions}
        yield Piece(np.array([self.sheet.numbers[i] for i in self.records]), dict(columns))

    def _describe_rows(self, rows: Sequence[int]) -> str:
        numbers = listing((str(self.sheet.numbers[i]) for i in rows), most=5)
        return f"rows {numbers}" if len(rows) > 1 else f"row {numbers}"

    def _skip(self, rows: Sequence[int]) -> None:
        skipped = set(rows)
        self.records = [i for i in self.records if i not in skipped]

    def _skip_empty_rows(self, first_record: int) -> None:
        sheet = self.sheet
        with_formulas = {row for row, _ in sheet.uncalculated}
        self.records = [
            i
            for i in self.records
            if any(map(header.is_filled, sheet.rows[i])) or i in with_formulas
        ]
        if not self.records:
            return
        # By the spreadsheet's numbers, since empty rows may have been closed up.
        rows_below_header = sheet.numbers[-1] - sheet.numbers[first_record - 1]
        if empty_count := rows_below_header - len(self.records):
            self.notes.append(header.empty_rows_note(empty_count))

    def _skip_summaries(self) -> None:
        """Skip the rows that a formula, a label or their sums show to be summaries."""
        sheet = self.sheet
        summaries = set()
        ambiguous = []
        for i in sorted(sheet.summarising.intersection(self.records)):
            typed = [cell for j, cell in enumerate(sheet.rows[i]) if (i, j) not in sheet.formulas]
            # Beside typed results, such a formula may fill a gap in a subject's own record.
            if header.count_filled(typed) <= 1:
                summaries.add(i)
            else:
                ambiguous.append(i)

        remaining = [i for i in self.records if i not in summaries]
        rows = [sheet.rows[i] for i in remaining]
        closing = totals.count_closing_summaries(
            rows[-totals.LAST_ROWS :], rows[: -totals.LAST_ROWS]
        )
        summaries.update(remaining[len(remaining) - closing :])
        summaries.update(remaining[i] for i in totals.find_subtotals(rows))

        if skipped := sorted(summaries):
            numbers = [sheet.numbers[i] for i in skipped]
            self.notes.append(totals.skipped_note("row", numbers, [sheet.rows[i] for i in skipped]))
            self._skip(skipped)
        if ambiguous := [i for i in ambiguous if i not in summaries]:
            problem = (
                f"A formula sums up its own column in {self._describe_rows(ambiguous)}, beside "
                "typed values."
            )
            self.notes.append(
                Note(problem, "It was read as a record; delete it if it is a summary.")
            )

    def _resolve_merged(self, blocks: list[Block]) -> None:
        """Skip the merged blocks that are banners, and fill in the others."""
        records = set(self.records)
        blocks = [x for x in blocks if x.top in records and x.left < len(self.sheet.rows[x.top])]
        banners = [block for block in blocks if self._is_banner(block)]
        if banners:
            skipped = sorted(block.top for block in banners)
            self._skip(skipped)
            self.notes.append(
                "Skipped as a heading across the table, and not a subject: "
                f"{self._describe_rows(skipped)}."
            )
        self._fill_merged(set(blocks) - set(banners), records)

    def _is_banner(self, block: Block) -> bool:
        """Return whether a merged block is a heading or a footnote across the table."""
        row = self.sheet.rows[block.top]
        key = key_of(row[block.left])
        is_alone = header.count_filled(row) == 1 and not any(self.names[: block.left])
        is_word = isinstance(key, str) and meaning_of(key) is None
        return block.right > block.left and is_alone and is_word

    def _fill_merged(self, blocks: set[Block], records: set[int]) -> None:
        """Give a merged value to each record and column under it, since only one cell holds it."""
        rows = self.sheet.rows
        merged_down: set[int] = set()
        merged_across: set[int] = set()
        for top, left, bottom, right in blocks:
            columns = range(left, min(right + 1, len(rows[top])))
            covered = [i for i in range(top, min(bottom + 1, len(rows))) if i in records]
            for i in covered:
                rows[i][columns.start : columns.stop] = [rows[top][left]] * len(columns)
            if len(covered) > 1:
                merged_down.update(columns)
            if len(columns) > 1:
                merged_across.update(columns)
        if names := self._list_names(merged_down):
            self.notes.append(f"Cells merged down several rows of {names} were given to each row.")
        if names := self._list_names(merged_across):
            self.notes.append(f"Cells merged across the columns {names} were given to each column.")

    def _list_names(self, columns: set[int]) -> str:
        return listing(quoted(self.names[j]) for j in sorted(columns) if self.names[j])

    def _note_hidden_rows(self) -> None:
        if hidden := [i for i in self.records if i in self.sheet.hidden]:
            problem = (
                f"Hidden or filtered-out rows were read like the others: {len(hidden):,} of them "
                f"({self._describe_rows(hidden)})."
            )
            self.notes.append(Note(problem, "To leave them out, delete them."))

    def _report_uncalculated(self, position: int, count: int) -> None:
        """Note a column's formulas that have no result, or refuse it if it holds nothing else."""
        name = self.names[position]
        formulas = counted(count, "formula that was", "formulas that were")
        problem = f"In {self.title}, {quoted(name)} has {formulas} never calculated"
        remedy = "Open the workbook in a spreadsheet and save it, so that it holds the results."
        if self.is_analysed and count == len(self.records):
            raise DataError(f"{problem}.", remedy, column=name)
        note = Note(f"{problem}, and taken as missing.", remedy, column=name)
        if note not in self.notes:
            self.notes.append(note)
            if not self.is_analysed:
                warn(note)


def _column(cells: list[object]) -> pd.Series:
    """Return the cells as floats if each is a number or blank, and otherwise as objects."""
    values = np.fromiter(cells, object, len(cells))
    is_float = np.fromiter((type(cell) is float for cell in cells), bool, len(cells))
    numbers = np.full(len(cells), np.nan)
    numbers[is_float] = _as_shown(values[is_float].astype(float))
    if is_float.any() and (values[~is_float] == "").all():
        return pd.Series(numbers)
    values[is_float] = numbers[is_float].tolist()
    return pd.Series(values, dtype=object)


def _as_shown(numbers: Floats) -> Floats:
    """Round in place to the 15 digits at which a spreadsheet compares: 0.11 / 0.1 is then 1.1."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_short = (np.abs(numbers) < 1e9) & (np.round(numbers, 6) == numbers)
    noisy = np.flatnonzero(~is_short & (np.abs(numbers) < 1e15))
    numbers[noisy] = [float(f"{number:.15g}") for number in numbers[noisy].tolist()]
    return numbers
