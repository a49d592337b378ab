"""A file's bytes, piece by piece and unpacked. It is read once, so it may be a pipe."""

import os
import stat
import zlib
from collections.abc import Callable, Generator, Iterator
from typing import Any, Final

from arca.protocol.errors import ArcaError

PIECE: Final = 1 << 16

_PACKED_AT_ONCE: Final = 1 << 10  # zstd can make 32 MiB of that
_GZIP: Final = b"\x1f\x8b"
_ZSTD: Final = b"\x28\xb5\x2f\xfd"
_NOT_READ: Final = {
    b"PK\x03\x04": "a ZIP archive or a workbook: unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"7z\xbc\xaf": "a 7z archive: unpack it first",
    b"\xfd7zX": "packed with xz: unpack it first, or use gzip",
    b"BZh9": "packed with bzip2: unpack it first, or use gzip",
    b"PAR1": "a Parquet file: save it as CSV",
}

FilePath = str | os.PathLike[str]


class Source:
    """The bytes of a file or of standard input, unpacked.

    `position` of `size` stored bytes have been read. A pipe's size is 0.
    """

    def __init__(self, path: FilePath) -> None:
        given = os.fspath(path)
        self.name = "standard input" if given == "-" else given
        try:
            self._file = open(0 if given == "-" else given, "rb", 0, closefd=given != "-")  # noqa: SIM115
        except OSError as error:
            raise ArcaError(f"Cannot read {self.name}: {error.strerror}.") from None
        status = os.fstat(self._file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else 0
        self.position = 0
        self._peeked = b""
        self._pieces = self._unpacked()

    def read(self) -> bytes:
        """Whatever is ready, so that a pipe is never waited on for more. Empty at the end."""
        piece, self._peeked = self._peeked, b""
        return piece or next(self._pieces, b"")

    def peek(self, least: int) -> bytes:
        """At least that many of the next bytes, if there are so many. They stay to be read."""
        while len(self._peeked) < least:
            piece = next(self._pieces, b"")
            if not piece:
                break
            self._peeked += piece
        return self._peeked

    def close(self) -> None:
        self._file.close()

    def _stored(self) -> bytes:
        piece = os.read(self._file.fileno(), PIECE)
        self.position += len(piece)
        return piece

    def _unpacked(self) -> Iterator[bytes]:
        piece = self._stored()
        while 0 < len(piece) < len(_ZSTD) and b"\n" not in piece:
            more = self._stored()
            if not more:
                break
            piece += more
        if piece[:4] in _NOT_READ:
            raise ArcaError(f"{self.name} is {_NOT_READ[piece[:4]]}.")
        if piece.startswith(_GZIP):
            yield from self._frames(piece, lambda: zlib.decompressobj(31), zlib.error)
        elif piece.startswith(_ZSTD):
            zstandard = self._zstandard()
            yield from self._frames(
                piece, zstandard.ZstdDecompressor().decompressobj, zstandard.ZstdError
            )
        else:
            while piece:
                yield piece
                piece = self._stored()

    def _frames(
        self, piece: bytes, new_unpacker: Callable[[], Any], damage: type[Exception]
    ) -> Iterator[bytes]:
        """Packed files may be joined end to end, and padded with zeros."""
        while piece:
            unpacker = new_unpacker()
            while not unpacker.eof:
                piece = piece or self._stored()
                if not piece:
                    raise ArcaError(f"{self.name} is cut short: its packed data does not end.")
                try:
                    piece = yield from _unpack(unpacker, piece)
                except damage as error:
                    raise ArcaError(f"{self.name} is damaged: {error}.") from None
            piece = piece.lstrip(b"\0")
            while not piece:
                more = self._stored()
                if not more:
                    return
                piece = more.lstrip(b"\0")

    def _zstandard(self) -> Any:
        try:
            import zstandard
        except ImportError:
            raise ArcaError(
                f"{self.name} is packed with zstd: install arca with the extra [databento]."
            ) from None
        return zstandard


def _unpack(unpacker: Any, packed: bytes) -> Generator[bytes, None, bytes]:
    """Unpacks a little at a time, so that memory is bounded. It returns what follows the frame."""
    plain, rest = b"", b""
    for start in range(0, len(packed), _PACKED_AT_ONCE):
        end = start + _PACKED_AT_ONCE
        plain += unpacker.decompress(packed[start:end])
        whole = len(plain) - len(plain) % PIECE
        for place in range(0, whole, PIECE):
            yield plain[place : place + PIECE]
        plain = plain[whole:]
        if unpacker.eof:
            rest = unpacker.unused_data + packed[end:]
            break
    if plain:
        yield plain
    return rest
