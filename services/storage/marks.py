"""The file `acknowledged`: how many of a journal's records have had results that left.

It is written after each record and before its results leave, so it tells a record that a crash
tore, which nobody knew of, from one that damage took. It is not synced: after a power cut it may
count too few, but never too many.
"""

import os
import struct
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Final
from zlib import crc32

from arca.services.storage.errors import Damaged
from arca.services.storage.files import sync_file, write_atomically
from arca.services.storage.headers import HEADER_SIZE, FileKind

MARK: Final = FileKind("acknowledged", b"ARCAMARK", version=1)

_HEADER: Final = MARK.header(0)
_FIELDS: Final = struct.Struct("<QQ?I")


@dataclass
class Mark:
    records: int = 0
    epoch: int = 0  # of the exchange: it rises with each loss that is accepted
    loss_accepted: bool = False  # the journal may go on from `records`, though it had gone further
    unsynced_in_boot: int = 0  # `this_boot` of a process that did not sync, and has not stopped

    def encode(self) -> bytes:
        fields = _FIELDS.pack(self.records, self.epoch, self.loss_accepted, self.unsynced_in_boot)
        return _HEADER + fields + crc32(fields).to_bytes(4, "little")


@cache
def this_boot() -> int:
    """A number, never 0, that changes when the machine starts again."""
    name = b""
    with suppress(OSError):
        if sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "kern.bootsessionuuid"]
            name = subprocess.run(command, capture_output=True, check=False).stdout
        else:
            name = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    return crc32(name) or 1


def read_mark(directory: Path) -> Mark:
    """Release 0.1.0 kept none, so a missing one counts no records."""
    path = directory / MARK.name
    for _ in range(3):  # a running exchange may be writing it
        try:
            with path.open("rb") as file:
                data = file.read(1 << 10)
        except FileNotFoundError:
            return Mark()
        MARK.check_header(path, data[:HEADER_SIZE], 0)
        with suppress(struct.error):
            mark = Mark(*_FIELDS.unpack_from(data, HEADER_SIZE))
            if mark.encode() == data:
                return mark
    raise Damaged(path, HEADER_SIZE, "it fails its checksum")


def write_mark(directory: Path, mark: Mark) -> None:
    write_atomically(directory / MARK.name, mark.encode())


class MarkWriter:
    """Writes in place, which needs no room on the disk."""

    def __init__(self, directory: Path, mark: Mark) -> None:
        self.mark = mark
        if not (directory / MARK.name).exists():
            write_mark(directory, mark)
        self._descriptor = os.open(directory / MARK.name, os.O_WRONLY)

    def write(self, sync: bool) -> None:
        os.pwrite(self._descriptor, self.mark.encode(), 0)
        if sync:
            sync_file(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
