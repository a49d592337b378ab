"""A replay sent through a running exchange.

The replay still runs in this process, because what follows a missed execution depends on the
answer to it. Its commands are passed on in batches, and the other exchange's fills are judged anew.
"""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Final, Self

import orjson
import zmq

from arca.protocol import addresses, keys
from arca.protocol.commands import AwayQuote, AwayTrade, Command, Halt, NewOrder, Request, Resume
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.prices import price_text
from arca.protocol.reports import Rejected
from arca.protocol.sockets import connect
from arca.protocol.times import SECOND
from arca.research.replay.result import ReplayResult
from arca.research.replay.session import Session
from arca.research.replay.users import RECORDED
from arca.services.operator import Operator

Answer = dict[str, Any]

_BATCH: Final = 1000
_PATIENCE_S: Final = 60
_TRADING: Final = ("early", "core", "late")


class LiveCopy:
    """At a `speed` of 0 it sends as fast as the exchange answers; at 1, in recorded time."""

    def __init__(self, directory: Path, speed: float) -> None:
        self._directory = directory
        self._speed = speed
        self._symbols: set[str] = set()
        self._waiting: list[bytes] = []
        self._origin: tuple[int, float] | None = None
        self._judge = _Judge()
        with ExitStack() as opened:
            self._operator = opened.enter_context(Operator.in_directory(directory))
            self._operator.status()
            self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
            opened.callback(self._context.destroy)
            self._orders = self._socket = self._connect(addresses.ORDERS, RECORDED)
            self._away = self._connect(addresses.AWAY, "operator")
            self._opened = opened.pop_all()
        # Ids are used once a day, and an earlier replay may have used these.
        self._prefix = f"{time.time_ns() // 1000:x}-"

    def attach(self, session: Session) -> None:
        self._exchange = session.stage.exchange
        session.stage.listeners.append(self._pass_on)
        session.player.expect = self._expect

    def settle(self, result: ReplayResult) -> None:
        """Waits for the last answer, and puts the running exchange's counts in the result."""
        self._flush()
        judge = self._judge
        if (judge.trades, judge.volume) != (result.trades, result.volume):
            result.notes.append(
                f"In one process there are {result.trades:,} trades of {result.volume:,} shares: "
                "other orders, price bands or the session make the difference."
            )
        if judge.beyond_bands:
            result.notes.append(
                f"The running exchange's LULD bands cancelled {judge.beyond_bands:,} orders: "
                'start a new one, or one with luld = "given".'
            )
        if judge.refused:
            result.notes.append(
                f"The running exchange refused {judge.refused:,} orders, first: {judge.refusal}"
            )
        result.refused += judge.refused
        result.reproduced, result.trades, result.volume = (
            judge.reproduced,
            judge.trades,
            judge.volume,
        )

    def _connect(self, port: int, user: str) -> "zmq.Socket[bytes]":
        found = addresses.read_addresses(self._directory)
        path = keys.key_path(self._directory, user)
        if found.secured and not path.exists():
            raise ArcaError(
                f"The exchange needs a key for the user {user}: `arca keys add` makes one."
            )
        key = keys.read_key(path) if found.secured else None
        return connect(self._context, zmq.DEALER, found.of(port), key)

    def _expect(self, arrival: NewOrder, name: str, price: int, qty: int) -> None:
        self._judge.expected[self._prefix + arrival.id] = (
            self._prefix + name,
            price_text(price),
            qty,
        )

    def _pass_on(self, command: Command, events: list[Event]) -> None:
        if not isinstance(command, Request | AwayQuote | AwayTrade | Halt | Resume):
            return
        if command.symbol not in self._symbols:
            self._prepare(command.symbol)
        fields = command.to_dict()
        if isinstance(command, Halt | Resume):
            self._keep_pace()
            self._flush()
            self._operator.ask(fields)
            self._wait_for_auction(command.symbol)
        elif not isinstance(command, Request):
            self._queue(self._away, fields)
        elif not any(isinstance(event, Rejected) for event in events):
            self._queue(self._orders, fields | {"id": self._prefix + command.id})

    def _prepare(self, symbol: str) -> None:
        state = self._operator.ask({"type": "book", "symbol": symbol})["state"]
        if state not in _TRADING:
            raise ArcaError(
                f"{symbol} is {state.replace('_', '-')} on the exchange in {self._directory}: "
                "it must be trading, as after `arca up --at 10:00`."
            )
        self._operator.ask({"type": "cancel_all", "symbol": symbol, "user": RECORDED})
        self._symbols.add(symbol)

    def _wait_for_auction(self, symbol: str) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while self._operator.ask({"type": "book", "symbol": symbol})["state"] == "auction":
            if time.monotonic() > deadline:
                raise ArcaError(f"The auction in {symbol} does not end: is the clock standing?")
            time.sleep(0.002)

    def _keep_pace(self) -> None:
        if not self._speed:
            return
        self._origin = self._origin or (self._exchange.now, time.monotonic())
        first_ts, began = self._origin
        due = began + (self._exchange.now - first_ts) / SECOND / self._speed
        if due > time.monotonic():
            self._flush()
            time.sleep(max(0, due - time.monotonic()))

    def _queue(self, socket: "zmq.Socket[bytes]", fields: dict[str, Any]) -> None:
        """Nothing orders two sockets, so one is answered in full before the other is used."""
        self._keep_pace()
        if socket is not self._socket or len(self._waiting) >= _BATCH:
            self._flush()
            self._socket = socket
        self._waiting.append(orjson.dumps(fields))

    def _flush(self) -> None:
        if not self._waiting:
            return
        self._socket.send(b"\n".join([*self._waiting, b'{"type":"sync"}']))
        self._waiting.clear()
        deadline, synced = time.monotonic() + _PATIENCE_S, False
        while not synced:
            if time.monotonic() > deadline:
                raise ArcaError(f"The exchange in {self._directory} has stopped answering.")
            for line in self._socket.recv().splitlines() if self._socket.poll(1000) else ():
                answer = orjson.loads(line)
                synced = synced or answer["type"] == "synced"
                self._judge.take(answer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()


class _Judge:
    """Counts from the running exchange's answers."""

    def __init__(self) -> None:
        self.expected: dict[str, tuple[str, str, int]] = {}
        self.reproduced = self.trades = self.volume = self.refused = self.beyond_bands = 0
        self.refusal = ""
        self._last_fills: dict[str, Answer] = {}

    def take(self, answer: Answer) -> None:
        type = answer["type"]
        if type == "error" or (type == "rejected" and not answer["seq"]):
            raise ArcaError(f"The running exchange stopped the replay: {answer['text']}")
        if type == "fill":
            self._fill(answer)
        elif type == "rejected" and answer["request"] == "order":
            self.refused += 1
            self.refusal = self.refusal or answer["text"]
        elif type == "cancelled" and answer["reason"] == "band":
            self.beyond_bands += 1
        if type in ("rejected", "cancelled"):
            self.expected.pop(answer["id"], None)

    def _fill(self, fill: Answer) -> None:
        """The two sides of a trade come one after the other."""
        other = self._last_fills.get(fill["symbol"])
        self._last_fills[fill["symbol"]] = fill
        if other is None or fill["trade_id"] is None or other["trade_id"] != fill["trade_id"]:
            self.trades += 1
            self.volume += fill["qty"]
            return
        for arriving, resting in ((fill, other), (other, fill)):
            wanted = self.expected.pop(arriving["id"], None)
            self.reproduced += wanted == (resting["id"], resting["price"], resting["qty"])
