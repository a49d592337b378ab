"""Prints each trade with the VWAP since it started and the book behind it, using asyncio.

python examples/feed_consumer.py [EXCHANGE [SYMBOL...]]
"""

import asyncio
import sys
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

from arca import ArcaError, AsyncFeed
from arca.events import Snapshot, Status, Trade, TradeBust


async def main(exchange: str = ".arca", *symbols: str) -> None:
    volume: dict[str, int] = defaultdict(int)
    value: dict[str, Decimal] = defaultdict(Decimal)
    first_ids: dict[str, int] = {}
    async with AsyncFeed(exchange, symbols=symbols or None) as feed:
        print(f"following {len(feed.symbols)} symbols", flush=True)
        async for event in feed:
            symbol, book = event.symbol, feed.book(event.symbol)
            match event:
                case Trade(qty=qty, price=price):
                    first_ids.setdefault(symbol, event.trade_id)
                    volume[symbol] += qty
                    value[symbol] += qty * price
                    vwap = value[symbol] / volume[symbol]
                    depth = f"{len(book.bids)} bid and {len(book.asks)} ask levels"
                    print(f"{symbol} {qty} at {price}, VWAP {vwap:.4f}, {depth}", flush=True)
                case TradeBust(qty=qty, price=price, trade_id=trade_id):
                    if trade_id >= first_ids.get(symbol, trade_id + 1):
                        volume[symbol] -= qty
                        value[symbol] -= qty * price
                    print(f"{symbol} {qty} at {price} is busted", flush=True)
                case Status(state=state):
                    print(f"{symbol} is now {state}", flush=True)
                case Snapshot():
                    print(
                        f"{symbol}: some events are lost, so its VWAP leaves them out", flush=True
                    )


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(main(*sys.argv[1:]))
    except ArcaError as error:
        sys.exit(str(error))
