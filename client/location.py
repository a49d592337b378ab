"""Which exchange a client means, and the key that it shows there."""

import os
import re
from pathlib import Path

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import Addresses, read_addresses
from arca.protocol.transport.keys import Key, key_path, read_key

Place = str | os.PathLike[str]

_ADDRESS = re.compile(r"tcp://(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):([0-9]{1,5})")


class Location:
    """Finds an exchange's addresses, and the key to show there.

    `exchange` is a directory, or the address of the exchange's first port. Without a `key`, a
    secured exchange's directory supplies that of `key_owner`.
    """

    def __init__(self, exchange: Place, key: Place | Key | None, key_owner: str) -> None:
        self.key = key if key is None or isinstance(key, Key) else read_key(key)
        self.name = os.fspath(exchange)
        if "://" in self.name or re.fullmatch(r"[\w.-]+:[0-9]+", self.name):
            self.addresses = _parse(self.name)
            return
        self.addresses = read_addresses(Path(exchange))
        if self.addresses.secured and self.key is None:
            path = key_path(Path(exchange), key_owner)
            if not path.exists():
                raise ArcaError(
                    f"The exchange in {self.name} needs a key, and has none for {key_owner!r}: "
                    "`arca keys add` makes one."
                )
            self.key = read_key(path)


def _parse(address: str) -> Addresses:
    match = _ADDRESS.fullmatch(address)
    if match is None or not 0 < int(match[3]) < 65_536:
        raise ArcaError(f'{address!r} is not an address such as "tcp://127.0.0.1:7400".')
    return Addresses(host=match[1] or match[2], port=int(match[3]))
