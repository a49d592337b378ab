"""The day's trades as plain data, with as much of each as a bust needs."""

from arca.engine.book.tape import Sale, Tape
from arca.engine.snapshot.orders import Data
from arca.protocol.commands import OUR_VENUE
from arca.protocol.reports import Fill


def dump_tape(tape: Tape) -> Data:
    return {
        "first_trade_id": tape.first_trade_id,
        "fills": [
            [
                each.ts,
                each.user,
                each.id,
                each.side,
                each.qty,
                each.price_units,
                each.liquidity,
                each.trade_id,
            ]
            for each in tape.fills
        ],
        "sales": [[sale.trade_id, sale.price, sale.taker, sale.provider] for sale in tape.sales],
        "sales_by_close": tape.sales_by_close,
    }


def load_tape(symbol: str, data: Data) -> Tape:
    tape = Tape(data["first_trade_id"])
    tape.fills = [
        Fill(symbol, ts, 0, user, id, side, qty, price, 0, liquidity, trade_id, OUR_VENUE)
        for ts, user, id, side, qty, price, liquidity, trade_id in data["fills"]
    ]
    tape.sales = [
        Sale(trade_id, price, taker, provider) for trade_id, price, taker, provider in data["sales"]
    ]
    tape.sales_by_close = data["sales_by_close"]
    return tape
