"""Events as Python values."""

import copy
import gc
import pickle
import tracemalloc

from arca import Exchange


def _events():
    exchange = Exchange()
    events = exchange.away_quote(symbol="XYZ", venue="Q", ask="10.02", ask_qty=100)
    events += exchange.order(symbol="XYZ", id="A", side="sell", qty=100, price="10.01")
    events += exchange.order(symbol="XYZ", id="B", side="buy", qty=300, price="10.02")
    events += exchange.cancel(symbol="XYZ", id="C")
    return events + exchange.book("XYZ")


def test_events_can_be_copied_and_sent_to_another_process():
    events = _events()
    for copied in (copy.deepcopy(events), pickle.loads(pickle.dumps(events))):
        assert copied == events
        assert [type(event) for event in copied] == [type(event) for event in events]
    bids = events[-1].bids
    assert (len(bids), copy.deepcopy(bids)) == (1, bids)


def test_an_event_shows_its_class():
    assert repr(_events()[-2]).startswith("Rejected(symbol='XYZ', ")


def test_a_floats_noise_is_rejected_for_its_decimals():
    events = Exchange().order(symbol="XYZ", id="A", side="buy", qty=100, price=10.1 + 0.2)
    assert "four decimals" in events[-1].text


def _fill_a_book_and_drop_it():
    exchange = Exchange()
    exchange.away_quote(symbol="XYZ", venue="Q", bid=10, bid_qty=100, ask=10.1, ask_qty=100)
    for number in range(3000):
        kind = ("limit", "mpl", "arca_only", "primary_peg", "moc")[number % 5]
        price = None if kind == "moc" else "10.10" if kind == "arca_only" else "10.00"
        exchange.order(symbol="XYZ", id=str(number), side="buy", qty=100, price=price, kind=kind)
    return tracemalloc.get_traced_memory()[0]


def test_the_orders_of_an_exchange_that_is_dropped_are_freed():
    _fill_a_book_and_drop_it()
    tracemalloc.start()
    try:
        held = _fill_a_book_and_drop_it()
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < held / 20
    finally:
        tracemalloc.stop()


def test_a_depth_says_what_caused_it():
    exchange = Exchange()
    sell = {"symbol": "XYZ", "side": "sell", "price": "10.00"}
    events = exchange.order(id="A", qty=300, display_qty=100, report_refills=True, **sell)
    events += exchange.order(symbol="XYZ", id="B", side="buy", qty=100, price="10.00", iso=True)
    events += exchange.replace(symbol="XYZ", id="A", new_id="C", terms={})
    depths = [event for event in events if event.type == "depth"]
    assert [(e.order_id, e.qty, e.trade_id, e.refill, e.replaced_by) for e in depths] == [
        (1, 100, None, False, None),
        (1, 0, 1, False, None),
        (1, 100, None, True, None),
        (1, 0, None, False, 3),
        (3, 200, None, False, None),
    ]
    assert [(e.qty, e.depth_seq) for e in events if e.type == "refilled"] == [(100, depths[2].seq)]
    assert [event.iso for event in events if event.type == "trade"] == [True]
