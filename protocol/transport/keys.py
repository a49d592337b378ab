"""CURVE keys, each tied to a user and a role, and the files that hold them."""

import hashlib
import os
import stat
import tomllib
from pathlib import Path
from typing import Annotated, Final, Literal, TypeVar
from urllib.parse import quote

import msgspec
import orjson
import zmq
from msgspec import Meta

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import read_small_file

Role = Literal["trader", "market_data", "operator", "exchange"]
TRADER: Final = "trader"
MARKET_DATA: Final = "market_data"
OPERATOR: Final = "operator"
EXCHANGE: Final = "exchange"  # the exchange's own processes, which may speak for any user
REVOKED: Final = "revoked"  # a connection that was admitted once, and has no rights now

KEY_FILE_VERSION: Final = 1
INSECURE_MEANS: Final = "no keys are asked for, so whoever reaches a port can read, trade and halt"

Z85Key = Annotated[str, Meta(pattern=r"^[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}\Z")]


class Peer(msgspec.Struct, frozen=True):
    """Who is at the other end of a connection."""

    user: str
    role: str


class PublicKey(msgspec.Struct, frozen=True):
    """What the exchange keeps of a key that it admits."""

    user: str
    role: Role
    public_key: Z85Key


class Key(PublicKey, frozen=True):
    """All that a client needs: its own pair, and the public key of the exchange."""

    secret_key: Z85Key
    server_key: Z85Key

    def public(self) -> PublicKey:
        return PublicKey(self.user, self.role, self.public_key)

    def __repr__(self) -> str:
        return f"Key(user={self.user!r}, role={self.role!r})"  # a secret stays out of logs


_Stored = TypeVar("_Stored", bound=PublicKey)


def new_key(user: str, role: Role, server_key: str | None = None) -> Key:
    """Makes a key pair. Without a `server_key` it is the server's own."""
    public, secret = (half.decode() for half in zmq.curve_keypair())
    return Key(user, role, public, secret, server_key or public)


def key_path(directory: Path, user: str) -> Path:
    """Where `arca keys` puts a user's key. No name leads out of the folder or is too long."""
    name = quote(user, safe="@+", errors="surrogatepass")
    if len(name) > 200 or name.startswith("."):
        name = f"%%{hashlib.sha256(name.encode()).hexdigest()}"
    return directory / "keys" / f"{name}.key"


def key_file_text(key: PublicKey) -> bytes:
    fields = {"version": KEY_FILE_VERSION} | msgspec.structs.asdict(key)
    return b"".join(b"%b = %b\n" % (name.encode(), orjson.dumps(v)) for name, v in fields.items())


def read_key(path: str | os.PathLike[str]) -> Key:
    path = Path(path)
    key = _read(path, Key)
    if os.name == "posix" and path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise ArcaError(f"Other users have access to the key file {path}: run `chmod 600` on it.")
    try:
        matches = zmq.curve_public(key.secret_key.encode()).decode() == key.public_key
        zmq.curve_public(key.server_key.encode())  # not every 40 characters decode
    except zmq.ZMQError:
        matches = False
    if not matches:
        raise ArcaError(f"The key file {path} is damaged: its keys do not belong together.")
    return key


def read_public_key(path: Path) -> PublicKey:
    return _read(path, PublicKey)


def _read(path: Path, kind: type[_Stored]) -> _Stored:
    try:
        fields = tomllib.loads(read_small_file(path).decode("utf-8-sig"))
        version = msgspec.convert(fields.get("version"), int)
        if version > KEY_FILE_VERSION:
            raise ArcaError(
                f"The key file {path} has format version {version}, which needs a newer release "
                "of Arca."
            )
        return msgspec.convert(fields, kind)
    except OSError as error:
        raise ArcaError(f"The key file {path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise ArcaError(f"{path} is not a key file from `arca keys`: {error}.") from None
