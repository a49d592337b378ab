"""A replay sent through a running exchange.

The replay still runs in this process, because what follows a missed execution depends on the
answer to it. Its commands are passed on in batches, and the other exchange's fills are counted.
"""

import time
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from typing import Any, Final, Self

import orjson
import zmq

from arca.protocol import states
from arca.protocol.commands import AwayQuote, AwayTrade, Command, Halt, NewOrder, Request, Resume
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.prices import price_text
from arca.protocol.public import TapeTrade, Trade
from arca.protocol.reports import Rejected
from arca.protocol.times import SECOND, new_york, stamp_on
from arca.protocol.transport import addresses, keys
from arca.protocol.transport.sockets import connect
from arca.research.replay.live_counts import Answer, LiveCounts
from arca.research.replay.result import ReplayResult
from arca.research.replay.session import Session
from arca.research.replay.users import RECORDED
from arca.services.controller.client import Operator

_BATCH: Final = 1000
_TIMEOUT_S: Final = 60


class LiveCopy:
    """Sends a replay's commands on to the exchange that runs in `directory`.

    At a `speed` of 0 it sends as fast as the exchange answers; at 1, in recorded time.
    """

    def __init__(self, directory: Path, speed: float) -> None:
        self._directory = directory
        self._speed = speed
        self._prefixes: dict[str, str] = {}  # of ids, by symbol
        self._traded: set[str] = set()
        self._day_ends = 0
        self._waiting: list[bytes] = []
        self._prints: list[bytes] = []
        self._origin: tuple[int, float] | None = None
        self._counts = LiveCounts()
        with ExitStack() as opened:
            self._operator = opened.enter_context(Operator.in_directory(directory))
            self._operator.status()
            self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
            opened.callback(self._context.destroy)
            self._orders = self._socket = self._connect(addresses.ORDERS, RECORDED)
            self._away = self._connect(addresses.AWAY, "operator")
            self._earlier_seqs = self._send({"type": "sync", "user": RECORDED})["seqs"]
            self._opened = opened.pop_all()

    def attach(self, session: Session) -> None:
        self._local = session.exchange.local
        session.exchange.listeners.append(self._pass_on)
        session.player.expect = self._expect

    def finish(self, result: ReplayResult) -> None:
        """Waits for the last answer, and puts the running exchange's counts in the result."""
        self._flush()
        counts = self._counts
        if (counts.trades, counts.volume) != (result.trades, result.volume):
            result.notes.append(
                f"In one process there are {result.trades:,} trades of {result.volume:,} shares: "
                "other orders, price bands or the session make the difference."
            )
        if counts.beyond_bands:
            result.notes.append(
                f"The running exchange's LULD bands cancelled {counts.beyond_bands:,} orders: "
                'start a new one, or one with luld = "given".'
            )
        if counts.refused:
            result.notes.append(
                f"The running exchange refused {counts.refused:,} orders, first: {counts.refusal}"
            )
        for symbol, prefix in self._prefixes.items():
            if prefix:
                result.notes.append(f"{symbol} was replayed before: ids are now {prefix}ID.")
        result.refused += counts.refused
        if counts.reproduced < result.reproduced:
            result.misses["running_exchange"] = result.reproduced - counts.reproduced
        result.reproduced, result.trades, result.volume = (
            counts.reproduced,
            counts.trades,
            counts.volume,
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
        prefix = self._prefixes[arrival.symbol]
        fill = (prefix + name, price_text(price), qty)
        self._counts.expected[arrival.symbol, prefix + arrival.id] = fill

    def _pass_on(self, command: Command, events: list[Event]) -> None:
        if not isinstance(command, Request | AwayQuote | AwayTrade | Halt | Resume):
            return
        if self._local.now >= self._day_ends:
            self._begin_day()
        if command.symbol not in self._prefixes:
            self._prepare(command.symbol)
        fields = command.to_dict()
        if isinstance(command, Halt | Resume):
            self._keep_pace()
            self._flush()
            self._operator.ask(fields)
            self._wait_for_auction(command.symbol)
        elif isinstance(command, AwayTrade) and command.venue == RECORDED:
            # Prints change no fill, so they follow their batch of orders and do not split it.
            self._keep_pace()
            if command.symbol not in self._traded:
                self._refer_bands_to_first_trade(events)
            self._prints.append(orjson.dumps(fields))
            if len(self._prints) >= _BATCH:
                self._flush()
        elif not isinstance(command, Request):
            self._queue(self._away, fields)
        elif not any(isinstance(event, Rejected) for event in events):
            if command.symbol not in self._traded:
                self._refer_bands_to_first_trade(events)
            self._queue(self._orders, fields | {"id": self._prefixes[command.symbol] + command.id})

    def _begin_day(self) -> None:
        """Cancels the last day's orders, and gives ids a new prefix.

        In the recording those orders have expired and their ids are free, but not on that exchange.
        """
        day = new_york(self._local.now).date()
        self._day_ends = stamp_on(day + timedelta(days=1), 0)
        self._flush()
        self._origin = None
        for symbol in self._prefixes:
            self._clear(symbol)
            self._prefixes[symbol] = f"{self._earlier_seqs.get(symbol, 0)}-{day:%Y%m%d}-"

    def _prepare(self, symbol: str) -> None:
        try:
            state = self._state(symbol)
        except ArcaError as error:
            if "not listed" not in str(error):
                raise
            raise ArcaError(
                f"{symbol} is not listed on the exchange in {self._directory}: "
                f"`arca-ctl --dir {self._directory} list {symbol}` lists it."
            ) from None
        if state not in states.SESSIONS:
            raise ArcaError(
                f"{symbol} is {state.replace('_', '-')} on the exchange in {self._directory}: "
                "it must be trading, as after `arca up --at 10:00`."
            )
        self._clear(symbol)
        # An id is used once a day. The earlier replay's last `seq` is a number that none has had.
        earlier = self._earlier_seqs.get(symbol)
        self._prefixes[symbol] = f"{earlier}-" if earlier else ""

    def _clear(self, symbol: str) -> None:
        """Takes away what an earlier day left, which may have been at quite other prices."""
        self._operator.ask({"type": "cancel_all", "symbol": symbol, "user": RECORDED})
        self._operator.ask({"type": "bands", "symbol": symbol})
        self._traded.discard(symbol)

    def _refer_bands_to_first_trade(self, events: list[Event]) -> None:
        """Makes the first trade's price the LULD reference price.

        With a new reference price and no bands, none are computed until it is replaced.
        """
        trade = next((event for event in events if isinstance(event, Trade | TapeTrade)), None)
        if trade is not None:
            self._traded.add(trade.symbol)
            reference = price_text(trade.price_units)
            self._operator.ask({"type": "bands", "symbol": trade.symbol, "reference": reference})

    def _state(self, symbol: str) -> str:
        return str(self._operator.ask({"type": "book", "symbol": symbol})["state"])

    def _wait_for_auction(self, symbol: str) -> None:
        deadline = time.monotonic() + _TIMEOUT_S
        while self._state(symbol) == states.AUCTION:
            if time.monotonic() > deadline:
                raise ArcaError(f"The auction in {symbol} does not end: is the clock standing?")
            time.sleep(0.002)

    def _keep_pace(self) -> None:
        if not self._speed:
            return
        self._origin = self._origin or (self._local.now, time.monotonic())
        first_ts, began = self._origin
        due = began + (self._local.now - first_ts) / SECOND / self._speed
        if due > time.monotonic():
            self._flush()
            time.sleep(max(0, due - time.monotonic()))

    def _queue(self, socket: "zmq.Socket[bytes]", fields: dict[str, Any]) -> None:
        """Adds a line to the batch for a socket.

        Nothing orders two sockets, so one is answered in full before the other is used.
        """
        self._keep_pace()
        if socket is not self._socket or len(self._waiting) >= _BATCH:
            self._flush()
            self._socket = socket
        self._waiting.append(orjson.dumps(fields))

    def _flush(self) -> None:
        if self._waiting:
            self._send({"type": "sync"})
        if self._prints:
            socket, self._socket = self._socket, self._away
            self._waiting, self._prints = self._prints, []
            self._send({"type": "sync"})
            self._socket = socket

    def _send(self, sync: dict[str, str]) -> Answer:
        """Sends what is waiting, and counts the answers up to that of `sync`."""
        self._socket.send(b"\n".join([*self._waiting, orjson.dumps(sync)]))
        self._waiting.clear()
        deadline = time.monotonic() + _TIMEOUT_S
        synced: Answer = {}
        while not synced:
            if time.monotonic() > deadline:
                raise ArcaError(f"The exchange in {self._directory} has stopped answering.")
            for line in self._socket.recv().splitlines() if self._socket.poll(1000) else ():
                answer: Answer = orjson.loads(line)
                synced = answer if answer["type"] == "synced" else synced
                self._counts.take(answer)
        return synced

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()
