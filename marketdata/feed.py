"""What the public feed has carried: each topic's latest, the displayed orders, and a history."""

from bisect import bisect_left
from collections import deque
from typing import Any, Final

import orjson

from arca.protocol import states
from arca.protocol.transport.answers import answer
from arca.protocol.transport.messages import read_depth_changes

EVENTS_IN_AN_ANSWER: Final = 10_000

_HISTORY_BYTES: Final = 1 << 25  # for each type, so that a flood of depth does not push out trades
_OVERHEAD_BYTES: Final = 150
_CHANGED_A_BEAT: Final = 2000
_IN_TURN_A_BEAT: Final = 100
_TRADES_KEPT: Final = 20


class Topic:
    def __init__(self, kind: str, symbol: str) -> None:
        self.name = f"{kind}|{symbol}|".encode()
        self.seq = 0
        self.last_lines = b""
        self.history: list[tuple[int, bytes]] = []
        self.forgotten = 0  # how many at the front of `history` have been emptied

    def last_line(self) -> bytes:
        return self.last_lines[self.last_lines.rfind(b"\n", 0, -1) + 1 :]

    def forget_oldest(self) -> int:
        size = len(self.history[self.forgotten][1])
        self.history[self.forgotten] = (0, b"")
        self.forgotten += 1
        if 2 * self.forgotten >= len(self.history):
            del self.history[: self.forgotten]
            self.forgotten = 0
        return size


class SymbolFeed:
    def __init__(self) -> None:
        self.state = states.CLOSED
        self.topics: dict[str, Topic] = {}
        self.orders: dict[int, bytes] = {}
        # The latest that stand, so that one is left to be the last after a bust.
        self.trades: deque[bytes] = deque(maxlen=_TRADES_KEPT)

    def strike_trade(self, trade_id: int) -> None:
        for line in [line for line in self.trades if orjson.loads(line)["trade_id"] == trade_id]:
            self.trades.remove(line)

    def seqs(self) -> dict[str, int]:
        return {kind: topic.seq for kind, topic in self.topics.items()}


class _Budget:
    def __init__(self) -> None:
        self.size = 0
        self.oldest_first: deque[Topic] = deque()
        self.forgotten = 0
        self.day_ends: list[int] = []  # how many had been remembered by the end of each day

    def forget_oldest(self) -> None:
        self.size -= self.oldest_first.popleft().forget_oldest() + _OVERHEAD_BYTES
        self.forgotten += 1


