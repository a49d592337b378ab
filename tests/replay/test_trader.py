from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial

import pandas
import pytest

from arca import ArcaError, Replay, replay
from arca.protocol.times import MILLISECOND, SECOND, clock_text, parse_time
from support.made_up import made_up
from support.recordings import Itch, lobster

ROWS = [
    *("add 1 buy 100 10", "add 2 buy 50 10", "add 3 buy 200 9.99", "add 4 sell 300 10.02"),
    *("add 5 buy 70 10", "delete 2 buy 50 10", "execute 1 buy 100 10", "execute 5 buy 70 10"),
    "add 6 sell 100 10.05",
]
BUY = {"side": "buy", "qty": 100, "price": "10.00"}


@pytest.fixture
def day(tmp_path):
    return lobster(tmp_path, *ROWS)


def levels(side):
    return [(str(level.price), level.qty, level.orders) for level in side]


def clocks(stamps):
    return [clock_text(ts) for ts in stamps]


@pytest.mark.parametrize("lag", [0, "1ns"])
def test_the_state_of_a_trader_through_an_orders_life(day, lag):
    run = Replay(day, feed_latency=lag, report_latency=lag, fees={"added": "-0.002"})
    trader = run.trader
    run.advance("10:00:04.5")
    id = trader.order(**BUY)
    assert ([(o.id, o.order_id) for o in trader.open_orders()], trader.queue_ahead(id)) == (
        [(id, None)],
        None,
    )
    run.advance("1s")
    assert levels(trader.book().bids) == [("10.00", 220, 3), ("9.99", 200, 1)]
    assert [levels(side) for side in trader.book(levels=1)] == [
        [("10.00", 220, 3)],
        [("10.02", 300, 1)],
    ]
    ahead = []
    for _ in range(3):
        ahead.append(trader.queue_ahead(id))
        run.advance("1s")
    assert ahead == [150, 100, 0]
    [order] = trader.open_orders()
    assert (order.price, order.qty, order.filled, order.leaves) == (Decimal(10), 100, 70, 30)
    assert (trader.position(), trader.position("xyz"), trader.cash()) == (
        70,
        70,
        Decimal("-699.86"),
    )
    assert levels(trader.book(levels=1).bids) == [("9.99", 200, 1)]
    new_id = trader.replace(id, qty=200)
    run.advance("1ms")
    assert [(o.id, o.filled, o.leaves) for o in trader.open_orders()] == [(new_id, 70, 130)]
    trader.cancel(new_id)
    run.advance("1ms")
    assert (trader.open_orders(), trader.queue_ahead(new_id)) == ([], None)


def test_the_refusal_of_a_second_order_with_one_id_leaves_the_first_open(day):
    run = Replay(day)
    assert run.trader.order(id=7, **BUY) == run.trader.order(id="7", **BUY | {"qty": 5}) == "7"
    run.advance("1ms")
    assert [(order.id, order.qty) for order in run.trader.open_orders()] == [("7", 100)]


def test_a_trader_learns_nothing_before_its_latency_has_passed(day):
    run = Replay(day, entry_latency="0.1s", feed_latency="0.4s", report_latency="0.7s")
    trader = run.trader
    run.advance("10:00:04.399")
    assert trader.book().asks == []
    run.advance("1ms")
    assert levels(trader.book().asks) == [("10.02", 300, 1)]
    trader.order(side="buy", qty=100, price="10.02")
    run.advance("0.5s")
    assert (levels(trader.book().asks), trader.position()) == ([("10.02", 200, 1)], 0)
    run.advance("0.299s")
    assert (trader.position(), len(trader.open_orders())) == (0, 1)
    run.advance("1ms")
    assert (trader.position(), trader.open_orders()) == (100, [])
    assert clocks(fill.ts for fill in run.result().fills) == ["10:00:04.500"]


