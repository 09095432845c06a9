"""Keeps a file's records on disk, in any order, and hands them back a few meters at a time."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from accounts.imports.channels import Records

METERS_A_BUCKET = 16
RECORDS_IN_MEMORY = 250_000


class _Extent(NamedTuple):
    """Where some of a bucket's records lie in the file."""

    offset_bytes: int
    size_bytes: int


class Spill:
    """Records of one type, which has the field `meter`. Add them all before any is read back."""

    def __init__(self, file: IO[bytes], record_type: np.dtype[Any]) -> None:
        self.file = file
        self.record_type = record_type
        self._waiting: list[bytes] = []
        self._waiting_count = 0
        self._extents: dict[int, list[_Extent]] = defaultdict(list)

    def add(self, records: Records) -> None:
        # NumPy copies plain bytes far faster than it copies named fields.
        self._waiting.append(records.tobytes())
        self._waiting_count += len(records)
        if self._waiting_count >= RECORDS_IN_MEMORY:
            self._flush()

    def _flush(self) -> None:
        if self._waiting_count:
            records = np.frombuffer(b"".join(self._waiting), self.record_type)
            for bucket, part in grouped(records, records["meter"] // METERS_A_BUCKET):
                self._extents[bucket].append(_Extent(offset_bytes=self.file.tell(), size_bytes=part.nbytes))
                self.file.write(part.view(np.uint8).data)
        self._waiting = []
        self._waiting_count = 0

    def buckets(self) -> Iterator[Records]:
        """Yield all the records of a few meters at a time, in the order in which they came."""
        self._flush()
        for _, extents in sorted(self._extents.items()):
            yield np.frombuffer(bytearray().join(map(self._read, extents)), self.record_type)

    def _read(self, extent: _Extent) -> bytes:
        self.file.seek(extent.offset_bytes)
        return self.file.read(extent.size_bytes)


def grouped(records: Records, keys: NDArray[np.int32]) -> Iterator[tuple[int, Records]]:
    """Yield each key with its records, in the order in which they came."""
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        records = records.take(order)
        keys = keys[order]
    edges = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1), len(keys)]
    for first, last in pairwise(edges):
        yield int(keys[first]), records[first:last]
