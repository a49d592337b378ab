"""One file of a journal: how records are framed, and how a torn end is told from damage.

A record is its number, its length, the checksum of its bytes, the checksum of those three, its
bytes, and a newline. The length has a checksum so that a flipped bit cannot pass for a short file.
The newline means that no whole record ends in a zero, as space never written does.
"""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from zlib import crc32

from arca.services.storage.errors import Damaged
from arca.services.storage.headers import HEADER_SIZE, FileKind

SEGMENT = FileKind("journal", b"ARCAJRNL", version=1)

_FIELDS = struct.Struct("<QII")
_PREFIX = struct.Struct("<QIII")
_END = b"\n"


def frame_records(first: int, records: Sequence[bytes]) -> bytes:
    parts: list[bytes] = []
    for number, record in enumerate(records, first):
        fields = _FIELDS.pack(number, len(record), crc32(record))
        parts += (fields, crc32(fields).to_bytes(4, "little"), record, _END)
    return b"".join(parts)


class Segment:
    """Iterating gives the whole records, and leaves `end` and `position` just past the last."""

    def __init__(self, directory: Path, first: int) -> None:
        self.path = SEGMENT.path(directory, first)
        self.position = first
        self.end = HEADER_SIZE
        self.torn_bytes = 0

    def __iter__(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            # A running exchange may be appending, so go by one size throughout.
            size = file.seek(0, 2)
            file.seek(0)
            SEGMENT.check_header(self.path, file.read(HEADER_SIZE), self.position)
            while self.end < size:
                number, length, checksum = _read_prefix(file.read(_PREFIX.size)) or (-1, 0, 0)
                next_end = self.end + _PREFIX.size + length + len(_END)
                if number < 0 or next_end > size:
                    break
                record = file.read(length)
                if file.read(1) != _END or crc32(record) != checksum:
                    break
                if number != self.position:
                    cause = f"record {number} stands where record {self.position} should"
                    raise Damaged(self.path, self.end, cause)
                self.position, self.end = number + 1, next_end
                yield record
            file.seek(self.end)
            rest = file.read(size - self.end)
        if not _is_torn(rest):
            raise Damaged(self.path, self.end, f"record {self.position} fails its checksum")
        self.torn_bytes = len(rest)


def _read_prefix(data: bytes, offset: int = 0) -> tuple[int, int, int] | None:
    if len(data) < offset + _PREFIX.size:
        return None
    number, length, checksum, guard = _PREFIX.unpack_from(data, offset)
    sound = crc32(data[offset : offset + _FIELDS.size]) == guard
    return (number, length, checksum) if sound else None


def _is_torn(rest: bytes) -> bool:
    """Whether what follows the last good record is a write that never finished.

    A record that is all there may have been acknowledged, so a fault in it is never a tear.
    """
    written = rest.rstrip(b"\0")  # after a power cut a file can be longer than its data
    if len(written) <= _PREFIX.size:
        return True
    _, length, checksum, _ = _PREFIX.unpack_from(written)
    if _read_prefix(written):
        return len(written) <= _PREFIX.size + int(length)
    whole_by_length = written.startswith(_END, _PREFIX.size + length)
    whole_by_checksum = written.endswith(_END) and crc32(written[_PREFIX.size : -1]) == checksum
    return not (whole_by_length or whole_by_checksum or _holds_a_record(written))


def _holds_a_record(data: bytes) -> bool:
    return any(_read_prefix(data, offset) for offset in range(1, len(data)))
