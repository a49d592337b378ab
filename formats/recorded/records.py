"""What every format comes down to."""

from typing import Final

from mypy_extensions import mypyc_attr

from arca.protocol.commands import AwayTrade, Command

ADD: Final = 1
DELETE: Final = 2
REDUCE: Final = 3  # by `qty`; also an execution in an auction, which no arriving order caused
EXECUTE: Final = 4  # `qty` of a displayed order, at `price` or else at its own
REPLACE: Final = 5  # by `new_id` on the same side, which goes to the back of the queue
MODIFY: Final = 6  # to `qty` and `price`; only a smaller size keeps the order's place
CLEAR: Final = 7  # every order of the symbol
PRINT: Final = 8  # `qty` at `price` with no displayed order: a hidden execution, or a cross


@mypyc_attr(acyclic=True)
class Record:
    ts: int
    symbol: str


@mypyc_attr(acyclic=True)
class OrderRecord(Record):
    """A change to an order at the recorded venue, or a print. The symbol may be unknown: ""."""

    def __init__(
        self, action: int, ts: int, symbol: str, id: str, buy: bool, qty: int, price: int
    ) -> None:
        self.action = action
        self.ts = ts
        self.symbol = symbol
        self.id = id
        self.buy = buy
        self.qty = qty
        self.price = price
        self.new_id = ""
        self.printed = True  # false if an execution's shares are in another record's print
        self.may_cross = False  # true if an order may rest across others, with no halt recorded


@mypyc_attr(acyclic=True)
class CommandRecord(Record):
    """What the exchange takes as it is: an away quote or trade, a halt, a symbol's facts."""

    def __init__(self, ts: int, command: Command) -> None:
        self.ts = ts
        self.symbol = command.symbol
        self.command = command


@mypyc_attr(acyclic=True)
class TradeWithoutLastSale(Record):
    """An away trade that sets no last sale. It can still take an order that it prints through."""

    def __init__(self, ts: int, trade: AwayTrade) -> None:
        self.ts = ts
        self.symbol = trade.symbol
        self.trade = trade


@mypyc_attr(acyclic=True)
class GapRecord(Record):
    """Some of the symbol's messages were lost, so its book is unsure until the next CLEAR."""

    def __init__(self, ts: int, symbol: str) -> None:
        self.ts = ts
        self.symbol = symbol
