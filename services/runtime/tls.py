"""The server's side of one TLS connection, as bytes in and bytes out."""

import ssl
from contextlib import suppress
from typing import Final

_RECORD_BYTES: Final = 1 << 14


class TlsStream:
    def __init__(self, context: ssl.SSLContext) -> None:
        self.is_established = False
        self.has_ended = False  # the peer has closed it, or has broken the protocol
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    def decrypt(self, data: bytes) -> bytes:
        """What the peer has said. Any answer of TLS's own is left for `take_output`."""
        self._incoming.write(data)
        said = bytearray()
        try:
            if not self.is_established:
                self._tls.do_handshake()
                self.is_established = True
            while record := self._tls.read(_RECORD_BYTES):
                said += record
            self.has_ended = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLError:
            self.has_ended = True
        return bytes(said)

    def encrypt(self, data: bytes) -> bytes:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._tls.write(rest) :]
        except ssl.SSLError:  # such as a peer that has begun another handshake
            self.has_ended = True
        return self.take_output()

    def close(self) -> bytes:
        """The closing alert. The peer's own is not waited for."""
        with suppress(ssl.SSLError):
            self._tls.unwrap()
        return self.take_output()

    def take_output(self) -> bytes:
        return self._outgoing.read()