class Feed:
    def __init__(self) -> None:
        self.symbols: dict[str, SymbolFeed] = {}
        self._budgets: dict[str, _Budget] = {}
        self._changed: dict[str, bool] = {}
        self._turns: list[str] = []

    def add(self, kind: str, symbol: str, last_seq: int, lines: bytes) -> Topic:
        feed = self.symbols.get(symbol)
        if feed is None:
            feed = self.symbols[symbol] = SymbolFeed()
        topic = feed.topics.get(kind)
        if topic is None:
            topic = feed.topics[kind] = Topic(kind, symbol)
        topic.seq = last_seq
        topic.last_lines = lines
        self._changed[symbol] = True
        self._remember(kind, topic, lines)
        if kind == "depth":
            _change_depth(feed.orders, lines)
        elif kind == "trade":
            feed.trades.extend(lines.splitlines())
        elif kind == "trade_bust":
            for line in lines.splitlines():
                feed.strike_trade(orjson.loads(line)["trade_id"])
        return topic

    def break_off(self, kind: str, symbol: str, last_true: int, seq: int) -> None:
        """A shard has lost the events after `last_true`, and goes on after `seq`."""
        feed = self.symbols.get(symbol)
        if feed is None:
            return
        lines, _, complete = self.resend(symbol, kind, last_true - 1)
        topic = feed.topics[kind] = Topic(kind, symbol)  # with no history, so that none is resent
        topic.seq = seq
        topic.last_lines = lines[: lines.find(b"\n") + 1] if complete and last_true else b""
        self._changed[symbol] = True
        if kind == "depth":
            feed.orders = {}
        elif kind == "trade_bust":
            feed.trades.clear()  # one that we struck stands after all, and may be the last
        while kind == "trade" and feed.trades and orjson.loads(feed.trades[-1])["seq"] > last_true:
            feed.trades.pop()
        if not seq:
            del feed.topics[kind]

    def _remember(self, kind: str, topic: Topic, lines: bytes) -> None:
        budget = self._budgets.get(kind)
        if budget is None:
            budget = self._budgets[kind] = _Budget()
        topic.history.append((topic.seq, lines))
        budget.oldest_first.append(topic)
        budget.size += len(lines) + _OVERHEAD_BYTES
        while budget.size > _HISTORY_BYTES:
            budget.forget_oldest()

    def end_day(self, days_kept: int) -> None:
        """Keeps, of each type, the history of the last so many days that had any."""
        for budget in self._budgets.values():
            ends, count = budget.day_ends, budget.forgotten + len(budget.oldest_first)
            if not ends or ends[-1] != count:
                ends.append(count)
            if len(ends) > days_kept:
                end = ends.pop(0)
                while budget.forgotten < end:
                    budget.forget_oldest()

    def snapshot(self, symbol: str, ref: str | None = None) -> bytes:
        """The answer's line. It can be very long, so it is put together with one copy."""
        feed = self.symbols[symbol]
        trades = list(feed.trades)
        latest = {kind: topic.last_line() for kind, topic in feed.topics.items() if kind != "depth"}
        latest["trade"] = trades.pop() if trades else b""
        lines = [line.rstrip() for line in latest.values() if line]
        lines += feed.orders.values()
        about = {"type": "snapshot", "symbol": symbol, "seqs": feed.seqs()}
        head = answer({**about, "earlier_trades": _json_list(trades)}, ref)
        lines = lines or [b""]
        lines[0] = head.removesuffix(b"}\n") + b',"events":[' + lines[0]
        lines[-1] += b"]}\n"
        return b",".join(lines)

    def resend(self, symbol: str, kind: str, after: int) -> tuple[bytes, bool, bool]:
        """The events past `after`, whether there are more, and whether they start at the next."""
        topic = self.symbols[symbol].topics.get(kind)
        if topic is None or after >= topic.seq:
            return b"", False, True
        place = bisect_left(topic.history, (max(after, 0) + 1, b""))
        found: list[bytes] = []
        last_seq = 0
        while place < len(topic.history) and len(found) < EVENTS_IN_AN_ANSWER:
            last_seq, lines = topic.history[place]
            # From the end, so that the cost is that of the answer and not of the batch.
            wanted = last_seq - after
            found += lines.rsplit(b"\n", wanted + 1)[-wanted - 1 : -1]
            place += 1
        complete = bool(found) and last_seq - len(found) == after
        return b"\n".join([*found, b""]), place < len(topic.history), complete

    def heartbeats(self, ts: int) -> list[tuple[bytes, bytes]]:
        """A lost last message leaves no gap, so these say what the last one was."""
        changed = list(self._changed)[:_CHANGED_A_BEAT]
        for symbol in changed:
            del self._changed[symbol]
        self._turns = self._turns or list(self.symbols)
        in_turn = self._turns[-_IN_TURN_A_BEAT:]
        del self._turns[-_IN_TURN_A_BEAT:]
        beats: list[tuple[bytes, bytes]] = []
        for symbol in dict.fromkeys(changed + in_turn):
            seqs = self.symbols[symbol].seqs()
            line = answer({"type": "heartbeat", "symbol": symbol, "ts": ts, "seqs": seqs})
            beats.append((f"heartbeat|{symbol}|".encode(), line))
        return beats

    def dump(self) -> dict[str, Any]:
        """Without the history, which a restart may lose."""
        return {
            symbol: [
                feed.state,
                {kind: [topic.seq, topic.last_line()] for kind, topic in feed.topics.items()},
                feed.orders,
                list(feed.trades),
            ]
            for symbol, feed in self.symbols.items()
        }

    def restore(self, stored: dict[str, Any]) -> None:
        for symbol, row in stored.items():
            state, topics, orders = row[:3]
            feed = self.symbols[symbol] = SymbolFeed()
            for kind, (seq, line) in topics.items():
                if line and orjson.loads(line)["seq"] == seq:
                    self.add(kind, symbol, seq, line)
                else:  # it was broken off
                    topic = feed.topics[kind] = Topic(kind, symbol)
                    topic.seq, topic.last_lines = seq, line
            feed.state = state
            feed.orders = orders
            last = topics["trade"][1].splitlines() if "trade" in topics else []
            trades = row[3] if len(row) > 3 else last  # release 0.1.0 kept only the last
            feed.trades = deque(trades, maxlen=_TRADES_KEPT)


def _json_list(lines: list[bytes]) -> orjson.Fragment:
    return orjson.Fragment(b"[" + b",".join([line.rstrip() for line in lines]) + b"]")


def _change_depth(orders: dict[int, bytes], lines: bytes) -> None:
    each_line = lines.split(b"\n")
    changes: list[Any] = read_depth_changes(lines)
    for place, change in enumerate(changes):
        order_id: int = change.order_id
        if change.qty:
            orders[order_id] = each_line[place]
        else:
            orders.pop(order_id, None)
