"""From market data's answers to the feed's messages. No event is missed without its being noticed.

Each event's `seq` is checked. A symbol with a gap is in doubt, and goes on from a snapshot.
"""

from itertools import islice
from typing import Any, Final

import msgspec
import orjson

from arca.formats.pillar.translator import Timed, Translator
from arca.marketdata.in_order import TYPES
from arca.protocol.decoding import decode_event
from arca.protocol.events import Event
from arca.protocol.public import Depth, Status

_SNAPSHOTS_AT_ONCE: Final = 16


class Source(msgspec.Struct):
    """All that the process stores. It follows from the answers and the failovers."""

    translator: Translator = msgspec.field(default_factory=Translator)
    seqs: dict[str, dict[str, int]] = {}  # the last that was taken, by symbol and type
    doubted: set[str] = set()
    restated: int = 0  # how often a symbol has gone on from a snapshot
    exchange: str = ""
    life: str = "none"  # market data's
    after: int = 0
    check: bool = False

    def questions(self, ref: str, may_wait: bool) -> bytes:
        """The last of their answers has the `ref`. With `may_wait` it waits for events."""
        symbols = islice(self.doubted, _SNAPSHOTS_AT_ONCE)
        asked: list[object] = [{"type": "snapshot", "symbol": symbol} for symbol in symbols]
        place = {"life": self.life, "after": self.after, "check": self.check}
        wait = may_wait and not self.doubted
        asked.append({"type": "in_order", **place, "wait": wait, "ref": ref})
        return b"\n".join(map(orjson.dumps, asked))

    def take(self, lines: list[dict[str, Any]]) -> Timed:
        """Takes whole answers."""
        out: Timed = []
        start = 0
        for place, line in enumerate(lines):
            if line["type"] == "in_order":
                out += self._take_batches(lines[start:place], line)
                start = place + 1
            elif line["type"] == "snapshot" and line["symbol"] in self.doubted:
                out += self._take_snapshot(line)
        return out

    def _take_batches(self, lines: list[dict[str, Any]], last: dict[str, Any]) -> Timed:
        if self.exchange and last["exchange"] not in ("", self.exchange):
            # It has lost records, and what we hold may never have happened.
            self.translator, self.seqs, self.doubted = Translator(), {}, set()
            self.exchange, self.life, self.check = last["exchange"], last["life"], True
            self.after = -1
            return []
        self.exchange = self.exchange or last["exchange"]
        self.life, self.after, self.check = last["life"], last["after"], last["check"]
        events = [event for line in lines if (event := self._next_event(line))]
        for symbol, seqs in last.get("seqs", {}).items():
            had = self.seqs.get(symbol, {})
            if any(seqs.get(type, 0) > had.get(type, 0) for type in TYPES):
                self.doubted.add(symbol)
        # A gap may lie within an auction, whose events the translator needs all together.
        return self.translator.translate(e for e in events if e.symbol not in self.doubted)

    def _next_event(self, line: dict[str, Any]) -> Event | None:
        type, symbol = line["type"], line.get("symbol", "")
        if type == "break":
            self.doubted.add(symbol)
        if type not in TYPES:
            return None
        seqs = self.seqs.setdefault(symbol, {})
        step = line["seq"] - seqs.get(type, 0)
        if step > 1 or (type == "status" and step == 1 and symbol in self.translator.unindexed):
            self.doubted.add(symbol)
        if step != 1:
            return None
        seqs[type] = line["seq"]
        return decode_event(line)

    def _take_snapshot(self, line: dict[str, Any]) -> Timed:
        symbol = line["symbol"]
        self.doubted.remove(symbol)
        self.seqs[symbol] = line["seqs"]
        self.restated += 1
        events = [decode_event(each) for each in line["events"]]
        depths = [event for event in events if isinstance(event, Depth)]
        out: Timed = []
        for status in (event for event in events if isinstance(event, Status)):
            out += self.translator.restate(status, depths, has_traded="trade" in line["seqs"])
        return out
