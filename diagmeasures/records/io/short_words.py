"""Find a few short words in Arrow's text by their bytes, which is far quicker than hashing it."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from diagmeasures.inference.arrays import Flags, Integers

LONGEST = 16  # bytes
_WORD = 8  # bytes that are compared at once


def layout(text: pa.Array) -> tuple[Integers, NDArray[np.uint8]]:
    """Where each value starts and the last one ends, and the bytes of them all."""
    _, offsets, data = text.buffers()
    kind = "i8" if text.type == pa.large_string() else "i4"
    starts: Integers = np.frombuffer(offsets, kind)[text.offset : text.offset + len(text) + 1]
    first, last = starts[0], starts[-1]
    content = np.frombuffer(data or b"", np.uint8)[first:last]
    return starts - first if first else starts, content


def positions(text: pa.Array, words: Sequence[bytes]) -> NDArray[np.uint8]:
    """For each value its place among the words, from 1. It is 0 for any other, and for a null."""
    starts, content = layout(text)
    lengths = np.diff(starts)
    width = int(lengths[0]) if lengths.min() == lengths.max() else None
    padded = np.concatenate([content, np.zeros(LONGEST + _WORD, np.uint8)])

    def bytes_from(skipped: int) -> NDArray[np.uint64]:
        """The next eight bytes of each value, running on into the next value if it is short."""
        if width is not None:
            return np.ndarray(len(text), "<u8", padded, skipped, (width,))
        overlapping: NDArray[np.uint64] = np.ndarray(len(content) + 1, "<u8", padded, skipped, (1,))
        return overlapping[starts[:-1]]

    parts = {skipped: bytes_from(skipped) for skipped in range(0, max(map(len, words)), _WORD)}
    found = np.zeros(len(text), np.uint8)
    for place, word in enumerate(words, 1):
        is_word: Flags = lengths == len(word)
        for skipped in range(0, len(word), _WORD):
            piece = word[skipped : skipped + _WORD]
            mask = np.uint64((1 << 8 * len(piece)) - 1)
            is_word &= (parts[skipped] & mask) == np.uint64(int.from_bytes(piece, "little"))
        found += is_word.view(np.uint8) * np.uint8(place)
    if text.null_count:
        found *= text.is_valid().to_numpy(zero_copy_only=False)
    return found


def has_leading_zero(text: pa.Array) -> Flags:
    """Whether each value begins with 0 and another digit."""
    starts, content = layout(text)
    if not len(content):
        return np.zeros(len(text), dtype=bool)
    first, second = (content.take(starts[:-1] + i, mode="clip") for i in (0, 1))
    found: Flags = (first == ord("0")) & (second - np.uint8(ord("0")) < 10)
    return found & (starts[1:] - starts[:-1] > 1)
