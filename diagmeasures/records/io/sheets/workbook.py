"""Choose a workbook's sheet, and open it as a source."""

from collections.abc import Sequence
from pathlib import Path

from diagmeasures.core import messages
from diagmeasures.core.errors import DataError, OptionError, listing, quoted, suggest, warn
from diagmeasures.core.messages import Note
from diagmeasures.records.io import header
from diagmeasures.records.io.sheets import excel, table, webpage
from diagmeasures.records.io.sheets.sheet import Book
from diagmeasures.records.io.source import Source
from diagmeasures.records.options import Options
from diagmeasures.records.vocabulary import as_text, fold


def source(path: Path, title: str, kind: str, options: Options, wanted: Sequence[str]) -> Source:
    """Return the chosen sheet, or the one that has the wanted columns, as a source."""
    if kind == "HTML":
        book = webpage.book(path, title, options.encoding, wanted)
    else:
        book = excel.book(path, title)
    if not book.names:
        raise DataError(f"{title} has no sheet.", "Give a workbook that holds the records.")
    notes = list(book.notes)
    if options.sheet is not None:
        name = _named_sheet(options.sheet, book.names, title)
    else:
        name, choice_notes = _choose_sheet(book, title, wanted)
        notes += choice_notes
    if name in book.hidden:
        notes.append(_sheet_note(f"The sheet that was read, {quoted(name)}, is hidden"))
    sheet_title = f"sheet {quoted(name)} of {title}"
    return table.source(book.sheet(name), sheet_title, options.header_row, wanted, notes)


def _sheet_note(statement: str) -> Note:
    return Note(f"{statement} (see {messages.option('sheet')}).", option="sheet")


def _named_sheet(sheet: str | int, names: list[str], title: str) -> str:
    """Return the sheet that the user means, by its name or by its number from 1."""
    text = as_text(sheet)
    if isinstance(sheet, str):
        if sheet in names:
            return sheet
        for name in names:
            if fold(name) == fold(text):
                return name
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return names[int(text) - 1]
    shown = quoted(sheet) if isinstance(sheet, str) else text[:60]
    all_sheets = f"Its sheets, numbered from 1, are {listing(map(quoted, names), most=20)}."
    remedy = f"{suggest(text, names)} {all_sheets}".strip()
    raise OptionError(f"{title} has no sheet {shown}.", remedy, option="sheet")


def _choose_sheet(book: Book, title: str, wanted: Sequence[str]) -> tuple[str, list[str]]:
    """Return the sheet to read, and notes. A hidden one is taken only if no other would do."""
    if len(book.names) == 1:
        return book.names[0], []
    samples = {name: book.first_rows(name) for name in book.names}
    non_empty = [name for name in book.names if any(map(header.count_filled, samples[name]))]
    if not non_empty:
        return book.names[0], []

    def visible_if_any(names: list[str]) -> list[str]:
        return [name for name in names if name not in book.hidden] or names

    def has_wanted_columns(name: str) -> bool:
        return (
            header.row_with_names(samples[name], wanted) is not None
            or header.row_pair_with_names(samples[name], wanted) is not None
        )

    def described(name: str) -> str:
        return f"{quoted(name)} (hidden)" if name in book.hidden else quoted(name)

    matching = visible_if_any(list(filter(has_wanted_columns, non_empty)))
    if len(matching) > 1:
        raise DataError(
            f"The sheets {listing(map(quoted, matching))} of {title} all have these columns.",
            f"Choose one, as in {messages.option('sheet', matching[0])}.",
            option="sheet",
        )
    candidates = matching or visible_if_any(non_empty)
    chosen = candidates[0]
    if len(non_empty) == 1:
        return chosen, []
    sheets = listing(map(described, non_empty))
    note = _sheet_note(f"Of the sheets {sheets}, {quoted(chosen)} was read")
    if len(candidates) > 1:
        warn(note)
    return chosen, [note]
