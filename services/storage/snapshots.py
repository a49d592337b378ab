"""A process's whole state as of one position in its journal, as checksummed MessagePack."""

import gc
import struct
from pathlib import Path
from typing import Any
from zlib import crc32

import msgspec

from arca.services.storage.errors import Damaged
from arca.services.storage.files import write_atomically
from arca.services.storage.headers import HEADER_SIZE, FileKind

SNAPSHOT = FileKind("snapshot", b"ARCASNAP", version=1)
KEPT = 2  # so that a damaged one can be removed, and the one before it used

_SEAL = struct.Struct("<QI")


def write_snapshot(directory: Path, position: int, state: Any) -> None:
    body = msgspec.msgpack.encode(state)
    seal = _SEAL.pack(len(body), crc32(body))
    write_atomically(SNAPSHOT.path(directory, position), SNAPSHOT.header(position), seal, body)
    for old in SNAPSHOT.positions(directory)[:-KEPT]:
        SNAPSHOT.path(directory, old).unlink()


def read_snapshot(directory: Path, position: int) -> Any:
    path = SNAPSHOT.path(directory, position)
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
    positions = SNAPSHOT.positions(directory)
    return (positions[-1], read_snapshot(directory, positions[-1])) if positions else None