def test_a_lagging_feed_shows_the_book_and_the_queue_as_they_were(tmp_path):
    path = made_up(tmp_path)
    prices = ("24.98", "25.00", "25.01")
    orders = [{"time": "10:00:05", "id": price, **BUY, "price": price} for price in prices]

    def views(lag, first):
        run = Replay(path, orders=orders, feed_latency=lag, report_latency=lag)
        run.advance(first)
        seen = []
        for _ in range(100):
            trader = run.trader
            ahead = [trader.queue_ahead(price) for price in prices]
            seen.append((trader.book(), trader.book(levels=2), ahead, trader.open_orders()))
            run.advance("0.5s")
        return seen

    current = views(0, "10:00:01")
    assert current == views("0.8s", "10:00:01.8")
    assert len({tuple(view[2]) for view in current}) > 3


def test_what_the_calendar_brings_is_seen_on_time_and_without_the_next_record(tmp_path):
    path = tmp_path / "XYZ_2016-09-01_message.csv"
    path.write_text("34100.0,1,1,100,100000,1\n34300.0,1,2,100,100100,1\n")
    seen = []

    def strategy(event, trader):
        if event.type == "status" and event.state == "core":
            seen.append(levels(trader.book().bids))
            trader.order(**BUY)

    result = replay(path, strategy=strategy)
    assert (seen, clock_text(result.reports[0].ts)) == ([[("10.00", 100, 1)]], "09:30:00.000")


def test_drawn_latencies_follow_the_seed_and_no_message_overtakes(tmp_path):
    path = made_up(tmp_path)

    def jitter(random):
        return random.randrange(2 * SECOND)

    def run(seed):
        seen = []

        def strategy(event, trader):
            seen.append((trader.now, event))
            if event.type == "trade":
                trader.order(**BUY)

        latencies = dict.fromkeys(("entry_latency", "feed_latency", "report_latency"), jitter)
        return seen, replay(path, strategy=strategy, seed=seed, end="10:00:30", **latencies)

    seen, result = run(1)
    assert (seen, result) == run(1) != run(2)
    assert [order.id for order in result.orders] == [
        f"auto{n + 1}" for n in range(len(result.orders))
    ]
    assert len(result.orders) > 10
    for own in (True, False):
        stamps = [event.ts for _, event in seen if hasattr(event, "user") == own]
        assert stamps == sorted(stamps)
    assert [now for now, _ in seen] == sorted(now for now, _ in seen)
    assert all(0 <= now - event.ts < 2 * SECOND for now, event in seen)


def test_cancel_all_reaches_orders_in_flight_of_each_of_your_users_and_no_others(day):
    delays = iter(["900ms", "500ms", "1ms", "1ms", "1ms"])
    run = Replay(day, latency=lambda: next(delays))
    run.advance("1s")
    run.trader.order(**BUY)
    run.trader.order(**BUY, user="ann")
    run.trader.cancel_all()
    later = run.trader.order(**BUY | {"price": "9.00"})
    run.advance("1s")
    assert [order.id for order in run.trader.open_orders()] == [later]
    assert levels(run.trader.book().bids) == [("10.00", 150, 2), ("9.99", 200, 1)]


def test_timers_ring_between_the_records_until_the_recording_ends(day):
    run, rung, twice = Replay(day), [], []
    run.trader.every("2.5s", lambda trader: rung.append((trader.now, len(trader.book().asks))))
    timer = run.trader.every(timedelta(seconds=1), lambda trader: twice.append(trader.now))
    run.trader.at("10:00:03.5", lambda _: timer.cancel())
    run.trader.at("11:00", print)
    result = run.result()
    assert clocks(ts for ts, _ in rung) == ["10:00:03.500", "10:00:06.000", "10:00:08.500"]
    assert ([asks for _, asks in rung], len(twice)) == ([0, 1, 1], 2)
    assert result.notes == [
        "1 of your timers never ran, as the replay ended before 2016-09-01 11:00:00.000."
    ]


