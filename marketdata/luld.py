"""Limit Up-Limit Down for any set of symbols: public events in, bands and pauses out."""

from typing import Any, Final

from arca.engine.book.alarms import Alarms
from arca.marketdata.luld_snapshot import dump_symbol, load_symbol
from arca.marketdata.luld_symbol import SymbolLuld
from arca.protocol.commands import Command
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.public import Bands, Pbbo, Status, TapeTrade, Trade, TradeBust
from arca.protocol.rules import Rules, parse_rules
from arca.protocol.times import NEVER

FORMAT: Final = 1


class LuldMonitor:
    """Works out bands and pauses. It wakes a symbol only when those could change.

    Each symbol catches up to the time of an event before it sees the event, so the answers do
    not depend on how late `due` is called.
    """

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._computes = rules.luld == "computed"
        self._now = 0
        self._symbols: dict[str, SymbolLuld] = {}
        self._alarms = Alarms()
        self._outbox: list[Command] = []
        # A trade is tested after the quote that it leads to, which may start or end a limit state.
        self._untested: list[Event] = []

    @property
    def rules(self) -> Rules:
        return self._rules

    @rules.setter
    def rules(self, rules: Rules) -> None:
        if rules == self._rules:
            return
        self._rules = rules
        self._computes = rules.luld == "computed"
        for symbol in self._symbols.values():
            symbol.set_rules(rules)
            if not self._computes:
                symbol.forget_day()
            symbol.look_again(self._now)
            self._set_alarm(symbol)

    def observe(self, events: list[Event]) -> list[Command]:
        """The commands to apply now."""
        self.take_events(events)
        return self._take_commands()

    def take_events(self, events: list[Event]) -> None:
        """`observe` for a hot loop: the commands are left for `due`, and `wake_at` says so."""
        trades = self._untested
        unchecked: list[Any] = events  # or mypyc would walk each one's bases, which is slow
        for event in unchecked:
            if isinstance(event, Pbbo):
                if trades and trades[0].ts != event.ts:
                    self._take_trades()
                self._on_pbbo(event)
                if trades:
                    self._take_trades()
            elif isinstance(event, (Trade, TapeTrade, TradeBust)):
                if trades and trades[0].ts != event.ts:
                    self._take_trades()
                if self._computes:
                    trades.append(event)
            elif isinstance(event, Bands):
                self._take_trades()
                self._on_bands(event)
            elif isinstance(event, Status):
                self._take_trades()
                self._on_status(event)
        if trades:
            self._take_trades()

    def wake_at(self) -> int:
        return self._now if self._outbox else self._alarms.next_at

    def next_pause_at(self) -> int:
        return min([symbol.pause_at for symbol in self._symbols.values()], default=NEVER)

    def due(self, now: int) -> list[Command]:
        self._now = max(self._now, now)
        while (ts := self._alarms.next_at) <= now and ts < NEVER:
            symbol = self._symbols[self._alarms.pop()]
            symbol.wake(ts)
            self._set_alarm(symbol)
        return self._take_commands()

    def dump(self) -> dict[str, Any]:
        symbols = {name: dump_symbol(self._symbols[name]) for name in sorted(self._symbols)}
        rules = self._rules.to_dict()
        return {"format": FORMAT, "rules": rules, "now": self._now, "symbols": symbols}

    @staticmethod
    def load(data: dict[str, Any]) -> "LuldMonitor":
        if data["format"] > FORMAT:
            raise ArcaError("The stored LULD state was written by a later release of Arca.")
        monitor = LuldMonitor(parse_rules(data["rules"]))
        monitor._now = data["now"]
        for name, fields in data["symbols"].items():
            symbol = monitor._add(name)
            load_symbol(symbol, fields)
            monitor._set_alarm(symbol)
        return monitor

    def _on_pbbo(self, pbbo: Pbbo) -> None:
        symbol = self._symbols.get(pbbo.symbol)
        if symbol is None:
            return
        symbol.bid = pbbo.bid_units
        symbol.ask = pbbo.ask_units
        if symbol.band_reached(symbol.bid, symbol.ask) != symbol.limit_price:
            self._catch_up(symbol, pbbo.ts)
            symbol.judge_limit_state(pbbo.ts)
            self._set_alarm(symbol)

    def _take_trades(self) -> None:
        for event in self._untested:
            symbol = self._symbols.get(event.symbol)
            if symbol is None:
                continue
            self._catch_up(symbol, event.ts)
            if isinstance(event, Trade):
                if event.kind != "continuous" and event.kind != "cross":
                    symbol.forget_trades()
                symbol.on_trade(event.ts, event.price_units, event.qty)
            elif isinstance(event, TapeTrade):
                symbol.on_trade(event.ts, event.price_units, event.qty)
            elif isinstance(event, TradeBust):
                symbol.on_bust(event)
            self._set_alarm(symbol)
        self._untested.clear()

    def _on_bands(self, bands: Bands) -> None:
        symbol = self._symbols.get(bands.symbol) if self._computes else None
        if symbol is not None:
            symbol.on_bands(bands)
            self._set_alarm(symbol)

    def _on_status(self, status: Status) -> None:
        symbol = self._symbols.get(status.symbol) or self._add(status.symbol)
        self._now = max(self._now, status.ts)
        symbol.on_status(status)
        self._set_alarm(symbol)

    def _add(self, name: str) -> SymbolLuld:
        symbol = self._symbols[name] = SymbolLuld(name, self._rules, self._outbox)
        return symbol

    def _catch_up(self, symbol: SymbolLuld, now: int) -> None:
        self._now = max(self._now, now)
        while (ts := symbol.wake_at()) < now:
            symbol.wake(ts)

    def _set_alarm(self, symbol: SymbolLuld) -> None:
        self._alarms.set(symbol.symbol, symbol.wake_at())

    def _take_commands(self) -> list[Command]:
        commands = self._outbox.copy()
        self._outbox.clear()
        return commands
