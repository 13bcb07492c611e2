"""Find a few short words in Arrow's text by their bytes, which is far quicker than hashing it."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from diagmeasures.inference.arrays import Flags, Integers

LONGEST = 16  # bytes
_STRIDE = 8  # bytes that are compared at once


def layout(text: pa.Array) -> tuple[Integers, NDArray[np.uint8]]:
    """Return the offsets of the values, shape (n + 1,) and from 0, and the bytes of them all."""
    _, offsets, data = text.buffers()
    offset_type = "i8" if text.type == pa.large_string() else "i4"
    all_starts: Integers = np.frombuffer(offsets, offset_type)
    starts = all_starts[text.offset : text.offset + len(text) + 1]
    first = starts[0]
    content = np.frombuffer(data or b"", np.uint8)[first : starts[-1]]
    return starts - first if first else starts, content


def positions(text: pa.Array, words: Sequence[bytes]) -> NDArray[np.uint8]:
    """Return each value's place among the words, from 1; and 0 for any other value or a null."""
    starts, content = layout(text)
    lengths = np.diff(starts)
    common_length = int(lengths[0]) if lengths.min() == lengths.max() else None
    padded = np.concatenate([content, np.zeros(LONGEST + _STRIDE, np.uint8)])

    def bytes_from(skipped: int) -> NDArray[np.uint64]:
        """Return the next eight bytes of each value, running on into the next if it is short."""
        if common_length is not None:
            return np.ndarray(len(text), "<u8", padded, skipped, (common_length,))
        overlapping: NDArray[np.uint64] = np.ndarray(len(content) + 1, "<u8", padded, skipped, (1,))
        return overlapping[starts[:-1]]

    parts = {skipped: bytes_from(skipped) for skipped in range(0, max(map(len, words)), _STRIDE)}
    places = np.zeros(len(text), np.uint8)
    for place, word in enumerate(words, 1):
        is_word: Flags = lengths == len(word)
        for skipped in range(0, len(word), _STRIDE):
            piece = word[skipped : skipped + _STRIDE]
            mask = np.uint64((1 << 8 * len(piece)) - 1)
            is_word &= (parts[skipped] & mask) == np.uint64(int.from_bytes(piece, "little"))
        places += is_word.view(np.uint8) * np.uint8(place)
    if text.null_count:
        places *= text.is_valid().to_numpy(zero_copy_only=False)
    return places


def has_leading_zero(text: pa.Array) -> Flags:
    """Return whether each value begins with 0 and another digit."""
    starts, content = layout(text)
    if not len(content):
        return np.zeros(len(text), dtype=bool)
    first = content.take(starts[:-1], mode="clip")
    second = content.take(starts[:-1] + 1, mode="clip")
    is_zero_then_digit: Flags = (first == ord("0")) & (second - np.uint8(ord("0")) < 10)
    return is_zero_then_digit & (np.diff(starts) > 1)
