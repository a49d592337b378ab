"""What the clients and the feeds share: an I/O thread that lives as long as they do."""

import weakref

from arca.client.io_thread import IoThread


class Endpoint:
    def __init__(self, io: IoThread, timeout: float) -> None:
        self._io = io
        self._timeout = timeout
        self._release = weakref.finalize(self, io.close)
        self._opened()

    def _opened(self) -> None:
        """A blocking one connects here."""

    @property
    def connected(self) -> bool:
        """Whether the connection is up at this moment. It is made again without being asked."""
        return self._io.up
