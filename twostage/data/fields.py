"""Cells that stay in a file's bytes, so that long columns are read without an object for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Flags, Floats, Indices

Bytes = NDArray[np.uint8]

# So many digits, and their power of ten, are exact in a float. Their quotient is then rounded
# once, as `float` rounds it.
_EXACT_DIGITS = 15
_POWERS = 10.0 ** np.arange(_EXACT_DIGITS + 1)


class Decimals(NamedTuple):
    values: Floats  # NaN for an empty cell.
    digits: Floats  # The same without the decimal mark.
    marked: Flags
    like_thousands: Flags  # As 1.234, where the mark may not be decimal.


@dataclass(frozen=True, eq=False)
class Fields(Sequence[str]):
    content: bytes  # In UTF-8.
    starts: Indices
    ends: Indices

    @staticmethod
    def joined(parts: Sequence["Fields"]) -> "Fields":
        starts, ends = zip(*((part.starts, part.ends) for part in parts), strict=True)
        return Fields(parts[0].content, np.concatenate(starts), np.concatenate(ends))

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> "Fields": ...
    def __getitem__(self, index: int | slice) -> "str | Fields":
        if isinstance(index, slice):
            return Fields(self.content, self.starts[index], self.ends[index])
        return self.content[self.starts[index] : self.ends[index]].decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    @cached_property
    def _texts(self) -> list[str]:
        content, spans = self.content, zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [content[start:end].decode() for start, end in spans]

    @property
    def _bytes(self) -> Bytes:
        return np.frombuffer(self.content, np.uint8)

    def is_stripped(self) -> bool:
        """Whether every cell begins and ends with a visible ASCII character."""
        edges = self._bytes.take(np.append(self.starts, self.ends - 1), mode="clip")
        return bool(((edges > ord(" ")) & (edges < 127)).all())

    def of_one_width(self) -> NDArray[np.bytes_] | None:
        width = int(self.ends[0] - self.starts[0])
        if not width or (self.ends - self.starts != width).any():
            return None
        return self._openings(width)

    def _openings(self, width: int) -> NDArray[np.bytes_]:
        """So many bytes from the start of each cell."""
        content, starts = self.content, self.starts
        if starts[-1] + width > len(content):
            content, starts = content[starts[0] :] + bytes(width), starts - starts[0]
        return np.ndarray(len(content) - width + 1, f"S{width}", content, strides=1)[starts]

    def decimals(self, mark: str) -> Decimals | None:
        """The numbers, if each cell is empty or holds only digits, a minus and this mark."""
        lengths = self.ends - self.starts
        if not 0 < (width := int(lengths.max())) <= _EXACT_DIGITS + 2:
            return None
        count, short = len(self), lengths.astype(np.uint8)
        by_offset = self._openings(width).view(np.uint8).reshape(count, width).T.copy()
        negative = (by_offset[0] == ord("-")) & (short > 0)
        whole: NDArray[Any] = np.zeros(count, np.uint32 if width < 10 else np.int64)
        figures, places, marks = np.zeros((3, count), np.uint8)
        for offset, byte in enumerate(by_offset):
            digit, inside = byte - np.uint8(ord("0")), short > offset
            is_digit = ((digit < 10) & inside).view(np.uint8)
            whole *= is_digit * np.uint8(9) + np.uint8(1)
            whole += digit * is_digit
            figures += is_digit
            places += is_digit & marks
            marks += ((byte == ord(mark)) & inside).view(np.uint8)
        sound = (figures + marks + negative == short) & (marks <= 1) & (figures <= _EXACT_DIGITS)
        if not (sound & ((figures > 0) | (short == 0))).all():
            return None
        digits = whole.astype(float)
        np.negative(digits, out=digits, where=negative)
        digits[short == 0] = np.nan
        values = digits / _POWERS.take(places)
        like_thousands = (places == 3) & (figures <= 6) & (abs(values) >= 1)
        return Decimals(values, digits, marks.view(bool), like_thousands)
