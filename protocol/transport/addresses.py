"""Where a running exchange listens, and how a program finds that out from its directory."""

from pathlib import Path
from typing import Final
from zlib import crc32

import msgspec

from arca.protocol.errors import ArcaError

DEFAULT_DIRECTORY: Final = Path(".arca")
DEFAULT_PORT: Final = 7400
ADDRESSES_NAME: Final = "addresses.json"

# Offsets from the first port.
ORDERS: Final = 0
FEED: Final = 1
RECOVERY: Final = 2
AWAY: Final = 3
OPERATOR: Final = 4
ROUTER_LINK: Final = 5
MARKET_DATA_LINK: Final = 6
CONTROLLER_LINK: Final = 7
PORTS_USED: Final = 8
FIX_OFFSET: Final = 10  # where FIX listens unless it is given a port
PILLAR_REQUEST_OFFSET: Final = 13  # likewise, the request server of NYSE's feed

_SMALL_FILE_BYTES: Final = 1 << 16


class Addresses(msgspec.Struct, frozen=True):
    host: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    fix_port: int | None = None
    secured: bool = False
    exchange: str = ""
    shards: int = 0
    format: int = 1

    def of(self, offset: int) -> str:
        """The endpoint to connect to, such as `of(FEED)`."""
        from arca.protocol.transport.sockets import endpoint

        return endpoint(self.host, self.port + offset)


def shard_of(symbol: str, shards: int) -> int:
    """The shard that has a symbol. Stored books depend on this, so it can never change."""
    return crc32(symbol.encode()) % shards


def check_shards(stored: int, asked: int) -> None:
    if stored != asked:
        raise ArcaError(
            f"This exchange has --shards {stored}, not {asked}: keep that number, or move its "
            f"symbols with `arca reshard --shards {asked}`."
        )


def name_in_epoch(exchange: str, epoch: int) -> str:
    return f"{exchange}.{epoch}" if exchange and epoch else exchange


def first_name(name: str) -> str:
    """The name that an exchange had before any loss."""
    return name.partition(".")[0]


def is_same_directory(name: str, other: str) -> bool:
    """Whether two names are those of one exchange, though perhaps before and after a loss."""
    return first_name(name) == first_name(other)


def shard_name(number: int) -> str:
    return f"shard-{number}"


def read_small_file(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(_SMALL_FILE_BYTES + 1)
    if len(data) > _SMALL_FILE_BYTES:
        raise ValueError(f"it has more than {_SMALL_FILE_BYTES:,} bytes")
    return data


def read_addresses(directory: Path) -> Addresses:
    """The addresses of the exchange that last started there. It may have stopped since."""
    path = directory / ADDRESSES_NAME
    try:
        return msgspec.json.decode(read_small_file(path), type=Addresses)
    except (FileNotFoundError, NotADirectoryError):
        raise ArcaError(
            f"No exchange is running in {directory}: start one with `arca up`, or give --dir."
        ) from None
    except (msgspec.DecodeError, ValueError) as error:
        raise ArcaError(f"{path} is damaged ({error}): `arca up` writes it again.") from None
