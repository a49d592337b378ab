"""A backtest of a TWAP: each minute's slice waits at the bid, and what is left takes offers.

python examples/backtest_twap.py [RECORDING...]
"""

import sys
from tempfile import TemporaryDirectory

import made_up_recording

import arca

TOTAL, MINUTES = 4000, 20
FEES = {"added": "-0.002", "removed": "0.003"}


def buy_up_to(trader: arca.Trader, target: int, wait: bool) -> None:
    book, shares = trader.book(levels=5), target - trader.position()
    levels = book.bids[:1] if wait else book.asks
    if shares > 0 and levels:
        trader.order(side="buy", qty=shares, price=levels[-1].price, tif="day" if wait else "ioc")


with TemporaryDirectory() as folder:
    files = sys.argv[1:] or [str(made_up_recording.write(folder))]
    replay = arca.Replay(files, latency="250us", fees=FEES)
    trader = replay.trader
    replay.advance("1min")  # for the book to fill
    for minute in range(1, MINUTES + 1):
        if replay.done:
            break
        buy_up_to(trader, TOTAL * minute // MINUTES, wait=True)
        replay.advance("50s")
        trader.cancel_all()
        while not replay.done and trader.open_orders():
            replay.advance("1s")
        buy_up_to(trader, TOTAL * minute // MINUTES, wait=False)
        replay.advance("9s")
    trader.stop()
    result = replay.result()

for each in result.shortfall:
    print(
        f"Bought {each.filled:,} of {TOTAL:,} at {each.average_price}, with fees of {result.fees}"
    )
    print(f"Shortfall {each.against_arrival} against arrival, {each.against_vwap} against VWAP")
for note in result.notes:
    print(note)
