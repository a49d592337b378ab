"""From public events, in the engine's order, to the messages of one channel. It does no I/O."""

from collections import deque
from collections.abc import Iterable
from typing import Final

import msgspec

from arca.formats.pillar import letters
from arca.formats.pillar import messages as m
from arca.formats.pillar.shown import Shown
from arca.protocol import states
from arca.protocol.events import Event
from arca.protocol.numbering import system_id
from arca.protocol.public import Depth, Imbalance, Status, Trade, TradeBust
from arca.protocol.times import SECOND, start_of_day

CHANNEL_ID: Final = 1

_TOLD: Final = (Depth, Trade, Status, Imbalance, TradeBust)
_NAMED_IN_A_NOTE: Final = 10

Timed = list[tuple[int, bytes]]  # messages, each with the time at which it was made


class Translator(msgspec.Struct):
    """Each day starts with a reset, after which the channel's numbers start again."""

    symbols: dict[str, Shown] = {}
    unnamed: set[str] = set()  # the symbols that are left out
    unindexed: set[str] = set()  # and those that are until their next `status`
    late: set[str] = set()  # those whose latest event is of an earlier day than the channel's
    names: set[bytes] = set()
    seconds: dict[int, int] = {}  # of the last type 2, by SystemID
    now: int = 0
    day_starts: int = 0
    day_ends: int = 0

    def translate(self, events: Iterable[Event]) -> Timed:
        """`events` are all those of one or more whole commands. It reads only public ones."""
        out: Timed = []
        waiting = deque[Event](event for event in events if isinstance(event, _TOLD))
        while waiting:
            event = waiting.popleft()
            self.now = max(self.now, event.ts)
            if event.ts >= self.day_ends:
                self._start_day(event.ts, out)
            shown = self.symbols.get(event.symbol)
            if shown is None and isinstance(event, Status):
                shown = self._list(event)
            if shown is not None:
                if event.ts < self.day_starts:  # its shard was down, and is catching up
                    self.late.add(event.symbol)
                elif event.symbol in self.late:
                    self.late.remove(event.symbol)
                    out += [(event.ts, message) for message in shown.start_day(event.ts)]
                self._add(shown, event.ts, _tell(shown, event, waiting), out)
        return out

    def _list(self, status: Status) -> Shown | None:
        name = letters.feed_name(status.symbol)
        if not status.symbol_index:
            self.unindexed.add(status.symbol)
            return None
        self.unindexed.discard(status.symbol)
        if name is None or name in self.names:
            self.unnamed.add(status.symbol)
            return None
        self.names.add(name)
        shown = self.symbols[status.symbol] = Shown(status.symbol_index, name=name)
        return shown

    def _add(self, shown: Shown, ts: int, said: list[bytes], out: Timed) -> None:
        system, second = system_id(shown.index), ts // SECOND
        if said and self.seconds.get(system) != second:
            self.seconds[system] = second
            out.append((ts, m.TIME_REFERENCE.pack(system, 0, second)))
        out += [(ts, message) for message in said]

    def _reset(self, ts: int) -> Timed:
        self.seconds.clear()
        return [(ts, m.RESET.pack(*divmod(ts, SECOND), m.ARCA_PRODUCT_ID, CHANNEL_ID))]

    def _start_day(self, ts: int, out: Timed) -> None:
        self.day_starts, self.day_ends = start_of_day(ts), start_of_day(ts, days_later=1)
        self.late.clear()
        out += self._reset(ts)
        for shown in self.symbols.values():
            out += [(ts, message) for message in shown.start_day(ts)]

    def fail_over(self) -> Timed:
        """A reset, and then every symbol's whole state."""
        out = self._reset(self.now)
        for shown in self.symbols.values():
            second = m.TIME_REFERENCE.pack(system_id(shown.index), 0, self.now // SECOND)
            out += [(self.now, message) for message in (*shown.restate(self.now), second)]
        return out

    def restate(self, status: Status, depths: list[Depth], has_traded: bool) -> Timed:
        """Goes on from a snapshot of a symbol whose events were missed, and sends it whole.

        An order that is known at its price keeps its place. The others join in the order given.
        """
        out = self.translate([status])
        if shown := self.symbols.get(status.symbol):
            shown.adopt(depths)
            shown.imbalance, shown.day.is_whole = b"", not has_traded
            self.now = max([self.now, *(depth.ts for depth in depths)])
            self._add(shown, self.now, shown.restate(self.now), out)
        return out

    def notes(self) -> list[str]:
        """What has been left out."""
        notes = []
        if self.unnamed:
            notes.append(
                f"NYSE's feed leaves out {_some(sorted(self.unnamed))}: it needs a symbol of "
                "at most 10 ASCII characters, which no other symbol has in NYSE's spelling."
            )
        if self.unindexed:
            notes.append(
                f"NYSE's feed leaves out {_some(sorted(self.unindexed))} until the next `status`, "
                "as the last is from a release that gave no symbol_index: `arca-ctl list` a symbol "
                "again to have it now."
            )
        if counts := {name: each.left_out for name, each in self.symbols.items() if each.left_out}:
            notes.append(
                f"NYSE's feed leaves out {sum(counts.values()):,} of the orders, trades, "
                f"imbalances and facts of {_some(list(counts))}: a size is too large for its "
                "field, or a price does not fit the scale that the prior close sets."
            )
        return notes


def _some(symbols: list[str]) -> str:
    more = len(symbols) - _NAMED_IN_A_NOTE
    return ", ".join(symbols[:_NAMED_IN_A_NOTE]) + (f" and {more:,} more" if more > 0 else "")


def _next_depth(event: Event, waiting: deque[Event]) -> Depth | None:
    """One of a later time is another command's, and may need another type 2."""
    after = waiting[0] if waiting else None
    if isinstance(after, Depth) and after.symbol == event.symbol and after.ts == event.ts:
        return after
    return None


def _tell(shown: Shown, event: Event, waiting: deque[Event]) -> list[bytes]:
    """The messages of an event, and of those after it that belong with it, which it takes."""
    after = _next_depth(event, waiting)
    if isinstance(event, Depth):
        if after and after.order_id == event.replaced_by and after.qty:
            waiting.popleft()
            return shown.take_replace(event, after)
        return shown.take_depth(event)
    if isinstance(event, Trade):
        if after and after.trade_id == event.trade_id:
            waiting.popleft()
            return shown.take_trade(event, [after])
        return shown.take_trade(event, [])
    if isinstance(event, Status):
        if event.state == states.AUCTION:
            return shown.take_status(event) + _auction(shown, event, waiting)
        return _expiries(shown, event, waiting) + shown.take_status(event)
    if isinstance(event, Imbalance):
        return shown.take_imbalance(event)
    assert isinstance(event, TradeBust)
    return shown.take_bust(event)


def _auction(shown: Shown, status: Status, waiting: deque[Event]) -> list[bytes]:
    """The engine prints an auction after its fills, and NYSE before them."""
    fills = []
    while status.reason in letters.CROSS_TYPES and (depth := _next_depth(status, waiting)):
        if depth.trade_id is None:
            break
        fills.append(depth)
        waiting.popleft()
    if not fills:
        return []
    trade = waiting.popleft()
    assert isinstance(trade, Trade)
    return shown.take_trade(trade, fills)


def _expiries(shown: Shown, status: Status, waiting: deque[Event]) -> list[bytes]:
    """Orders that end with a session are deleted before the next one's status, but for the last."""
    said: list[bytes] = []
    if letters.session_of(status, shown.session) not in (shown.session, states.CLOSED):
        while (depth := _next_depth(status, waiting)) and not depth.qty:
            if depth.trade_id or depth.replaced_by:
                break
            said += shown.take_depth(depth)
            waiting.popleft()
    return said
