"""A process's whole state as of one position in its journal, as checksummed MessagePack."""

import gc
import struct
from pathlib import Path
from typing import Any
from zlib import crc32

import msgspec

from arca.services.storage.errors import Damaged
from arca.services.storage.files import remove_file, write_atomically
from arca.services.storage.headers import HEADER_SIZE, FileKind
from arca.services.storage.segments import SEGMENT

SNAPSHOT = FileKind("snapshot", b"ARCASNAP", version=1)
START = FileKind("start", b"ARCASNAP", version=1)  # one that is kept, for history to begin at
KEPT = 2  # so that a damaged one can be removed, and the one before it used

_SEAL = struct.Struct("<QI")


def encode_snapshot(position: int, state: Any) -> list[bytes]:
    body = msgspec.msgpack.encode(state)
    return [SNAPSHOT.header(position), _SEAL.pack(len(body), crc32(body)), body]


def write_snapshot(directory: Path, position: int, state: Any) -> None:
    write_atomically(SNAPSHOT.path(directory, position), *encode_snapshot(position, state))
    remove_old_snapshots(directory)


def remove_old_snapshots(directory: Path) -> None:
    for old in SNAPSHOT.positions(directory)[:-KEPT]:
        remove_file(SNAPSHOT.path(directory, old))


def read_snapshot(directory: Path, position: int, kind: FileKind = SNAPSHOT) -> Any:
    path = kind.path(directory, position)
    data = path.read_bytes()
    SNAPSHOT.check_header(path, data[:HEADER_SIZE], position)
    start = HEADER_SIZE + _SEAL.size
    body = memoryview(data)[start:]
    if data[HEADER_SIZE:start] != _SEAL.pack(len(body), crc32(body)):
        raise Damaged(path, HEADER_SIZE, "the state that follows fails its checksum")
    collecting = gc.isenabled()
    gc.disable()  # it would walk the millions of new lists again and again, and free none
    try:
        return msgspec.msgpack.decode(body)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise Damaged(path, start, "the state is not MessagePack") from None
    finally:
        if collecting:
            gc.enable()


def latest_snapshot(directory: Path) -> tuple[int, Any] | None:
    """The newest snapshot's position and state. It changes nothing and needs no lock."""
    for kind in (SNAPSHOT, START):
        if positions := kind.positions(directory):
            return positions[-1], read_snapshot(directory, positions[-1], kind)
    return None


def history_start(directory: Path) -> int:
    """Where a replay of all that is kept begins: at 0 with nothing, or else at that START."""
    return 0 if SEGMENT.path(directory, 0).exists() else min(START.positions(directory), default=0)
