"""The numbers of orders and trades that NYSE's feed and Pillar's FIX dialect share.

`order_id` and `trade_id` count within a symbol, and NYSE's clients key one table by a number alone.
So these take in the symbol's index, and no process has to store them or ask another.
"""

from typing import Final

ARCA_MARKET_ID: Final = 3
MOST_SYMBOL_INDEX: Final = (1 << 23) - 1  # so that an OrderID fits a signed 64-bit integer

_ORDER_BITS: Final = 40
_REFILL: Final = 1 << (_ORDER_BITS - 1)
_SYSTEMS: Final = 255
_TRADE_BITS: Final = 24


def order_number(symbol_index: int, order_id: int) -> int:
    """The OrderID."""
    return symbol_index << _ORDER_BITS | order_id


def refill_number(symbol_index: int, depth_seq: int) -> int:
    """The OrderID of a Reserve Order's new slice, from the `seq` of the `depth` that shows it."""
    return order_number(symbol_index, _REFILL | depth_seq)


def system_id(symbol_index: int) -> int:
    """The SystemID. It does not follow the shard, so resharding changes no number."""
    return (symbol_index - 1) % _SYSTEMS + 1


def trade_number(symbol_index: int, trade_id: int) -> int:
    """The TradeID or CrossID, which is `trade_id` itself in the first 255 symbols.

    It is unique in a system and day, up to 65,280 symbols and 16 million trades a day in each.
    """
    among_its_system = (symbol_index - 1) // _SYSTEMS % (1 << (32 - _TRADE_BITS))
    return among_its_system << _TRADE_BITS | trade_id % (1 << _TRADE_BITS)


def deal_number(symbol_index: int, trade_id: int) -> int:
    """The gateways' DealID."""
    where = ARCA_MARKET_ID << 16 | system_id(symbol_index) << 8
    return trade_number(symbol_index, trade_id) << 32 | where