TEN = parse_time("2016-09-01T10:00:02", 0)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("10:00:02", TEN),
        ("2016-09-01T14:00:02.000000007Z", TEN + 7),
        (datetime(2016, 9, 1, 10, 0, 2, 1000), TEN + MILLISECOND),
        (pandas.Timestamp("2016-09-01 10:00:02.000000007"), TEN + 7),
        (TEN + 7, TEN + 7),
        ("09:30", TEN - SECOND),
    ],
)
def test_the_forms_of_a_time(day, time, expected):
    run, rung = Replay(day), []
    run.trader.at(time, lambda trader: rung.append(trader.now))
    notes = run.result().notes
    assert (rung, len(notes)) == ([expected], time == "09:30")


def test_a_stop_waits_for_what_was_sent_and_gives_a_result(day):
    seen = []

    def strategy(event, trader):
        seen.append(event)
        if event.type == "quote" and event.ask:
            trader.stop()
            trader.order(side="buy", qty=100, price=event.ask)
            trader.order(**BUY, time="10:00:05")

    result = replay(day, strategy=strategy, latency="1.5s")
    assert (seen[-1].type, clock_text(result.end), result.messages) == ("quote", "10:00:05.500", 5)
    assert (result.positions, result.pnl, len(result.orders)) == ({"XYZ": 100}, Decimal(-1), 1)
    assert result.notes[0].startswith("1 of your commands had not reached the exchange")


def test_with_several_symbols_a_timer_has_that_of_its_event_or_must_name_one(tmp_path):
    itch = Itch().add("XYZ", 1, "B", 100, 100_000).add("ABC", 2, "B", 200, 200_000)
    path = itch.delete("XYZ", 1).save(tmp_path)
    sizes = []

    def strategy(event, trader):
        if event.type == "quote" and event.bid:
            trader.at("10:00:02.5", lambda trader: sizes.append(trader.book().bids[0].qty))

    run = Replay(path, strategy=strategy)
    with pytest.raises(ArcaError, match="2 symbols: name one"):
        run.trader.position()
    run.trader.cancel(id=run.trader.order(symbol="ABC", kind="non_displayed", **BUY))
    assert run.trader.position("ABD") == 0
    result = run.result()
    assert (sizes, result.orders[0].status) == ([100, 200], "cancelled")
    assert result.notes == ["No record that was played is of ABD."]


def generator(event, trader):
    yield


async def coroutine(event, trader):
    pass


class Later:
    async def __call__(self, event, trader):
        pass


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *[
            ({"strategy": lazy}, "plain function of .event, trader., not a generator")
            for lazy in (generator, generator(1, 2), partial(coroutine), Later())
        ],
        ({"strategy": Later}, "or an object that can be called so"),
        ({"strategy": lambda _, trader: trader.every(1, print)}, "with a unit"),
        ({"strategy": lambda _, trader: trader.every("0s", print)}, "above zero"),
        ({"strategy": lambda _, trader: trader.every("1s", generator)}, "A timer must be"),
        ({"strategy": lambda _, trader: trader.book(levels=0)}, "levels must be"),
        ({"strategy": print, "feed_latency": lambda: 0.001}, "feed latency .* gave 0.001"),
        ({"report_latency": 5}, "report latency must have a unit"),
        ({"latency": "1ms", "entry_latency": "2ms"}, "give only one"),
        ({"protect_quote": "no"}, "True or False"),
    ],
)
def test_faults(day, options, cause):
    with pytest.raises(ArcaError, match=cause):
        replay(day, **options)


def test_a_note_tells_of_rejected_orders_and_not_of_late_cancels(tmp_path):
    run = Replay(lobster(tmp_path, "add 1 buy 100 10", "add 2 sell 100 10.01"))
    run.trader.cancel("gone")
    for _ in range(2):
        run.trader.order(side="buy", qty=100, price="10.005")
    (note,) = run.result().notes
    assert "rejected 2 of your orders, the first at 2016-09-01 10:00:01.000: 10.005 is not" in note
