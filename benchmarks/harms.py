"""The worst that one client can do in XYZ. Most return once the exchange has dealt with it all."""

import itertools
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import orjson
import zmq

from arca.protocol.transport.addresses import AWAY, FEED, OPERATOR, ORDERS, RECOVERY, Addresses
from benchmarks.measuring import Settings, require

Line = dict[str, Any]
Socket = zmq.Socket[bytes]

USER = "ann"

_PATIENCE_MS = 300_000
_FRAME_BYTES = 4_000_000
_LINES_A_FRAME = 2_000
_REPRICED_BY_ALL = 20_000
_NUMBERS = itertools.count()


def order(id: object, price: str, side: str = "buy", **terms: object) -> Line:
    head = {"type": "order", "symbol": "XYZ", "user": USER, "id": str(id)}
    return head | {"side": side, "qty": 100, "price": price} | terms


def _cancel(id: object) -> Line:
    return {"type": "cancel", "symbol": "XYZ", "user": USER, "id": str(id)}


def _frame(lines: Iterable[Line]) -> bytes:
    return b"\n".join(map(orjson.dumps, lines))


class Harms:
    """`tag` keeps the ids of one apart from another's."""

    def __init__(
        self, context: zmq.Context[Socket], addresses: Addresses, settings: Settings, tag: str
    ) -> None:
        self._context = context
        self._addresses = addresses
        self._settings = settings
        self._size = settings.size
        self._tag = tag

    def _connect(self, port: int, kind: int = zmq.DEALER, **options: int) -> Socket:
        socket = self._context.socket(kind)
        for name, value in ({"linger": 0, "rcvtimeo": _PATIENCE_MS} | options).items():
            setattr(socket, name, value)
        socket.connect(self._addresses.of(port))
        return socket

    def _deaf(self, port: int, kind: int = zmq.DEALER) -> Socket:
        return self._connect(port, kind, rcvhwm=1, rcvbuf=4096, sndhwm=0)

    def _send(self, frames: Iterable[bytes], wanted: bytes, port: int = ORDERS) -> int:
        """Sends them all at once, and counts what is `wanted` in the answers."""
        last = {ORDERS: "sync", AWAY: "sync", RECOVERY: "symbols", OPERATOR: "book"}[port]
        about = {"symbol": "ABC"} if port == OPERATOR else {}
        with self._connect(port, sndhwm=0, rcvhwm=0) as socket:
            for frame in frames:
                socket.send(frame)
            socket.send(_frame([{"type": last, "ref": "end"} | about]))
            count, frame = 0, b""
            while b'"ref":"end"' not in frame:
                frame = socket.recv()
                count += frame.count(wanted)
        require(count > 0, f"no answer had {wanted.decode()}")
        return count

    def _rest(self, orders: list[Line]) -> None:
        starts = range(0, len(orders), _LINES_A_FRAME)
        frames = [_frame(orders[start : start + _LINES_A_FRAME]) for start in starts]
        require(self._send(frames, b'"accepted"') == len(orders), "an order was refused")

    def _rest_plain(self) -> None:
        self._rest([order(f"{self._tag}{n}", "9.00") for n in range(self._size(20_000))])

    def _rest_pegs(self, count: int, users: int = 1) -> None:
        quotes = [order(f"{self._tag}b", "10.00"), order(f"{self._tag}s", "10.10", "sell")]
        pegs = [
            order(f"{self._tag}{n}", "10.05", kind="primary_peg", user=USER + "'" * (n % users))
            for n in range(self._size(count))
        ]
        self._rest(quotes + pegs)

    def _flicker(self, count: int) -> None:
        ids = [f"{self._tag}f{number}" for number in range(count)]
        self._send([_frame(x for id in ids for x in (order(id, "10.01"), _cancel(id)))], b"priced")

    def _full_frames(self, line: bytes, count: int = 10) -> list[bytes]:
        return [line * self._size(_FRAME_BYTES // len(line))] * count

    def flicker(self) -> None:
        """a bid flickers over 2,000 pegs"""
        self._rest_pegs(2_000)
        self._flicker(self._size(500))

    def invented_names(self) -> None:
        """the same, over 20,000 of many names"""
        self._rest_pegs(_REPRICED_BY_ALL, 10)
        self._flicker(20)

    def many_names(self) -> None:
        """the same from 500 connections and names"""
        self._rest_pegs(1_500)
        sockets = [self._connect(ORDERS) for _ in range(self._size(500))]
        for number, socket in enumerate(sockets):
            ids = [f"{self._tag}{n}" for n in range(2)]
            lines = [
                x | {"user": f"u{number}"} for id in ids for x in (order(id, "10.01"), _cancel(id))
            ]
            socket.send(_frame([*lines, {"type": "sync"}]))
        for socket in sockets:
            while b'"synced"' not in socket.recv():
                pass

    def away_data(self) -> None:
        """an away bid flickers over 2,000 pegs"""
        self._rest_pegs(2_000)
        quote = {"type": "away_quote", "symbol": "XYZ", "venue": "Q"}
        bids = [quote | {"bid": f"10.0{n % 2}", "bid_qty": 100} for n in range(self._size(1_000))]
        self._send([_frame([*bids, quote])], b'"synced"', AWAY)

    def large_frames(self) -> None:
        """orders in frames of 4 MB"""
        count, frames = self._size(22_000), 40  # more than `waiting_bytes`
        cancelled = self._send(self._large_frames(count, frames), b'"cancelled"')
        require(cancelled == frames * count, "an order was not cancelled")

    def _large_frames(self, count: int, frames: int) -> Iterable[bytes]:
        frame = _frame(x for n in range(count) for x in (order(f"#{n}", "9.00"), _cancel(f"#{n}")))
        return (frame.replace(b"#", b"%d-" % next(_NUMBERS)) for _ in range(frames))

    def large_away_frames(self) -> None:
        """away quotes in frames of 4 MB"""
        quote = {"type": "away_quote", "symbol": "XYZ", "venue": "Q"}
        self._send(self._full_frames(_frame([quote]) + b"\n", 4), b'"synced"', AWAY)

    def large_operator_frames(self) -> None:
        """the operator's commands in a frame of 4 MB"""
        line = _frame([{"type": "cancel_all", "symbol": "XYZ"}]) + b"\n"
        self._send(self._full_frames(line, 1), b'"applied"', OPERATOR)

    def noise(self) -> None:
        """frames of noise"""
        self._send(self._full_frames(b"x\n"), b'"error"')

    def misspellings(self) -> None:
        """frames of orders with a misspelt field"""
        self._send(
            self._full_frames(_frame([order(0, "9.00", display_qtyy=1)]) + b"\n"), b'"error"'
        )

    def logins(self) -> None:
        """logins that change cancel on disconnect"""
        logins = [
            {"type": "login", "user": "cy", "cancel_on_disconnect": on} for on in (True, False)
        ]
        self._send([_frame(logins * self._size(30_000))], b'"logged_in"')

    def questions(self) -> None:
        """`open_orders`, `resend` and `sync`"""
        self._rest_plain()
        for kind, count in (("open_orders", 200), ("resend", 200), ("sync", 20_000)):
            self._send([_frame([{"type": kind, "user": USER}] * self._size(count))], b'"seqs"')

    def books(self) -> None:
        """the operator's `book`"""
        self._rest_plain()
        asked = [{"type": "book", "symbol": "XYZ"}] * self._size(50)
        self._send([_frame(asked)], b'"bids"', OPERATOR)

    def snapshots(self) -> None:
        """snapshots"""
        self._rest_plain()
        asked = _frame([{"type": "snapshot", "symbol": "XYZ"}] * 30)
        self._send([asked] * 10, b'"snapshot"', RECOVERY)

    def subscriptions(self) -> None:
        """subscriptions"""
        with self._connect(FEED, zmq.SUB, sndhwm=0) as socket:
            for number in range(self._size(20_000)):
                socket.subscribe(b"%05d" % number + b"x" * 995)
            self._pause(5)

    def dead_clients(self) -> None:
        """40 connections that do not read"""
        dead = [self._deaf(ORDERS) for _ in range(40)]
        for socket in dead:
            socket.send(_frame([{"type": "login", "user": USER}]))
            socket.poll(_PATIENCE_MS)
        sides = ("buy", "sell")
        self._rest(
            [order(f"{self._tag}{n}", "10.00", sides[n % 2]) for n in range(self._size(40_000))]
        )

    def connections(self) -> None:
        """2,000 connections"""
        sockets = []
        with suppress(zmq.ZMQError):  # as many as this system allows
            for _ in range(self._size(2_000)):
                sockets.append(self._connect(ORDERS))
                sockets[-1].send(_frame([{"type": "login", "user": USER}]))
        require(bool(sockets[0].poll(_PATIENCE_MS)), "no connection was answered")
        for number in range(self._size(1_000)):
            sockets[0].send(_frame([order(f"{self._tag}{number}", "9.00")]))
        sync = _frame([{"type": "sync"}])
        sockets[0].send(sync)
        # So much is unread that its answer may be dropped, or the connection closed.
        while not (sockets[0].poll(500) and b'"synced"' in sockets[0].recv()):
            if not sockets[0].poll(0):
                sockets[0].send(sync)

    def _crowd(self, port: int, frames: list[bytes]) -> list[Socket]:
        """Connections that each send all that, and read nothing."""
        sockets = [self._deaf(port) for _ in range(8)]
        for frame in frames:
            for socket in sockets:
                socket.send(frame, copy=False)
        return sockets

    def all_on_the_router(self) -> None:
        """all that fills the router, at once"""
        self._rest_plain()
        asked = _frame([{"type": "open_orders", "user": USER}] * 4)
        kept = [self._crowd(ORDERS, [asked]) for _ in range(3)]
        self._send([asked], b'"seqs"')
        self._pause(10)
        kept.append(self._crowd(ORDERS, list(self._large_frames(self._size(22_000), 20))))
        self._pause(10)
        self._send([], b'"synced"')

    def all_on_market_data(self) -> None:
        """all that fills market data, at once"""
        self._rest_plain()
        feeds = [self._deaf(FEED, zmq.SUB) for _ in range(20)]
        for socket in feeds:
            socket.subscribe(b"")
            for _ in range(self._size(125)):
                socket.subscribe(b"%06d" % next(_NUMBERS) + b"x" * 190)
        self._send(self._large_frames(self._size(22_000), 16), b'"cancelled"')
        snapshots = _frame([{"type": "snapshot", "symbol": "XYZ"}] * 100)
        kept = [self._crowd(RECOVERY, [snapshots])]
        self._pause(3)
        quote = _frame([{"type": "away_quote", "symbol": "XYZ", "venue": "Q"}]) + b"\n"
        kept.append(self._crowd(RECOVERY, self._full_frames(b'{"type":"symbols"}\n', 20)))
        kept.append(self._crowd(AWAY, self._full_frames(quote, 20)))
        self._pause(5)

    def _pause(self, seconds: float) -> None:
        """For what no answer marks the end of."""
        time.sleep(seconds * min(1, self._settings.scale))


HARMS: list[Callable[[Harms], None]] = [
    Harms.flicker,
    Harms.invented_names,
    Harms.many_names,
    Harms.away_data,
    Harms.large_frames,
    Harms.large_away_frames,
    Harms.large_operator_frames,
    Harms.noise,
    Harms.misspellings,
    Harms.logins,
    Harms.questions,
    Harms.books,
    Harms.snapshots,
    Harms.subscriptions,
    Harms.dead_clients,
    Harms.connections,
]
# Each presses on all of a process's limits at once. The last leaves frames waiting.
COMBINED: list[Callable[[Harms], None]] = [Harms.all_on_market_data, Harms.all_on_the_router]
