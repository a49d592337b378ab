"""One symbol's public streams: their sequence numbers, and what each last said."""

from mypy_extensions import mypyc_attr

from arca.engine.book.context import Context
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW, unsigned
from arca.protocol.public import Bands, Depth, Imbalance, Pbbo, Quote, TapeTrade, Trade, TradeBust


@mypyc_attr(acyclic=True)
class Sequence:
    """The numbers of one stream."""

    def __init__(self) -> None:
        self.last = 0

    def next(self) -> int:
        self.last += 1
        return self.last


class Published:
    """One side of the last quote and of the last PBBO. Its prices are signed."""

    def __init__(self) -> None:
        self.bid = LOW
        self.bid_qty = 0
        self.pbb = LOW
        self.pbb_qty = 0
        self.pbb_venues = 0

    def set_bid(self, bid: int, qty: int) -> bool:
        changed = bid != self.bid or qty != self.bid_qty
        self.bid = bid
        self.bid_qty = qty
        return changed

    def consolidate(self, side: Side) -> bool:
        away = side.away
        pbb, qty, venues = away.best, away.best_qty, away.best_venues
        if self.bid > pbb:
            pbb, qty, venues = self.bid, self.bid_qty, 1
        elif self.bid == pbb and pbb != LOW:
            qty += self.bid_qty
            venues += 1
        changed = pbb != self.pbb or qty != self.pbb_qty or venues != self.pbb_venues
        self.pbb = pbb
        self.pbb_qty = qty
        self.pbb_venues = venues
        return changed


class Streams:
    def __init__(self, symbol: str, context: Context) -> None:
        self.symbol = symbol
        self.context = context
        self.buys = Published()
        self.sells = Published()
        self.last_imbalances: dict[str, list[object]] = {}  # by auction
        self.last_imbalance_of = ""
        self.trade_seq = Sequence()
        self.trade_bust_seq = Sequence()
        self.away_trade_seq = Sequence()
        self.quote_seq = Sequence()
        self.depth_seq = Sequence()
        self.pbbo_seq = Sequence()
        self.bands_seq = Sequence()
        self.status_seq = Sequence()
        self.imbalance_seq = Sequence()

    def sequences(self) -> dict[str, Sequence]:
        """Each stream's numbers, by the type of its events."""
        return {
            "trade": self.trade_seq,
            "away_trade": self.away_trade_seq,
            "quote": self.quote_seq,
            "depth": self.depth_seq,
            "pbbo": self.pbbo_seq,
            "bands": self.bands_seq,
            "status": self.status_seq,
            "imbalance": self.imbalance_seq,
            "trade_bust": self.trade_bust_seq,
        }

    def trade(
        self,
        trade_id: int,
        price: int,
        qty: int,
        kind: str,
        aggressor: str | None = None,
        iso: bool = False,
    ) -> None:
        context, seq = self.context, self.trade_seq.next()
        context.events.append(
            Trade(self.symbol, context.now, seq, trade_id, price, qty, kind, aggressor, iso)
        )

    def trade_bust(self, trade_id: int, price: int, qty: int, traded_at: int) -> None:
        now, seq = self.context.now, self.trade_bust_seq.next()
        self.context.events.append(
            TradeBust(self.symbol, now, seq, trade_id, price, qty, traded_at)
        )

    def away_trade(self, venue: str, price: int, qty: int) -> None:
        context, seq = self.context, self.away_trade_seq.next()
        context.events.append(TapeTrade(self.symbol, context.now, seq, venue, price, qty))

    def depth(self, order_id: int, side: str, price: int, qty: int, trade_id: int) -> None:
        context, seq = self.context, self.depth_seq.next()
        context.events.append(
            Depth(
                self.symbol,
                context.now,
                seq,
                order_id,
                side,
                price,
                qty,
                trade_id or None,
                None,
                False,
            )
        )

    def quote(self, bid: int, bid_qty: int, ask: int, ask_qty: int) -> bool:
        """Publishes our quote if it is new, and says whether it was. The prices are signed."""
        new_bid = self.buys.set_bid(bid, bid_qty)
        if not self.sells.set_bid(ask, ask_qty) and not new_bid:
            return False
        self.send_quote()
        return True

    def send_quote(self) -> None:
        context, buys, sells = self.context, self.buys, self.sells
        context.events.append(
            Quote(
                self.symbol,
                context.now,
                self.quote_seq.next(),
                unsigned(buys.bid),
                buys.bid_qty,
                unsigned(sells.bid),
                sells.bid_qty,
            )
        )

    def pbbo(self, bids: Side, asks: Side) -> bool:
        """Does the same for the PBBO: the best of the away quotes and our last published one."""
        new_bid = self.buys.consolidate(bids)
        if not self.sells.consolidate(asks) and not new_bid:
            return False
        self.send_pbbo()
        return True

    def send_pbbo(self) -> None:
        context, buys, sells = self.context, self.buys, self.sells
        context.events.append(
            Pbbo(
                self.symbol,
                context.now,
                self.pbbo_seq.next(),
                unsigned(buys.pbb),
                buys.pbb_qty,
                unsigned(sells.pbb),
                sells.pbb_qty,
                buys.pbb_venues,
                sells.pbb_venues,
            )
        )

    def bands(self, lower: int, upper: int, reference: int, reason: str) -> None:
        context, seq = self.context, self.bands_seq.next()
        context.events.append(Bands(self.symbol, context.now, seq, lower, upper, reference, reason))

    def imbalance(self, event: Imbalance) -> None:
        """Numbers and publishes it, if it says anything new."""
        figures: list[object] = [event.price_units, event.paired, event.imbalance, event.side or ""]
        if not self.context.earlier_rules:
            figures += [event.reference_units, event.lower_units, event.upper_units]
            figures += [event.market_imbalance, event.freeze, event.auction_at]
        auction = event.auction
        if auction == self.last_imbalance_of and self.last_imbalances.get(auction) == figures:
            return
        self.last_imbalances[auction] = figures
        self.last_imbalance_of = auction
        event.seq = self.imbalance_seq.next()
        self.context.events.append(event)
