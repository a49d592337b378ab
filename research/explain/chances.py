"""What passed an open order by: its queue, the trades around its price, and how near it came."""

from dataclasses import dataclass

from arca.engine.book.signed import unsigned
from arca.engine.market import Market
from arca.protocol import states
from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE, price_text
from arca.protocol.public import TapeTrade, Trade
from arca.protocol.reports import Accepted, Fill
from arca.protocol.times import MILLISECOND, MINUTE, SECOND, clock_text
from arca.research.explain.scene import Scene
from arca.research.explain.words import shares, side_of
from arca.research.replay.displayed import displayed_ahead, find_order
from arca.research.replay.users import RECORDED

_UNITS = ((MINUTE, "min"), (SECOND, "s"), (MILLISECOND, "ms"), (1000, "us"))


def length_text(nanoseconds: int) -> str:
    size, unit = next((each for each in _UNITS if nanoseconds >= each[0]), (1, "ns"))
    return f"{round(nanoseconds / size, 3):,g} {unit}"


@dataclass(order=True)
class _Approach:
    """A price that came within `gap` of the order's. The nearest and earliest is the least."""

    gap: int
    ts: int
    price: int


@dataclass
class _Prints:
    """The shares that traded without the order: at its price, and at one worse for the taker."""

    at: int = 0
    through: int = 0


@dataclass
class _Queue:
    """The displayed shares ahead, since the order last took a place."""

    price: int
    since: int
    first: int
    ahead: int
    traded: int = 0
    cleared_at: int = 0


