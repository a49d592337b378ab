"""A backtest of a market maker that joins the best bid and offer each second, within a limit.

python examples/backtest_market_maker.py [RECORDING...]
"""

import sys
from tempfile import TemporaryDirectory

import made_up_recording

import arca

SIZE, MAX_POSITION = 100, 500
FEES = {"added": "-0.002", "removed": "0.003"}


def quote(trader: arca.Trader) -> None:
    book, position = trader.book(levels=1), trader.position()
    wanted = set()
    if book.bids and position + SIZE <= MAX_POSITION:
        wanted.add(("buy", book.bids[0].price))
    if book.asks and position - SIZE >= -MAX_POSITION:
        wanted.add(("sell", book.asks[0].price))
    for order in trader.open_orders():
        if order.price and (order.side, order.price) in wanted:
            wanted.remove((order.side, order.price))  # it keeps its place in the queue
        else:
            trader.cancel(id=order.id)
    for side, price in sorted(wanted):
        trader.order(side=side, qty=SIZE, price=price, kind="alo")


with TemporaryDirectory() as folder:
    files = sys.argv[1:] or [str(made_up_recording.write(folder))]
    replay = arca.Replay(files, latency="250us", fees=FEES)
    replay.trader.every("1s", quote)
    result = replay.result()

print(f"{len(result.orders):,} orders, {len(result.fills):,} fills, position {result.positions}")
print(f"P&L {result.pnl} after fees of {result.fees}, drift {result.drift:.1%}")
for note in result.notes:
    print(note)
