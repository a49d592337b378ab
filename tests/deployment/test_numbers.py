"""A symbol's index, and the numbers made from it, are unique across the shards and stay so."""

import pytest

from arca import CommandError, Exchange
from arca.protocol import numbering
from arca.protocol.transport.addresses import shard_of
from support.simulation.bench import Bench, order


def indexes(bench, name, symbols):
    answers = bench.client().exchange(*(order(name, symbol=symbol) for symbol in symbols))
    return {each["symbol"]: each["symbol_index"] for each in answers if each["type"] == "accepted"}


def test_symbols_are_numbered_as_they_are_listed_whatever_their_shard():
    bench = Bench()
    assert shard_of("XYZ", 2) != shard_of("ABC", 2)
    bench.operate({"type": "symbol", "symbol": "NEW"})
    assert indexes(bench, "A", ["XYZ", "ABC", "NEW"]) == {"XYZ": 1, "ABC": 2, "NEW": 3}
    bench.restart()
    for symbol in ("ABC", "LATER"):
        bench.operate({"type": "symbol", "symbol": symbol, "round_lot": 10})
    expected = {"XYZ": 1, "ABC": 2, "NEW": 3, "LATER": 4}
    assert indexes(bench, "B", expected) == expected
    assert bench.feed("status|LATER|")[-1]["symbol_index"] == 4


def test_nobody_can_give_two_symbols_one_index():
    answer = Bench().operate({"type": "symbol", "symbol": "NEW", "symbol_index": 1})
    assert "not for an operator" in answer["text"]
    exchange = Exchange()
    exchange.submit({"type": "symbol", "symbol": "XYZ", "symbol_index": 2})
    with pytest.raises(CommandError, match="XYZ has the symbol_index 2"):
        exchange.submit({"type": "symbol", "symbol": "ABC", "symbol_index": 2})
    assert exchange.symbol("ABC")[0].symbol_index == 3


def test_the_numbers_fit_their_fields_and_differ_between_symbols():
    symbols = [1, 2, 255, 256, 511, 65_280]
    deals = {numbering.deal_number(index, trade) for index in symbols for trade in (1, 2**24 - 1)}
    assert len(deals) == 2 * len(symbols)
    assert max(deals) < 2**64
    assert numbering.deal_number(2, 7).to_bytes(8, "little") == bytes([0, 2, 3, 0, 7, 0, 0, 0])
    assert divmod(numbering.order_number(5, 9), 2**40) == (5, 9)
    assert numbering.refill_number(5, 9) != numbering.order_number(5, 9)
    assert numbering.refill_number(numbering.MOST_SYMBOL_INDEX, 2**39 - 1) < 2**63