class Chances:
    """Follows an order through every input in its symbol. It keeps only sums."""

    def __init__(self, order: Accepted) -> None:
        self._order = order
        self._side = side_of(order.side)
        self._working = NO_PRICE
        self._has_worked = self._hidden = self._moved = False
        self._ts = order.ts
        self._at_best = False
        self._time_working = self._time_at_best = 0
        self._queue: _Queue | None = None
        self._here = _Prints()
        self._elsewhere = _Prints()
        self._unseen = _Prints()  # the recorded venue's hidden executions and crosses
        self._trade: _Approach | None = None
        self._quote: _Approach | None = None

    def standing(self) -> tuple[int, int]:
        """What must change for the order's place to be worth telling again."""
        return self._working, 0 if self._queue is None else self._queue.ahead

    def follow(self, market: Market, events: list[Event], scene: Scene) -> None:
        self.pass_time(market.now)
        if self._working:
            self._count_trades(events)
        self._look(market, scene)
        price = self._working or (0 if self._has_worked else self._order.price_units)
        near, far = scene.near(self._side), scene.far(self._side)
        self._at_best = not near or self._side.sign * (near - price) <= 0
        if price and far:
            self._quote = self._nearer(self._quote, far, price)

    def pass_time(self, now: int) -> None:
        if self._working:
            self._time_working += now - self._ts
            self._time_at_best += (now - self._ts) * self._at_best
        self._ts = now

    def _nearer(self, best: _Approach | None, price: int, own: int) -> _Approach:
        new = _Approach(self._side.sign * (price - own), self._ts, price)
        return new if best is None else min(best, new)

    def _count_trades(self, events: list[Event]) -> None:
        order = self._order
        own = {
            event.trade_id
            for event in events
            if isinstance(event, Fill) and (event.user, event.id) == (order.user, order.id)
        }
        for event in events:
            if isinstance(event, TapeTrade):
                self._count(self._unseen if event.venue == RECORDED else self._elsewhere, event)
            elif isinstance(event, Trade) and event.trade_id not in own:
                self._count(self._here, event)
                if self._queue is not None and event.price_units == self._queue.price:
                    gone = min(event.qty, self._queue.ahead)
                    self._queue.traded += gone
                    self._queue.ahead -= gone

    def _count(self, prints: _Prints, trade: Trade | TapeTrade) -> None:
        gap = self._side.sign * (trade.price_units - self._working)
        prints.at += trade.qty * (gap == 0)
        prints.through += trade.qty * (gap < 0)
        self._trade = self._nearer(self._trade, trade.price_units, self._working)

    def _look(self, market: Market, scene: Scene) -> None:
        order = find_order(market, self._order.symbol, self._order.user, self._order.id)
        self._working = NO_PRICE
        if order is None or order.entry is None or scene.state not in states.SESSIONS:
            return
        group = order.group
        self._working = unsigned(order.working if group is None else group.price_for(order.limit))
        self._has_worked = self._has_worked or bool(self._working)
        self._hidden = not order.displayed_qty
        ahead, queue = displayed_ahead(order), self._queue
        if ahead is None:
            return
        went_back = queue is not None and ahead > queue.ahead and not self._hidden
        if queue is None or queue.price != self._working or went_back:
            self._moved = queue is not None
            queue = self._queue = _Queue(self._working, self._ts, ahead, ahead)
        queue.ahead = ahead
        queue.cleared_at = 0 if ahead else queue.cleared_at or self._ts

    def sentences(self) -> list[str]:
        if not self._has_worked:
            return ["It never rested where it could trade.", *self._nearest_quote("limit")]
        told = [self._time(), *self._place(), *self._trades()]
        return told + self._nearest_quote("price")

    def _time(self) -> str:
        told = f"It could trade for {length_text(self._time_working)}"
        if not self._time_working:
            return f"{told}."
        share, side = self._time_at_best / self._time_working, self._side
        if not share:
            return f"{told}, and was {side.behind} the {side.near} all that time."
        part = "all" if share == 1 else f"{min(max(share, 0.01), 0.99):.0%}"
        return f"{told}, and was at or {side.keener} the {side.near} for {part} of that time."

    def _place(self) -> list[str]:
        queue = self._queue
        if queue is None:
            return []
        where = f"the queue at {price_text(queue.price)}"
        if self._moved:
            where += f", its last, at {clock_text(queue.since)}"
        told = [f"It joined {where} behind {shares(queue.first)}."]
        if self._hidden:
            told.append("It was not displayed, so any displayed order that came later went ahead.")
            fate = f"In all {shares(queue.traded)} traded ahead of it"
        elif queue.first:
            cancelled = queue.first - queue.traded - queue.ahead
            fate = f"Of those, {queue.traded:,} traded and {cancelled:,} were cancelled"
        else:
            return [f"No displayed shares were ahead of it in {where}."]
        if queue.ahead:
            return [*told, f"{fate}, and at the end {queue.ahead:,} were still ahead."]
        return [*told, f"{fate}, and it was first from {clock_text(queue.cleared_at)}."]

    def _trades(self) -> list[str]:
        side, told = self._side, []
        for prints, where, why in (
            (self._here, "here without it", ""),
            (self._unseen, "in hidden executions and crosses", ", which a replay only prints"),
            (self._elsewhere, "at other venues", ", where it had no place in the queue"),
        ):
            amounts = [
                f"{shares(qty)} {how} its price"
                for qty, how in ((prints.at, "at"), (prints.through, side.behind))
                if qty
            ]
            if amounts:
                told.append(f"Traded {where}{why}: {' and '.join(amounts)}.")
        if self._hidden and (self._elsewhere.through or self._unseen.through):
            told.append("It was not displayed, so nobody had to take it first.")
        trade = self._trade
        if trade is None:
            return ["Nothing else traded meanwhile."]
        if trade.gap > 0:
            told.append(
                f"Nothing else traded at or {side.behind} its price. The nearest trade was at "
                f"{price_text(trade.price)}, {price_text(trade.gap)} away, at "
                f"{clock_text(trade.ts)}."
            )
        return told

    def _nearest_quote(self, what: str) -> list[str]:
        quote, far = self._quote, self._side.far
        if quote is None:
            return [f"There was no {far} meanwhile."] if self._order.price_units else []
        gap = f"{price_text(quote.gap)} from" if quote.gap > 0 else "at or through"
        return [
            f"The {far} came nearest at {clock_text(quote.ts)}: it was "
            f"{price_text(quote.price)}, {gap} its {what}."
        ]
