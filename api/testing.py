"""A real exchange for the length of a `with` block. The fixture `arca_exchange` is one."""

import datetime
import os
import selectors
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import Any, Final, NamedTuple, Self

import orjson
import zmq

from arca.client.client import Client
from arca.client.feed import Feed
from arca.client.location import Location
from arca.protocol.errors import ArcaError
from arca.protocol.order_fields import Price
from arca.protocol.parsing import DEFAULT_USER
from arca.protocol.times import DEFAULT_DATE, time_of_day
from arca.protocol.transport.addresses import AWAY, ORDERS, read_addresses
from arca.protocol.transport.hosts import endpoint, host_of
from arca.protocol.transport.keys import OPERATOR, TRADER, key_path
from arca.protocol.transport.sockets import connect
from arca.services.config import CONFIG_NAME, Config, load_config
from arca.services.config.passwords import is_hash
from arca.services.config.reading import is_set
from arca.services.controller.client import Operator
from arca.services.fix.access import needs_password
from arca.services.fix.tags import OUR_COMP_ID
from arca.services.launch.processes import PROCESSES
from arca.services.runtime.keyring import Keyring

__all__ = ["RunningExchange"]

_PATIENCE: Final = 90.0


class FixSession(NamedTuple):
    """What a FIX 4.2 initiator needs to log on."""

    host: str
    port: int
    sender_comp_id: str
    target_comp_id: str
    password: str | None


