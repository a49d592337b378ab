"""A made-up tape, and what is asked of the market that simulated participants make."""

from datetime import datetime, timedelta
from decimal import Decimal
from random import Random


def write_files(folder, quotes, trades):
    """TAQ files of these rows, on 2016-09-01. A quote's sizes are in lots."""
    headers = {"quotes": "bid,bid_size,ask,ask_size", "trades": "price,size"}
    for (name, header), rows in zip(headers.items(), (quotes, trades), strict=True):
        lines = [f"time,symbol,venue,{header}", *(f"2016-09-01T{row}" for row in rows)]
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return [str(folder / f"{name}.csv") for name in headers]


def write_tape(folder, start, seconds, symbols=("XYZ",)):
    """Two venues' quotes near $25, and trades at them."""
    random, first = Random(3), datetime.fromisoformat(f"2016-09-01T{start}")
    quotes, trades, cents = [], [], 2499
    for step in range(4 * seconds):
        time = (first + timedelta(seconds=step / 4)).time()
        cents += random.choice((-1, 0, 0, 0, 0, 1))
        bid, ask = f"{cents / 100:.2f}", f"{(cents + 2) / 100:.2f}"
        for symbol in symbols:
            quotes += [f"{time},{symbol},{venue},{bid},2,{ask},3" for venue in "QZ"]
            trades.append(f"{time},{symbol},Q,{random.choice((bid, ask))},100")
    return write_files(folder, quotes, trades)


def trade_throughs(events):
    """The away trades, among one symbol's events as dicts, that are worse than our quote."""
    found, bid, ask = [], None, None
    for event in events:
        if event["type"] == "quote":
            bid, ask = event["bid"], event["ask"]
        elif event["type"] == "away_trade":
            price = Decimal(event["price"])
            if not Decimal(bid or 0) <= price <= Decimal(ask or price):
                found.append(event)
    return found
