"""What the clients and the feeds share: a pump that lives as long as they do."""

import weakref

from arca.client.pump import Pump


class Endpoint:
    def __init__(self, pump: Pump, timeout: float) -> None:
        self._pump = pump
        self._timeout = timeout
        self._release = weakref.finalize(self, pump.close)
        self._opened()

    def _opened(self) -> None:
        """A blocking one connects here."""

    @property
    def connected(self) -> bool:
        """Whether the connection is up at this moment. It is made again without being asked."""
        return self._pump.up