class RunningExchange:
    """Runs `arca up` on free ports, and closes the clients and feeds that it gave out."""

    def __init__(
        self,
        directory: str | os.PathLike[str] | None = None,
        *,
        symbols: str | Iterable[str] | None = None,
        at: str | None = None,
        date: str | datetime.date | None = None,
        speed: float | None = None,
        shards: int | None = None,
        fix: bool = False,
        traders: int | None = None,
        config: str | None = None,
    ) -> None:
        """Without a `directory` it uses a temporary one. `config` is the text of its arca.toml.

        A keyword overrides that file. What neither gives is XYZ and ABC on one shard, at 10:00 on
        2016-09-01.
        """
        with ExitStack() as self._stack:
            if directory is None:
                directory = self._stack.enter_context(tempfile.TemporaryDirectory(prefix="arca-"))
            self.directory = Path(directory).absolute()
            if config is not None:
                self.directory.mkdir(parents=True, exist_ok=True)
                (self.directory / CONFIG_NAME).write_text(config, encoding="utf-8")
            self._config = settings = load_config(self.directory)
            self._is_new = not _holds_an_exchange(self.directory)
            self._keyring = Keyring(self.directory)
            self._makes_keys = settings.network.secured and not self._keyring.exists()
            if self._makes_keys:
                self._keyring.create()
            if shards is None and settings.exchange.shards is None and self._is_new:
                shards = 1
            self._start(
                port=None if is_set(self.directory / CONFIG_NAME, "network", "port") else 0,
                symbols=_symbols(symbols, settings),
                at=_start_time(at, date, settings),
                speed=speed,
                shards=shards,
                fix_port=0 if fix and settings.fix.port is None else None,
                traders=traders,
            )
            self._given_out = self._stack.enter_context(ExitStack())
            self.address = read_addresses(self.directory).of(ORDERS)
            self._stack = self._stack.pop_all()

    def _start(self, **flags: object) -> None:
        # A file, because a pipe that nobody reads would stop the exchange when it filled.
        log = self._stack.enter_context(tempfile.NamedTemporaryFile(prefix="arca-", suffix=".log"))  # noqa: SIM115
        self.log = Path(log.name)
        command = [sys.executable, "-P", "-m", "arca", "up", f"--dir={self.directory}"]
        command += ["--resettable"] * self._is_new
        for name, value in flags.items():
            if value not in (None, ""):
                command.append(f"--{name.replace('_', '-')}={value}")
        self._process = subprocess.Popen(command, bufsize=0, stdin=DEVNULL, stdout=PIPE, stderr=log)
        self._stack.callback(_stop, self._process)
        self._await_ready()

    def _await_ready(self) -> None:
        output = self._process.stdout
        assert output is not None
        with selectors.DefaultSelector() as selector:
            selector.register(output, selectors.EVENT_READ)
            while selector.select(_PATIENCE) and (line := output.readline()):
                if line.startswith(b"ready"):
                    return
        lines = self.log.read_text(errors="replace").splitlines()
        raise ArcaError("\n".join(["The exchange did not start.", *lines[-20:]]))

    def reset(self) -> None:
        """Makes it as new, on the same ports. The clients and feeds given out so far are closed."""
        if not self._is_new:
            raise ArcaError(f"A reset would erase the exchange that {self.directory} held before.")
        if self._config.exchange.remote_shards:
            raise ArcaError("A reset cannot reach the shards on other hosts.")
        if self._process.poll() is not None:
            raise ArcaError("The exchange has stopped, and cannot be reset.")
        self._given_out.close()
        self._process.send_signal(signal.SIGUSR1)
        self._await_ready()

    def fix_session(self, user: str = DEFAULT_USER) -> FixSession:
        """How that user logs on. A password that `config` gives only as a hash cannot be told."""
        port = read_addresses(self.directory).fix_port
        if port is None:
            raise ArcaError("This exchange has no FIX gateway: give fix=True.")
        password = self._config.fix_passwords.get(user)
        if password is None and needs_password(self._config, user):
            raise ArcaError(f"{user!r} cannot log on here without a `fix_password` in `config`.")
        host = host_of(endpoint(self._config.fix.host, port))
        told = None if is_hash(password or "") else password
        return FixSession(host, port, user, OUR_COMP_ID, told)

    def client(self, user: str | None = None, **options: Any) -> Client:
        """A connected `Client`, with any of its options."""
        if self._makes_keys and not key_path(self.directory, user or DEFAULT_USER).exists():
            self._keyring.add(user or DEFAULT_USER, TRADER)
        client = Client(self.directory, user=user, **options)
        self._given_out.callback(client._release)
        return client

    def feed(self, **options: Any) -> Feed:
        """A `Feed` that has joined, with any of its options."""
        return self._given_out.enter_context(Feed(self.directory, **options))

    def operator(self, type: str, **fields: object) -> dict[str, Any]:
        """The answer to a line of the operator's socket, as in operator("halt", symbol="XYZ")."""
        with Operator.in_directory(self.directory, timeout=_PATIENCE) as operator:
            return operator.ask({"type": type, **fields})

    def away_quote(
        self,
        *,
        symbol: str,
        venue: str,
        bid: Price | None = None,
        bid_qty: int = 100,
        ask: Price | None = None,
        ask_qty: int = 100,
    ) -> None:
        """Sets another market's whole quote, and returns once the exchange has applied it."""
        sides = {"bid": bid, "bid_qty": bid_qty, "ask": ask, "ask_qty": ask_qty}
        quote = {"type": "away_quote", "symbol": symbol, "venue": venue} | sides
        location = Location(self.directory, None, OPERATOR)
        with (
            zmq.Context[zmq.Socket[bytes]]() as context,
            connect(context, zmq.DEALER, location.addresses.of(AWAY), location.key) as away,
        ):
            away.send(orjson.dumps(quote, default=str) + b'\n{"type": "sync"}')
            if not away.poll(int(_PATIENCE * 1000)):
                raise ArcaError("The exchange did not answer an away quote.")
            answer = orjson.loads(away.recv().splitlines()[0])
        if answer["type"] == "error":
            raise ArcaError(answer["text"])

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _holds_an_exchange(directory: Path) -> bool:
    """Whether it has any of the folders that a reset removes."""
    return any(any(directory.glob(row.name.replace("-N", "-*"))) for row in PROCESSES)


def _symbols(given: str | Iterable[str] | None, config: Config) -> str:
    if given is None:
        are_chosen = config.exchange.symbols or config.exchange.symbol_files or config.away.files
        return "" if are_chosen else "XYZ,ABC"
    return given if isinstance(given, str) else ",".join(given)


def _start_time(given: str | None, date: str | datetime.date | None, config: Config) -> str:
    at = (config.clock.at or "10:00") if given is None else given
    if time_of_day(at) is not None:
        has_own_date = date is None and config.away.files  # that of the recording
        return at if has_own_date else f"{date or DEFAULT_DATE}T{at}"
    if date is not None:
        raise ArcaError(f"`date` goes with a time of day such as 10:00, not with {at!r}.")
    return at


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(_PATIENCE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    assert process.stdout is not None
    process.stdout.close()
