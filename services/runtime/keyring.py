"""An exchange's keys: its own, and the public halves of those that it admits.

keys/USER.key is a secret to hand to that user. Only keys/admitted/USER.pub decides who gets in.
"""

import logging
import os
import stat
import time
from collections.abc import Mapping
from pathlib import Path

from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND
from arca.protocol.transport.keys import (
    EXCHANGE,
    OPERATOR,
    Key,
    Peer,
    PublicKey,
    Role,
    key_file_text,
    key_path,
    new_key,
    read_key,
    read_public_key,
)
from arca.protocol.transport.sockets import Sockets
from arca.protocol.values import MAX_NAME_LENGTH
from arca.services.config import Config, User
from arca.services.storage.files import make_directory, sync_directory, write_atomically

log = logging.getLogger("arca")


class Keyring:
    def __init__(self, directory: Path, users: Mapping[str, User] | None = None) -> None:
        """Opens a directory's keys. A role that `users` gives overrides that of a key."""
        self._directory = directory
        self._own_path = key_path(directory, EXCHANGE)
        self._admitted = self._own_path.parent / "admitted"
        self._users = users or {}
        self._by_public_key: dict[str, Path] = {}
        self._as_read: dict[Path, tuple[tuple[int, int, int], PublicKey | None]] = {}

    def exists(self) -> bool:
        return self._own_path.exists()

    def create(self) -> None:
        """Make the exchange's own key, and an operator's."""
        if self.exists():
            raise ArcaError(f"{self._directory} has keys already: `arca keys list` shows them.")
        make_directory(self._admitted)
        write_atomically(self._own_path, key_file_text(new_key(EXCHANGE, EXCHANGE)))
        self.add(OPERATOR, OPERATOR)

    def own_key(self) -> Key:
        if not self.exists():
            raise ArcaError(
                f"{self._directory} has no keys, which every address but loopback needs: "
                f"make them with `arca keys init --dir {self._directory}`."
            )
        for folder in (self._own_path.parent, self._admitted):
            if folder.exists() and folder.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH):
                raise ArcaError(f"Other users can add keys to {folder}: run `chmod 700` on it.")
        return read_key(self._own_path)

    def add(self, user: str, role: Role) -> Key:
        if not 0 < len(user) <= MAX_NAME_LENGTH or not user.isprintable():
            raise ArcaError(f"A user's name has 1 to {MAX_NAME_LENGTH} printable characters.")
        own = self.own_key()
        if own.public_key != own.server_key:
            raise ArcaError(f"{self._directory} is a remote shard's: add keys on the main host.")
        secret, public = key_path(self._directory, user), self._public_path(user)
        if user == EXCHANGE:
            raise ArcaError(f"The name {user!r} is taken by the exchange's own key.")
        if public.exists():
            raise ArcaError(f"{user!r} has a key already: revoke it before making another.")
        key = new_key(user, role, own.public_key)
        make_directory(self._admitted)
        write_atomically(secret, key_file_text(key))
        write_atomically(public, key_file_text(key.public()))
        return key

    def revoke(self, user: str) -> None:
        if not os.path.lexists(self._public_path(user)):
            raise ArcaError(f"{user!r} has no key that can be revoked in {self._directory}.")
        self._public_path(user).unlink()
        sync_directory(self._admitted)
        key_path(self._directory, user).unlink(missing_ok=True)

    def admitted(self) -> list[PublicKey]:
        """The keys that are admitted, with the roles that are in force."""
        return [self._in_force(read_public_key(path)) for path in self._public_paths()]

    def admit(self, public_key: str) -> Peer | None:
        """Whose key this is. It goes to the files each time, so that a change needs no restart."""
        key = self._read_known(public_key)
        if key is None:
            keys = {path: self._read(path) for path in self._public_paths()}
            self._by_public_key = {key.public_key: path for path, key in keys.items() if key}
            key = self._read_known(public_key)
        return None if key is None else Peer(key.user, self._in_force(key).role)

    def _read_known(self, public_key: str) -> PublicKey | None:
        path = self._by_public_key.get(public_key)
        key = self._read(path) if path else None
        return key if key and key.public_key == public_key else None

    def _read(self, path: Path) -> PublicKey | None:
        """Parses a file only if it has changed: every open connection asks each second."""
        try:
            status = path.stat()
        except OSError:
            return None
        version = status.st_ino, status.st_ctime_ns, status.st_size
        known = self._as_read.get(path)
        if known is None or known[0] != version:
            known = version, _read_or_report(path)
            # A file's time moves in steps, so a very new one may change again and not show it.
            if time.time_ns() - status.st_ctime_ns > SECOND:
                self._as_read[path] = known
        return known[1]

    def _in_force(self, key: PublicKey) -> PublicKey:
        role = self._users.get(key.user, User()).role or key.role
        return PublicKey(key.user, role, key.public_key)

    def _public_path(self, user: str) -> Path:
        return self._admitted / key_path(self._directory, user).with_suffix(".pub").name

    def _public_paths(self) -> list[Path]:
        return sorted(self._admitted.glob("*.pub"))


def _read_or_report(path: Path) -> PublicKey | None:
    try:
        return read_public_key(path)
    except ArcaError as error:  # one bad file must not lock everybody out
        log.warning("Passed over a key", extra={"cause": str(error)})
        return None


def open_sockets(directory: Path, config: Config) -> Sockets:
    """The sockets of one of the exchange's processes, with keys if its address needs them."""
    if not config.network.secured:
        return Sockets(insecure=config.network.insecure)
    keyring = Keyring(directory, config.users)
    return Sockets(keyring.own_key(), keyring.admit)
