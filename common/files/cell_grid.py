"""Many lines of a table at once, cut into cells by NumPy, with no Python object made for a row or a cell.

This is only ever a shortcut. It raises `NotPlain` for text that it cannot take, which is then read a row at a time.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Characters = NDArray[np.uint8]
Words = NDArray[np.uint64]

WORD_BYTES = 8
LONGEST_CELL_BYTES = 128
NEWLINE = ord("\n")
RETURN = ord("\r")
QUOTE = ord('"')
UNIT_SEPARATOR = "\x1f"
# Row n keeps the first n bytes of a cell.
MASKS = (np.tri(LONGEST_CELL_BYTES + 1, LONGEST_CELL_BYTES, k=-1, dtype=np.uint8) * 0xFF).view(np.uint64)
PAIR_MARK = "\0" + "|" * (WORD_BYTES - 1)  # This is one word, which no cell can hold.
MOST_DIGITS = 9  # on each side of the point, so that a number's billionths fit in 64 bits
BILLIONTHS_IN_LAST_PLACE = 10 ** np.arange(MOST_DIGITS, -1, -1)
SLOT_BITS = 17
GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # of 2 ** 64, which is the usual multiplier of a Fibonacci hash
NO_TEXT = np.iinfo(np.uint64).max  # UTF-8 has no byte 0xFF.


class NotPlain(ValueError):
    """Some lines cannot be read as a grid."""


class Numbers(NamedTuple):
    billionths: Integers  # These mean nothing for a cell that is not plain.
    is_plain: NDArray[np.bool_]  # for a cell such as 12 or 0.375
    has_points: bool


class Cells(NamedTuple):
    """One column of a grid."""

    words: Words  # a row for each cell, which holds its UTF-8 bytes and then zeros
    lengths: Integers  # in bytes

    def texts(self) -> list[str]:
        return _texts(self.words)

    def beside(self, other: "Cells") -> "Cells":
        """Join each cell to another column's, for a parser that needs both. `split_pair` takes them apart."""
        marks = np.full((len(self.words), 1), np.frombuffer(PAIR_MARK.encode(), np.uint64))
        bytes_before = (self.words.shape[1] + 1) * WORD_BYTES
        return Cells(words=np.hstack([self.words, marks, other.words]), lengths=bytes_before + other.lengths)

    def numbers(self) -> Numbers:
        """Read each cell that has only digits and perhaps a point between them. The result is exact."""
        count = len(self.lengths)
        digits = np.zeros(count, np.int64)
        digit_counts = np.zeros(count, np.uint8)
        point_counts = np.zeros(count, np.uint8)
        places = np.zeros(count, np.uint8)
        by_position = self.words.view(np.uint8).T[: self.lengths.max()].copy()
        for characters in by_position:
            digit = characters - np.uint8(ord("0"))
            is_digit = digit < 10
            digits *= is_digit * np.uint8(9) + np.uint8(1)  # This is 10 at a digit, and is quicker than `where`.
            digits += digit * is_digit
            digit_counts += is_digit
            point_counts += characters == ord(".")
            places += is_digit * point_counts

        whole_counts = digit_counts - places
        is_plain = digit_counts + point_counts == self.lengths
        is_plain &= point_counts == (places > 0)
        is_plain &= (whole_counts > 0) & (whole_counts <= MOST_DIGITS) & (places <= MOST_DIGITS)
        billionths = digits * BILLIONTHS_IN_LAST_PLACE.take(places, mode="clip")
        return Numbers(billionths=billionths, is_plain=is_plain, has_points=bool(point_counts.any()))


