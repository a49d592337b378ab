"""One symbol's public streams: their sequence numbers, and what each last said."""

from arca.engine.book.context import Floor
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW, unsigned
from arca.protocol.public import Bands, Depth, Imbalance, Pbbo, Quote, TapeTrade, Trade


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


class Feed:
    def __init__(self, symbol: str, floor: Floor) -> None:
        self.symbol = symbol
        self.floor = floor
        self.buys = Published()
        self.sells = Published()
        self.last_imbalances: dict[str, tuple[int, int, int, str]] = {}  # by auction
        self.last_imbalance_of = ""
        self.trade_seq = 0
        self.away_trade_seq = 0
        self.quote_seq = 0
        self.depth_seq = 0
        self.pbbo_seq = 0
        self.bands_seq = 0
        self.status_seq = 0
        self.imbalance_seq = 0

    def trade(self, trade_id: int, price: int, qty: int, kind: str) -> None:
        self.trade_seq += 1
        floor = self.floor
        floor.events.append(
            Trade(self.symbol, floor.now, self.trade_seq, trade_id, price, qty, kind)
        )

    def away_trade(self, venue: str, price: int, qty: int) -> None:
        self.away_trade_seq += 1
        floor = self.floor
        floor.events.append(
            TapeTrade(self.symbol, floor.now, self.away_trade_seq, venue, price, qty)
        )

    def depth(self, order_id: int, side: str, price: int, qty: int) -> None:
        self.depth_seq += 1
        floor = self.floor
        floor.events.append(
            Depth(self.symbol, floor.now, self.depth_seq, order_id, side, price, qty)
        )

    def quote(self, bid: int, bid_qty: int, ask: int, ask_qty: int) -> bool:
        """Publishes it if it is new, and says whether it was. The prices are signed."""
        new_bid = self.buys.set_bid(bid, bid_qty)
        if not self.sells.set_bid(ask, ask_qty) and not new_bid:
            return False
        self.quote_seq += 1
        floor = self.floor
        floor.events.append(
            Quote(
                self.symbol,
                floor.now,
                self.quote_seq,
                unsigned(bid),
                bid_qty,
                unsigned(ask),
                ask_qty,
            )
        )
        return True

    def pbbo(self, bids: Side, asks: Side) -> bool:
        """From the away quotes and the quote that we last published, if that is new."""
        buys, sells = self.buys, self.sells
        new_bid = buys.consolidate(bids)
        if not sells.consolidate(asks) and not new_bid:
            return False
        self.pbbo_seq += 1
        self.floor.events.append(
            Pbbo(
                self.symbol,
                self.floor.now,
                self.pbbo_seq,
                unsigned(buys.pbb),
                buys.pbb_qty,
                unsigned(sells.pbb),
                sells.pbb_qty,
                buys.pbb_venues,
                sells.pbb_venues,
            )
        )
        return True

    def bands(self, lower: int, upper: int, reference: int, reason: str) -> None:
        self.bands_seq += 1
        floor = self.floor
        floor.events.append(
            Bands(self.symbol, floor.now, self.bands_seq, lower, upper, reference, reason)
        )

    def imbalance(self, auction: str, price: int, paired: int, excess: int, side: str) -> None:
        figures = (price, paired, excess, side)
        if auction == self.last_imbalance_of and self.last_imbalances.get(auction) == figures:
            return
        self.last_imbalances[auction] = figures
        self.last_imbalance_of = auction
        self.imbalance_seq += 1
        now, seq = self.floor.now, self.imbalance_seq
        self.floor.events.append(
            Imbalance(self.symbol, now, seq, auction, price, paired, excess, side or None)
        )
