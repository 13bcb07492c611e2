"""Choose a workbook's sheet, and open it as a source."""

from collections.abc import Sequence
from pathlib import Path

from diagmeasures.core.errors import DataError, OptionError, listing, quoted, suggest, warn
from diagmeasures.records.io import header
from diagmeasures.records.io.sheets import excel, table, webpage
from diagmeasures.records.io.sheets.sheet import Book
from diagmeasures.records.io.source import Source
from diagmeasures.records.options import Options
from diagmeasures.records.vocabulary import as_text, fold


def source(path: Path, title: str, kind: str, options: Options, wanted: Sequence[str]) -> Source:
    if kind == "HTML":
        book = webpage.book(path, title, options.encoding, wanted)
    else:
        book = excel.book(path, title)
    if not book.names:
        raise DataError(f"{title} has no sheet. Give a workbook that holds the records.")
    if options.sheet is not None:
        name, notes = _named_sheet(options.sheet, book.names, title), list[str]()
    else:
        name, notes = _choose(book, title, wanted)
    if name in book.hidden:
        notes.append(f"The sheet that was read, {quoted(name)}, is hidden (see sheet).")
    where = f"sheet {quoted(name)} of {title}"
    return table.source(book.sheet(name), where, options.header_row, wanted, [*book.notes, *notes])


def _named_sheet(sheet: str | int, names: list[str], title: str) -> str:
    text = as_text(sheet)
    matches = [x for x in names if x == sheet] or [x for x in names if fold(x) == fold(text)]
    if matches and isinstance(sheet, str):
        return matches[0]
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return names[int(text) - 1]
    shown = quoted(sheet) if isinstance(sheet, str) else text[:60]
    raise OptionError(
        f"{title} has no sheet {shown}.{suggest(text, names)} Its sheets, numbered from 1, "
        f"are {listing(map(quoted, names), most=20)}."
    )


def _choose(book: Book, title: str, wanted: Sequence[str]) -> tuple[str, list[str]]:
    """A hidden sheet is taken only if no visible one would do."""
    if len(book.names) == 1:
        return book.names[0], []
    samples = {name: book.first_rows(name) for name in book.names}
    used = [name for name in book.names if any(map(header.filled, samples[name]))] or book.names[:1]

    def visible_first(names: list[str]) -> list[str]:
        return [name for name in names if name not in book.hidden] or names

    def fits(name: str) -> bool:
        finders = (header.naming, header.naming_in_two)
        return any(find(samples[name], wanted) is not None for find in finders)

    fitting = visible_first(list(filter(fits, used)))
    if len(fitting) > 1:
        raise DataError(
            f"The sheets {listing(map(quoted, fitting))} of {title} all have these columns. "
            f"Choose one, as in sheet={quoted(fitting[0])} (--sheet)."
        )
    chosen = (fitting or visible_first(used))[0]
    if len(used) == 1:
        return chosen, []
    listed = listing(f"{quoted(name)}{' (hidden)' * (name in book.hidden)}" for name in used)
    note = f"Of the sheets {listed}, {quoted(chosen)} was read (see sheet)."
    if not fitting and len(visible_first(used)) > 1:
        warn(note)
    return chosen, [note]
