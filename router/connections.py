"""Who is connected, for whom they have spoken, and what each user may still send."""

from collections import deque
from typing import Any, Final

from arca.protocol.errors import CommandError
from arca.protocol.parsing import DEFAULT_USER
from arca.protocol.times import SECOND
from arca.protocol.transport.keys import EXCHANGE, Peer
from arca.protocol.transport.messages import Question

MOST_USERS_A_CONNECTION: Final = 100_000
# Once all connections together speak for this many, each may still speak for a few.
MOST_USERS_IN_ALL: Final = 250_000
FEW_USERS: Final = 100

_SHARED_BYTES: Final = 1 << 13


class Account:
    """A user's connections, and a bucket that holds a second's worth of requests."""

    def __init__(self, user: str, rate: int, now: int) -> None:
        self.user = user
        self.rate = rate
        self.connections: list[Connection] = []
        self._allowance = rate
        self._filled_at = now

    def may_send(self, now: int) -> bool:
        if now != self._filled_at:
            self._fill(now)
        if self._allowance == 0:
            return False
        self._allowance -= 1
        return True

    def is_idle(self, now: int) -> bool:
        return not self.connections and now - self._filled_at > SECOND

    def _fill(self, now: int) -> None:
        earned = min(now - self._filled_at, SECOND) * self.rate // SECOND
        if self._allowance + earned >= self.rate:
            self._allowance, self._filled_at = self.rate, now
        elif earned:
            self._allowance += earned
            self._filled_at += earned * SECOND // self.rate


class Inquiry:
    """A `sync`, `resend` or `open_orders`. It ends with its `parts`, and the pieces it `needs`."""

    def __init__(self, question: Question, ref: str | None, is_one_of_many: bool) -> None:
        self.question = question
        self.ref = ref
        self.is_one_of_many = is_one_of_many
        self.asked = False
        self.shards = 0  # how many it was put to
        self.needs: dict[int, int] = {}
        self.parts: list[dict[str, Any]] = []


class Connection:
    def __init__(self, route: bytes, peer: Peer | None, session: str) -> None:
        self.route = route
        self.peer = peer
        self.session = session
        self.epoch = 0  # of the exchange, as this connection last heard
        self.heard_at = 0  # on the clock of cancel on disconnect
        self.pinned = peer is not None and peer.role != EXCHANGE
        self.user = peer.user if peer is not None and self.pinned else DEFAULT_USER
        self.accounts: dict[str, Account] = {}
        self.has_independent_users = False  # whose requests need not keep their order
        self.sets_cancels = False
        self.work_a_line: dict[str, int] = {}  # by the key of a lane
        self.last_items: dict[int, int] = {}
        self.inquiries: deque[Inquiry] = deque()
        self.unsent: list[bytes] = []

    def check_speaks_for(self, user: str) -> None:
        if self.pinned and user != self.user:
            raise CommandError(f"This key is {self.user}'s, and cannot speak for another user.")


class Connections:
    """Finds a connection by its route, and a user's connections, and gathers what goes to each."""

    def __init__(self, life: int, rate: int, rates: dict[str, int]) -> None:
        self.by_route: dict[bytes, Connection] = {}
        self._life = life
        self._sessions = 0
        self._users_in_all = 0
        self._rate = rate
        self._rates = rates
        self._accounts: dict[str, Account] = {}
        self._with_unsent: list[Connection] = []

    def new_session(self) -> str:
        self._sessions += 1
        return f"{self._life:x}-{self._sessions}"

    def connection(self, route: bytes, peer: Peer | None) -> Connection:
        connection = self.by_route.get(route)
        if connection is None or connection.peer != peer:
            self.drop(route)
            connection = Connection(route, peer, self.new_session())
            self.by_route[route] = connection
        return connection

    def drop(self, route: bytes) -> None:
        connection = self.by_route.pop(route, None)
        if connection is not None:
            self._users_in_all -= len(connection.accounts)
            for account in connection.accounts.values():
                account.connections.remove(connection)

    def join(self, connection: Connection, user: str, now: int) -> Account:
        """Adds the connection to those that get the user's reports."""
        account = connection.accounts.get(user)
        if account is not None:
            return account
        connection.check_speaks_for(user)
        if len(connection.accounts) >= MOST_USERS_A_CONNECTION:
            raise CommandError(f"A connection may speak for {MOST_USERS_A_CONNECTION} users.")
        if self._users_in_all >= MOST_USERS_IN_ALL and len(connection.accounts) >= FEW_USERS:
            raise CommandError(f"All connections together may speak for {MOST_USERS_IN_ALL} users.")
        self._users_in_all += 1
        account = self._accounts.get(user)
        if account is None:
            account = self._accounts[user] = Account(user, self._rates.get(user, self._rate), now)
        account.connections.append(connection)
        connection.accounts[user] = account
        return account

    def clients_of(self, user: str) -> list[Connection]:
        """The user's connections but those of gateways, which many users share."""
        account = self._accounts.get(user)
        connections = [] if account is None else account.connections
        return [each for each in connections if not each.has_independent_users]

    def forget_idle_accounts(self, now: int) -> None:
        for user in [user for user, account in self._accounts.items() if account.is_idle(now)]:
            del self._accounts[user]

    def send(self, connection: Connection, lines: bytes) -> None:
        if not connection.unsent:
            self._with_unsent.append(connection)
        connection.unsent.append(lines)

    def report(self, user: str, lines: bytes) -> None:
        account = self._accounts.get(user)
        if account is not None:
            for connection in account.connections:
                self.send(connection, lines)

    def take_frames(self) -> list[tuple[bytes, bytes]]:
        frames: list[tuple[bytes, bytes]] = []
        for connection in self._with_unsent:
            if self.by_route.get(connection.route) is connection:
                for frame in _frames_of(connection.unsent):
                    frames.append((connection.route, frame))
            connection.unsent = []
        self._with_unsent = []
        return frames


def _frames_of(parts: list[bytes]) -> list[bytes]:
    """Joins the small parts. A large one is not copied, as many connections may share it."""
    if len(parts) == 1:
        return parts
    frames: list[bytes] = []
    small: list[bytes] = []
    for part in parts:
        if len(part) < _SHARED_BYTES:
            small.append(part)
        else:
            frames += [b"".join(small), part] if small else [part]
            small = []
    return [*frames, b"".join(small)] if small else frames
