"""How a delimited file is written, and how far its two readers have come."""

import attrs

from diagmeasures.records.io.text.encoding import TextFile

BLANKS = " \t\xa0\x1a\x00"  # \x1a ends files from DOS


@attrs.frozen
class Dialect:
    file: TextFile
    delimiter: str
    named: int  # fields in the header
    width: int  # fields in a record, which may end in a delimiter that the header lacks


@attrs.define
class Progress:
    lines: int  # that lie before the next record
    empty: int = 0  # rows
    short: int = 0  # rows
    done: float = 0.0  # the share of the file
    is_complete: bool = False