class CellGrid:
    """Rows that each have `width` cells, kept as where each cell starts and ends in some bytes."""

    def __init__(self, characters: Characters, *, ends: Integers, width: int) -> None:
        self.row_count = len(ends) // width
        self._characters = characters
        self._width = width
        self._starts = np.concatenate(([0], ends[:-1] + 1))
        self._ends = ends

    @classmethod
    def of_lines(cls, text: str, *, separator: str, width: int) -> "CellGrid":
        """Cut whole lines, in which a cell may be wrapped in quotation marks."""
        characters = _characters(text, ending="" if text.endswith("\n") else "\n")
        is_line_end = characters == NEWLINE
        ends = np.flatnonzero(is_line_end | (characters == ord(separator)))
        cell_count = np.count_nonzero(is_line_end) * width
        has_quotes = '"' in text
        if has_quotes and len(ends) != cell_count:
            is_in_quotes = np.logical_xor.accumulate(characters == QUOTE)
            ends = ends[~is_in_quotes[ends]]
        if len(ends) != cell_count or not is_line_end[ends[width - 1 :: width]].all():
            raise NotPlain
        grid = cls(characters, ends=ends, width=width)
        if "\r" in text:
            grid._leave_out_returns()
        if has_quotes:
            grid._leave_out_quotes()
        return grid

    @classmethod
    def of_fields(cls, text: str, *, separator: str, width: int) -> "CellGrid":
        """Cut one long run of fields, in which each `width` of them make a row."""
        characters = _characters(text, ending=separator)
        return cls(characters, ends=np.flatnonzero(characters == ord(separator)), width=width)

    @classmethod
    def of_rows(cls, rows: Sequence[list[str]], *, width: int) -> "CellGrid":
        text = UNIT_SEPARATOR.join(chain.from_iterable(rows))
        if set(map(len, rows)) != {width} or text.count(UNIT_SEPARATOR) >= len(rows) * width:
            raise NotPlain
        return cls.of_fields(text, separator=UNIT_SEPARATOR, width=width)

    def _leave_out_returns(self) -> None:
        """Every carriage return must come just before a line's end."""
        line_ends = self._ends[self._width - 1 :: self._width]
        has_return = self._characters.take(line_ends - 1) == RETURN
        if np.count_nonzero(self._characters == RETURN) != np.count_nonzero(has_return):
            raise NotPlain
        line_ends -= has_return

    def _leave_out_quotes(self) -> None:
        """Every quotation mark must be one of a pair that wraps a whole cell."""
        lasts = self._ends - 1
        is_wrapped = (self._characters.take(self._starts) == QUOTE) & (self._characters.take(lasts) == QUOTE)
        is_wrapped &= lasts > self._starts
        if np.count_nonzero(self._characters == QUOTE) != 2 * np.count_nonzero(is_wrapped):
            raise NotPlain
        self._starts += is_wrapped
        self._ends -= is_wrapped

    def column(self, place: int) -> Cells:
        starts = self._starts[place :: self._width]
        lengths = self._ends[place :: self._width] - starts
        longest = int(lengths.max())
        if longest > LONGEST_CELL_BYTES:
            raise NotPlain
        word_count = max(longest - 1, 0) // WORD_BYTES + 1
        size = word_count * WORD_BYTES
        # Item n of this view is the run of bytes that begins at byte n.
        runs: NDArray[Any] = np.ndarray(len(self._characters) - size + 1, f"V{size}", self._characters, strides=(1,))
        words = runs[starts].view(np.uint64).reshape(-1, word_count)
        words &= MASKS[:, :word_count].take(lengths, axis=0)
        return Cells(words=words, lengths=lengths)


class ColumnParser:
    """Parses a column that has few distinct cells, such as times, by finding each in a hash table of those before.

    A slot holds the last text that hashed to it, and is used only for the very same text. `parse` gets the others,
    in the column's order.
    """

    def __init__(self, parse: Callable[[str], int]) -> None:
        self._parse = parse
        self._known_words: Words = np.empty((0, 0), np.uint64)
        self._known_values = np.zeros(1 << SLOT_BITS, np.int64)

    def parse(self, cells: Cells) -> Integers:
        words = self._as_wide_as_known(cells.words)
        slots = _slots(words)
        values = self._known_values.take(slots)
        unknown = np.flatnonzero(_differ(self._known_words.take(slots, axis=0), words))
        if len(unknown):
            values[unknown] = self._learn(words.take(unknown, axis=0), slots=slots[unknown])
        return values

    def _as_wide_as_known(self, words: Words) -> Words:
        """Pad some cells to the table's width, or begin a wider table for them."""
        word_count = words.shape[1]
        words_short = self._known_words.shape[1] - word_count
        if words_short < 0:
            self._known_words = np.full((1 << SLOT_BITS, word_count), NO_TEXT, np.uint64)
        return np.pad(words, ((0, 0), (0, words_short))) if words_short > 0 else words

    def _learn(self, words: Words, *, slots: Integers) -> Integers:
        """Parse some cells, once for each run of the same text, and remember them."""
        opens_run = np.concatenate(([True], _differ(words[1:], words[:-1])))
        firsts = np.flatnonzero(opens_run)
        values = np.fromiter(map(self._parse, _texts(words[firsts])), np.int64, len(firsts))
        distinct_slots, kept = np.unique(slots[firsts], return_index=True)
        self._known_words[distinct_slots] = words[firsts[kept]]
        self._known_values[distinct_slots] = values[kept]
        return np.repeat(values, np.diff(firsts, append=len(words)))


def split_pair(text: str) -> tuple[str, str]:
    """Return the two cells that `Cells.beside` joined."""
    first, _, second = text.partition(PAIR_MARK)
    return first.rstrip("\0"), second


def _characters(text: str, *, ending: str) -> Characters:
    """Return some text as UTF-8, with room after it for the longest cell. Zeros are kept for padding."""
    if "\0" in text:
        raise NotPlain
    return np.frombuffer(b"".join([text.encode(), ending.encode(), bytes(LONGEST_CELL_BYTES)]), np.uint8)


def _texts(words: Words) -> list[str]:
    cells = words.view(f"S{words.shape[1] * WORD_BYTES}").ravel().tolist()
    return list(map(bytes.decode, cells))


def _slots(words: Words) -> Integers:
    hashes = np.zeros(len(words), np.uint64)
    for word in words.T:
        hashes ^= word
        hashes ^= hashes >> np.uint64(32)
        hashes *= GOLDEN_RATIO
    return (hashes >> np.uint64(64 - SLOT_BITS)).view(np.int64)


def _differ(these: Words, those: Words) -> NDArray[np.bool_]:
    """Compare cells one by one. NumPy's `any` is slow along so short an axis."""
    differs = np.zeros(len(these), bool)
    for word_differs in (these != those).T:
        differs |= word_differs
    return differs
