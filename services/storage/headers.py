"""How a stored file is named and how it begins: its kind, its format's version, its position.

A position counts the records that came before. Every later format keeps this header, so that any
release can tell a newer file from a damaged one.
"""

import struct
from pathlib import Path
from zlib import crc32

from arca.services.storage.errors import Damaged, StorageError

_FIELDS = struct.Struct("<8sIQ")
_CHECKSUM = struct.Struct("<I")
HEADER_SIZE = _FIELDS.size + _CHECKSUM.size


class FileKind:
    def __init__(self, name: str, magic: bytes, version: int) -> None:
        self.name = name
        self.magic = magic
        self.version = version

    def path(self, directory: Path, position: int) -> Path:
        return directory / f"{position:016d}.{self.name}"

    def positions(self, directory: Path) -> list[int]:
        """Those of the directory's files of this kind, in order."""
        return sorted(int(path.stem) for path in directory.glob(f"{'[0-9]' * 16}.{self.name}"))

    def header(self, position: int) -> bytes:
        fields = _FIELDS.pack(self.magic, self.version, position)
        return fields + _CHECKSUM.pack(crc32(fields))

    def check_header(self, path: Path, header: bytes, position: int) -> None:
        if len(header) < HEADER_SIZE or not header.startswith(self.magic):
            raise Damaged(path, 0, f"it does not begin as a {self.name} does")
        if _CHECKSUM.unpack_from(header, _FIELDS.size)[0] != crc32(header[: _FIELDS.size]):
            raise Damaged(path, 0, "its header fails its checksum")
        _, version, stored_position = _FIELDS.unpack_from(header)
        if version > self.version:
            raise StorageError(
                f"{path} has format version {version} and this release reads up to "
                f"{self.version}, so it needs a newer release of Arca."
            )
        if stored_position != position:
            raise Damaged(path, 0, f"it belongs at record {stored_position}, and was renamed")
