import copy
import pickle

import pytest

from arca import ArcaError, CommandError, Exchange
from support.flow import generate

SELL = {"symbol": "XYZ", "id": "A", "side": "sell", "qty": 100, "price": "10.05"}


def through_a_pickle(exchange):
    return pickle.loads(pickle.dumps(exchange))


WAYS = (copy.copy, copy.deepcopy, through_a_pickle)
every_way = pytest.mark.parametrize("copied", WAYS)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bands", ["given", "computed"])
def test_an_exchange_copied_again_and_again_goes_on_identically(seed, bands):
    steady, moving = Exchange(), Exchange()
    lines = generate(seed, 300, halts=True, bands=bands, days=2, corporate_actions=True)
    for number, line in enumerate(lines):
        before, moving = moving, WAYS[number % 3](moving)
        assert moving.submit(line) == before.submit(line) == steady.submit(line)
    assert moving.now == steady.now


@every_way
def test_a_copy_keeps_the_end_of_a_halt_and_shares_nothing(copied):
    exchange = Exchange()
    exchange.order(**SELL)
    exchange.halt("XYZ", seconds=60)
    other = copied(exchange)
    assert [e.state for e in other.clock("10:02") if e.type == "status"][-1] == "core"
    assert other.cancel(symbol="XYZ", id="A")[0].type == "cancelled"
    book = exchange.book("XYZ")[-1]
    assert (book.state, len(book.asks + book.waiting)) == ("halted", 1)


@every_way
def test_a_copy_made_before_the_first_command_keeps_the_settings(copied):
    other = copied(Exchange(max_order_qty=50))
    assert other.order(**SELL, time="09:45")[-1].type == "rejected"
    with pytest.raises(CommandError, match="only once"):
        copied(Exchange(max_order_qty=50)).config()


class Counting(Exchange):
    __slots__ = ("name",)

    def __init__(self, name):
        super().__init__()
        self.name, self.sent = name, []

    def order(self, **fields):
        self.sent.append(fields["id"])
        return super().order(**fields)


@pytest.mark.parametrize("copied", WAYS[1:])
def test_a_subclass_keeps_its_methods_and_attributes(copied):
    exchange = Counting("mine")
    exchange.order(**SELL)
    other = copied(exchange)
    other.order(**SELL | {"id": "B"})
    assert (other.name, other.sent, exchange.sent) == ("mine", ["A", "B"], ["A"])


def test_a_pickle_from_a_later_release_is_refused():
    state = Exchange().__getstate__()
    with pytest.raises(ArcaError, match="later release"):
        Exchange().__setstate__(state | {"format": state["format"] + 1})
