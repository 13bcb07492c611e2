"""How a delimited file is written, and how far its two readers have come."""

from collections.abc import Iterable

import attrs

from diagmeasures.records.io.text.encoding import TextFile

BLANKS = " \t\xa0\x1a\x00"  # \x1a ends files from DOS


@attrs.frozen
class Dialect:
    file: TextFile
    delimiter: str
    header_width: int  # in fields
    record_width: int  # in fields; a record may end in a delimiter that the header lacks


@attrs.define
class Progress:
    """How far the reading has come, and what it has met."""

    lines_read: int  # that lie before the next record
    empty_rows: int = 0
    short_rows: int = 0
    share_done: float = 0.0  # of the file
    is_complete: bool = False


def is_empty(row: Iterable[str]) -> bool:
    return not "".join(row).strip(BLANKS)
