"""Quotes both sides of a symbol, and leans its prices against its position.

python examples/market_maker.py [EXCHANGE [SYMBOL]]
"""

import sys
from contextlib import suppress
from decimal import Decimal

from arca import ArcaError, Client, Feed
from arca.events import Busted, Fill

SIZE, MAX_POSITION = 100, 500
CENT, HALF_SPREAD = Decimal("0.01"), Decimal("0.03")


def wanted_quotes(fair: Decimal, position: int) -> set[tuple[str, Decimal]]:
    middle = (fair - CENT * position / SIZE).quantize(CENT)
    bid = {("buy", middle - HALF_SPREAD)} if position + SIZE <= MAX_POSITION else set()
    ask = {("sell", middle + HALF_SPREAD)} if position - SIZE >= -MAX_POSITION else set()
    return bid | ask


def main(exchange: str = ".arca", symbol: str = "XYZ") -> None:
    # If this program dies, the exchange takes its quotes down within two seconds.
    with (
        Client(exchange, user="maker", cancel_on_disconnect=2) as client,
        Feed(exchange, symbols=symbol, types=["trade", "trade_bust", "status"]) as feed,
    ):
        position, book = 0, feed.book(symbol)
        while True:
            feed.receive(timeout=0.2)
            resting = [order for order in client.open_orders() if order.symbol == symbol]
            for report in client.receive(timeout=0):
                if isinstance(report, Fill) and report.symbol == symbol:
                    position += report.qty if report.side == "buy" else -report.qty
                    print(f"{report.side} {report.qty} at {report.price}, position {position}")
                elif isinstance(report, Busted) and report.symbol == symbol:
                    position -= report.qty if report.side == "buy" else -report.qty
            if not book.status or book.status.state not in ("early", "core", "late"):
                continue
            fair = book.trade.price if book.trade else book.status.prior_close or Decimal(25)
            wanted = wanted_quotes(fair, position)
            for order in resting:
                if (order.side, order.price) not in wanted:
                    client.cancel(symbol=symbol, id=order.id)
            for side, price in sorted(wanted - {(order.side, order.price) for order in resting}):
                client.order(symbol=symbol, side=side, qty=SIZE, price=price, kind="alo")


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            main(*sys.argv[1:3])
    except ArcaError as error:
        sys.exit(str(error))
